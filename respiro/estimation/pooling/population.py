"""The typical values of a population and their scatter, from what each member's data say.

Everything is in logarithms. A member's values are normal around the typical ones, each with its own
scatter. Given the scatter, the typical values follow exactly; the scatter is integrated out over draws.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from respiro.records import Array

USUAL_SCATTER = 0.15
_SHARED_DOUBT, _OWN_DOUBT = 0.6, 0.45
"""Standard deviations of a scatter's logarithm: the part common to all parameters, and each one's own."""
_DRAWS = 128
_WIDER = 1.2
"""Draws reach further than the curvature at the mode says, since a small scatter's tail is long."""


@dataclass(frozen=True)
class Belief:
    """A normal distribution of the logarithms of some parameters."""

    names: tuple[str, ...]
    mean: Array
    covariance: Array

    @property
    def sd(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def priors(self) -> dict[str, tuple[float, float]]:
        """Each median, and the standard deviation of its logarithm."""
        pairs = zip(np.exp(self.mean).tolist(), self.sd.tolist(), strict=True)
        return dict(zip(self.names, pairs, strict=True))

    @property
    def correlations(self) -> dict[tuple[str, str], float]:
        matrix = self.covariance / np.outer(self.sd, self.sd)
        rows, columns = np.triu_indices(len(self.names), 1)
        return {
            (self.names[r], self.names[c]): float(matrix[r, c]) for r, c in zip(rows, columns, strict=True)
        }

    def log_density(self, points: Array) -> Array:
        """But for a constant."""
        away = points - self.mean
        distances = np.sum(away * np.linalg.solve(self.covariance, away.T).T, axis=1)
        return -(distances + np.linalg.slogdet(self.covariance)[1]) / 2

    def of(self, names: Sequence[str]) -> "Belief":
        places = [self.names.index(name) for name in names]
        return Belief(tuple(names), self.mean[places], self.covariance[np.ix_(places, places)])


def around(names: tuple[str, ...], mean: Array, sd: Array | float) -> Belief:
    return Belief(names, mean, np.eye(len(names)) * sd**2)


def mixture(weights: Array, beliefs: Sequence[Belief]) -> Belief:
    """The normal distribution with the mixture's mean and covariance."""
    means, covariances = np.array([b.mean for b in beliefs]), np.array([b.covariance for b in beliefs])
    return _mixture(beliefs[0].names, weights, means, covariances)


def _mixture(names: tuple[str, ...], weights: Array, means: Array, covariances: Array) -> Belief:
    mean = weights @ means
    between = (means - mean).T * weights @ (means - mean)
    return Belief(names, mean, between + np.tensordot(weights, covariances, 1))


@dataclass(frozen=True)
class Prior:
    """What is known of a population before any member is seen."""

    typical: Belief
    scatter: Array
    """The median of each scatter."""
    unrelated: tuple[str, ...] = ()
    """Those whose scatter does not rise and fall with the others'."""


def usual_scatter(between_populations: Array) -> Array:
    """What hardly differs between populations, such as a yield, differs less still within one."""
    return np.minimum(USUAL_SCATTER, between_populations / 3)


def forecast(prior: Prior, evidence: Array, members: int) -> Belief:
    """What this many members with the same evidence would say of one more, were the scatter as usual."""
    precision = _scattered(_square(evidence), prior.scatter**2)[0][:-1, :-1]
    typical = np.linalg.inv(np.linalg.inv(prior.typical.covariance) + members * precision)
    return replace(prior.typical, covariance=typical + np.diag(prior.scatter**2))


@dataclass(frozen=True)
class Posterior:
    cost: float
    """Twice the negative logarithm of the evidence's probability, but for a constant."""
    typical: Belief
    variances: Array
    """Draws x parameters, of the scatter."""
    weights: Array
    """Of those draws."""

    @property
    def scatter(self) -> Array:
        return np.sqrt(self.weights @ self.variances)

    @property
    def next_member(self) -> Belief:
        """What to expect of a new member: the typical values' uncertainty and the scatter together."""
        return replace(self.typical, covariance=self.typical.covariance + np.diag(self.scatter**2))


class Population:
    """A prior and the members' evidence.

    A member's evidence is a matrix [R z] for which z = R x + standard normal noise, x being its values.
    """

    def __init__(self, prior: Prior, evidence: Sequence[Array], seed: int = 0) -> None:
        self._names = prior.typical.names
        self._evidence = np.array([_square(rows) for rows in evidence])
        self._general = _gram(prior.typical)
        self._usual = np.log(prior.scatter)
        shared = np.array([_SHARED_DOUBT * (name not in prior.unrelated) for name in self._names])
        self._doubt = np.linalg.inv(np.outer(shared, shared) + _OWN_DOUBT**2 * np.eye(len(shared)))

        mode, curvature = self._likeliest_scatter()
        half = np.random.default_rng(seed).standard_normal((_DRAWS // 2, len(mode)))
        normal = np.vstack([half, -half])
        levels = mode + _WIDER * normal @ np.linalg.cholesky(np.linalg.inv(curvature)).T
        self._variances = np.exp(2 * levels)
        # Twice the negative logarithm of each draw's weight, so far without the typical values' part.
        away = levels - self._usual
        self._cost = np.sum(away @ self._doubt * away, axis=1) - np.sum(normal**2, axis=1)
        self._cost += np.linalg.slogdet(curvature)[1]
        self._gram = np.tile(self._general, (_DRAWS, 1, 1))
        for member in self._evidence:
            gram, size = _scattered(member, self._variances)
            self._gram += gram
            self._cost += size

    def posterior(self, near: Belief | None = None, without: int | None = None) -> Posterior:
        """`near` weighs the typical values as a further prior would. `without` leaves a member out."""
        gram, cost = self._gram + (_gram(near) if near else 0), self._cost
        if without is not None:
            own, size = _scattered(self._evidence[without], self._variances)
            gram, cost = gram - own, cost - size
        costs, means, covariances = _integrated(gram, cost)
        weights = softmax(-costs / 2)
        typical = _mixture(self._names, weights, means, covariances)
        return Posterior(float(-2 * logsumexp(-costs / 2)), typical, self._variances, weights)

    def _likeliest_scatter(self) -> tuple[Array, Array]:
        """The mode of the scatters' logarithms by Fisher scoring, and the curvature there."""
        levels = self._usual
        for _ in range(50):
            variances = np.exp(2 * levels)
            grams = _scattered(self._evidence, variances)[0]
            total = self._general + grams.sum(axis=0)
            covariance = np.linalg.inv(total[:-1, :-1])
            precisions = grams[:, :-1, :-1]
            pulls = grams[:, :-1, -1] - precisions @ covariance @ total[:-1, -1]
            left = precisions - precisions @ covariance @ precisions
            slope = variances * np.sum(pulls**2 - np.diagonal(left, axis1=1, axis2=2), axis=0)
            curvature = 2 * np.outer(variances, variances) * np.sum(left**2, axis=0) + self._doubt
            step = np.linalg.solve(curvature, slope - self._doubt @ (levels - self._usual))
            levels = levels + np.clip(0.7 * step, -0.5, 0.5)
            if np.abs(step).max() < 1e-3:
                break
        return levels, curvature


def _gram(belief: Belief) -> Array:
    root = np.linalg.inv(np.linalg.cholesky(belief.covariance))
    rows = np.column_stack([root, root @ belief.mean])
    return rows.T @ rows


def _square(rows: Array) -> Array:
    """The same evidence as a square matrix."""
    return np.asarray(np.linalg.qr(np.vstack([rows, np.zeros((rows.shape[1],) * 2)]), mode="r"))


def _scattered(evidence: Array, variances: Array) -> tuple[Array, Array]:
    """Evidence on a member as evidence on the typical values: its Gram matrix, and the noise's log size.

    Either argument may be a stack.
    """
    slopes = evidence[..., :-1]
    noise = (slopes * variances[..., None, :]) @ slopes.mT + np.eye(slopes.shape[-2])
    return evidence.mT @ np.linalg.solve(noise, evidence), np.linalg.slogdet(noise)[1]


def _integrated(gram: Array, cost: Array) -> tuple[Array, Array, Array]:
    """For each draw of the scatter: its whole cost, and the mean and covariance of the typical values."""
    covariances, pulls = np.linalg.inv(gram[:, :-1, :-1]), gram[:, :-1, -1]
    means = np.einsum("dij,dj->di", covariances, pulls)
    cost = cost + gram[:, -1, -1] - np.sum(means * pulls, axis=1) - np.linalg.slogdet(covariances)[1]
    return cost, means, covariances.astype(float, copy=False)
