"""A few well-placed points among many draws, and the surface through them that stands in for the rest."""

from dataclasses import dataclass

import numpy as np

from respiro.records import Array

_NEGLIGIBLE = 0.002
"""A direction in which the shares of the COD spread by less than this gets no point."""


@dataclass(frozen=True)
class Surface:
    points: Array
    """Points x shares. They lie at the ends of the draws' principal axes, where a band's ends are decided."""
    terms: Array
    """Terms x points: what each point's departure from the centre adds to the slopes, and then the bends."""
    draws: Array
    """Draws x axes, in standard deviations."""

    def at_draws(self, centre: Array, at_points: Array, count: int) -> Array:
        """An outcome at the first draws, from its values at the centre and the points."""
        departures = (at_points - centre).reshape(len(at_points), -1)
        slopes, bends = np.split(self.terms @ departures, [self.draws.shape[1]])
        draws = self.draws[:count]
        values = linear = draws @ slopes
        for along, slope, bend in zip(draws.T[..., None], slopes, bends, strict=False):
            # An outcome that levels off along one axis does so whichever axis has brought it there.
            others = (linear - along * slope) * slope / (np.sum(slopes**2, axis=0) + 1e-300)
            values = values + bend * (along + others) ** 2
        values = centre + values.reshape(len(draws), *np.shape(centre))
        never_negative = (centre >= 0) & (at_points >= 0).all(axis=0)
        return np.where(never_negative, np.maximum(values, 0), values)


def surface_through(centre: Array, draws: Array, curved: int) -> Surface:
    """A parabola along the `curved` widest axes, which takes two points each, and a line along the others."""
    _, sizes, axes = np.linalg.svd(draws - centre, full_matrices=False)
    spreads = np.maximum(sizes / np.sqrt(len(draws)), 1e-12)
    axes = axes[: max(np.count_nonzero(spreads > _NEGLIGIBLE), 1)]
    points = []
    for number, axis in enumerate(axes):
        ends = sorted(np.quantile((draws - centre) @ axis, [0.025, 0.975]), key=abs, reverse=True)
        points += [np.maximum(centre + end * axis, 0) for end in ends[: 2 if number < curved else 1]]
    placed = np.array(points) / np.maximum(np.sum(points, axis=1, keepdims=True), 1)
    at_points, at_draws = ((shares - centre) @ axes.T / spreads[: len(axes)] for shares in (placed, draws))
    return Surface(placed, np.linalg.pinv(np.hstack([at_points, at_points[:, :curved] ** 2])), at_draws)
