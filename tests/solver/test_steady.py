"""The steady-state solver on a chemostat, whose answers are known in closed form."""

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from respiro.errors import SolverError
from respiro.solver.dynamic import Integrator
from respiro.solver.steady import SteadySolver
from respiro.solver.system import build_system, interpolating

FEED, YIELD = 100.0, 0.5


def chemostat(seed=10.0):
    x, dilution, p = ca.SX.sym("x", 2), ca.SX.sym("dilution"), ca.SX.sym("p", 2)
    growth = p[0] * x[0] / (p[1] + x[0]) * x[1]
    change = ca.vertcat(dilution * (FEED - x[0]) - growth / YIELD, growth - dilution * x[1])
    return build_system(
        time=ca.SX.sym("t"),
        state=x,
        inputs=dilution,
        parameters=p,
        derivative=change,
        output=x,
        initial=ca.DM([FEED, seed]),
    )


@pytest.mark.parametrize("seed", [10, 1e-2])
def test_the_living_state_is_found_although_washout_is_nearer(seed):
    substrate = 5 * 1 / (3 - 1)
    found = SteadySolver(chemostat(seed)).solve([3, 5], [1])
    assert found.outputs == pytest.approx([substrate, YIELD * (FEED - substrate)], rel=1e-9)


def test_washout_is_found_where_newton_would_give_negative_biomass():
    assert SteadySolver(chemostat()).solve([3, 5], [2.95]).outputs == pytest.approx([FEED, 0], abs=1e-8)


def test_sensitivities_are_those_of_the_closed_form():
    found = SteadySolver(chemostat(), [0, 1]).solve([3, 5], [1])
    of_substrate = np.array([-5 / (3 - 1) ** 2, 1 / (3 - 1)])
    assert found.sensitivities == pytest.approx(np.array([of_substrate, -YIELD * of_substrate]), rel=1e-8)


def test_a_warm_start_crosses_washout_in_both_directions():
    solver = SteadySolver(chemostat())
    living, dead = solver.solve([3, 5], [1]).state, solver.solve([0.9, 5], [1]).state
    assert solver.solve([3, 5], [1], near=dead).state == pytest.approx(living, rel=1e-8)
    assert solver.solve([0.9, 5], [1], near=living).state == pytest.approx([FEED, 0], abs=1e-8)


@pytest.mark.parametrize("margin", [-1e-4, -1e-5, 1e-5, 1e-4])
def test_a_population_at_the_edge_of_washout_settles(margin):
    dilution = 3 * FEED / (5 + FEED) - margin
    substrate = min(5 * dilution / (3 - dilution), FEED)
    solver = SteadySolver(chemostat())
    for near in (None, np.array([FEED, 0])):
        found = solver.solve([3, 5], [dilution], near).state
        assert found == pytest.approx([substrate, YIELD * (FEED - substrate)], abs=1e-6)


def test_endless_swinging_is_an_error():
    x, none = ca.SX.sym("x", 2), ca.SX(0, 1)
    van_der_pol = ca.vertcat(x[1], (1 - x[0] ** 2) * x[1] - x[0])
    system = build_system(
        time=ca.SX.sym("t"),
        state=x,
        inputs=none,
        parameters=none,
        derivative=van_der_pol,
        output=x,
        initial=ca.DM([1, 1]),
    )
    with pytest.raises(SolverError, match="No steady state"):
        SteadySolver(system).solve([])


def test_endless_build_up_is_an_error():
    x, none = ca.SX.sym("x"), ca.SX(0, 1)
    system = build_system(
        time=ca.SX.sym("t"), state=x, inputs=none, parameters=none, derivative=1, output=x, initial=0
    )
    with pytest.raises(SolverError, match="No steady state"):
        SteadySolver(system).solve([])


def test_interpolated_inputs_and_the_shared_jacobian_agree_with_scipy():
    knots, dilutions, times = np.array([0, 0.7, 1.1, 3]), np.array([1, 2, 0.5, 1.5]), np.linspace(0, 3, 7)

    def reference(mu, half):
        def change(t, x):
            growth, dilution = mu * x[0] / (half + x[0]) * x[1], np.interp(t, knots, dilutions)
            return [dilution * (FEED - x[0]) - growth / YIELD, growth - dilution * x[1]]

        return solve_ivp(change, (0, 3), [FEED, 10], "LSODA", times, rtol=1e-11, atol=1e-11).y.T

    system = interpolating(chemostat(), knots, dilutions[:, None])
    found = Integrator(system, times, [1], shared_jacobian=True).run([3, 5])
    assert found.outputs == pytest.approx(reference(3, 5), rel=1e-5)
    slope = (reference(3, 5.005) - reference(3, 4.995)) / 0.01
    assert found.sensitivities[:, :, 0] == pytest.approx(slope, rel=1e-3, abs=1e-4)
