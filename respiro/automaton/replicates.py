"""Seeded replicates of one or more cases, within a limit on the work."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from respiro.automaton.lattice import History, simulate
from respiro.automaton.options import AutomatonOptions
from respiro.automaton.physics import Rules
from respiro.errors import InputError
from respiro.parallel import run_tasks

MAX_UPDATES = 1e10
PARALLEL_UPDATES = 3e8
"""Less work than this is done before worker processes have started."""
STEP_OVERHEAD_CELLS = 5000
"""A step of a smaller lattice costs about as much as one of this many cells."""


@dataclass(frozen=True)
class Case:
    rules: Rules
    pictured: Collection[int] = ()
    """The steps at which the first replicate's lattice is kept."""
    until_consumed: float | None = None


def run_replicates(cases: Sequence[Case], options: AutomatonOptions) -> list[list[History]]:
    """Each case's replicates. Replicate n has the same seed in every case, however many there are."""
    count = options.replicates
    steps = sum(case.rules.steps for case in cases)
    updates = count * steps * max(options.size**2, STEP_OVERHEAD_CELLS)
    if updates > MAX_UPDATES:
        raise InputError(
            f"{count} replicates of {steps:,} steps on {options.size} × {options.size} cells are "
            f"{updates / MAX_UPDATES:.3g} times the limit of {MAX_UPDATES:.0e} cell updates",
            cure="Lower size, replicates or hours.",
        )
    tasks = [(case, options.seed, replicate) for case in cases for replicate in range(count)]
    jobs = options.jobs or (1 if updates < PARALLEL_UPDATES else None)
    histories = run_tasks(_replicate, tasks, label="Running the lattice", jobs=jobs)
    return [histories[first : first + count] for first in range(0, len(tasks), count)]


def _replicate(task: tuple[Case, int, int]) -> History:
    case, seed, replicate = task
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[replicate]))
    return simulate(case.rules, rng, () if replicate else case.pictured, case.until_consumed)
