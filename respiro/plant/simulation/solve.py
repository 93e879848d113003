"""A flowsheet handed to the solvers: its steady state, and a run in time that starts from there."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from respiro import units
from respiro.models.schema import BIOMASS
from respiro.plant.files.loading import Plant
from respiro.plant.simulation.flowsheet import Flowsheet, assemble
from respiro.plant.units.parts import MAIN
from respiro.records import Array
from respiro.solver.dynamic import Integrator, Trajectory
from respiro.solver.periodic import Cycle, CycleSolver
from respiro.solver.steady import SteadySolver, SteadyState
from respiro.solver.system import System, call, interpolating

if TYPE_CHECKING:
    from respiro.solver.long_runs import LongIntegrator

MAX_TIMES = 200_000
MAX_CYCLE_STATES = 3000
USUAL_TIMES = 10_000
USUAL_STEP = 15 * units.MINUTE
_SAME_TIME = 1e-7
_ROUND_OFF = 1e-6
"""m3/d. A unit that a phase leaves without flow may get this much less than none."""
_CYCLE_TIMES = 48
LONG_SERIES = 2000
"""Rows of a series, beyond which sensitivities follow the state instead of being integrated with it."""
_ABSENT = 1e-3
"""Of the seed."""


class Simulation:
    """Chosen outputs of a flowsheet: built once, then solved at any values of its parameters."""

    def __init__(self, sheet: Flowsheet, outputs: ca.SX, sensitive: Sequence[int] = ()) -> None:
        self.sheet, self._outputs, self._sensitive = sheet, outputs, tuple(sensitive)
        self._cycles: list[Cycle] = []  # the first that was found, and the last
        check_flows(sheet, _flows_at(sheet, sheet.mean_inputs[None, :]))

    @cached_property
    def _solver(self) -> SteadySolver:
        return SteadySolver(self.sheet.system(self._outputs), self._sensitive)

    @cached_property
    def _base(self) -> SteadyState:
        return self._solver.solve(self.sheet.values, self.sheet.mean_inputs)

    def steady(self, values: ArrayLike | None = None) -> SteadyState:
        """The steady state on the mean inputs, by default at the plant file's own values."""
        if values is None or np.array_equal(values, self.sheet.values):
            return self._base
        # Every search starts at the same state, so that an answer does not depend on those before it.
        return self._solver.solve(values, self.sheet.mean_inputs, self._base.state)

    def cycle(self, values: ArrayLike | None = None) -> Cycle:
        """The cycle that the plant repeats on its mean influent."""
        sheet = self.sheet
        point = sheet.values if values is None else np.asarray(values, dtype=float)
        near = min(self._cycles, key=lambda cycle: _distance(cycle.parameters, point), default=None)
        if len(sheet.seed) > MAX_CYCLE_STATES:
            problem = f"the repeating cycle has {len(sheet.seed)} unknowns, over {MAX_CYCLE_STATES}"
            raise sheet.plant.error(problem, "run.periodic", "Use fewer cells or layers.")
        start: Array | Cycle
        # What is absent on the timetables' means, or at other values, may be able to grow in this cycle.
        if near is None:
            start = self._revived(
                SteadySolver(sheet.system(ca.SX(0, 1))).solve(point, sheet.mean_inputs).state
            )
        elif self._lacks_a_population(near.state) and np.any(point != near.parameters):
            start = self._revived(near.state)
        else:
            start = near
        self._cycles = [*self._cycles[:1], self._cycle_solver.solve(point, start)]
        return self._cycles[-1]

    def _revived(self, state: Array) -> Array:
        return np.where(state < _ABSENT * self.sheet.seed, self.sheet.seed, state)

    def _lacks_a_population(self, state: Array) -> bool:
        sheet, model = self.sheet, self.sheet.plant.model
        rows = [model.index(name) for name in model.with_role(*BIOMASS)]
        biomass = sum((r.concentrations[rows] for p in sheet.parts.values() for r in p.reactors), ca.SX(0))
        found = call(ca.Function("biomass", [sheet.state], [ca.densify(biomass)]), [state])[0]
        return bool(rows) and bool(np.any(found < _ABSENT * sheet.context.seed[rows]))

    @cached_property
    def _cycle_solver(self) -> CycleSolver:
        sheet, start = self.sheet, start_of(self.sheet.plant)
        assert sheet.period
        wanted = np.linspace(start, start + sheet.period, _CYCLE_TIMES + 1)
        times = time_grid(sheet, wanted[-1], wanted, regular=False)
        measured = [np.full(len(times), mean) for mean in sheet.plant.measured.values()]
        inputs = np.array([*measured, *(timetable.at(times) for timetable in sheet.timetables)])
        check_flows(sheet, _flows_at(sheet, inputs.T), times)
        system, tolerance = sheet.system(ca.SX(0, 1)), sheet.plant.file.run.tolerance
        return CycleSolver(system, times, inputs, self._sensitive, tolerance)

    def over(self, times: Array, integrands: ca.SX | None = None, tolerance: float | None = None) -> "Course":
        return Course(
            self,
            times,
            self.sheet.system(
                self._outputs, ca.SX(0, 1) if integrands is None else integrands, _INTEGRALS_START
            ),
            self._sensitive,
            tolerance,
        )


_INTEGRALS_START = 1e4
"""Integrals follow from the state, so they need no error control. Starting them high exempts them from it."""


class Course:
    """A run over fixed times, which must include every switch of a timetable."""

    def __init__(
        self,
        simulation: Simulation,
        times: Array,
        system: System,
        sensitive: Sequence[int],
        tolerance: float | None,
    ) -> None:
        self._simulation, sheet = simulation, simulation.sheet
        series = sheet.plant.series
        # QR is the faster for tanks in a row, but fills in badly around a loop of cells.
        options: dict[str, Any] = {"linear_solver": "csparse" if sheet.plant.file.ditches else "qr"}
        check_times = times
        if series or sheet.timetables:
            # Above this order, CVODES' estimate of its error vanishes at some ratios of step lengths,
            # and it can stride over a switch or a kink.
            options["max_order"] = 3
        if series:
            knots, table = series.until(times[-1])
            system = interpolating(system, knots, table)
            # A longer step could pass over a peak in the influent without noticing it.
            options["max_step_size"] = max(series.resolution, units.MINUTE)
            options["max_num_steps"] = 20_000 + 100 * len(knots)
            check_times = np.union1d(times, knots[(knots >= times[0]) & (knots <= times[-1])])
        if series or sheet.timetables:
            measured = [np.interp(check_times, knots, column) for column in table.T] if series else []
            inputs = np.column_stack(
                [*measured, *(timetable.at(check_times) for timetable in sheet.timetables)]
            )
            check_flows(sheet, _flows_at(sheet, inputs), check_times)
        self._held = np.array([timetable.at(times) for timetable in sheet.timetables]).reshape(-1, len(times))
        tolerance = tolerance or sheet.plant.file.run.tolerance
        # DO in an unaerated tank is around 1e-5 g/m3, and must not be lost in the absolute tolerance.
        accuracy: dict[str, Any] = {
            # As tight as the search for the cycle, which also keeps the switches sharp.
            "rtol": tolerance / 10 if sheet.period else tolerance,
            "atol": tolerance / 100,
            "options": options,
        }
        self._integrator: Integrator | LongIntegrator
        if series and sensitive and np.count_nonzero(knots < times[-1]) > LONG_SERIES:
            from respiro.solver import long_runs  # SciPy is slow to import

            step = _sensitivity_step(sheet, knots)
            self._integrator = long_runs.LongIntegrator(system, times, sensitive, knots, step, **accuracy)
        else:
            self._integrator = Integrator(system, times, sensitive, shared_jacobian=True, **accuracy)
        start = sheet.plant.file.run.start
        self._given = (
            (assemble(sheet.plant, start=start).seed, np.zeros((len(sheet.seed), len(sensitive))))
            if start
            else None
        )
        self._integrals = system.initial.numel_out(0) - len(sheet.seed)

    def run(self, values: ArrayLike | None = None, same_start: bool = False) -> Trajectory:
        """From the given start, the repeating cycle or the steady state.

        With `same_start` that is the one at the plant file's values. The last outputs are the integrals,
        plus a constant.
        """
        before = None if same_start else values
        if self._given:
            state, slopes = self._given
        elif self._simulation.sheet.period:
            cycle = self._simulation.cycle(before)
            state, slopes = cycle.state, cycle.sensitivities
        else:
            steady = self._simulation.steady(before)
            state, slopes = steady.state, steady.state_sensitivities
        start = (
            np.pad(state, (0, self._integrals), constant_values=_INTEGRALS_START),
            np.pad(slopes, ((0, self._integrals), (0, 0))),
        )
        return self._integrator.run(
            self._simulation.sheet.values if values is None else values, self._held, start
        )


def _distance(one: Array, other: Array) -> float:
    return float(np.linalg.norm((one - other) / (np.abs(one) + np.abs(other) + 1e-12)))


def _switches(knots: Array) -> Array:
    """The times just before and after each step in a series."""
    return np.column_stack([knots[:-1], knots[1:]])[np.diff(knots) < units.SECOND / 10]


def _sensitivity_step(sheet: Flowsheet, knots: Array) -> float:
    """Several steps must fit between one switch and the next."""
    switches = _switches(knots)
    spells = [timetable.period / len(timetable.steps) for timetable in sheet.timetables]
    spells += [(knots[-1] - knots[0]) / len(switches)] if len(switches) else []
    return max(min([USUAL_STEP, *(spell / 8 for spell in spells)]), 2 * units.MINUTE)


def start_of(plant: Plant) -> float:
    return float(plant.series.times[0]) if plant.series else 0.0


def time_grid(sheet: Flowsheet, end: float, wanted: ArrayLike = (), regular: bool = True) -> Array:
    """Output times up to `end`: the wanted ones, every switch of a timetable, and evenly spaced ones."""
    plant, start = sheet.plant, start_of(sheet.plant)
    step = plant.file.run.step
    switches = _switches(plant.series.until(end)[0]) if plant.series else np.zeros((0, 2))
    switches = switches[switches[:, 0] < end]
    if step is None:
        fewest = 240 if sheet.period else 48
        step = min([USUAL_STEP, (end - start) / fewest, *(t.period / 48 for t in sheet.timetables)])
        step = min(step, (end - start) / max(24 * len(switches), 1))
        step *= np.ceil((end - start) / step / USUAL_TIMES)
    spacings = [step, *(timetable.period / len(timetable.steps) for timetable in sheet.timetables)]
    if (end - start) / min(spacings) > MAX_TIMES:
        problem = f"the run would have more than {MAX_TIMES} output times or switches"
        raise plant.error(problem, "run", "Run fewer days, or lengthen run.step or the timetables' periods.")
    pieces = [np.array([start, end]), np.asarray(wanted, dtype=float)]
    if regular:
        pieces.append(np.arange(start, end, step))
        # Both sides of each logged switch, or means in time could miss a cycle that is in step with the grid.
        pieces += [switches.ravel()] * (switches.size < MAX_TIMES / 4)
    for timetable in sheet.timetables:
        laps = np.arange(np.floor(start / timetable.period), end / timetable.period)
        pieces.append((laps[:, None] * timetable.period + timetable.starts).ravel())
    times = np.unique(np.clip(np.concatenate(pieces), start, end))
    # Of times that differ only by rounding the last is kept, so that a switch is never missed.
    return times[np.append(np.diff(times) > _SAME_TIME, True)]


def _flows_at(sheet: Flowsheet, inputs: Array) -> Array:
    """Times x links, with controllers at rest, and before any sludge is wasted to hold a target."""
    flows = ca.substitute(ca.vertcat(*sheet.flows), sheet.state, ca.SX(sheet.seed))
    function = ca.Function("flows", [sheet.inputs, sheet.parameters], [ca.densify(flows)]).map(len(inputs))
    return call(function, [inputs, np.tile(sheet.values, len(inputs))])[0].reshape(len(inputs), -1)


def check_flows(sheet: Flowsheet, flows: Array, times: Array | None = None) -> None:
    """Refuse flows (times x links) that draw more from a unit than it gets."""
    plant = sheet.plant
    for column, link in enumerate(plant.links):
        drawn = [other for other in plant.links if other.rule and other.source == link.source]
        taken = flows[:, [plant.links.index(other) for other in drawn]].sum(axis=1)
        if link.rule is None:
            wrong = ~(flows[:, column] >= -1e-6 * taken - _ROUND_OFF) | (taken > 1e13)
            row, names = int(np.argmax(wrong)), " and ".join(f"flows.{other.name}" for other in drawn)
            problem = (
                f"{link.source} gets {taken[row] + flows[row, column]:.6g} m3/d, "
                f"but {taken[row]:.6g} m3/d are drawn from it"
            )
            if not abs(taken[row]) < 1e13:
                problem = f"the shares send the water of {link.source} round for ever"
            cure = "Lower the draw, or write it as a ratio of the influent."
        elif link.port != MAIN and sheet.parts[link.source].holdup is None:
            wrong = flows[:, [plant.links.index(o) for o in drawn if o.port == link.port]].sum(axis=1) <= 0
            row, names = int(np.argmax(wrong)), f"flows.{link.name}"
            problem = f"{link.source} has no {link.port}, and cannot store its solids"
            cure = "Keep a flow from it above zero, such as the return sludge."
        else:
            continue
        if wrong.any():
            when = "" if times is None else f" on day {times[row]:.4g}"
            cure += " Check the unit of the series' flow too." * ("Q" in plant.measured)
            raise plant.error(f"the flows cannot balance{when}: {problem}", names, cure)
