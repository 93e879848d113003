"""What a run of the automaton returns."""

from typing import Annotated

from pydantic import Field

from respiro.records import Record, Result, Series


class Scales(Record):
    """What a step and a cell stand for, and the cells at the start."""

    step_s: float
    viscosity_mpa_s: float
    density_kg_m3: float
    diffusivity_m2_s: float
    reynolds: float
    boundary_layer_um: float
    organic_cells: int
    active_cells: int
    inert_cells: int
    cod_per_cell_mg_l: float
    sludge_per_cell_mg_l: float
    k_sp_mean_field_per_h: float
    """The adsorption rate of an endless lattice whose sludge neither grows nor dies."""


class Measure(Record):
    """One number from each replicate. There is no mean unless every replicate gave one."""

    mean: float | None
    sd: float | None
    values: Series


class Band(Record):
    """A concentration in mg/L over time: the mean of the replicates, their lowest and their highest."""

    mean: Series
    low: Series
    high: Series


class Snapshot(Record):
    """The first replicate's lattice, or its upper left 100 × 100 cells."""

    time_h: float
    rows: tuple[Annotated[str, Field(pattern="^[0-4]+$")], ...]
    """A digit for each cell: 0 water, 1 free organics, 2 adsorbed, 3 active sludge, 4 inert sludge."""


class Balance(Record):
    """Where the mass is at the end, in mg/L, on the mean of the replicates. 1 g of COD counts as 1 g."""

    start: float
    organics: float
    sludge: float
    respired: float
    largest_error: float
    """The largest difference from `start` at any step of any replicate."""


class Sensitivity(Record):
    """The outputs at a low and a high level of one input, and their sensitivity Z."""

    option: str
    granules: bool
    levels: tuple[float, float]
    k_sp_per_h: tuple[float | None, float | None]
    z_k_sp: float | None
    t_90_h: tuple[float | None, float | None]
    z_t_90: float | None


class AutomatonResult(Result):
    """A simulated batch of activated sludge adsorbing and consuming organics."""

    kind: str = "automaton"
    k_sp_per_h: Measure
    """The adsorption rate: the slope of -ln(free share) over time."""
    t_max_h: Measure
    """The step at which most organics are held on the sludge."""
    t_90_h: Measure
    """The first step at which 90 % of the organics have been metabolised."""
    scales: Scales
    balance: Balance
    sensitivity: tuple[Sensitivity, ...] = ()
    time_h: Series
    curves: dict[str, Band]
    """free, adsorbed and metabolised as COD; active, inert and mlss as solids."""
    snapshots: tuple[Snapshot, ...]
