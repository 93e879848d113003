"""The automaton's inputs. The defaults are the base case of Chen, Shi and Wu (2011)."""

from collections.abc import Callable
from typing import Any

from pydantic import Field, ValidationError, ValidationInfo, field_validator

from respiro.settings import Settings

MAX_SIZE = 2000
GRANULES = {"diameter_um": 2000.0, "mlss": 10_000.0, "svi": 50.0, "radius_nm": 10.0}
"""The paper's granular sludge."""


def _quantity(default: float | None, title: str, unit: str, **bounds: Any) -> Any:
    return Field(default, title=title, description=unit, **bounds)


class AutomatonOptions(Settings):
    """The bounds lie far outside real use. They catch slips of unit and keep the arithmetic finite."""

    temperature: float = _quantity(20.0, "Temperature", "°C", ge=0, le=60)
    cod: float = _quantity(300.0, "Degradable COD", "mg/L", ge=1, le=1e6)
    mlss: float = _quantity(2000.0, "MLSS", "mg/L", gt=0, le=1e6)
    svi: float = _quantity(100.0, "SVI", "mL/g", ge=1, le=2000)
    diameter_um: float = _quantity(100.0, "Particle diameter", "µm", ge=1, le=1e5)
    radius_nm: float = _quantity(50.0, "Radius of organic molecules", "nm", ge=0.1, le=1e4)
    velocity_m_s: float = _quantity(0.05, "Shear velocity", "m/s", ge=1e-6, le=10)
    viscosity_mpa_s: float | None = _quantity(None, "Viscosity", "mPa s", ge=0.1, le=1000)
    density_kg_m3: float | None = _quantity(None, "Density", "kg/m3", ge=500, le=2000)
    mu_max_per_day: float = _quantity(6.0, "Maximum growth rate at 20 °C", "1/d", ge=1e-3, le=1000)
    half_saturation: float = _quantity(20.0, "Half-saturation COD at 20 °C", "mg/L", ge=0, le=1e6)
    decay_per_day: float = _quantity(0.12, "Decay rate at 20 °C", "1/d", ge=0, le=100)
    biomass_yield: float = _quantity(0.4, "Yield", "g/g COD", ge=0, le=1)
    inert_share: float = _quantity(0.15, "Share of dead sludge left as inert", "share of 1", ge=0, le=1)
    active_share: float = _quantity(0.8, "Share of sludge active at the start", "share of 1", gt=0, le=1)
    theta_growth: float = _quantity(1.07, "Temperature factor of growth", "per °C", ge=0.5, le=1.5)
    theta_decay: float = _quantity(1.04, "Temperature factor of decay", "per °C", ge=0.5, le=1.5)
    theta_half_saturation: float = _quantity(
        1.0, "Temperature factor of half-saturation", "per °C", ge=0.5, le=1.5
    )

    size: int = Field(100, ge=10, le=MAX_SIZE)
    hours: float | None = Field(None, gt=0, le=1e6)
    replicates: int = Field(10, ge=1, le=1000)
    seed: int = Field(0, ge=0, lt=2**63)
    granules: bool = False
    sensitivity: bool = False
    jobs: int | None = Field(None, ge=1, exclude=True)  # it has no bearing on the result

    @field_validator("*", mode="wrap")
    @classmethod
    def _name_the_unit(cls, value: Any, check: Callable[[Any], Any], info: ValidationInfo) -> Any:
        try:
            return check(value)
        except ValidationError as error:
            if info.field_name not in QUANTITIES:
                raise
            rule = error.errors()[0]["msg"].replace("Input should", "It should")
            unit = QUANTITIES[info.field_name][1]
            raise ValueError(f"{value!r:.60} cannot be used here. {rule} (unit: {unit})") from None

    @field_validator("mlss")
    @classmethod
    def _in_milligrams(cls, mlss: float) -> float:
        if mlss < 50:
            raise ValueError(f"{mlss:g} mg/L is next to no sludge. For {mlss:g} g/L, write {mlss * 1000:g}")
        return mlss


QUANTITIES = {
    name: (field.title, field.description or "")
    for name, field in AutomatonOptions.model_fields.items()
    if field.title
}
"""Each physical input's name in words, and its unit."""
