"""The precision to expect of a test, linearised at the values to expect."""

from dataclasses import dataclass, replace

import numpy as np

from respiro.estimation.intervals import Z95
from respiro.estimation.linear import Linearisation, covariance
from respiro.estimation.noise import Noise
from respiro.estimation.objective import Objective
from respiro.estimation.pooling.member import believing, evidence, own_residuals
from respiro.estimation.pooling.population import Belief, Prior, forecast, usual_scatter
from respiro.estimation.problem import Measurement, Observations, Parameter, Problem
from respiro.lab.runs.measured import DOSE_UNCERTAINTY, OPEN_YIELD
from respiro.lab.runs.options import Dose
from respiro.lab.runs.parameters import SLUDGE_UNCERTAINTY
from respiro.lab.runs.prediction import Predictor
from respiro.lab.runs.preparation import HOURS, MOST_READINGS
from respiro.lab.runs.problem import observations
from respiro.lab.runs.run import BLANK_RATIO, LEFTOVER, SLUDGE, YIELD, Run, initial_name
from respiro.lab.runs.vessel import dose_name
from respiro.models.schema import READILY_DEGRADABLE, SUBSTRATES
from respiro.records import Array

LONGEST = 3
"""A forecast reaches this many times the length of the test."""
MEASUREMENT_ERROR = 0.1
"""Assumed for an independent measurement of a fraction, as one relative standard deviation."""
_OWN_BIOMASS = 1 / 3
"""Of the degradable COD: Jiang's mean, assumed where an unmeasured seed hid the sample's own."""
_READINGS = "the readings"
"""Beside their derivatives. The space keeps it apart from any parameter's name."""


@dataclass(frozen=True)
class Layout:
    """Days, days, and mg COD/L."""

    duration: float
    interval: float
    sludge: float
    dose: float = 0.0
    """Readily degradable COD that is added after `duration`, which prolongs the test."""
    measured: str | None = None
    """An initial value that is measured independently."""
    samples: int = 1
    """That are pooled."""

    @property
    def after_dose(self) -> float:
        return float(np.clip(self.duration / 4, 1 / 24, 4 / 24)) if self.dose else 0.0


@dataclass(frozen=True)
class Study:
    run: Run
    parameters: tuple[Parameter, ...]
    """At the values to expect."""
    noise: Noise
    layout: Layout
    seed_spread: float
    """How well the present seed is known. Any other is taken to be measured."""
    problem: Problem
    """For its measurements and the correlations of its priors."""

    @property
    def degradable(self) -> float:
        """In the vessel."""
        names = set(map(initial_name, self.run.model.with_role(*SUBSTRATES)))
        return sum(p.value for p in self.parameters if p.name in names) / self.run.options.dilution

    @property
    def kinetics(self) -> list[Parameter]:
        """What pooling would learn."""
        own, measured = self.run.model.plain.parameters, self.run.options.measured
        return [p for p in self.parameters if p.free and p.prior and p.name in own and p.name not in measured]


def study_of(run: Run, problem: Problem, noise: Noise) -> Study:
    """The test as it was run or planned. The problem stands at the values to expect."""
    times, parameters = run.curve.times, {parameter.name: parameter for parameter in problem.parameters}
    seed = parameters.pop(SLUDGE, None)
    layout = Layout(
        float(times[-1]), float((times[-1] - times[0]) / (len(times) - 1)), seed.value if seed else 0.0
    )
    if run.blank:  # the forecast has one vessel, so it takes what the blank has shown as measured
        parameters.pop(BLANK_RATIO, None)
        parameters |= {
            n: replace(p, free=False, uncertainty=0.0) for n, p in parameters.items() if n == LEFTOVER
        }
    spread = SLUDGE_UNCERTAINTY if run.blank else seed.uncertainty if seed else 0
    study = Study(
        replace(run, samples={}, blank=None), tuple(parameters.values()), noise, layout, spread, problem
    )
    if seed and not run.options.knows_sludge:
        name = initial_name(run.model.with_role("heterotrophs")[0])
        own = min(_OWN_BIOMASS * study.degradable, seed.value / 2)
        parameters[name] = replace(parameters[name], value=own * run.options.dilution, free=True)
        study = replace(
            study,
            parameters=tuple(parameters.values()),
            layout=replace(layout, sludge=seed.value - own),
            seed_spread=3.0,
        )
    return study


class Forecast:
    """The readings of any layout and their derivatives, from one solve for each seed and dose."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._solved: dict[tuple[float, float, float], tuple[Array, dict[str, Array]]] = {}

    def readings(self, layout: Layout) -> tuple[Observations, dict[str, Array]]:
        """Free of noise, and their derivatives by parameter."""
        key = (layout.sludge, layout.dose, layout.duration if layout.dose else 0.0)
        if key not in self._solved:
            self._solved[key] = self._solve(layout)
        grid, solved = self._solved[key]
        length = layout.duration + layout.after_dose
        times = np.linspace(0, length, int(np.clip(round(length / layout.interval), 3, MOST_READINGS)) + 1)
        slopes = {name: np.interp(times, grid, column) for name, column in solved.items()}
        values = slopes.pop(_READINGS) * (HOURS if self.study.run.curve.quantity == "OUR" else 1)
        expected = observations(_read_at(self.study.run, times, values))[0]
        if expected.accumulation and (fitted := self.study.problem.observations[0].accumulation):
            expected = replace(expected, accumulation=replace(expected.accumulation, ratio=fitted.ratio))
        return expected, slopes

    def half_widths(self, layout: Layout) -> dict[str, float]:
        """Of the free parameters' 95 % intervals, relative to their values."""
        study, (expected, slopes) = self.study, self.readings(layout)
        problem = self._problem(layout, expected)
        # Drift keeps its time scale, so readings closer together repeat each other more.
        noise = replace(study.noise, rho=study.noise.rho ** (expected.times[1] / study.layout.interval))
        jacobian = np.column_stack([slopes[parameter.name] for parameter in problem.free])
        unscaled = Objective(problem, (1.0,)).misfit(expected.values, jacobian)[1]
        inflation = noise.inflation(np.linalg.qr(unscaled)[0])
        objective = Objective(problem, (float(np.sqrt(noise.variance * inflation)),))
        point = objective.point(problem.values)
        held = {
            p.name: slopes[p.name] * p.value * p.uncertainty
            for p in problem.parameters
            if not p.free and p.uncertainty
        }
        jacobian *= objective.slopes(point)
        fit = Linearisation(objective, point, expected.values, jacobian, held, (noise,), objective.scales)
        if layout.samples > 1:
            fit = _pooled(fit, [p.name for p in study.kinetics] + [YIELD] * bool(layout.dose), layout.samples)
        deviations = np.sqrt(np.abs(np.diag(covariance(fit).total))) * objective.slopes(point)
        return dict(
            zip(objective.names, Z95 * deviations / np.abs(objective.free_values(point)), strict=True)
        )

    def _problem(self, layout: Layout, expected: Observations) -> Problem:
        study = self.study
        parameters, measurements = self._dosed(layout)[1], study.problem.measurements
        if layout.sludge:
            spread = (
                max(study.seed_spread, 1e-3) if layout.sludge == study.layout.sludge else SLUDGE_UNCERTAINTY
            )
            parameters += (Parameter(SLUDGE, layout.sludge, free=True, prior=(layout.sludge, spread)),)
        if layout.measured:
            value = study.problem.values[layout.measured]
            measurements += (Measurement("", {layout.measured: 1.0}, value, MEASUREMENT_ERROR * value),)
        return replace(
            study.problem, parameters=parameters, observations=(expected,), measurements=measurements
        )

    def _dosed(self, layout: Layout) -> tuple[Run, tuple[Parameter, ...]]:
        """The run and its parameters as the default fit would have them with the layout's dose."""
        run, parameters = self.study.run, self.study.parameters
        if not layout.dose:
            return run, parameters
        substrate = run.model.with_role(*READILY_DEGRADABLE)[0]
        doses = (*run.options.doses, Dose(time=f"{layout.duration * 24:.6f} h", add={substrate: layout.dose}))
        freed = (
            replace(p, free=True, prior=(p.value, OPEN_YIELD)) if p.name == YIELD else p for p in parameters
        )
        added = Parameter(dose_name(len(doses), substrate), layout.dose, uncertainty=DOSE_UNCERTAINTY)
        return replace(run, options=run.options.model_copy(update={"doses": doses})), (*freed, added)

    def _solve(self, layout: Layout) -> tuple[Array, dict[str, Array]]:
        now, (run, parameters) = self.study.layout, self._dosed(layout)
        end = layout.duration + layout.after_dose if layout.dose else now.duration * LONGEST
        grid = np.linspace(0, end, int(np.clip(end / now.interval * 5, 600, 2400)) + 1)
        seed = {SLUDGE: layout.sludge} if run.model.with_role("heterotrophs") else {}
        values = {parameter.name: parameter.value for parameter in parameters} | seed
        names = (*(p.name for p in parameters if p.free or p.uncertainty), *seed)
        predicted, jacobian = Predictor(_read_at(run, grid, grid), list(values))(values, names, True)
        return grid, {_READINGS: predicted, **dict(zip(names, jacobian.T.copy(), strict=True))}


def _pooled(fit: Linearisation, shared: list[str], samples: int) -> Linearisation:
    """Under what the other samples would say, if all were like this one but for the usual scatter."""
    objective = fit.objective
    priors = {p.name: p.prior for p in objective.problem.free if p.prior}
    medians, spreads = np.array([priors[name] for name in shared]).T
    prior = Prior(Belief(tuple(shared), np.log(medians), np.diag(spreads**2)), usual_scatter(spreads))
    own = own_residuals(objective, fit.point, shared, fit.predicted, fit.jacobian)
    rows = evidence(objective, fit.point, own, {name: {name: 1.0} for name in shared}, shared)[0]
    belief = forecast(prior, rows, samples - 1)
    return replace(fit, objective=believing(objective, belief, shared))


def _read_at(run: Run, times: Array, values: Array) -> Run:
    # A measured sd says nothing about readings that were never taken.
    options = run.options.model_copy(update={"weights": "uniform"} if run.options.weights == "sd" else {})
    curve = replace(run.curve, times=times, values=values, windows=None, sd=None)
    return replace(run, curve=curve, options=options, set_aside=None)
