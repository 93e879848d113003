"""Doubts about a model that balances: slips that continuity alone lets through."""

from collections.abc import Iterator

import casadi as ca
import numpy as np

from respiro.models.continuity import imbalances
from respiro.models.model import Model, Values, numeric
from respiro.records import Array, Caveat


def review(model: Model) -> tuple[Caveat, ...]:
    """What the author should look at. None of it stops the model from running."""
    return (*_roles(model), *_directions(model), *_fixed_cells(model), *_unused(model))


def process_imbalances(model: Model, values: Values | None = None) -> Array:
    """Processes x conserved quantities: what is created or lost, relative to the row's largest term."""
    composition = np.hstack([numeric(model.composition(q, values)) for q in model.conserved]).T
    rows = [imbalances(row, composition) for row in numeric(model.stoichiometry(values))]
    return np.abs(rows).reshape(len(model.processes), len(model.conserved))


def _roles(model: Model) -> Iterator[Caveat]:
    if not model.with_role("oxygen"):
        yield Caveat(
            code="no_oxygen",
            message='No component has role = "oxygen", so the model cannot be fitted to OUR or aerated.',
        )
    if bare := [name for name, component in model.components.items() if not component.composition]:
        yield Caveat(
            code="no_composition",
            message=f"No balance covers {', '.join(bare)}. Add a composition, such as {{ COD = 1 }}.",
        )


def _directions(model: Model) -> Iterator[Caveat]:
    matrix, cod = numeric(model.stoichiometry()), numeric(model.composition("COD")).ravel()
    state = ca.SX.sym("state", len(cod))
    rates = ca.Function("rates", [state], [model.rates(state)])
    for process, rate in zip(model.processes, rates(np.ones(len(cod))).full().ravel(), strict=True):
        if rate < 0:
            yield Caveat(
                code="negative_rate",
                message=f"Process '{process.name}' has a negative rate when every concentration is 1. "
                "Signs belong in the stoichiometry.",
            )
    for name in model.with_role("oxygen"):
        if cod[model.index(name)] > 0:
            yield Caveat(code="oxygen_sign", message=f"{name} has a positive COD. Oxygen has COD = -1.")
        for row in np.flatnonzero(matrix[:, model.index(name)] > 1e-9):
            yield Caveat(
                code="makes_oxygen",
                message=f"Process '{model.processes[row].name}' produces oxygen in cell {name}. "
                "Check the signs and the yield of its other cells.",
            )
    # Published models often leave out the switches of oxygen and nutrients, so only organics are asked for.
    without_each = rates(1 - np.eye(len(cod))).full().reshape(matrix.shape)
    for row, column in np.argwhere((matrix < -1e-9) & (cod > 0) & (without_each > 1e-9)):
        name = list(model.components)[column]
        yield Caveat(
            code="no_switch",
            message=f"Process '{model.processes[row].name}' goes on consuming {name} when none is left. "
            f"Its rate needs a term such as monod({name}, K).",
        )


def _fixed_cells(model: Model) -> Iterator[Caveat]:
    """A number typed where a formula belongs balances only until a parameter is fitted or overridden."""
    factors = np.linspace(0.8, 0.9, len(model.parameters))
    moved = {
        name: value * factor for (name, value), factor in zip(model.values().items(), factors, strict=True)
    }
    for process, errors in zip(model.processes, process_imbalances(model, moved), strict=True):
        if errors.max() > model.file.tolerance:
            yield Caveat(
                code="fixed_cell",
                message=f"Process '{process.name}' conserves {model.conserved[errors.argmax()]} only at the "
                "file's parameter values. Write '?' or a formula in the cell that closes the balance.",
            )


def _unused(model: Model) -> Iterator[Caveat]:
    contents = (cell for column in model.composition_expressions.values() for cell in column.values())
    used = {name for expression in (*model.rate_expressions, *contents) for name in expression.names}
    in_matrix = set(model.matrix_function.jac_sparsity(0, 0).get_col())
    if unused := [n for place, n in enumerate(model.parameters) if n not in used and place not in in_matrix]:
        yield Caveat(
            code="unused_parameter",
            message=f"Nothing depends on {', '.join(unused)}. Check the spelling in the rates, or remove it.",
        )
