"""Pooling: the population's typical values, weighed over all the places where they might lie.

A member's likelihood has curved valleys and several optima, so a linear view of it holds only nearby.
The members are therefore refitted at many stations. Each speaks for its own neighbourhood, and counts by
how well the members fit there: adaptive multiple importance sampling (Cornuet et al. 2012).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
from scipy.special import logsumexp, softmax

from respiro.estimation.pooling.member import Member, Visit, place_of
from respiro.estimation.pooling.population import Belief, Posterior, Prior, around, mixture
from respiro.estimation.pooling.splits import with_contrasts, with_logged_parts
from respiro.estimation.pooling.survey import NEARBY, RefitAll, Station, Survey
from respiro.records import Array

_OWN_STARTS, _FOLLOWED, _APART = 4, 4, 0.4
"""Scouts start from so many fits alone. So many are followed, if their logarithms differ by this much."""
_AT_FIRST = 1.7
"""A scout that follows no other allows this many times the usual scatter."""
_ASIDE = 1.3
"""How far scouts step aside from the best place, in standard deviations of the prior."""
_BATCH, _MOST_BATCHES = 16, 8
_ENOUGH, _FEWEST = 20, 5
"""The effective number of stations at which to stop, and below which the answer has not settled."""
_WIDER = 1.5
"""Stations are drawn with this many times the variance, since too narrow a search cannot tell that it is."""
_MOST_TRIALS = 3
_NEGLIGIBLE = 12
"""In the logarithm of a station's weight."""


@dataclass(frozen=True)
class Pooled:
    typical: Belief
    next_member: Belief
    scatter: Array
    """For each parameter, the median and the ends of the 95 % interval."""
    beliefs: list[Belief]
    """For each member, what the others expect of it: the prior for its final fit."""
    values: list[dict[str, float]]
    """Each member's estimates under that prior."""
    belongs: list[bool]
    """A member that does not belong has no part in the population."""
    converged: bool


def pool(members: Sequence[Member], prior: Prior, refit_all: RefitAll) -> Pooled:
    problems = [with_logged_parts(member.objective.problem) for member in members]
    members = [
        replace(member, objective=replace(member.objective, problem=problem))
        for member, problem in zip(members, problems, strict=True)
    ]
    survey = Survey(members, with_contrasts(prior, problems), refit_all)
    _scout(survey)
    for _ in range(_MOST_TRIALS):
        pooled = _summarise(survey, *_sample(survey), prior.typical.names)
        if survey.belongs == pooled.belongs:
            return pooled
    return replace(pooled, converged=False)


def _scout(survey: Survey) -> None:
    """Find the valleys. Most fits alone may lie in a wrong one, and so may the first that suits them all."""
    general, members = survey.prior.typical, survey.members

    def start_at(centres: Sequence[Array]) -> None:
        loosely = _AT_FIRST * survey.prior.scatter
        survey.visit(centres, [Visit(around(general.names, centre, loosely), True) for centre in centres])

    def follow(scouts: Sequence[Station], most: int) -> None:
        leads: list[Posterior] = []
        for new in sorted([scout.ahead for scout in scouts], key=attrgetter("cost")):
            if all(abs(new.typical.mean - other.typical.mean).max() > _APART for other in leads):
                leads.append(new)
        beliefs = [around(general.names, lead.typical.mean, lead.scatter) for lead in leads[:most]]
        survey.visit([belief.mean for belief in beliefs], [Visit(belief, True) for belief in beliefs])
        best = survey.best
        others = [best.population.posterior(best.reach, place) for place in range(len(survey.groups))]
        survey.try_members([other.next_member for other in others], best.ahead.next_member)

    distinct = [members[group[0]] for group in survey.groups.values()]
    alone = np.array([place_of(member, member.objective.problem.values, general) for member in distinct])
    some = np.unique(np.linspace(0, len(alone) - 1, _OWN_STARTS).round().astype(int))
    start_at([np.median(alone, axis=0), *alone[some]])
    # Judged where most members fit best, since an outlying one fits well at its own values.
    costs = np.array([[found.cost for found in station.refits] for station in survey.stations])
    survey.judge(costs[np.argmin(np.median(costs - [member.cost for member in members], axis=1))])
    follow(survey.stations, _FOLLOWED // 2)
    best = survey.best.ahead
    # What each member settles by itself is uncertain only by the scatter, and needs no search.
    is_open = best.typical.sd > 1.5 * best.scatter / np.sqrt(len(survey.groups))
    is_open &= [name not in survey.prior.unrelated for name in general.names]
    if len(steps := _ASIDE * np.diag(general.sd)[is_open]):
        start_at([*(best.typical.mean + steps), *(best.typical.mean - steps)])
    follow(survey.stations, _FOLLOWED)


def _sample(survey: Survey) -> tuple[list[Station], Array]:
    """Stations drawn where those before them point, and the logarithms of their weights."""
    random, scouts = np.random.default_rng(0), len(survey.stations)
    # Only half of a scout's promise is believed.
    parents, chances = survey.stations[:], softmax([-scout.ahead.cost / 4 for scout in survey.stations])
    proposals: list[Belief] = []
    for _ in range(_MOST_BATCHES):
        picks = np.searchsorted(np.cumsum(chances), (np.arange(_BATCH) + random.random()) / _BATCH)
        half = random.standard_normal((_BATCH // 2, len(survey.prior.scatter)))
        normals = np.hstack([half, -half]).reshape(_BATCH, -1)
        sources, centres, visits = zip(*map(_drawn, [parents[pick] for pick in picks], normals), strict=True)
        proposals += sources
        survey.visit(centres, visits)
        parents = survey.stations[scouts:]
        places = np.array([station.neighbourhood.mean for station in parents])
        drawn = logsumexp([proposal.log_density(places) for proposal in proposals], axis=0)
        levels = np.array([-station.here.cost / 2 for station in parents]) - drawn
        chances = _weights(levels)
        if _effective(levels) >= _ENOUGH:
            break
    counts = np.flatnonzero(levels > levels.max() - _NEGLIGIBLE)
    return [parents[place] for place in counts], levels[counts]


def _drawn(parent: Station, normal: Array) -> tuple[Belief, Array, Visit]:
    """The distribution of a new station's centre, that centre, and what the members should expect there."""
    typical = parent.ahead.typical
    spread = _WIDER * typical.covariance
    proposal = replace(typical, covariance=spread + NEARBY**2 * np.eye(len(normal)))
    step = np.linalg.cholesky(proposal.covariance) @ normal
    likely = typical.mean + spread @ np.linalg.solve(proposal.covariance, step)
    return proposal, typical.mean + step, Visit(around(typical.names, likely, parent.ahead.scatter))


def _summarise(survey: Survey, stations: list[Station], levels: Array, names: Sequence[str]) -> Pooled:
    """With the members that belonged so far. It ends with a new trial of them all."""
    weights, views = _weights(levels), [station.here for station in stations]
    typical = mixture(weights, [view.typical for view in views])
    within = np.tensordot(weights, [view.typical.covariance for view in views], 1)

    def with_sampling_error(belief: Belief) -> Belief:
        error = (typical.covariance - within) / _effective(levels)
        return replace(belief, covariance=belief.covariance + error)

    def without(group: int) -> Belief:
        others = [station.without(group) for station in stations]
        relief = np.array([view.cost - other.cost for view, other in zip(views, others, strict=True)])
        return mixture(_weights(levels + relief / 2), [other.next_member for other in others])

    variances = np.quantile(
        np.vstack([view.variances[:, : len(names)] for view in views]),
        [0.5, 0.025, 0.975],
        axis=0,
        weights=np.concatenate([weight * view.weights for weight, view in zip(weights, views, strict=True)]),
        method="inverted_cdf",
    )
    stranger, belongs = with_sampling_error(mixture(weights, [v.next_member for v in views])), survey.belongs
    expected = [with_sampling_error(without(group)) for group in range(len(survey.groups))]
    beliefs, refits = survey.try_members(expected, stranger)
    return Pooled(
        typical=with_sampling_error(typical).of(names),
        next_member=stranger.of(names),
        scatter=np.sqrt(variances).T,
        beliefs=[belief.of(names) for belief in beliefs],
        values=[found.values for found in refits],
        belongs=belongs,
        converged=_effective(levels) >= _FEWEST,
    )


def _weights(levels: Array) -> Array:
    """Truncated, so that one lucky station cannot speak for all (Ionides 2008)."""
    return softmax(np.minimum(levels, logsumexp(levels) - np.log(len(levels)) / 2))


def _effective(levels: Array) -> float:
    return float(1 / np.sum(softmax(levels) ** 2))
