"""The paper's sensitivity table: one input at a time at a low and a high level."""

from collections.abc import Sequence
from dataclasses import dataclass

from respiro.automaton.lattice import History
from respiro.automaton.measures import STABILISED, adsorption_rate, time_to_stabilise
from respiro.automaton.options import GRANULES, QUANTITIES, AutomatonOptions
from respiro.automaton.physics import rules_of, scales_of
from respiro.automaton.replicates import Case
from respiro.automaton.result import Scales, Sensitivity
from respiro.errors import InputError
from respiro.records import Caveat

# The option, whether on the paper's granular sludge, and the levels of the paper's Table 4.
FACTORS = (
    ("temperature", False, (5.0, 25.0)),
    ("diameter_um", False, (50.0, 150.0)),
    ("diameter_um", True, (1000.0, 3000.0)),
    ("radius_nm", False, (10.0, 100.0)),
    ("velocity_m_s", False, (0.01, 0.1)),
    ("mlss", False, (1000.0, 4000.0)),
)


@dataclass(frozen=True)
class Factor:
    """A row of the table, ready to run."""

    option: str
    granules: bool
    levels: tuple[float, float]
    scales: Sequence[Scales]
    cases: Sequence[Case]


def plan_factors(options: AutomatonOptions) -> tuple[list[Factor], list[Caveat]]:
    """The rows that are possible with the other inputs as given, and a warning for each that is not."""
    factors, warnings = [], []
    for option, granules, levels in FACTORS:
        held = {"hours": None, **(GRANULES if granules else {})}
        varied = [options.model_copy(update={**held, option: level}) for level in levels]
        try:
            scales = [scales_of(each) for each in varied]
            cases = [Case(rules, until_consumed=STABILISED) for rules in map(rules_of, varied, scales)]
        except InputError as error:
            name, unit = QUANTITIES[option]
            message = f"The sensitivity table has no row for {name} {levels[0]:g} to {levels[1]:g} {unit}"
            warnings.append(Caveat(code="sensitivity_row_impossible", message=f"{message}: {error}"))
        else:
            factors.append(Factor(option, granules, levels, scales, cases))
    return factors, warnings


def sensitivity_of(factor: Factor, histories: Sequence[Sequence[History]]) -> Sensitivity:
    """The row, from the replicates at its two levels."""
    low, high = (
        ([history.counts for history in level], scales)
        for level, scales in zip(histories, factor.scales, strict=True)
    )
    rates = adsorption_rate(*low).mean, adsorption_rate(*high).mean
    times = time_to_stabilise(*low).mean, time_to_stabilise(*high).mean
    return Sensitivity(
        option=factor.option,
        granules=factor.granules,
        levels=factor.levels,
        k_sp_per_h=rates,
        z_k_sp=z_value(factor.levels, rates),
        t_90_h=times,
        z_t_90=z_value(factor.levels, times),
    )


def z_value(levels: tuple[float, float], outputs: tuple[float | None, float | None]) -> float | None:
    """The relative change of the output over that of the input (the paper's equation 18)."""
    (low, high), (first, second) = levels, outputs
    if first is None or second is None:
        return None
    return (second - first) / (second + first) / ((high - low) / (high + low))
