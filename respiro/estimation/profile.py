"""Profile likelihood: move one quantity, refit the rest, and see how far the fit allows it to go."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from respiro.errors import SolverError
from respiro.estimation.minimise import Minimum, minimise
from respiro.estimation.objective import Objective, Residuals
from respiro.estimation.targets import Target
from respiro.records import Array

MOST_STEPS = 24
FARTHEST = float(np.log(1000))
"""A profile still flat at a thousand times the estimate, or a thousandth, is open."""
_CLEARLY_BETTER = 0.2


@dataclass(frozen=True)
class Walk:
    """One side of one target's profile."""

    target: Target
    start: Array
    direction: int
    threshold: float
    """The square root of the rise in cost at the interval's end."""
    first_step: float
    path: Array
    """A guess at how the coordinates follow a change in the level."""


@dataclass(frozen=True)
class Side:
    levels: tuple[float, ...]
    rises: tuple[float, ...]
    end: float | None
    """None when a bound, the cap on steps or a failed solve came before the threshold."""
    better: Array | None = None
    """A point that fits better than the supposed optimum."""


def walk_profile(objective: Objective, best: Minimum, walk: Walk) -> Side:
    target, sign = walk.target, walk.direction
    centre = target.level(objective, walk.start)[0]
    room = min(sign * (target.limits[sign > 0] - centre), FARTHEST if target.logged else 1000.0)
    # Each visited point as (distance from the centre, root of the rise, coordinates).
    inside: list[tuple[float, float, Array]] = [(0.0, 0.0, walk.start)]
    outside: tuple[float, float, Array] | None = None
    visited, distance, slope = [], min(walk.first_step, room), sign * walk.path
    for _ in range(MOST_STEPS if room > 1e-6 else 0):
        near, near_root, near_point = inside[-1]
        pull = partial(_pull, objective, target, centre + sign * distance, (distance - near) / 20)
        try:
            minimum = minimise(objective, near_point + slope * (distance - near), rough=True, penalty=pull)
        except SolverError:
            distance = (near + distance) / 2
            continue
        if minimum.cost < best.cost - _CLEARLY_BETTER:
            return Side((), (), None, minimum.point)
        reached = sign * (target.level(objective, minimum.point)[0] - centre)
        rise = minimum.cost - best.cost - objective.allowance(best.point, minimum.point)
        root = float(np.sqrt(max(rise, 0)))
        visited.append((centre + sign * reached, root**2))
        if root >= walk.threshold:
            outside = (reached, root, minimum.point)
        else:
            inside.append((reached, root, minimum.point))
            if reached > near:
                slope = (minimum.point - near_point) / (reached - near)
        last, last_root = inside[-1][:2]
        if outside:
            end = last + (outside[0] - last) * (walk.threshold - last_root) / (outside[1] - last_root)
            close = min(outside[1] - walk.threshold, walk.threshold - last_root) < 0.06 * walk.threshold
            if close or outside[0] - last < 0.04 * outside[0]:
                return _side(visited, centre + sign * end)
            distance = float(
                np.clip(end, last + 0.25 * (outside[0] - last), last + 0.9 * (outside[0] - last))
            )
        elif distance >= room:
            break
        else:
            taken = max(last - near, (distance - near) / 2)
            needed = taken * (1.04 * walk.threshold - last_root) / max(last_root - near_root, 1e-3)
            distance = min(last + min(needed, 2.5 * taken), room)
    return _side(visited, centre + sign * outside[0] if outside else None)


def _pull(objective: Objective, target: Target, level: float, softness: float, point: Array) -> Residuals:
    """A stiff spring on the target. Wherever it comes to rest lies exactly on the profile, also for a sum."""
    reached, gradient = target.level(objective, point)
    softness = max(softness, 1e-9)
    return np.array([(reached - level) / softness]), gradient[None, :] / softness


def _side(visited: list[tuple[float, float]], end: float | None) -> Side:
    return Side(tuple(level for level, _ in visited), tuple(rise for _, rise in visited), end)
