"""The nearest minimum of an objective, found by SciPy's trust-region method with the exact Jacobian."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy  # loads optimize when first used, which a campaign's parent process may never do
from scipy.linalg.lapack import dgeqrf

from respiro.errors import SolverError
from respiro.estimation.objective import Objective, Residuals, stack
from respiro.records import Array

Penalty = Callable[[Array], Residuals]

AS_GOOD = 3.84
"""A rise in cost that the data cannot reject at 95 %."""
_SAME_MINIMUM = 0.15
_FAR = 100.0
_ROUGHLY_THERE, _STALLED, _THERE = 0.02, 1e-4, 1e-10
"""The squared distance to the minimum, in standard deviations."""
_NEAR_ENOUGH = 0.1
"""The same for a costly problem, whose weights allow for correlated residuals from the start."""
_PATIENCE = ((10, 3.0), (30, 1.5))
"""After so many solves, a descent is given up if it promises no less than this times a known minimum."""


@dataclass(frozen=True)
class Minimum:
    point: Array
    cost: float
    converged: bool

    def is_near(self, other: "Minimum") -> bool:
        return bool(np.abs(self.point - other.point).max() < _SAME_MINIMUM)


def minimise(
    objective: Objective,
    start: Array,
    *,
    rough: bool = False,
    penalty: Penalty | None = None,
    known: Sequence[Minimum] = (),
    within: float = 0.0,
) -> Minimum:
    """The nearest minimum. A rough one is good to a small part of a standard deviation.

    With `within`, it is enough that the cost promises to fall by no more than that.

    The search ends early once it is heading for a `known` minimum, and returns that, or once
    it is clearly heading for a worse one. The returned
    cost leaves out the penalty. Raises SolverError only if the start cannot be solved.
    """
    lower, upper = objective.bounds
    margin = 1e-7 * np.minimum(upper - lower, 1)
    start = np.clip(start, lower + margin, upper - margin)
    within = max(within, _NEAR_ENOUGH * objective.problem.costly)
    descent = _Descent(objective, start, rough, penalty, known, within)
    # Steps count from the start, which makes the first trust region a factor of e wide. The region is
    # stretched by the distance to each bound, so a far bound is left for `_Descent` to keep.
    down, up = lower - start, upper - start
    bounds = np.where(down > -_FAR, down, -np.inf), np.where(up < _FAR, up, np.inf)
    ftol, xtol = (2e-5, 1e-6) if rough else (1e-13, 1e-8)
    with np.errstate(all="ignore"), suppress(_Stop):
        scipy.optimize.least_squares(
            descent.residuals,
            0 * start,
            descent.jacobian,
            bounds,
            ftol=ftol,
            xtol=xtol,
            gtol=1e-10,
            x_scale=1.0,
        )
        return replace(descent.best, converged=True)
    return descent.best


class _Stop(Exception):
    """The search has converged, arrived at a known minimum, or is not worth more solves."""


class _Descent:
    """SciPy's two callbacks. Value and Jacobian come from one solve, and the best point is remembered."""

    def __init__(
        self,
        objective: Objective,
        start: Array,
        rough: bool,
        penalty: Penalty | None,
        known: Sequence[Minimum],
        within: float,
    ) -> None:
        self._objective, self._start, self._rough = objective, start, rough
        self._penalty, self._known, self._within = penalty, known, within
        self._solves, self._most_solves = 0, 80 if rough else 400
        self._best_total = self._promise = self._floor = np.inf
        self.best = Minimum(start, np.inf, False)
        self._point, self._last = start, self._solve(start)

    def residuals(self, steps: Array) -> Array:
        return self._at(steps)[0]

    def jacobian(self, steps: Array) -> Array:
        return self._at(steps)[1]

    def _at(self, steps: Array) -> Residuals:
        point = self._start + steps
        if not np.array_equal(point, self._point):
            self._stop_if_done()
            lower, upper = self._objective.bounds
            # An infinite residual shrinks the trust region, and the search goes on.
            self._point, self._last = point, (np.full_like(self._last[0], np.inf), self._last[1])
            if (point >= lower - 1e-9).all() and (point <= upper + 1e-9).all():
                with suppress(SolverError):
                    self._last = self._solve(point)
        return self._last

    def _solve(self, point: Array) -> Residuals:
        own = self._objective.residuals(point, self._rough)
        every = stack(own, self._penalty(point)) if self._penalty else own
        if not (np.isfinite(every[0]).all() and np.isfinite(every[1]).all()):
            raise SolverError("The predictions are not finite. Check the parameter values and their units.")
        residuals, jacobian = _condensed(*every)
        if (total := float(residuals @ residuals)) < self._best_total:
            self.best, self._best_total = Minimum(point, float(own[0] @ own[0]), False), total
            # The fall in cost that a full Gauss-Newton step promises, then in mean squared residuals.
            fall = float(residuals[:-1] @ residuals[:-1])
            self._floor = self.best.cost - fall
            self._promise = 0.0 if fall < self._within else fall / max(total / len(every[0]), 1e-300)
        return residuals, jacobian

    def _stop_if_done(self) -> None:
        self._solves += 1
        for minimum in self._known:
            if self.best.cost >= minimum.cost and minimum.is_near(self.best):
                self.best = minimum
                raise _Stop
        # Where a step that promised almost nothing has failed, the integrator's round-off has been reached.
        stalled = self._point is not self.best.point and self._promise < _STALLED
        if stalled or self._promise < (_ROUGHLY_THERE if self._rough else _THERE):
            self.best = replace(self.best, converged=True)
            raise _Stop
        to_beat = min((minimum.cost for minimum in self._known), default=np.inf) + AS_GOOD
        hopeless = any(
            self._solves >= solves and self._floor > times * to_beat for solves, times in _PATIENCE
        )
        if hopeless or self._solves > self._most_solves:
            raise _Stop


def _condensed(residuals: Array, jacobian: Array) -> Residuals:
    """The same cost and the same steps, from one row for each parameter and a last for what none can mend."""
    size = jacobian.shape[1] + 1
    rows = np.zeros((max(len(residuals), size), size), order="F")
    rows[: len(residuals), :-1], rows[: len(residuals), -1] = jacobian, residuals
    triangle = np.triu(dgeqrf(rows, overwrite_a=True)[0][:size])
    return triangle[:, -1], triangle[:, :-1]
