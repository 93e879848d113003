"""respiro automaton"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from respiro.cli.shared import Options, option, result_command

if TYPE_CHECKING:
    from respiro.records import Result

_OPTIONS: Options = {
    "cod": option(float, "Degradable COD (default 300).", "MG_L"),
    "fractions": option(Path, "Take the degradable COD from a fit made with --cod.", "result.json"),
    "temperature": option(float, "Temperature (default 20).", "CELSIUS"),
    "mlss": option(float, "Sludge concentration (default 2000).", "MG_L"),
    "svi": option(float, "Sludge volume index (default 100).", "ML_G"),
    "active_share": option(float, "Share of the sludge that is active at the start (default 0.8).", "0..1"),
    "diameter_um": option(float, "Diameter of flocs or granules (default 100).", "MICROMETRES"),
    "radius_nm": option(float, "Radius of the organic molecules (default 50).", "NANOMETRES"),
    "velocity_m_s": option(float, "Shear velocity past the particles (default 0.05).", "M_S"),
    "viscosity_mpa_s": option(float, "Viscosity (default: water at the temperature).", "MPA_S"),
    "density_kg_m3": option(float, "Density (default: water at the temperature).", "KG_M3"),
    "mu_max_per_day": option(float, "Maximum growth rate at 20 C (default 6).", "PER_DAY"),
    "half_saturation": option(float, "Half-saturation COD at 20 C (default 20).", "MG_L"),
    "decay_per_day": option(float, "Decay rate at 20 C (default 0.12).", "PER_DAY"),
    "biomass_yield": option(float, "Sludge grown from the COD consumed (default 0.4).", "G_G"),
    "inert_share": option(float, "Share of dead sludge that stays as inert (default 0.15).", "0..1"),
    "theta_growth": option(float, "Factor on growth per degree (default 1.07).", "THETA"),
    "theta_decay": option(float, "Factor on decay per degree (default 1.04).", "THETA"),
    "theta_half_saturation": option(float, "Factor on half-saturation per degree (default 1).", "THETA"),
    "granules": option(
        bool, "Start from granular sludge: 2000 um, MLSS 10000, SVI 50, 10 nm.", None, "--granules"
    ),
    "sensitivity": option(
        bool, "Add the sensitivity of k_sp and t_90 to five inputs.", None, "--sensitivity"
    ),
    "size": option(int, "Cells along one side of the lattice (default 100, at most 2000).", "N"),
    "hours": option(float, "Time to simulate (default 24, or longer if t_90 needs it).", "HOURS"),
    "replicates": option(int, "Runs with different random numbers (default 10).", "N"),
    "seed": option(int, "Seed of the random numbers (default 0).", "N"),
    "jobs": option(int, "Processes to use (default: all cores for a large run).", "N"),
}


@result_command(_OPTIONS)
def command(**options: Any) -> "Result":
    """Simulate sludge adsorbing and consuming organics on a lattice.

    The defaults are the base case of Chen, Shi and Wu (2011). Results go to the folder "automaton".
    """
    from respiro.automaton.run import run_automaton

    return run_automaton(**options)
