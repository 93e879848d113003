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
    problem, found = objective.problem, {}
    positive = np.array([parameter.log or parameter.lower > 0 for parameter in problem.free])
    for place, parameter in enumerate(problem.free):
        size, bounds = objective.units[place], np.array([parameter.lower, parameter.upper])
        low, high = np.log(np.maximum(bounds, 1e-30)) if positive[place] else bounds / size
        weights = np.eye(len(positive))[place]
        found[parameter.name] = Target(parameter.name, weights, 0, bool(positive[place]), size, (low, high))
    for name, terms in problem.sums.items():
        weights = np.array([terms.get(free, 0.0) for free in objective.names])
        offset = sum(w * problem.values[held] for held, w in terms.items() if held not in objective.names)
        if weights.any():
            logged = bool((weights >= 0).all() and offset >= 0 and positive[weights > 0].all())
            size = float(np.abs(weights) @ objective.units)
            found[name] = Target(name, weights, offset, logged, size, (-np.inf, np.inf))
    return found
