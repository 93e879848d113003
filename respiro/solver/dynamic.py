"""Integration in time with CVODES, with the sensitivity equations appended to the state."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from respiro.errors import SolverError
from respiro.records import Array
from respiro.solver.guard import solving
from respiro.solver.small import MOST_STATES, small_solver
from respiro.solver.system import System, call


@dataclass(frozen=True)
class Trajectory:
    outputs: Array
    """Times x outputs."""
    sensitivities: Array
    """Times x outputs x sensitive parameters."""
    final_state: Array
    final_sensitivities: Array
    """States x sensitive parameters."""


class Integrator:
    """A system on a fixed grid of times: built once, then run at any parameter values.

    The state is `system.initial` at `times[0]`. Column k of the inputs holds from `times[k]` until
    `times[k + 1]`, so a step in an input must fall on the grid. `sensitive` gives the places in the
    parameter vector of the parameters to differentiate by. `options` go to CasADi's CVODES interface.

    With `shared_jacobian`, CVODES solves the sensitivities with the state's own Jacobian instead of one for
    them all together. That is much faster for hundreds of states, and slower for a handful.

    With `rough`, a small system is tried on `SmallSolver` first. That is for the trial points of a search.
    """

    def __init__(
        self,
        system: System,
        times: ArrayLike,
        sensitive: Sequence[int] = (),
        *,
        rtol: float = 1e-8,
        atol: float = 1e-8,
        options: dict[str, Any] | None = None,
        shared_jacobian: bool = False,
        rough: bool = False,
    ) -> None:
        self._times = np.asarray(times, dtype=float)
        self._sensitive = list(sensitive)
        t, x, u, p = system.symbols()
        count = len(self._sensitive)
        # Derivatives are carried per relative change of each parameter, so one tolerance suits them all.
        scales = ca.SX.sym("scale", count)
        directions = ca.SX(p.numel(), count)
        for column, place in enumerate(self._sensitive):
            directions[place, column] = scales[column]
        dx = ca.SX.sym("dx", x.numel(), count)

        def with_tangents(value: ca.SX) -> ca.SX:
            if not count:
                return value
            tangents = ca.mtimes(ca.jacobian(value, x), dx) + ca.mtimes(ca.jacobian(value, p), directions)
            return ca.vertcat(value, ca.vec(ca.densify(tangents)))

        state, constants = ca.vertcat(x, ca.vec(dx)), ca.vertcat(p, scales)
        derivative, self._shared = system.derivative(t, x, u, p), shared_jacobian and count > 0
        if self._shared:
            equations = {"x": x, "p": p, "ode": ca.cse(derivative)}
            options = {"nfwd": count, "second_order_correction": False, **(options or {})}
        else:
            equations = {"x": state, "p": constants, "ode": ca.cse(with_tangents(derivative))}
        self._options = {
            "reltol": rtol,
            "abstol": atol,
            "max_num_steps": 20_000,
            "linear_solver": "csparse",
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
            **(options or {}),
        }
        self._integrate = ca.integrator(
            "integrate",
            "cvodes",
            {"t": t, "u": u, **equations},
            self._times[0],
            self._times[1:],
            self._options,
        )
        self._ode = ca.Function("ode", [t, equations["x"], u, equations["p"]], [equations["ode"]])
        start = with_tangents(system.initial(p))
        self._initial = ca.Function("initial", [constants], [start])
        output = ca.cse(with_tangents(system.output(t, x, u, p)))
        self._output = ca.Function("output", [t, state, u, constants], [output]).map(len(self._times))
        self._inputs = u.numel()
        is_small = rough and count and not self._shared and x.numel() <= MOST_STATES
        self._small = small_solver(system, tuple(sensitive)) if is_small else None

    def run(
        self,
        parameters: ArrayLike,
        inputs: ArrayLike | None = None,
        start: tuple[Array, Array] | None = None,
    ) -> Trajectory:
        """Integrate. `start` replaces the initial state and its sensitivities (states x parameters)."""
        values = np.asarray(parameters, dtype=float)
        scales = np.abs(values[self._sensitive])
        scales[scales < 1e-9] = 1.0
        constants = np.concatenate([values, scales])
        steps, count = len(self._times), len(scales)
        held = np.zeros((self._inputs, steps)) if inputs is None else np.asarray(inputs, dtype=float)
        if start is None:
            first = call(self._initial, [constants])[0]
        else:
            first = np.concatenate([start[0], (start[1] * scales).T.ravel()])
        arguments = {"x0": first, "p": constants, "u": held[:, :-1].T}
        if self._shared:  # each argument is followed by its change in each direction
            arguments["p"] = np.vstack([values, np.eye(len(values))[self._sensitive] * scales[:, None]])
            arguments["u"] = np.pad(arguments["u"], ((0, 0), (0, count * self._inputs)))
        later = self._small.solve(self._times, first, constants, held) if self._small else None
        try:
            later = self._advance(arguments, held) if later is None else later
        except RuntimeError as error:
            flag = re.search(r"CV_[A-Z_]+", str(error))
            raise SolverError(
                f"The equations could not be integrated ({flag[0] if flag else 'no reason given'}). "
                "Check the parameter values and their units."
            ) from None
        states = np.concatenate([first, later]).reshape(steps, -1)
        outputs = call(self._output, [self._times, states, held.T, constants[None].repeat(steps, 0)])[0]
        if not np.isfinite(outputs).all():
            raise SolverError("The solution is not finite. Check the parameter values and their units.")
        outputs, last = outputs.reshape(steps, count + 1, -1), states[-1].reshape(count + 1, -1)
        return Trajectory(
            outputs[:, 0], outputs[:, 1:].transpose(0, 2, 1) / scales, last[0], last[1:].T / scales
        )

    def _advance(self, arguments: dict[str, Array], held: Array) -> Array:
        """The states at all times but the first."""
        try:
            return _integrated(self._integrate, arguments)
        except RuntimeError as error:
            if not re.search("CV_(ERR|CONV)_FAILURE", str(error)) or not np.diff(held[:, :-1]).any():
                raise
        # CVODES stops at a step in an input but keeps its history, and after a large one it may not find
        # a short enough step in time. Starting afresh at every time is slower, and cannot fail in that way.
        states, directions = [arguments["x0"]], 1 + self._shared * len(self._sensitive)
        for k, length in enumerate(np.diff(self._times)):
            inputs = np.zeros((directions, self._inputs + 2))
            inputs[0] = [*held[:, k], self._times[k], length]
            given = {"x0": states[-1], "p": arguments["p"], "u": inputs}
            states.append(_integrated(self._restarting, given))
        return np.concatenate(states[1:])

    @cached_property
    def _restarting(self) -> ca.Function:
        """Over one interval, whose start and length follow the inputs."""
        t, x, u, p = (ca.SX.sym(name, self._ode.numel_in(place)) for place, name in enumerate("txup"))
        start, length, options = ca.SX.sym("start"), ca.SX.sym("length"), dict(self._options)
        if "max_step_size" in options:
            options["max_step_size"] /= np.diff(self._times).max()
        ode = length * self._ode(start + t * length, x, u, p)
        equations = {"t": t, "x": x, "u": ca.vertcat(u, start, length), "p": p, "ode": ode}
        return ca.integrator("restarting", "cvodes", equations, 0, 1, options)


def _integrated(integrator: ca.Function, arguments: dict[str, Array]) -> Array:
    with solving():
        return call(integrator, [arguments.get(name) for name in integrator.name_in()])[0]
