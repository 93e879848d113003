"""Finding the best fit: seeded multistart, with the noise level estimated along the way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from respiro.errors import InputError, SolverError
from respiro.estimation.linear import FEWEST_FOR_A_LEVEL, linearise
from respiro.estimation.objective import Minimum, Objective, minimise
from respiro.estimation.problem import Observations, Problem, Values
from respiro.records import Array

START_SPREAD = 0.7
"""Standard deviation of a random start's logarithm where no prior gives one."""
AS_GOOD = 3.84
"""A rise in cost that the data cannot reject at 95 %."""


@dataclass(frozen=True)
class Optimum:
    objective: Objective
    best: Minimum
    rivals: tuple[Minimum, ...] = ()
    """Other minima that fit as well."""


def find_optimum(
    problem: Problem, starts: Sequence[Values] = (), random_starts: int = 0, seed: int = 0
) -> Optimum:
    """Search from the problem's own values, from the given starts, and from random ones around the best."""
    _require_enough_data(problem)
    objective = Objective(problem, _first_scales(problem))
    points = [objective.point(start) for start in (problem.values, *starts)]
    found = _descend(objective, points) or _descend(objective, _scatter(objective, points[0], 8, seed))
    if not found:
        objective.residuals(points[0])  # raises with the solver's own reason
        raise SolverError("The model cannot be solved at any start. Check the parameter values.")
    if not (starts or random_starts):
        return settle(objective, found[0].point)

    # The first noise level was a guess, and it decides which minimum is best: search again at the real one.
    objective, best = _reweigh(objective, found[0])
    points = [
        *(minimum.point for minimum in found[1:]),
        *_scatter(objective, best.point, random_starts, seed),
    ]
    best, *others = _descend(objective, points, [best])
    return settle(objective, best.point, [m.point for m in others if m.cost < best.cost + 3 * AS_GOOD])


def settle(
    objective: Objective, point: Array, others: Iterable[Array] = (), *, reweigh: bool = True
) -> Optimum:
    """Polish a minimum and its noise level, and keep those of the other minima that fit as well."""
    if reweigh:
        objective, rough = _reweigh(objective, Minimum(point, np.inf, False))
        point = rough.point
    best = minimise(objective, point)
    rivals = [minimum for minimum in _descend(objective, others, [best]) if not minimum.is_near(best)]
    if rivals and rivals[0].cost < best.cost - 0.1:
        best, rivals = minimise(objective, rivals[0].point), [best, *rivals[1:]]
    return Optimum(objective, best, tuple(m for m in rivals if m.converged and m.cost < best.cost + AS_GOOD))


def _reweigh(objective: Objective, minimum: Minimum) -> tuple[Objective, Minimum]:
    """Alternate between estimating the noise and fitting, until the two agree."""
    problem = objective.problem
    # One series without priors has the same minimum at any noise level.
    level_matters = len(problem.observations) > 1 or any(parameter.prior for parameter in problem.free)
    for _ in range(6):
        scales = linearise(objective, minimum.point, rough=True).scales
        change = np.array(scales) / objective.scales
        objective = replace(objective, scales=scales)
        if not level_matters:
            return objective, replace(minimum, cost=minimum.cost / change[0] ** 2)
        minimum = minimise(objective, minimum.point, rough=True)
        if np.abs(np.log(change)).max() < 0.05:
            break
    return objective, minimum


def _descend(objective: Objective, points: Iterable[Array], known: Sequence[Minimum] = ()) -> list[Minimum]:
    """The known minima and those reached from the points, the best first."""
    found = list(known)
    for point in points:
        try:
            found.append(minimise(objective, point, rough=True, known=[m for m in found if m.converged]))
        except SolverError:
            continue
    return _distinct(sorted(found, key=lambda minimum: minimum.cost))


def _scatter(objective: Objective, centre: Array, count: int, seed: int) -> list[Array]:
    """Random starts: from the prior where there is one, else around the centre."""
    random, free = np.random.default_rng(seed), objective.problem.free
    medians = objective.point({p.name: p.prior[0] for p in free if p.prior})
    # A value that the search drove to nothing would stay there on a log scale.
    fallback = np.maximum(centre, np.where(objective.logged, medians - 1, medians / np.e))
    middle = np.where([p.prior is not None for p in free], medians, fallback)
    spread = np.array([p.prior[1] if p.prior else START_SPREAD for p in free])
    steps = random.normal(0, spread, (count, len(free)))
    return list(
        np.clip(np.where(objective.logged, middle + steps, middle * np.exp(steps)), *objective.bounds)
    )


def _distinct(minima: Sequence[Minimum]) -> list[Minimum]:
    kept: list[Minimum] = []
    for minimum in minima:
        if not any(map(minimum.is_near, kept)):
            kept.append(minimum)
    return kept


def _first_scales(problem: Problem) -> tuple[float, ...]:
    def guess(series: Observations) -> float:
        if len(series.values) < FEWEST_FOR_A_LEVEL:
            return 1.0
        signal = series.values / series.sigma
        roughness = 1.4826 * np.median(np.abs(np.diff(series.values, 2)) / series.sigma[1:-1]) / np.sqrt(6)
        return float(max(roughness, 0.02 * np.sqrt(np.mean(signal**2)), 1e-12))

    scales = [guess(series) for series in problem.observations]
    return (max(scales),) * len(scales) if problem.shared_noise else tuple(scales)


def _require_enough_data(problem: Problem) -> None:
    if not problem.free:
        raise InputError("no parameter is left to estimate", cure="Free at least one with --estimate.")
    count, unknowns = len(problem.observed), sum(not parameter.prior for parameter in problem.free)
    if count < unknowns:
        raise InputError(
            f"{count} values cannot settle {unknowns} parameters", cure="Estimate fewer, or give more data."
        )
