"""The search for a repeating cycle, against a closed form."""

import casadi as ca
import numpy as np
import pytest

from respiro.solver.periodic import CycleSolver
from respiro.solver.system import build_system


def test_a_population_whose_growth_and_decay_nearly_cancel():
    # The solver's derivative of this cycle makes each full step four times too long.
    growth, decay = 1.0, -1.028
    x, rate, inflow = (ca.SX.sym(name) for name in ("x", "rate", "inflow"))
    system = build_system(
        time=ca.SX.sym("t"),
        state=x,
        inputs=rate,
        parameters=inflow,
        derivative=rate * x + inflow,
        output=x,
        initial=1,
    )
    times = np.linspace(0, 1, 49)
    solver = CycleSolver(system, times, np.where(times < 0.499, growth, decay)[None], tolerance=1e-6)
    gained = np.expm1(growth / 2) / growth * np.exp(decay / 2) + np.expm1(decay / 2) / decay
    expected = gained / -np.expm1((growth + decay) / 2)
    assert solver.solve([1.0], np.array([1.0])).state == pytest.approx([expected], rel=1e-3)
