"""A system of differential equations, as the solvers take it."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from typing import Any

import casadi as ca


@dataclass(frozen=True)
class System:
    """CasADi functions of time t, state x, inputs u and parameters p. Unlike symbols, they can be pickled."""

    derivative: ca.Function
    """(t, x, u, p) -> dx/dt"""
    output: ca.Function
    """(t, x, u, p) -> y"""
    initial: ca.Function
    """p -> x at the first time"""

    def symbols(self) -> list[ca.SX]:
        """Fresh t, x, u and p."""
        return [ca.SX.sym(name, self.derivative.numel_in(place)) for place, name in enumerate("txup")]


def build_system(
    *, time: ca.SX, state: ca.SX, inputs: ca.SX, parameters: ca.SX, derivative: Any, output: Any, initial: Any
) -> System:
    arguments = [time, state, inputs, parameters]
    return System(
        ca.Function("derivative", arguments, [ca.densify(ca.SX(derivative))]),
        ca.Function("output", arguments, [ca.densify(ca.SX(output))]),
        ca.Function("initial", [parameters], [ca.densify(ca.SX(initial))]),
    )


@contextmanager
def quiet() -> Iterator[None]:
    """CasADi prints its inputs when a solve fails. A failed trial point is routine, so keep that off the terminal."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        yield
