"""One problem among many: fitted under what the others expect of it, and reduced to its own evidence."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import log

import numpy as np
from scipy.linalg import null_space

from respiro.errors import SolverError
from respiro.estimation.alternatives import beyond_chance
from respiro.estimation.minimise import Minimum, Penalty, minimise
from respiro.estimation.objective import Objective, Residuals, stack
from respiro.estimation.pooling.population import Belief
from respiro.estimation.pooling.splits import contrasts
from respiro.estimation.problem import Values
from respiro.records import Array

Sums = Mapping[str, Mapping[str, float]]
"""Weights on the logarithms of parameters, by the name of each sum."""

_WITHIN = 0.3
"""Of the least cost. The linear view takes the last step."""
_HOPELESS = 1e6
_LOOSELY = 0.1
"""With this, running totals weigh like a hundred readings of the last one."""


@dataclass(frozen=True)
class Member:
    objective: Objective
    """Of its fit alone, starting at those estimates."""
    shared: tuple[str, ...]
    """Its parameters that scatter around the population's."""
    group: Hashable
    """Members of one group are replicates, and count as one."""
    cost: float
    """Of its fit alone, without the part of the shared parameters' priors."""

    @cached_property
    def sums(self) -> Sums:
        """All that it has in common with other members."""
        return {name: {name: 1.0} for name in self.shared} | contrasts(self.objective.problem)

    def strain(self, cost: float) -> float:
        return (cost - self.cost) / beyond_chance(max(len(self.shared), 1))


@dataclass(frozen=True)
class Visit:
    belief: Belief
    """Of the shared parameters and the contrasts."""
    afresh: bool = False
    """Whether to look for a valley that no earlier refit has found."""


@dataclass(frozen=True)
class Refit:
    values: dict[str, float]
    evidence: Array
    """What its own data say about the belief's quantities near these values, as `Population` takes it."""
    narrowness: float
    """What its other parameters add to the cost when they are integrated out."""
    cost: float
    """With the shared parameters' part. Infinite if it could not be solved."""
    own_cost: float


@dataclass(frozen=True)
class Task:
    member: Member
    visits: Sequence[Visit]
    earlier: Sequence[Refit]


def refits(task: Task) -> list[Refit]:
    """Fit a member under each belief. The noise level stays that of its fit alone."""
    member, found = task.member, list(task.earlier)
    places = [place_of(member, refit.values, task.visits[0].belief) for refit in found]
    for visit in task.visits:
        # A search goes on from whichever earlier refit suits this belief best, if held to it only loosely.
        away = (np.reshape(places, (-1, len(visit.belief.names))) - visit.belief.mean) / visit.belief.sd
        costs = [refit.own_cost for refit in found] + np.sum(away**2, axis=1) / 2
        found.append(_refit(member, visit, [found[np.argmin(costs)].values] if found else []))
        places.append(place_of(member, found[-1].values, visit.belief))
    return found[len(task.earlier) :]


def place_of(member: Member, values: Values, belief: Belief) -> Array:
    """These values as the belief's quantities. Of those that the member lacks, the belief's mean."""
    found = {
        name: sum(weight * log(values[part]) for part, weight in weights.items())
        for name, weights in member.sums.items()
    }
    return np.array([found.get(*pair) for pair in zip(belief.names, belief.mean, strict=True)])


def _refit(member: Member, visit: Visit, starts: Sequence[Values]) -> Refit:
    belief, alone = visit.belief, member.objective.problem.values
    objective = believing(member.objective, belief, member.shared)
    split = belief.of([name for name in member.sums if name not in member.shared])
    rows = _rows(objective, member.sums, split.names) / split.sd[:, None]

    def like_the_others(point: Array) -> Residuals:
        return rows @ point - split.mean / split.sd, rows

    def search(starts: Sequence[Values], known: list[Minimum]) -> list[Minimum]:
        found = _search(objective, starts, known, like_the_others)
        return sorted(found, key=lambda m: m.cost + np.sum(like_the_others(m.point)[0] ** 2))

    expected = {name: belief.priors[name][0] for name in member.shared}
    found = search(starts, [])
    if visit.afresh:
        found = search([_fresh_start(objective, expected, like_the_others)], found)
    if not found or (visit.afresh and member.strain(found[0].cost) > 1):
        found = search([alone, alone | expected], found)
    if not found:
        return Refit(alone, np.zeros((1, len(belief.names) + 1)), _HOPELESS, np.inf, np.inf)
    point, values = found[0].point, objective.values(found[0].point)
    predicted, jacobian = objective.problem.predict(values, objective.names, True)
    own = own_residuals(objective, point, member.shared, predicted, jacobian * objective.slopes(point))
    reduced, narrowness = evidence(objective, point, own, member.sums, belief.names)
    return Refit(values, reduced, narrowness, found[0].cost, float(own[0] @ own[0]))


def believing(objective: Objective, belief: Belief, shared: Sequence[str]) -> Objective:
    """With the belief as the shared parameters' prior."""
    problem, priors = objective.problem, belief.priors
    parameters = tuple(
        replace(p, free=True, log=True, prior=priors[p.name]) if p.name in shared else p
        for p in problem.parameters
    )
    correlations = {pair: r for pair, r in belief.correlations.items() if set(pair) <= set(shared)}
    return replace(
        objective, problem=replace(problem, parameters=parameters, prior_correlations=correlations)
    )


def _search(
    objective: Objective, starts: Sequence[Values], known: list[Minimum], penalty: Penalty
) -> list[Minimum]:
    found = list(known)
    for start in starts:
        with suppress(SolverError):
            point = objective.point(start)
            found.append(minimise(objective, point, rough=True, penalty=penalty, known=found, within=_WITHIN))
    return found


def _fresh_start(objective: Objective, expected: Values, penalty: Penalty) -> Values:
    """A start that owes nothing to an earlier fit's valley.

    A search cannot carry a sharp drop in a curve to where the data have it. Running totals have no drops.
    """
    problem = objective.problem
    start = {**problem.values, **expected}
    for group in problem.splits:
        parts = [name for name in group if name in objective.names]
        start |= dict.fromkeys(parts, sum(start[name] for name in parts) / max(len(parts), 1))
    first, *others = problem.observations
    count = len(first.values)

    def totals(values: Values, names: tuple[str, ...], rough: bool) -> tuple[Array, Array]:
        predicted, jacobian = (
            np.concatenate([part[:count].cumsum(axis=0), part[count:]])
            for part in problem.predict(values, names, rough)
        )
        return predicted, jacobian

    sigma = np.full(count, _LOOSELY * np.sqrt(count * np.sum(first.sigma**2)))
    summed = replace(first, values=first.values.cumsum(), sigma=sigma, censored=None, accumulation=None)
    smooth = replace(objective, problem=replace(problem, predict=totals, observations=(summed, *others)))
    found = _search(smooth, [start], [], penalty)
    return smooth.values(found[0].point) if found else start


def own_residuals(
    objective: Objective, point: Array, shared: Sequence[str], predicted: Array, jacobian: Array
) -> Residuals:
    """All that a member knows by itself: its data, its measurements, and the priors that are not shared."""
    problem = objective.problem
    parameters = tuple(replace(p, prior=None) if p.name in shared else p for p in problem.parameters)
    own = replace(objective, problem=replace(problem, parameters=parameters))
    return stack(own.misfit(predicted, jacobian), own.prior(point))


def evidence(
    objective: Objective, point: Array, own: Residuals, sums: Sums, names: Sequence[str]
) -> tuple[Array, float]:
    """The linearised likelihood of the orthonormal `sums` among `names`, and the narrowness of the rest."""
    residuals, jacobian = own
    picks = _rows(objective, sums, names)
    slopes = jacobian @ picks.T
    rows = np.column_stack([slopes, slopes @ picks @ point - residuals])
    lower, upper = objective.bounds
    # A parameter at its bound cannot give way.
    stuck = np.eye(len(point))[np.minimum(point - lower, upper - point) < 1e-3]
    others = jacobian @ null_space(np.vstack([picks, stuck]))
    reduced = np.linalg.qr(rows - others @ np.linalg.lstsq(others, rows)[0], mode="r")
    # The rest count by their logarithms too. A prior that is flat in the amounts would favour large ones,
    # and do so once for every member. What the data leave open counts as known to a factor of e.
    relative = [p.log or p.scale is not None for p in objective.problem.free]
    rest = jacobian * np.where(relative, 1, point) @ null_space(picks)
    return np.asarray(reduced), float(np.linalg.slogdet(rest.T @ rest + np.eye(rest.shape[1]))[1])


def _rows(objective: Objective, sums: Sums, names: Sequence[str]) -> Array:
    """Names x coordinates."""
    rows = [[sums.get(name, {}).get(free, 0.0) for free in objective.names] for name in names]
    return np.reshape(rows, (len(names), len(objective.names)))
