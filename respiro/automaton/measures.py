"""From the replicates' cell counts to rates, times, concentrations and the mass balance."""

from collections.abc import Sequence

import numpy as np

from respiro.automaton.lattice import ACTIVE, ADSORBED, CONSUMED, DIED, FREE, INERT, Counts
from respiro.automaton.options import AutomatonOptions
from respiro.automaton.physics import Rules
from respiro.automaton.result import Balance, Measure, Scales
from respiro.records import Array, finite, series

STABILISED = 0.9
LOWEST_FREE_SHARE = 0.05
"""Below this the logarithm of a count is too noisy to help the slope."""


def adsorption_rate(runs: Sequence[Counts], scales: Scales) -> Measure:
    """k_sp: the least-squares slope of -ln(free share) through the origin, from at least the first step."""
    slopes = []
    for counts in runs:
        share = counts[1:, FREE] / scales.organic_cells
        share = share[: max(1, int(np.count_nonzero(share >= LOWEST_FREE_SHARE)))]
        steps = np.arange(1.0, len(share) + 1)
        slopes.append(-steps @ np.log(share) / (steps @ steps) if share[-1] else np.nan)
    return _measure(np.array(slopes) * 3600 / scales.step_s)


def time_of_most_adsorbed(runs: Sequence[Counts], scales: Scales) -> Measure:
    """t_max. A peak counts once what is left could not top it, or the curve has clearly fallen."""
    peaks = []
    for counts in runs:
        held = counts[:, ADSORBED]
        passed = held[-1] + counts[-1, FREE] <= held.max() or held[-1] < 0.9 * held.max()
        peaks.append(held.argmax() if passed else np.nan)
    return _measure(np.array(peaks) * scales.step_s / 3600)


def time_to_stabilise(runs: Sequence[Counts], scales: Scales) -> Measure:
    """t_90."""
    reached = [counts[:, CONSUMED] >= STABILISED * scales.organic_cells for counts in runs]
    steps = [done.argmax() if done.any() else np.nan for done in reached]
    return _measure(np.array(steps) * scales.step_s / 3600)


def concentrations(counts: Counts, rules: Rules, scales: Scales) -> dict[str, Array]:
    """In mg/L, from counts whose last axis is a history's row. Sludge includes the carried part of a cell."""
    active = counts[..., ACTIVE] + (rules.births_per_uptake * counts[..., CONSUMED]) % 1
    inert = counts[..., INERT] + (rules.inert_share * counts[..., DIED]) % 1
    return {
        "free": counts[..., FREE] * scales.cod_per_cell_mg_l,
        "adsorbed": counts[..., ADSORBED] * scales.cod_per_cell_mg_l,
        "metabolised": counts[..., CONSUMED] * scales.cod_per_cell_mg_l,
        "active": active * scales.sludge_per_cell_mg_l,
        "inert": inert * scales.sludge_per_cell_mg_l,
        "mlss": (active + inert) * scales.sludge_per_cell_mg_l,
    }


def mass_balance(runs: Sequence[Counts], options: AutomatonOptions, rules: Rules, scales: Scales) -> Balance:
    """What is counted on the lattice plus what the tallied events respired, against the inputs."""
    start, error, ends = options.cod + options.mlss, 0.0, []
    for counts in runs:
        mass = concentrations(counts, rules, scales)
        dead = counts[:, DIED] * scales.sludge_per_cell_mg_l
        respired = (1 - options.biomass_yield) * mass["metabolised"] + (1 - options.inert_share) * dead
        parts = np.array([mass["free"] + mass["adsorbed"], mass["mlss"], respired])
        error = max(error, float(np.abs(parts.sum(axis=0) - start).max()))
        ends.append(parts[:, -1].tolist())
    organics, sludge, lost = np.mean(ends, axis=0).tolist()
    return Balance(start=start, organics=organics, sludge=sludge, respired=lost, largest_error=error)


def _measure(values: Array) -> Measure:
    # Taken about the first value, so that equal values have no spread at all.
    spread = finite((values - values[0]).std(ddof=1)) if len(values) > 1 else None
    return Measure(mean=finite(values.mean()), sd=spread, values=series(values))
