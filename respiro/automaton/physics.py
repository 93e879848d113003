"""From physical inputs to the lattice's time step, cell counts and probabilities."""

import math
from dataclasses import dataclass

from respiro.automaton.options import AutomatonOptions
from respiro.automaton.result import Scales
from respiro.errors import InputError

BOLTZMANN = 1.380649e-23  # J/K
TURBULENT_REYNOLDS = 3e5
SECONDS_PER_DAY = 86_400
MIN_CELLS = 10
MAX_STEPS = 200_000


@dataclass(frozen=True)
class Rules:
    """All that one run of the lattice needs. Concentrations are in g/m3, and rates are per step."""

    size: int
    steps: int
    organic_cells: int
    active_cells: int
    inert_cells: int
    cod_per_cell: float
    max_uptake: float
    half_saturation: float
    death: float
    births_per_uptake: float
    inert_share: float


def water_viscosity(celsius: float) -> float:
    """Dynamic viscosity in mPa s, by the correlation of Kestin, Sokolov and Wakeham (1978)."""
    below = 20 - celsius
    series = 1.2378 - 1.303e-3 * below + 3.06e-6 * below**2 + 2.55e-8 * below**3
    return 1.002 * 10 ** (below / (celsius + 96) * series)


def water_density(celsius: float) -> float:
    """Density in kg/m3, by the correlation of Tanaka and others (2001)."""
    expansion = (celsius - 3.983035) ** 2 * (celsius + 301.797) / (522_528.9 * (celsius + 69.34881))
    return 999.97495 * (1 - expansion)


def scales_of(options: AutomatonOptions) -> Scales:
    """What a step and a cell stand for. Refuses sludge that the lattice cannot hold."""
    viscosity = options.viscosity_mpa_s or water_viscosity(options.temperature)
    density = options.density_kg_m3 or water_density(options.temperature)
    diameter, radius, pascal_seconds = options.diameter_um * 1e-6, options.radius_nm * 1e-9, viscosity * 1e-3
    diffusivity = BOLTZMANN * (options.temperature + 273.15) / (6 * math.pi * pascal_seconds * radius)
    reynolds = options.velocity_m_s * diameter * density / pascal_seconds
    layer = diameter * (5 / math.sqrt(reynolds) if reynolds < TURBULENT_REYNOLDS else 0.3812 / reynolds**0.2)
    # The time in which one cell's organics cross the boundary layer of one cell's particles.
    step = diameter * layer / (6 * diffusivity)
    organic, active, inert = _cell_counts(options)
    return Scales(
        step_s=step,
        viscosity_mpa_s=viscosity,
        density_kg_m3=density,
        diffusivity_m2_s=diffusivity,
        reynolds=reynolds,
        boundary_layer_um=layer * 1e6,
        organic_cells=organic,
        active_cells=active,
        inert_cells=inert,
        cod_per_cell_mg_l=options.cod / organic,
        sludge_per_cell_mg_l=options.mlss / (active + inert),
        k_sp_mean_field_per_h=-4 * math.log1p(-active / options.size**2) * 3600 / step,
    )


def rules_of(options: AutomatonOptions, scales: Scales) -> Rules:
    """The rules of one run. Refuses a run of too many steps."""
    warming, step_days = options.temperature - 20, scales.step_s / SECONDS_PER_DAY
    growth = options.mu_max_per_day * options.theta_growth**warming
    half_saturation = options.half_saturation * options.theta_half_saturation**warming
    # Uptake and adsorption, one after the other, would each be 90 % done in these times.
    uptake_h = 24 * (math.log(10) + 9 * half_saturation / options.cod) / growth
    adsorption_h = math.log(10) / scales.k_sp_mean_field_per_h
    step_h = scales.step_s / 3600
    hours = options.hours or max(24, 1.5 * (uptake_h + adsorption_h + step_h))
    steps = math.ceil(hours / step_h)
    if steps > MAX_STEPS:
        raise InputError(
            f"{hours:.4g} h take {steps:,} steps of {scales.step_s:.3g} s, and the limit is {MAX_STEPS:,}",
            cure="Give fewer hours, or lengthen the step with a larger particle diameter or molecule radius.",
        )
    return Rules(
        size=options.size,
        steps=max(steps, 1),
        organic_cells=scales.organic_cells,
        active_cells=scales.active_cells,
        inert_cells=scales.inert_cells,
        cod_per_cell=scales.cod_per_cell_mg_l,
        max_uptake=growth * step_days,
        half_saturation=half_saturation,
        death=min(1.0, options.decay_per_day * options.theta_decay**warming * step_days),
        births_per_uptake=options.biomass_yield * scales.cod_per_cell_mg_l / scales.sludge_per_cell_mg_l,
        inert_share=options.inert_share,
    )


def _cell_counts(options: AutomatonOptions) -> tuple[int, int, int]:
    """Organic, active and inert cells at the start. Sludge takes its settled volume; organics the rest."""
    cells, volume = options.size**2, options.mlss * options.svi / 1e6
    if volume >= 1:
        raise InputError(
            f"{options.mlss:g} mg/L of sludge with an SVI of {options.svi:g} mL/g "
            f"would fill {volume * 100:.0f} % of the tank",
            cure="Lower mlss or svi: their product must stay below 1,000,000.",
        )
    sludge = round(cells * volume)
    active = round(sludge * options.active_share)
    if min(active, cells - sludge) < MIN_CELLS:
        raise InputError(
            f"the lattice would have {active} active and {cells - sludge} organic cells, "
            f"and needs {MIN_CELLS} of each",
            cure="Raise size, or check mlss (mg/L), svi (mL/g) and active_share.",
        )
    if options.biomass_yield * options.cod / options.mlss * sludge >= cells - sludge:
        raise InputError(
            f"the sludge grown from {options.cod:g} mg/L of COD would not fit in the tank",
            cure="Lower cod, mlss or svi: (mlss + biomass_yield × cod) × svi must stay below 1,000,000.",
        )
    return cells - sludge, active, sludge - active
