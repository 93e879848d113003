"""The cellular automaton of activated sludge, from options to result."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from respiro.automaton import measures
from respiro.automaton.lattice import Counts, Grid
from respiro.automaton.options import GRANULES, AutomatonOptions
from respiro.automaton.physics import Rules, rules_of, scales_of
from respiro.automaton.replicates import Case, run_replicates
from respiro.automaton.result import AutomatonResult, Band, Measure, Scales, Snapshot
from respiro.automaton.sensitivity import plan_factors, sensitivity_of
from respiro.errors import InputError
from respiro.files import PathArg
from respiro.records import Caveat, Result, Source, series
from respiro.settings import validate

MAX_SNAPSHOTS = 32
MAX_CURVE_POINTS = 1000


def run_automaton(*, fractions: PathArg | Result | None = None, **options: Any) -> AutomatonResult:
    """Simulate a batch of activated sludge on a lattice, after Chen, Shi and Wu (2011).

    The options, with the paper's base case as defaults:

    - the batch: `temperature=20` (°C), `cod=300` (degradable, mg/L), `mlss=2000` (mg/L), `svi=100` (mL/g),
      `active_share=0.8`
    - transport: `diameter_um=100`, `radius_nm=50`, `velocity_m_s=0.05`, and `viscosity_mpa_s` and
      `density_kg_m3` (those of water at the temperature)
    - kinetics at 20 °C: `mu_max_per_day=6`, `half_saturation=20` (mg/L), `decay_per_day=0.12`,
      `biomass_yield=0.4` (g/g COD), `inert_share=0.15`, `theta_growth=1.07`, `theta_decay=1.04`,
      `theta_half_saturation=1`
    - the run: `size=100` (cells along a side), `hours` (24, or longer if t_90 needs it), `replicates=10`,
      `seed=0`, `jobs`

    `granules=True` takes the paper's granular sludge as defaults. `sensitivity=True` adds its sensitivity
    table. `fractions`, a fit's result or its result.json, supplies the degradable COD.
    """
    given = {name: value for name, value in options.items() if value is not None}
    chosen = validate(AutomatonOptions, given)
    implied: dict[str, float] = dict(GRANULES) if chosen.granules else {}
    inputs: tuple[Source, ...] = ()
    notes = ["This is a simulation. Inputs that were not given are assumed, from Chen, Shi and Wu (2011)."]
    warnings: list[Caveat] = []
    if fractions is not None:
        if "cod" in given:
            raise InputError("cod and fractions both set the degradable COD", cure="Give only one of them.")
        from respiro.automaton.feed import feed_from

        feed = feed_from(fractions)
        implied["cod"], inputs = feed.cod, feed.inputs
        notes.append(feed.note)
        warnings += feed.warnings
    chosen = validate(AutomatonOptions, implied | given)

    scales = scales_of(chosen)
    rules = rules_of(chosen, scales)
    factors, left_out = plan_factors(chosen) if chosen.sensitivity else ([], [])
    main = Case(rules, pictured=frozenset(_spread(rules.steps, MAX_SNAPSHOTS)))
    histories, *varied = run_replicates([main, *(case for row in factors for case in row.cases)], chosen)

    runs, step_h = [history.counts for history in histories], scales.step_s / 3600
    k_sp = measures.adsorption_rate(runs, scales)
    t_max = measures.time_of_most_adsorbed(runs, scales)
    t_90 = measures.time_to_stabilise(runs, scales)
    kept = _spread(rules.steps, MAX_CURVE_POINTS)
    return AutomatonResult(
        name=f"{chosen.diameter_um:g} µm particles at {chosen.temperature:g} °C",
        simulated=True,
        inputs=inputs,
        settings=chosen.model_dump(mode="json"),
        notes=tuple(notes),
        warnings=(*warnings, *_caveats(rules, step_h, k_sp, t_max, t_90), *left_out),
        k_sp_per_h=k_sp,
        t_max_h=t_max,
        t_90_h=t_90,
        scales=scales,
        balance=measures.mass_balance(runs, chosen, rules, scales),
        sensitivity=tuple(sensitivity_of(row, varied[2 * n : 2 * n + 2]) for n, row in enumerate(factors)),
        time_h=series(np.array(kept) * step_h),
        curves=_bands([counts[kept] for counts in runs], rules, scales),
        snapshots=tuple(_snapshot(step * step_h, grid) for step, grid in histories[0].pictures.items()),
    )


def _spread(steps: int, most: int) -> list[int]:
    """All steps, or `most` of them that lie closest at the start, where adsorption is quick."""
    if steps < most:
        return list(range(steps + 1))
    later = np.linspace(0, 1, most) ** 3 * (steps - most + 1)
    return [index + round(offset) for index, offset in enumerate(later.tolist())]


def _bands(runs: Sequence[Counts], rules: Rules, scales: Scales) -> dict[str, Band]:
    return {
        name: Band(mean=series(values.mean(0)), low=series(values.min(0)), high=series(values.max(0)))
        for name, values in measures.concentrations(np.array(runs), rules, scales).items()
    }


def _snapshot(time_h: float, grid: Grid) -> Snapshot:
    return Snapshot(time_h=time_h, rows=tuple(row.tobytes().decode() for row in grid + ord("0")))


def _caveats(rules: Rules, step_h: float, k_sp: Measure, t_max: Measure, t_90: Measure) -> Iterator[Caveat]:
    if rules.max_uptake > 0.25:
        yield Caveat(
            code="coarse_step",
            message=f"One step lasts {step_h:.3g} h, which is long beside the growth of the sludge. "
            "t_max and t_90 can only fall on a step, and may be a whole step off. "
            "The step follows from diffusion, so a larger lattice does not shorten it.",
        )
    if k_sp.mean is None:
        yield Caveat(
            code="adsorbed_at_once",
            message="All organics were adsorbed in the first step, so k_sp cannot be read from the curve. "
            "Use a larger lattice, or the mean-field value.",
        )
    if missing := [name for name, time in (("t_max", t_max), ("t_90", t_90)) if time.mean is None]:
        yield Caveat(
            code="not_reached",
            message=f"Not every replicate reached {' and '.join(missing)} in {rules.steps * step_h:.3g} h. "
            "Give more hours, unless the active sludge has died out.",
        )
