"""The sum of squares that every fit minimises, and its minimisation by lmfit."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from respiro.errors import SolverError
from respiro.estimation.problem import Problem, Values
from respiro.records import Array

Residuals = tuple[Array, Array]
"""Residuals, and their Jacobian with respect to the coordinates."""

_SMALLEST = 1e-30
_SAME_MINIMUM = 0.15
_ORDER_SOFTNESS = 0.02
"""Breaking an ordered pair by this share costs as much as a one-sigma residual."""


@dataclass(frozen=True)
class Objective:
    """A problem in search coordinates: the logarithm of each free parameter, or its value over its start."""

    problem: Problem
    scales: tuple[float, ...]
    """For each series, the factor on its sigmas that weighs it against the priors and the other series."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.problem.free)

    @cached_property
    def logged(self) -> np.ndarray:
        return np.array([parameter.log for parameter in self.problem.free], dtype=bool)

    @cached_property
    def units(self) -> Array:
        return np.array([abs(parameter.value) or 1.0 for parameter in self.problem.free])

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        free = self.problem.free
        return self._coordinates([p.lower for p in free]), self._coordinates([p.upper for p in free])

    @cached_property
    def sigma(self) -> Array:
        pairs = zip(self.problem.observations, self.scales, strict=True)
        return np.concatenate([series.sigma * scale for series, scale in pairs])

    def point(self, values: Values) -> Array:
        """The coordinates of these values, moved inside the bounds."""
        return np.clip(
            self._coordinates([values.get(p.name, p.value) for p in self.problem.free]), *self.bounds
        )

    def free_values(self, point: Array) -> Array:
        return np.where(self.logged, np.exp(np.clip(point, -700, 700)), point * self.units)

    def values(self, point: Array) -> dict[str, float]:
        return self.problem.values | dict(zip(self.names, self.free_values(point).tolist(), strict=True))

    def slopes(self, point: Array) -> Array:
        """How fast each value changes with its coordinate."""
        return np.where(self.logged, self.free_values(point), self.units)

    def misfit(self, predicted: Array, jacobian: Array) -> Residuals:
        """Weighted residuals. Any prediction below a detection limit agrees with it."""
        excess = predicted - self._observed
        weights = np.where(self._censored & (excess < 0), 0.0, 1 / self.sigma)
        return excess * weights, jacobian * weights[:, None]

    def prior(self, point: Array) -> Residuals:
        """Standardised distances from the priors' medians."""
        places, medians, whitener = self._priors
        values = np.maximum(self.free_values(point)[places], _SMALLEST)
        jacobian = np.zeros((len(places), len(point)))
        jacobian[:, places] = whitener * (self.slopes(point)[places] / values)
        return whitener @ np.log(values / medians), jacobian

    def residuals(self, point: Array, rough: bool = False) -> Residuals:
        values = self.values(point)
        predicted, jacobian = self.problem.predict(values, self.names, rough)
        slopes = self.slopes(point)
        return stack(
            self.misfit(predicted, jacobian * slopes), self.prior(point), self._order(values, slopes)
        )

    def _order(self, values: Values, slopes: Array) -> Residuals:
        pairs = [pair for pair in self.problem.ordered if set(pair) & set(self.names)]
        residuals, jacobian = np.zeros(len(pairs)), np.zeros((len(pairs), len(slopes)))
        for row, (larger, smaller) in enumerate(pairs):
            if values[smaller] > values[larger] > 0:
                residuals[row] = np.log(values[smaller] / values[larger])
                for name, sign in ((smaller, 1), (larger, -1)):
                    if name in self.names:
                        column = self.names.index(name)
                        jacobian[row, column] = sign * slopes[column] / values[name]
        return residuals / _ORDER_SOFTNESS, jacobian / _ORDER_SOFTNESS

    def _coordinates(self, values: list[float]) -> Array:
        return np.where(self.logged, np.log(np.maximum(values, _SMALLEST)), np.array(values) / self.units)

    @cached_property
    def _observed(self) -> Array:
        return self.problem.observed

    @cached_property
    def _censored(self) -> np.ndarray:
        flags = (s.values * 0 if s.censored is None else s.censored for s in self.problem.observations)
        return np.concatenate(list(flags)) != 0

    @cached_property
    def _priors(self) -> tuple[list[int], Array, Array]:
        priors = {p.name: p.prior for p in self.problem.free if p.prior}
        names = list(priors)
        correlation = np.eye(len(names))
        for (first, second), value in self.problem.prior_correlations.items():
            if first in priors and second in priors and first != second:
                row, column = names.index(first), names.index(second)
                correlation[row, column] = correlation[column, row] = value
        medians, spreads = np.array(list(priors.values())).reshape(-1, 2).T
        strengths, directions = np.linalg.eigh(correlation)
        whitener = directions @ (directions / np.sqrt(np.maximum(strengths, 1e-6))).T / spreads
        return [self.names.index(name) for name in names], medians, whitener


@dataclass(frozen=True)
class Minimum:
    point: Array
    cost: float
    converged: bool

    def is_near(self, other: "Minimum") -> bool:
        return bool(np.abs(self.point - other.point).max() < _SAME_MINIMUM)


def stack(*parts: Residuals) -> Residuals:
    return np.concatenate([part[0] for part in parts]), np.vstack([part[1] for part in parts])


def minimise(
    objective: Objective,
    start: Array,
    *,
    rough: bool = False,
    penalty: Callable[[Array], Residuals] | None = None,
    known: Sequence[Minimum] = (),
) -> Minimum:
    """The nearest minimum. A rough one is good to a small part of a standard deviation.

    The search ends early once it is heading for a `known` minimum, and returns that.
    The returned cost leaves out the penalty. Raises SolverError only if the start cannot be solved.
    """
    import lmfit

    def solve(point: Array) -> Residuals:
        own = objective.residuals(point, rough)
        return stack(own, penalty(point)) if penalty else own

    lower, upper = objective.bounds
    margin = 1e-7 * np.minimum(upper - lower, 1)
    start = np.clip(start, lower + margin, upper - margin)
    last = {start.tobytes(): solve(start)}
    size = len(last[start.tobytes()][0])
    # Steps count from the start, which makes the first trust region a factor of e wide.
    steps = lmfit.Parameters()
    for place in range(len(start)):
        steps.add(f"step{place}", 0.0, min=lower[place] - start[place], max=upper[place] - start[place])

    def point_at(parameters: lmfit.Parameters) -> Array:
        return start + np.array([parameter.value for parameter in parameters.values()])

    def evaluate(parameters: lmfit.Parameters) -> Residuals:
        """Value and Jacobian come from one solve, so the last is kept for the call that follows."""
        point = point_at(parameters)
        if point.tobytes() not in last:
            try:
                outcome = solve(point)
            except SolverError:  # the trust region shrinks and the search goes on
                outcome = np.full(size, np.inf), np.zeros((size, len(point)))
            last.clear()
            last[point.tobytes()] = outcome
        return last[point.tobytes()]

    best = Minimum(start, np.inf, False)
    best_total = np.inf

    def residuals(parameters: lmfit.Parameters) -> Array:
        """Remembers the best point, which lmfit does not return when it runs out of evaluations."""
        nonlocal best, best_total
        values = evaluate(parameters)[0]
        if values @ values < best_total:
            own = values[: size - len(penalty(start)[0])] if penalty else values
            best, best_total = Minimum(point_at(parameters), float(own @ own), False), values @ values
        return values

    def arrived(*_: object) -> Minimum | None:
        return next((m for m in known if best.cost >= m.cost and m.is_near(best)), None)

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # lmfit's own error bars, unused here, warn when singular
        outcome = lmfit.Minimizer(residuals, steps, iter_cb=arrived, nan_policy="propagate").least_squares(
            jac=lambda parameters: evaluate(parameters)[1],
            max_nfev=60 if rough else 300,
            ftol=2e-5 if rough else 1e-13,
            xtol=1e-5 if rough else 1e-8,
            gtol=1e-10,
        )
    return arrived() or Minimum(best.point, best.cost, not outcome.aborted)
