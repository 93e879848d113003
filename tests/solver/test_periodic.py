"""The search for a repeating cycle, against a closed form."""

import casadi as ca
import numpy as np
import pytest

from respiro.solver.periodic import CycleSolver
from respiro.solver.system import build_system


@pytest.mark.parametrize("decay", [-1.028, -1.018, -1.008])
def test_a_population_whose_growth_and_decay_nearly_cancel(decay):
    # Implicit Euler makes the first decline four times too slowly, and the others grow.
    growth = 1.0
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
    # One cycle's error of integration adds up over as many as 250 cycles.
    solver = CycleSolver(system, times, np.where(times < 0.499, growth, decay)[None], tolerance=1e-7)
    gained = np.expm1(growth / 2) / growth * np.exp(decay / 2) + np.expm1(decay / 2) / decay
    expected = gained / -np.expm1((growth + decay) / 2)
    assert solver.solve([1.0], np.array([1.0])).state == pytest.approx([expected], rel=1e-4)
