"""The precision to expect of a test, and the duration, interval and seed that would improve it most."""

from dataclasses import dataclass, replace

import numpy as np

from respiro.errors import SolverError
from respiro.estimation.intervals import Z95
from respiro.estimation.linear import Linearisation, covariance
from respiro.estimation.noise import Noise
from respiro.estimation.objective import Objective
from respiro.estimation.problem import Observations, Parameter, Problem
from respiro.lab.fit_result import Advice, Scenario
from respiro.lab.parameters import LARGEST, SLUDGE_UNCERTAINTY, SMALLEST
from respiro.lab.prediction import Predictor
from respiro.lab.problem import observations
from respiro.lab.run import SLUDGE, Run, initial_name
from respiro.lab.screening import HOURS, MOST_READINGS
from respiro.models.schema import SUBSTRATES
from respiro.units import readable

WORTHWHILE = 0.05
"""A change must narrow the intervals by this share to be advised."""
SHORTEST_INTERVAL = 1 / 1440
_DURATIONS, _INTERVALS = (0.5, 0.75, 1.5, 2, 3), (4, 2, 0.5, 0.2)
_SAMPLE_TO_SLUDGE = (8, 4, 2, 1, 0.5)
_OWN_BIOMASS = 1 / 3
"""Of the degradable COD: Jiang's mean, assumed where an unmeasured seed hid the sample's own."""


@dataclass(frozen=True)
class Layout:
    """Days, days, and mg COD/L."""

    duration: float
    interval: float
    sludge: float


@dataclass(frozen=True)
class Study:
    run: Run
    parameters: tuple[Parameter, ...]
    """At the values to expect."""
    noise: Noise
    layout: Layout
    seed_spread: float
    """How well the present seed is known. Any other is taken to be measured."""

    @property
    def degradable(self) -> float:
        """In the vessel."""
        names = set(map(initial_name, self.run.model.with_role(*SUBSTRATES)))
        return sum(p.value for p in self.parameters if p.name in names) / self.run.options.dilution


def study_of(run: Run, problem: Problem, noise: Noise) -> Study:
    """The test as it was run or planned. The problem stands at the values to expect."""
    times, parameters = run.curve.times, {parameter.name: parameter for parameter in problem.parameters}
    seed = parameters.pop(SLUDGE, None)
    layout = Layout(
        float(times[-1]), float((times[-1] - times[0]) / (len(times) - 1)), seed.value if seed else 0.0
    )
    study = Study(
        replace(run, samples={}), tuple(parameters.values()), noise, layout, seed.uncertainty if seed else 0
    )
    if seed and not run.options.sludge_biomass:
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


def advise(study: Study) -> Advice:
    """Try each change alone, then combine the best of each where that helps."""
    now = study.layout
    seeds = (
        [0.0, *(study.degradable / ratio for ratio in _SAMPLE_TO_SLUDGE)]
        if study.run.model.with_role("heterotrophs")
        else []
    )
    tried = {
        "duration": [replace(now, duration=now.duration * factor) for factor in _DURATIONS],
        "interval": [
            replace(now, interval=now.interval * factor)
            for factor in _INTERVALS
            if factor > 1 or now.interval * factor >= 0.99 * SHORTEST_INTERVAL
        ],
        "sludge": [replace(now, sludge=seed) for seed in dict.fromkeys(seeds) if seed != now.sludge],
    }
    current = _scenario(study, now, "none")
    alone = {
        change: [_scenario(study, layout, change) for layout in layouts] for change, layouts in tried.items()
    }

    # Each further change is judged on top of those already made: a test without its seed may need longer.
    best, layout, steps, left = current, now, [], dict(tried)
    while left:
        moves = [
            (change, replace(layout, **{change: getattr(other, change)}))
            for change in left
            for other in left[change]
        ]
        if layout == now:
            scored = [scenario for change in left for scenario in alone[change]]
        else:
            scored = [_scenario(study, moved, "combined") for _, moved in moves]
        lowest = min((scenario.score for scenario in scored), default=np.inf)
        if lowest > (1 - WORTHWHILE) * best.score:
            break
        # Of the changes that are as good as the best, the mildest.
        place = next(p for p, scenario in enumerate(scored) if scenario.score <= 1.02 * lowest)
        change, layout = moves[place]
        steps.append(
            f"{_in_words(change, scored[place])}: the mean half-width goes from {_percent(best)} to {_percent(scored[place])}."
        )
        best = scored[place]
        del left[change]
    return Advice(
        current=current,
        best=best,
        alternatives=tuple(s for found in alone.values() for s in found),
        steps=tuple(steps),
    )


def expected_curve(study: Study, layout: Layout) -> Observations:
    return _problem(study, layout).observations[0]


def _scenario(study: Study, layout: Layout, change: str) -> Scenario:
    shown = [p.name for p in study.parameters if p.free and not p.prior]
    fractions = set(map(initial_name, study.run.fraction_components))
    shown = (
        [name for name in shown if name in fractions] or shown or [p.name for p in study.parameters if p.free]
    )
    try:
        widths = _half_widths(study, layout)
    except SolverError:
        widths = dict.fromkeys(shown, np.inf)
    return Scenario.model_validate(
        {
            "change": change,
            "duration_h": layout.duration * 24,
            "interval_min": layout.interval * 1440,
            "sludge_biomass": layout.sludge,
            "sample_to_sludge": study.degradable / layout.sludge if layout.sludge else None,
            "half_widths": {name: widths[name] if widths[name] <= 1 else None for name in shown},
            "score": float(np.mean([min(widths[name], 1) for name in shown])),
        }
    )


def _problem(study: Study, layout: Layout) -> Problem:
    """The problem that the test would pose if its readings were free of noise."""
    parameters = study.parameters
    if layout.sludge:
        spread = max(study.seed_spread, 1e-3) if layout.sludge == study.layout.sludge else SLUDGE_UNCERTAINTY
        parameters += (
            Parameter(SLUDGE, layout.sludge, "", True, SMALLEST, LARGEST, prior=(layout.sludge, spread)),
        )
    times = np.linspace(
        0, layout.duration, int(np.clip(round(layout.duration / layout.interval), 3, MOST_READINGS)) + 1
    )
    curve = replace(study.run.curve, times=times, values=times, windows=None, sd=None)
    # A measured sd says nothing about readings that were never taken.
    weights = "uniform" if study.run.options.weights == "sd" else study.run.options.weights
    run = replace(study.run, curve=curve, options=study.run.options.model_copy(update={"weights": weights}))
    predict = Predictor(run, [parameter.name for parameter in parameters])
    readings = predict({parameter.name: parameter.value for parameter in parameters}, (), True)[0]
    curve = replace(curve, values=readings * (HOURS if curve.quantity == "OUR" else 1))
    return Problem(parameters, observations(replace(run, curve=curve)), predict)


def _half_widths(study: Study, layout: Layout) -> dict[str, float]:
    problem = _problem(study, layout)
    times = problem.observations[0].times
    # Drift keeps its time scale, so readings closer together repeat each other more.
    noise = replace(study.noise, rho=study.noise.rho ** (times[1] / study.layout.interval))
    free = tuple(parameter.name for parameter in problem.free)
    held = [p for p in problem.parameters if not p.free and p.uncertainty and p.value]
    predicted, jacobian = problem.predict(problem.values, (*free, *(p.name for p in held)), True)
    basis = np.linalg.qr(jacobian[:, : len(free)] / problem.sigma[:, None])[0]
    objective = Objective(problem, (float(np.sqrt(noise.variance * noise.inflation(basis))),))
    point = objective.point(problem.values)
    effects = {
        p.name: jacobian[:, len(free) + place] * p.value * p.uncertainty for place, p in enumerate(held)
    }
    fit = Linearisation(
        objective,
        point,
        predicted,
        jacobian[:, : len(free)] * objective.slopes(point),
        effects,
        (noise,),
        objective.scales,
    )
    relative = (
        np.sqrt(np.abs(np.diag(covariance(fit).total)))
        * objective.slopes(point)
        / np.abs(objective.free_values(point))
    )
    return dict(zip(free, (Z95 * relative).tolist(), strict=True))


def _in_words(change: str, scenario: Scenario) -> str:
    if change == "duration":
        return f"Run the test for {readable(scenario.duration_h / 24)}"
    if change == "interval":
        return f"Take a reading every {readable(scenario.interval_min / 1440)}"
    if scenario.sample_to_sludge is None:
        return "Test the sample without sludge"
    return (
        f"Seed with {scenario.sludge_biomass:.0f} mg/L of measured active biomass "
        f"(degradable COD to seed biomass {scenario.sample_to_sludge:.2g} : 1)"
    )


def _percent(scenario: Scenario) -> str:
    return f"±{scenario.score:.0%}" + (" or more" if None in scenario.half_widths.values() else "")
