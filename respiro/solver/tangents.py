"""Sensitivities along steps that the state has already taken, by two-stage Radau collocation.

Their equations are linear, so all the steps are one banded system. LAPACK solves that faster than CasADi
would take them one by one.
"""

from functools import cache

import casadi as ca
import numpy as np
from scipy.linalg.lapack import dgbsv

from respiro.records import Array
from respiro.solver.system import System, call

_NODES = np.array([1 / 3, 1.0])
_POWERS = np.vander(_NODES, 4, increasing=True)
_PADDED_TO = 8


class Tangents:
    def __init__(self, system: System, sensitive: list[int]) -> None:
        t, x, u, p = system.symbols()
        slope = system.derivative(t, x, u, p)
        both = ca.cse(ca.horzcat(ca.jacobian(slope, x), ca.jacobian(slope, p)[:, sensitive]))
        self._size, self._count = x.numel(), len(sensitive)
        self._filled = np.array(both.sparsity().get_triplet(), int)
        self._jacobians = cache(ca.Function("jacobians", [t, x, ca.vertcat(u, p)], [both]).map)

    @np.errstate(all="ignore")  # what is not finite goes to CVODES
    def cubics(self, starts: Array, lengths: Array, states: Array, first: Array, given: Array) -> Array:
        """Steps x 4 coefficients x tangents, from the states' cubics and the first tangents.

        `given` holds the inputs, the parameters, and the change in each sensitive one that a tangent is for.
        """
        size, steps = self._size, len(starts)
        both = self._at_nodes(starts[:, None] + lengths[:, None] * _NODES, _POWERS @ states, given)
        both *= lengths[:, None, None, None] * np.append(np.ones(size), given[-self._count :])
        early, late = both[:, 0], both[:, 1]
        # The inner stage is eliminated, which leaves: on_end @ end = on_start @ start + source.
        identity = np.eye(size)
        mixed = late / 4 - early[..., :size] @ late / 6
        on_end = identity - mixed[..., :size] - 5 / 12 * early[..., :size]
        on_start = identity + early[..., :size] / 3
        source = mixed[..., size:] + 3 / 4 * early[..., size:]
        source[0] += on_start[0] @ first.reshape(-1, size).T
        ends = _chained(on_end, on_start[1:], source)
        slopes = late[..., :size] @ ends + late[..., size:]
        after, slopes = (part.transpose(0, 2, 1).reshape(steps, -1) for part in (ends, slopes))
        before = np.vstack([first, after[:-1]])
        bend = slopes - (after - before)
        return np.stack([before, after - before - bend, bend, 0 * bend], axis=1)

    def _at_nodes(self, times: Array, states: Array, given: Array) -> Array:
        """The slope's derivatives by the state, and beside them by the parameters."""
        count = -(-times.size // _PADDED_TO) * _PADDED_TO  # so that a few functions serve every count
        padded = np.minimum(np.arange(count), times.size - 1)
        constants = given[None, : -self._count].repeat(count, 0)
        arguments = [times.ravel()[padded], states.reshape(times.size, -1)[padded], constants]
        entries = call(self._jacobians(count), arguments)[0].reshape(count, -1)
        both = np.zeros((times.size, self._size, self._size + self._count))
        both[:, *self._filled] = entries[: times.size]
        return both.reshape(*times.shape, self._size, -1)


def _chained(own: Array, on_last: Array, source: Array) -> Array:
    """Each x[k] of own[k] @ x[k] = on_last[k - 1] @ x[k - 1] + source[k], or NaN if that is singular."""
    steps, size = own.shape[:2]
    below, above = 2 * size - 1, size - 1
    bands = np.zeros((steps, size, 2 * below + above + 1))
    row, column = np.indices((size, size))
    place = below + above + row - column
    bands[:, column, place], bands[:-1, column, place + size] = own, -on_last
    *_, found, singular = dgbsv(
        below, above, bands.reshape(steps * size, -1).T, source.reshape(steps * size, -1), overwrite_ab=True
    )
    return np.full_like(source, np.nan) if singular else found.reshape(source.shape)
