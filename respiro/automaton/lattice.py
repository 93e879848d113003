"""One run of the lattice. Each rule acts on all cells at once."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from respiro.automaton.physics import Rules

WATER, FREE, ADSORBED, ACTIVE, INERT = STATES = range(5)
CONSUMED, DIED = 5, 6
"""The columns of a history that follow those of the states."""
WINDOW = 100
"""A picture shows this many rows and columns at most."""

Grid = NDArray[np.uint8]
Counts = NDArray[np.int64]


@dataclass(frozen=True)
class History:
    counts: Counts
    """A row for each step: the cells counted in each state, then those consumed and dead so far."""
    pictures: dict[int, Grid]


def simulate(
    rules: Rules,
    rng: np.random.Generator,
    pictured: Collection[int] = (),
    until_consumed: float | None = None,
) -> History:
    """Run all steps, or stop once the share `until_consumed` of the organics is gone."""
    start = np.array([FREE, ACTIVE, INERT], np.uint8)
    cells = rng.permutation(start.repeat([rules.organic_cells, rules.active_cells, rules.inert_cells]))
    grid = cells.reshape(rules.size, rules.size)  # a view: both change together
    counts = np.zeros((rules.steps + 1, DIED + 1), np.int64)
    pictures = {}
    consumed = died = 0
    for step in range(rules.steps + 1):
        if step:
            # Found first, because organics adsorbed in this step cannot be consumed in it.
            held = np.flatnonzero(cells == ADSORBED)
            adsorb(grid)
            cod = (rules.organic_cells - consumed) * rules.cod_per_cell
            uptake = min(1.0, rules.max_uptake * cod / (rules.half_saturation + cod)) if cod else 0.0
            eaten = _some(held, uptake, rng)
            consumed = _convert(cells, eaten, ACTIVE, rules.births_per_uptake, consumed)
            dying = _some(np.flatnonzero(cells == ACTIVE), rules.death, rng)
            died = _convert(cells, dying, INERT, rules.inert_share, died)
            mix(cells, rng)
        counts[step] = (*(int(np.count_nonzero(cells == state)) for state in STATES), consumed, died)
        if step in pictured:
            pictures[step] = grid[:WINDOW, :WINDOW].copy()
        if until_consumed and consumed >= until_consumed * rules.organic_cells:
            break
    return History(counts[: step + 1], pictures)


def adsorb(grid: Grid) -> None:
    """Free organics beside, above or below an active cell become adsorbed. The edges wrap round."""
    free = grid == FREE
    if free.any():
        active = grid == ACTIVE
        near = np.roll(active, 1, 0) | np.roll(active, -1, 0) | np.roll(active, 1, 1) | np.roll(active, -1, 1)
        grid += free & near  # ADSORBED is FREE + 1


def mix(cells: Grid, rng: np.random.Generator) -> None:
    """Shuffle water and organics among their places. Sludge stays where it is."""
    places = np.flatnonzero(cells < ACTIVE)
    cells[places] = rng.permutation(cells[places])


def _some(places: NDArray[np.intp], chance: float, rng: np.random.Generator) -> NDArray[np.intp]:
    """Each place with the given chance, in random order, without a random number for every cell."""
    return places[rng.choice(len(places), rng.binomial(len(places), chance), replace=False)]


def _convert(cells: Grid, places: NDArray[np.intp], state: int, share: float, before: int) -> int:
    """Give a share of the places the new state, and the rest to water; return the running total.

    Rounding the running total carries parts of a cell from step to step, so that none is lost.
    """
    total = before + len(places)
    cells[places] = WATER
    cells[places[: int(share * total) - int(share * before)]] = state
    return total
