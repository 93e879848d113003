"""AICc and BIC for models fitted to the same observations, allowing for correlated residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from respiro.estimation.linear import Linearisation
from respiro.records import Array


@dataclass(frozen=True)
class Evidence:
    """What the criteria need of one fit, series by series."""

    counts: Array
    squares: Array
    inflations: Array
    """How many of a series' values are worth one independent value."""
    parameters: int


def evidence(fit: Linearisation) -> Evidence:
    problem = fit.objective.problem
    return Evidence(
        counts=np.array([len(series.values) for series in problem.observations], float),
        squares=np.array([max(fit.residuals[rows] @ fit.residuals[rows], 1e-300) for rows in problem.slices]),
        inflations=np.array(
            [max(scale**2 / noise.variance, 1) for scale, noise in zip(fit.scales, fit.noises, strict=True)]
        ),
        parameters=len(problem.free) + len(problem.observations),  # each noise level counts
    )


def criteria(fits: Sequence[Evidence]) -> tuple[Array, Array, float]:
    """AICc and BIC of each fit, and the effective number of values behind them.

    The correlation is taken from the closest fit for all of them: a wrong model's residuals are
    correlated because it is wrong, and that must not excuse it.
    """
    closest = min(fits, key=lambda fit: fit.counts @ np.log(fit.squares))
    effective = closest.counts / closest.inflations
    deviance = np.array([effective @ np.log(fit.squares / fit.counts) for fit in fits])
    count, size = np.array([fit.parameters for fit in fits]), float(effective.sum())
    # The small-sample term concerns the estimated variance, and has a pole where values run short.
    correction = 2 * count * (count + 1) / np.maximum(closest.counts.sum() - count - 1, 0.5)
    return deviance + 2 * count + correction, deviance + count * np.log(max(size, 8)), size
