"""The quantities that get intervals: each free parameter, and the problem's weighted sums of them."""

from dataclasses import dataclass

import numpy as np

from respiro.estimation.objective import Objective
from respiro.records import Array


@dataclass(frozen=True)
class Target:
    """A weighted sum of the free values. Intervals are built on its level: its logarithm where it has one."""

    name: str
    weights: Array
    offset: float
    logged: bool
    unit_size: float
    limits: tuple[float, float]
    """The levels that the parameters' bounds allow."""

    def level(self, objective: Objective, point: Array) -> tuple[float, Array]:
        """The level at a point, and its gradient."""
        value = float(self.weights @ objective.free_values(point)) + self.offset
        gradient = self.weights * objective.slopes(point)
        if self.logged:
            return float(np.log(value)), gradient / value
        return value / self.unit_size, gradient / self.unit_size

    def value(self, level: float) -> float:
        return float(np.exp(min(level, 700))) if self.logged else float(level * self.unit_size)


def targets(objective: Objective) -> dict[str, Target]:
    problem, (lower, upper) = objective.problem, objective.bounds
    found = {
        name: Target(
            name,
            np.eye(len(lower))[j],
            0,
            bool(objective.logged[j]),
            objective.units[j],
            (lower[j], upper[j]),
        )
        for j, name in enumerate(objective.names)
    }
    for name, terms in problem.sums.items():
        weights = np.array([terms.get(free, 0.0) for free in objective.names])
        offset = sum(
            weight * problem.values[held] for held, weight in terms.items() if held not in objective.names
        )
        if weights.any():
            logged = bool((weights >= 0).all() and offset >= 0 and objective.logged[weights > 0].all())
            size = float(np.abs(weights) @ objective.units)
            found[name] = Target(name, weights, offset, logged, size, (-np.inf, np.inf))
    return found
