"""A quick, approximate solve of a small system, for the many trial points of a search.

On a handful of states CVODES spends nine tenths of its time on bookkeeping. Here a whole step is one CasADi
expression. The state is advanced by Rodas4 (Hairer and Wanner, Solving Ordinary Differential Equations II),
and its sensitivities follow on the same steps. Only the state's error is controlled, so whatever is reported
comes from CVODES.
"""

from functools import lru_cache
from itertools import islice

import casadi as ca
import numpy as np
from scipy.sparse import csr_array

from respiro.records import Array
from respiro.solver.system import System, calls
from respiro.solver.tangents import Tangents

MOST_STATES = 8
"""The work of a step grows with the cube of the states."""
_RTOL, _ATOL = 1e-5, 2e-4
"""For states in g/m3, these give outputs about as close as CVODES does at a tenth of each."""
_MOST_STRETCHES = 12
_BATCH, _MOST_BATCHES = 16, 60

_GAMMA = 0.25
_NODES = (0.0, 0.386, 0.21, 0.63, 1.0, 1.0)
_IN_TIME = (0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0)
_LAST = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895)
_ADVANCE = (
    (),
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _LAST,
    (*_LAST, 1.0),
)
_COUPLING = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
)
_BETWEEN = (
    (10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662),
    (-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872),
)


class SmallSolver:
    """Takes and gives what the integrator's CVODES does: the state followed by its tangents."""

    def __init__(self, system: System, sensitive: list[int]) -> None:
        self._size, self._scales = system.derivative.numel_in(1), len(sensitive)
        self._attempts = _attempt(system).mapaccum(_BATCH)
        self._tangents = Tangents(system, sensitive)

    def solve(self, times: Array, first: Array, constants: Array, held: Array) -> Array | None:
        """The states at all times but the first, or None where this method is not up to it."""
        jumps = 1 + np.flatnonzero(np.diff(held[:, :-1]).any(axis=0))
        if len(jumps) >= _MOST_STRETCHES:
            return None
        found = [first[None]]
        for begin, end in zip([0, *jumps], [*jumps, len(times) - 1], strict=True):
            given = np.concatenate([held[:, begin], constants])
            states = self._stretch(times[begin : end + 1], found[-1][-1], given)
            if states is None or not np.isfinite(states).all():
                return None
            found.append(states)
        return np.concatenate(found[1:]).ravel()

    def _stretch(self, times: Array, first: Array, given: Array) -> Array | None:
        size = self._size
        steps = self._steps(times[0], times[-1], first[:size], given[: len(given) - self._scales])
        if steps is None:
            return None
        starts, lengths, of_state = steps[:, 0], steps[:, 1], steps[:, 2:].reshape(len(steps), 4, size)
        of_tangents = self._tangents.cubics(starts, lengths, of_state, first[size:], given)
        cubics = np.concatenate([of_state, of_tangents], axis=2).reshape(4 * len(steps), -1)
        place = np.searchsorted(starts[1:], times[1:])
        powers = np.vander((times[1:] - starts[place]) / lengths[place], 4, increasing=True)
        columns, rows = 4 * place[:, None] + np.arange(4), 4 * np.arange(len(times))
        return csr_array((powers.ravel(), columns.ravel(), rows), (len(place), len(cubics))) @ cubics

    def _steps(self, begin: float, end: float, state: Array, given: Array) -> Array | None:
        """A row for each accepted step: its start, its length, and the state's cubic over it."""
        carried, rows = np.concatenate([[begin, 1e-4 * (end - begin)], state]), []
        constants = np.append(given, end)[None].repeat(_BATCH, 0)
        for after, tried in islice(calls(self._attempts, [carried, constants]), _MOST_BATCHES):
            rows.append(tried.copy())
            carried[:] = after[-len(carried) :]
            if carried[0] == end:
                every = np.concatenate(rows).reshape(len(rows) * _BATCH, -1)
                return every[every[:, 1] > 0]
        return None


@lru_cache(maxsize=32)
def small_solver(system: System, sensitive: tuple[int, ...]) -> SmallSolver:
    """Kept, since building one takes as long as twenty solves and it serves any times."""
    return SmallSolver(system, list(sensitive))


def _attempt(system: System) -> ca.Function:
    """One try at a step: the time, step and state to go on from, and the step's row (length 0 if refused)."""
    t, x, u, p = system.symbols()
    wanted, end = ca.SX.sym("h"), ca.SX.sym("end")
    h = ca.fmin(wanted, end - t)
    slope = system.derivative(t, x, u, p)
    inverse = _inverse(ca.SX.eye(x.numel()) / (_GAMMA * h) - ca.jacobian(slope, x))
    drift = h * ca.jacobian(slope, t)
    stages: list[ca.SX] = []
    for node, in_time, advance, coupling in zip(_NODES, _IN_TIME, _ADVANCE, _COUPLING, strict=True):
        state = x + _weighted(advance, stages)
        pull = system.derivative(t + node * h, state, u, p) + in_time * drift
        stages.append(ca.mtimes(inverse, pull + _weighted(coupling, stages) / h))
    new = state + stages[-1]
    error = ca.norm_2(stages[-1] / (_ATOL + _RTOL * ca.fmax(ca.fabs(x), ca.fabs(new)))) / x.numel() ** 0.5
    accepted = ca.logic_and(error <= 1, h > 0)
    # fmax passes over NaN, so a step that left the model's domain is cut to a fifth.
    following = h * ca.fmin(ca.fmax(0.8 / ca.sqrt(ca.sqrt(error)), 0.2), 5)
    later = ca.if_else(accepted, ca.if_else(wanted >= end - t, end, t + h), t)
    bow, twist = (_weighted(weights, stages[:-1]) for weights in _BETWEEN)
    carried = ca.vertcat(later, following, ca.if_else(accepted, new, x))
    row = ca.vertcat(t, ca.if_else(accepted, h, 0), x, new - x + bow, twist - bow, -twist)
    results = ca.cse([ca.densify(carried), ca.densify(row)])
    return ca.Function("attempt", [ca.vertcat(t, wanted, x), ca.vertcat(u, p, end)], results)


def _weighted(weights: tuple[float, ...], stages: list[ca.SX]) -> ca.SX:
    return sum((weight * stage for weight, stage in zip(weights, stages, strict=True)), ca.SX(0))


def _inverse(matrix: ca.SX) -> ca.SX:
    """By Gauss-Jordan elimination without pivoting: a short enough step makes the diagonal dominate."""
    size = matrix.size1()
    both = ca.horzcat(matrix, ca.SX.eye(size))
    for place in range(size):
        row = both[place, :] / both[place, place]
        both -= ca.mtimes(both[:, place], row)
        both[place, :] = row
    return ca.sparsify(both[:, size:])
