"""How members split their totals, as further quantities that scatter around the population's.

Where data cannot tell a split from a rate, a fixed prior on each member's split would be counted once for
every member, and end up deciding the rate. So the usual split is learned too. It serves only to find the
typical values, and has no part in a member's final fit.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from respiro.estimation.pooling.population import Belief, Prior
from respiro.estimation.problem import Problem

_ANY_SPLIT = np.pi / np.sqrt(6)
"""A contrast's standard deviation if every split is as likely as any other."""
_USUAL_SCATTER = 0.35
_SMALL_SHARE = 0.03


def contrasts(problem: Problem) -> dict[str, dict[str, float]]:
    """Orthonormal sums of logarithms that say how each total is split, whatever its size."""
    found = {}
    for group in problem.splits:
        parts = [p.name for p in problem.free if p.name in group]
        for count in range(1, len(parts)):
            weights = np.array([*[1] * count, -count]) / np.sqrt(count * (count + 1))
            found[" ".join(parts[: count + 1])] = dict(zip(parts, weights.tolist(), strict=False))
    return found


def with_logged_parts(problem: Problem) -> Problem:
    """A part that has all but vanished starts at a small share."""
    least = {
        name: _SMALL_SHARE * sum(map(problem.values.__getitem__, group))
        for group in problem.splits
        for name in group
    }
    parameters = tuple(
        replace(p, log=True, value=max(p.value, least[p.name])) if p.free and p.name in least else p
        for p in problem.parameters
    )
    return replace(problem, parameters=parameters)


def with_contrasts(prior: Prior, problems: Iterable[Problem]) -> Prior:
    added = tuple(dict.fromkeys(name for problem in problems for name in contrasts(problem)))
    typical, ones = prior.typical, np.ones(len(added))
    covariance = block_diag(typical.covariance, np.diag(_ANY_SPLIT**2 * ones))
    return Prior(
        Belief(typical.names + added, np.append(typical.mean, 0 * ones), covariance),
        np.append(prior.scatter, _USUAL_SCATTER * ones),
        unrelated=added,
    )
