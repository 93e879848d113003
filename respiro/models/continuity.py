"""Conservation in one row of the matrix: solving its `?` cells, and checking its balances."""

from collections.abc import Callable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import casadi as ca
import numpy as np

from respiro.models.expressions import Expression
from respiro.records import Array


class RowError(ValueError):
    """What is wrong with a row, and the cure. The caller knows the file and the process."""

    def __init__(self, cells: Sequence[str], message: str) -> None:
        super().__init__(message)
        self.cells = cells


def solve_row(
    cells: Mapping[str, Expression | None],
    components: Sequence[str],
    composition: ca.SX,
    symbols: Mapping[str, Any],
    at_defaults: Callable[[ca.SX], Array],
) -> ca.SX:
    """One process's coefficients as a column. A cell of None is solved from the balances.

    `composition` is conserved quantities x components. A cell may refer to other cells of its row.
    """
    open_cells = [name for name, cell in cells.items() if cell is None]
    unknowns = ca.SX.sym("unknown", len(open_cells))
    scope = {**symbols, **{name: unknowns[place] for place, name in enumerate(open_cells)}}
    needs = {name: cell.names & cells.keys() for name, cell in cells.items() if cell}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise RowError(
            sorted(set(error.args[1])), "the cell depends on itself. Give it a value or mark it '?'"
        ) from None
    row = ca.SX(len(components), 1)
    for name in [*order, *open_cells]:
        if cell := cells[name]:
            scope[name] = cell.evaluate(scope)
        row[components.index(name)] = scope[name]
    if not open_cells:
        return row

    imbalance = ca.mtimes(composition, row)
    slopes = ca.jacobian(imbalance, unknowns)
    if ca.depends_on(slopes, unknowns):
        raise RowError(open_cells, "another cell is not proportional to this '?'. Write one of them out")
    chosen = _independent_rows(at_defaults(slopes), open_cells)
    constant = ca.substitute(imbalance, unknowns, ca.SX.zeros(len(open_cells)))
    solution = ca.solve(slopes[chosen, :], -ca.densify(constant[chosen]))
    return ca.substitute(row, unknowns, solution)


def imbalances(row: Array, composition: Array) -> Array:
    """What a process creates of each conserved quantity, relative to its largest term."""
    terms = composition * row
    return terms.sum(axis=1) / np.maximum(np.abs(terms).max(axis=1, initial=0), 1e-9)


def check_row(
    row: Array,
    composition: Array,
    quantities: Sequence[str],
    components: Sequence[str],
    tolerance: float,
    closing: Sequence[str] = (),
) -> None:
    """Raise when a process creates or destroys a conserved quantity, naming the cells that could mend it.

    `closing` are the components that usually close a balance, to be proposed when the row lacks them.
    """
    if not np.isfinite(row).all():
        cells = [name for name, value in zip(components, row, strict=True) if not np.isfinite(value)]
        raise RowError(cells, "the coefficient is not a finite number. Look for a division by zero")
    broken = np.abs(imbalances(row, composition)) > tolerance
    if not broken.any():
        return
    created = composition @ row
    worst = int(np.argmax(broken))
    mends = {}
    for column in np.flatnonzero(composition[worst]).tolist():
        mended = row.copy()
        mended[column] -= created[worst] / composition[worst, column]
        if np.abs(imbalances(mended, composition)).max() <= tolerance:
            mends[components[column]] = (row[column], mended[column])
    # The likeliest slips come first: a wrong sign, then a wrong value, then a missing cell.
    flipped = {name: pair for name, pair in mends.items() if np.isclose(-pair[0], pair[1], rtol=0.01)}
    likely = flipped or {name: pair for name, pair in mends.items() if pair[0] or name in closing} or mends
    amounts = ", ".join(f"{quantities[q]} by {created[q]:+.4g}" for q in np.flatnonzero(broken).tolist())
    carriers = {components[column]: row[column] for column in np.flatnonzero(composition[worst]).tolist()}
    suspects = list(likely) or [name for name, value in carriers.items() if value or name in closing]
    if likely:
        changes = " or ".join(f"{name} = {new:.5g} (now {old:.5g})" for name, (old, new) in likely.items())
        cure = f"It would close with {changes}. Correct the cell, or write '?' to have it solved"
    else:
        cure = (
            "Check these cells and their components' composition, or write '?' in one cell for each balance"
        )
    raise RowError(suspects, f"the balance is off: {amounts}. {cure}")


def _independent_rows(slopes: Array, open_cells: Sequence[str]) -> list[int]:
    chosen: list[int] = []
    for row in range(len(slopes)):
        if np.linalg.matrix_rank(np.nan_to_num(slopes[[*chosen, row]])) > len(chosen):
            chosen.append(row)
    if len(chosen) == len(open_cells):
        return chosen
    if uncovered := [name for name, column in zip(open_cells, slopes.T, strict=True) if not column.any()]:
        raise RowError(
            uncovered,
            "no balance can settle this '?'. Give its component a composition, such as { COD = -1 } "
            "for oxygen, or give the cell a value",
        )
    raise RowError(
        open_cells,
        f"{len(open_cells)} cells are '?' but the balances settle only {len(chosen)}. Give one a value, "
        'or tie it to another cell (as in S_N2 = "-S_NO3")',
    )
