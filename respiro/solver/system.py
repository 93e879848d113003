"""A system of differential equations, as the solvers take it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from respiro.records import Array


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


def interpolating(system: System, times: Array, values: Array) -> System:
    """The system with its first inputs read from a table (times x inputs), linearly between its rows.

    An integrator restarts wherever a held input changes. It passes through these rows without a restart.
    """
    t, x, u, p = system.symbols()
    held = u[values.shape[1] :, 0]
    table = ca.interpolant("table", "linear", [times], values.ravel(), {"lookup_mode": ["binary"]})
    inputs = ca.vertcat(table(t), held)
    return build_system(
        time=t,
        state=x,
        inputs=held,
        parameters=p,
        derivative=system.derivative(t, x, inputs, p),
        output=system.output(t, x, inputs, p),
        initial=system.initial(p),
    )


def call(function: ca.Function, arguments: Sequence[Any]) -> list[Array]:
    """Evaluate on flat column-major buffers: conversion to CasADi matrices costs as much as a solve."""
    return next(calls(function, arguments))


def calls(function: ca.Function, arguments: Sequence[Any]) -> Iterator[list[Array]]:
    """Evaluate again and again into the same results. A flat array of floats may be changed in between."""
    buffer, evaluate = function.buffer()
    given = [None if value is None else np.ascontiguousarray(value, float).ravel() for value in arguments]
    results = [np.empty(function.nnz_out(place)) for place in range(function.n_out())]
    for place, value in enumerate(given):
        if value is not None and value.size:
            buffer.set_arg(place, value.data)
    for place, result in enumerate(results):
        if result.size:
            buffer.set_res(place, result.data)
    while True:
        evaluate()
        if buffer.ret():
            raise RuntimeError("the evaluation failed")
        yield results
