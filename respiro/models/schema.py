"""The keys of a model file."""

from typing import Any, Literal

from pydantic import Field, model_validator

from respiro.settings import Settings

Role = Literal[
    "oxygen",
    "ammonium",
    "nitrite",
    "nitrate",
    "dinitrogen",
    "phosphate",
    "alkalinity",
    "soluble_organic_nitrogen",
    "particulate_organic_nitrogen",
    "readily_degradable",
    "volatile_acids",
    "rapidly_hydrolysable",
    "slowly_hydrolysable",
    "soluble_inert",
    "particulate_inert",
    "decay_product",
    "heterotrophs",
    "nitrifiers",
    "other_biomass",
    "storage",
    "solids",
]
"""What a component is, whatever the model calls it."""

SUBSTRATES: tuple[Role, ...] = (
    "readily_degradable",
    "volatile_acids",
    "rapidly_hydrolysable",
    "slowly_hydrolysable",
)
BIOMASS: tuple[Role, ...] = ("heterotrophs", "nitrifiers", "other_biomass")


class ComponentEntry(Settings):
    description: str = ""
    unit: str = "g/m3"
    role: Role | None = None
    particulate: bool | None = None
    """Whether it settles. By default, whether its name starts with X."""
    composition: dict[str, float | str] = {}
    """Content of COD, N, P, charge and TSS in one unit of the component."""


class ParameterEntry(Settings):
    value: float
    unit: str = "-"
    description: str = ""
    source: str = ""
    bounds: tuple[float, float] | None = None
    prior: float | None = Field(None, gt=0)
    """Standard deviation of the logarithm. The default fit estimates a parameter that has one."""
    uncertainty: float | None = Field(None, ge=0)
    """Standard deviation of the logarithm while the parameter is held. By default, the prior's."""
    theta: float = Field(1.0, gt=0.5, lt=2)
    """The value at temperature T is value * theta ** (T - the model's temperature)."""

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict | cls) else {"value": entry}

    @model_validator(mode="after")
    def _consistent(self) -> "ParameterEntry":
        if self.bounds and not (self.bounds[0] <= self.value <= self.bounds[1] > self.bounds[0]):
            raise ValueError(
                f"the value {self.value:g} is not within {list(self.bounds)}. Change one of them"
            )
        if self.prior and self.value <= 0:
            raise ValueError("a prior needs a value above zero. Remove the prior or change the value")
        return self


class ProcessEntry(Settings):
    name: str
    rate: str | float
    stoichiometry: dict[str, float | str]
    group: str = ""
    """Processes of the group "nitrification" stop when nitrification is inhibited."""
    endogenous: bool = False
    """Whether its oxygen uptake is left out of an exogenous OUR."""


class Respirometry(Settings):
    estimate: tuple[str, ...] | None = None
    """Components whose initial values the default fit estimates. By default, substrates and heterotrophs."""
    initial: dict[str, float] = {}
    """Initial values in the vessel of the other components, such as nutrients in excess."""
    ordered: tuple[tuple[str, str], ...] = ()
    """Pairs of parameters (larger, smaller) that could otherwise swap."""
    inhibit_nitrification: bool = True


class ModelFile(Settings):
    format: Literal[1] = 1
    name: str = ""
    title: str = ""
    source: str = ""
    temperature: float = Field(20.0, ge=0, le=60)
    conserved: tuple[str, ...] | None = None
    """By default, those of COD, N, P and charge that any component has."""
    tolerance: float = Field(1e-3, gt=0, le=0.05)
    """The imbalance allowed in a process, relative to its largest term, for rounded coefficients."""
    components: dict[str, ComponentEntry] = Field(min_length=1, max_length=200)
    parameters: dict[str, ParameterEntry] = Field({}, max_length=1000)
    processes: tuple[ProcessEntry, ...] = Field(max_length=500)
    respirometry: Respirometry = Respirometry()
