"""What the instrument and the grab samples would read at given parameter values."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from respiro.estimation.objective import stack
from respiro.estimation.problem import Values
from respiro.lab.runs.preparation import HOURS
from respiro.lab.runs.run import Run, dose_times
from respiro.lab.runs.vessel import UPTAKE, dose_inputs, vessel_system
from respiro.records import Array
from respiro.solver.dynamic import Integrator
from respiro.solver.system import System

_SMALL_SYSTEM = {"linear_solver": "qr"}
TIGHT = {"rtol": 1e-8, "atol": 1e-8, "options": _SMALL_SYSTEM}
ROUGH = {"rtol": 1e-6, "atol": 2e-5, "options": _SMALL_SYSTEM, "rough": True}
_REMEMBERED = 4


class Predictor:
    """A run's `Predict`: OUR in mg/L/h or DO or oxygen used in mg/L, then each sampled quantity."""

    def __init__(self, run: Run, parameters: Sequence[str], *, is_blank: bool = False) -> None:
        curve = run.curve
        self._parameters = list(parameters)
        self._windows = curve.windows
        self._per_unit = HOURS if curve.quantity == "OUR" else 1.0
        read = UPTAKE if curve.quantity == "cumulative" or curve.windows is not None else curve.quantity
        self._system = vessel_system(run, parameters, [read, *run.samples], is_blank=is_blank)
        wanted = [
            curve.times if curve.windows is None else curve.windows,
            *(s.times for s in run.samples.values()),
        ]
        wanted = [np.maximum(times, 0).round(9) for times in wanted]
        self._times = time_grid(run, np.concatenate([times.ravel() for times in wanted]))
        self._places = [np.searchsorted(self._times, times) for times in wanted]
        self._inputs = dose_inputs(run, self._times)
        self._integrators: dict[tuple[tuple[str, ...], bool], Integrator] = {}
        self._recent: dict[Hashable, Array] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_integrators": {}, "_recent": {}}

    def __call__(self, values: Values, names: tuple[str, ...], rough: bool) -> tuple[Array, Array]:
        # Each stage of a fit begins where the one before it ended.
        asked = tuple(values[name] for name in self._parameters), names, rough
        if (every := self._recent.pop(asked, None)) is None:
            every = self._solve(*asked)
        self._recent = dict([*self._recent.items(), (asked, every)][-_REMEMBERED:])
        return every[:, 0].copy(), every[:, 1:].copy()

    def _solve(self, values: tuple[float, ...], names: tuple[str, ...], rough: bool) -> Array:
        if (names, rough) not in self._integrators:
            sensitive = tuple(self._parameters.index(name) for name in names)
            self._integrators[names, rough] = integrator(self._system, self._times, sensitive, rough)
        solved = self._integrators[names, rough].run(values, self._inputs)
        both = np.concatenate([solved.outputs[:, :, None], solved.sensitivities], axis=2)
        first, *sampled = (both[places, output] for output, places in enumerate(self._places))
        if self._windows is not None:  # the mean over a stretch is the oxygen taken up, over its length
            first = (first[:, 1] - first[:, 0]) / np.diff(self._times[self._places[0]])
        return np.vstack([first / self._per_unit, *sampled])

    def felt(self) -> list[str]:
        """The parameters that appear in the equations at all."""
        t, x, u, p = self._system.symbols()
        parts = self._system.derivative(t, x, u, p), self._system.output(t, x, u, p), self._system.initial(p)
        used = ca.which_depends(ca.vertcat(*parts), p, 1, False)
        return [name for name, is_used in zip(self._parameters, used, strict=True) if is_used]


@dataclass(frozen=True)
class SideBySide:
    """Several vessels that share their parameters, one after the other."""

    vessels: tuple[Predictor, ...]

    def __call__(self, values: Values, names: tuple[str, ...], rough: bool) -> tuple[Array, Array]:
        return stack(*(predict(values, names, rough) for predict in self.vessels))


def integrator(
    system: System, times: Array, sensitive: tuple[int, ...] = (), rough: bool = False
) -> Integrator:
    """Building one takes as long as several solves, so the recent ones are kept."""
    return _integrator(system, times.tobytes(), sensitive, rough)


@lru_cache(maxsize=32)
def _integrator(system: System, times: bytes, sensitive: tuple[int, ...], rough: bool) -> Integrator:
    tolerances: dict[str, Any] = ROUGH if rough else TIGHT
    return Integrator(system, np.frombuffer(times), sensitive, **tolerances)


def time_grid(run: Run, times: Array) -> Array:
    """Zero, these times, and the doses among them."""
    doses = dose_times(run)
    return np.unique(np.concatenate([[0.0], times.round(9), doses[doses < times.max()]]))
