"""Errors of a running total: each step's error stays in every later reading, and each reading adds its own.

The differences of such errors have a tridiagonal covariance, whose Cholesky factor makes them independent.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy  # loads linalg when first used, so a campaign's workers can start before that

from respiro.records import Array

_RATIOS = np.geomspace(1e-4, 1e3, 29)
_NO_WORSE = 1.0
"""In -2 log likelihood: one standard error."""


@dataclass(frozen=True)
class Accumulation:
    steps: Array
    """The variance that each step adds, up to `ratio`."""
    ratio: float = 1.0
    """Turns `steps` into multiples of one reading's own variance."""
    offset: float = 0.0
    """The variance of an error common to all readings, in the same multiples."""

    def decorrelate(self, columns: Array) -> Array:
        """Errors of the total as independent ones, each with one reading's variance."""
        steps = np.diff(columns, axis=0, prepend=0)
        return scipy.linalg.solve_banded((1, 0), self._factor, steps, check_finite=False)

    def accumulate(self, errors: Array) -> Array:
        """The reverse of `decorrelate`."""
        diagonal, below = self._factor
        return np.cumsum(diagonal * errors + np.roll(below * errors, 1))

    def tuned(self, misses: Array, basis: Array) -> "Accumulation":
        """With the ratio that the residuals call for, by restricted likelihood.

        `basis` spans what the fit absorbs. That is most of a random walk, so of the ratios that are about
        as likely, the largest is taken.
        """
        tried = [replace(self, ratio=float(ratio)) for ratio in _RATIOS]
        deviances = np.array([each._deviance(np.column_stack([basis, misses])) for each in tried])
        return tried[np.flatnonzero(deviances <= deviances.min() + _NO_WORSE)[-1]]

    def _deviance(self, columns: Array) -> float:
        sizes = np.log(np.abs(np.diag(np.linalg.qr(self.decorrelate(columns), mode="r"))) + 1e-300)
        freedom = len(columns) - columns.shape[1] + 1
        return float(2 * (freedom * sizes[-1] + sizes[:-1].sum() + np.log(self._factor[0]).sum()))

    @cached_property
    def _factor(self) -> Array:
        bands = np.array([2 + self.ratio * self.steps, np.full(len(self.steps), -1.0)])
        bands[0, 0] += self.offset - 1
        bands[1, -1] = 0
        return scipy.linalg.cholesky_banded(bands, lower=True)
