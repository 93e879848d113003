"""The fractions under assumptions that the user has not settled, and that a curve can hardly rule out."""

from dataclasses import dataclass, replace

import numpy as np

from respiro.estimation.alternatives import Alternative, beyond_chance, try_alternative
from respiro.estimation.analysis import Analysis
from respiro.estimation.minimise import AS_GOOD
from respiro.lab.fitting.result import Assumption
from respiro.lab.runs.measured import yield_doses
from respiro.lab.runs.problem import build_problem
from respiro.lab.runs.run import YIELD, Run, initial_name
from respiro.models.schema import SUBSTRATES
from respiro.models.terms import can_take

STORAGE_YIELD = 0.78
"""Assumed for biomass that stores its substrate: between growth's 0.67 and the 0.85 of storage in ASM3."""
STORAGE, NITRIFIERS = "storage", "nitrifiers"


@dataclass(frozen=True)
class WhatIf:
    fractions: dict[str, float]
    assumption: Assumption


def what_ifs(run: Run, analysis: Analysis) -> dict[str, WhatIf]:
    """Each is a refit from the fit's own optimum. A textbook fit has none: it states all that it assumes."""
    names = [initial_name(name) for name in run.fraction_components]
    substrates = [
        n for n in map(initial_name, run.model.with_role(*SUBSTRATES)) if n in analysis.fit.objective.names
    ]
    if run.options.estimate is not None or not substrates:
        return {}
    rows = {
        STORAGE: (
            _storing(run, analysis),
            f"storage: a yield of {STORAGE_YIELD:g}",
            f"a dose, --assay or --fix {YIELD}",
        ),
        NITRIFIERS: (
            _nitrifying(run, analysis),
            "active nitrifiers",
            "--nitrification or --no-nitrification",
        ),
    }
    # Nitrifiers must first pay for their priors, so chance rarely favours them at all. Under a site's narrow
    # priors they can repay that, by taking over the sample's ordinary departure from the site.
    clear = {STORAGE: beyond_chance(), NITRIFIERS: beyond_chance() if run.model.file.site else AS_GOOD}
    return {
        key: WhatIf(
            {name: found.values[name] for name in names},
            Assumption(meaning=meaning, settled_by=cure, fits_better=found.gain > clear[key]),
        )
        for key, (found, meaning, cure) in rows.items()
        if found
    }


def _storing(run: Run, analysis: Analysis) -> Alternative | None:
    problem, values = analysis.problem, analysis.values
    known = YIELD in (*run.fixed, *run.options.measured) or yield_doses(run)
    if known or values.get(YIELD, 1) >= STORAGE_YIELD or run.model.parameters[YIELD].prior:
        return None
    objective, point = analysis.fit.objective, analysis.fit.point
    start = {}
    if (shift := analysis.covariance.shifts.get(YIELD)) is not None:
        # Each value follows a power of 1 - yield, which its shift for one standard deviation reveals.
        uncertainty = next(p.uncertainty for p in problem.parameters if p.name == YIELD)
        steps = np.log((1 - values[YIELD]) / (1 - STORAGE_YIELD)) * (1 / values[YIELD] - 1) / uncertainty
        now = objective.free_values(point)
        changes = shift * objective.slopes(point) / np.where(now, now, 1) * steps
        start = dict(zip(objective.names, (now * np.exp(changes.clip(-1, 1))).tolist(), strict=True))
    storing = problem.freeing([name for name in objective.names if name != YIELD])
    return try_alternative(objective, point, storing.starting_at({YIELD: STORAGE_YIELD}), [start])


def _nitrifying(run: Run, analysis: Analysis) -> Alternative | None:
    if run.nitrifying or run.options.nitrification is not None:
        return None
    if not (run.model.with_role("nitrifiers") or can_take(run.model, "nitrifiers")):
        return None
    active = replace(run, options=run.options.model_copy(update={"nitrification": True}))
    problem = build_problem(active).problem
    # From hardly any, and from the curve's shape: nitrifiers may be what the fit took for a slow substrate.
    few = {
        name: problem.values[name] / 10 for name in map(initial_name, active.model.with_role("nitrifiers"))
    }
    return try_alternative(analysis.fit.objective, analysis.fit.point, problem, [few, problem.values])
