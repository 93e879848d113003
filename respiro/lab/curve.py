"""The readings of one respirometer run, ready to be fitted."""

from dataclasses import dataclass
from typing import Literal

from respiro.records import Array, Caveat, Source


@dataclass(frozen=True)
class Curve:
    """Finite readings in time order. Times are days since the test began."""

    name: str
    quantity: Literal["OUR", "DO"]
    times: Array
    values: Array
    """OUR in g/m3/d, or DO in g/m3."""
    sd: Array | None = None
    """Each reading's standard deviation: from a column, or the standard error of a regression."""
    windows: Array | None = None
    """Start and end (n x 2) of the stretch that each OUR is the mean of. None for instant readings."""
    temperature: float | None = None
    """Degrees Celsius, if the options or the file give it."""
    simulated: bool = False
    inputs: tuple[Source, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[Caveat, ...] = ()
