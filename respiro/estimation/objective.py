"""The sum of squares that every fit minimises."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from respiro.estimation.problem import Problem, Values
from respiro.records import Array

Residuals = tuple[Array, Array]
"""Residuals, and their Jacobian with respect to the coordinates."""

_SMALLEST = 1e-30
_MOST_ALLOWANCE = 8.0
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
        return np.array([p.scale or abs(p.value) or 1.0 for p in self.problem.free])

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
        return np.where(self.logged, np.exp(np.minimum(np.maximum(point, -700), 700)), point * self.units)

    def values(self, point: Array) -> dict[str, float]:
        return self.problem.values | dict(zip(self.names, self.free_values(point).tolist(), strict=True))

    def slopes(self, point: Array) -> Array:
        """How fast each value changes with its coordinate."""
        return np.where(self.logged, self.free_values(point), self.units)

    def lopsidedness(self, point: Array) -> Residuals:
        """Residuals whose squares add up to -2 sum(ln(n * share)) over each total's n parts.

        Few splits have one part near zero, so a fit that needs one is less likely than its cost says.
        This is how much less, if every split is as likely as any other beforehand.
        """
        values, slopes = self.free_values(point), self.slopes(point)
        found: list[Residuals] = [(np.zeros(0), np.zeros((0, len(point))))]
        for group in self.problem.splits:
            places = [self.names.index(name) for name in group if name in self.names]
            count, total = len(places), values[places].sum()
            if count > 1:
                excess = count * values[places] / total - 1
                excess[np.abs(excess) < 1e-6] = 1e-6
                # The excesses add up to zero, so adding them changes no sum, and makes each term a square.
                residuals = np.sign(excess) * np.sqrt(2 * (excess - np.log1p(excess)))
                jacobian = np.zeros((count, len(point)))
                jacobian[:, places] = (count * np.eye(count) - (1 + excess)[:, None]) / total * slopes[places]
                found.append((residuals, jacobian * (excess / (1 + excess) / residuals)[:, None]))
        return stack(*found)

    def allowance(self, best: Array, point: Array) -> float:
        """How much of a point's rise in cost to forgive, because the best fit is more lopsided."""
        at_best, here = (float(np.sum(self.lopsidedness(p)[0] ** 2)) for p in (best, point))
        return float(np.clip(at_best - here, 0, _MOST_ALLOWANCE))

    def misfit(self, predicted: Array, jacobian: Array) -> Residuals:
        """Weighted residuals. Any prediction below a detection limit agrees with it."""
        excess = self.problem.decorrelate(predicted - self._observed)
        weights = np.where(self._censored & (excess < 0), 0.0, 1 / self.sigma)
        return excess * weights, self.problem.decorrelate(jacobian) * weights[:, None]

    def prior(self, point: Array) -> Residuals:
        """Standardised distances from the priors' medians, then from the measurements."""
        places, medians, whitener = self._priors
        every, slopes = self.free_values(point), self.slopes(point)
        values = np.maximum(every[places], _SMALLEST)
        jacobian = np.zeros((len(places), len(point)))
        jacobian[:, places] = whitener * (slopes[places] / values)
        weights, wanted = self._measurements
        return stack(
            (whitener @ np.log(values / medians), jacobian), (weights @ every - wanted, weights * slopes)
        )

    @cached_property
    def measured(self) -> np.ndarray:
        """Which rows of `prior` are measurements rather than typical values."""
        priors = [parameter.measured for parameter in self.problem.free if parameter.prior]
        return np.array(priors + [True] * len(self.problem.measurements), dtype=bool)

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
    def _measurements(self) -> tuple[Array, Array]:
        """The weights on the free values, and what they should add up to, in standard deviations."""
        found = self.problem.measurements
        held = {p.name: p.value for p in self.problem.parameters if not p.free}
        weights = [[m.weights.get(name, 0.0) / m.sd for name in self.names] for m in found]
        wanted = [
            (m.value - sum(w * held.get(name, 0.0) for name, w in m.weights.items())) / m.sd for m in found
        ]
        return np.array(weights).reshape(len(found), len(self.names)), np.array(wanted)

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


def stack(*parts: Residuals) -> Residuals:
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
