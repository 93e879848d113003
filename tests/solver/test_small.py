"""The quick solver of a search's trial points, against closed forms."""

import casadi as ca
import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.special import wrightomega

from respiro.errors import SolverError
from respiro.solver.dynamic import Integrator
from respiro.solver.system import build_system

T, X, U, P = ca.SX.sym("t"), ca.SX.sym("x"), ca.SX.sym("u"), ca.SX.sym("p", 2)
TIMES = np.linspace(0, 1, 101)


def rough(derivative, initial):
    system = build_system(
        time=T, state=X, inputs=U, parameters=P, derivative=derivative, output=X, initial=initial
    )
    return Integrator(system, TIMES, [0, 1], rough=True)


@pytest.fixture
def without_cvodes(monkeypatch):
    monkeypatch.delattr(Integrator, "_advance")


@pytest.mark.parametrize("half", [0.05, 3, 100])
def test_monod_depletion_and_its_sensitivities(without_cvodes, half):
    found = rough(-P[0] * X / (P[1] + X), 100).run([200, half])
    exact = half * wrightomega(np.log(100 / half) + (100 - 200 * TIMES) / half)
    assert found.outputs[:, 0] == approx(exact, abs=5e-3)
    assert 200 * found.sensitivities[:, 0, 0] == approx(-200 * TIMES * exact / (half + exact), abs=1)


@pytest.mark.parametrize("rate", [2, 2000])
def test_a_stiff_state_follows_time_and_a_step_in_its_input(without_cvodes, rate):
    later = np.maximum(TIMES - 0.5, 0)
    found = rough(P[0] * (100 * T + P[1] * U - X), 0).run([rate, 30], [TIMES >= 0.5])
    step = -np.expm1(-rate * later)
    assert found.outputs[:, 0] == approx(100 * (TIMES + np.expm1(-rate * TIMES) / rate) + 30 * step, abs=2e-3)
    assert found.sensitivities[:, 0, 1] == approx(step, abs=5e-3)


def test_coupled_states_and_their_sensitivities_follow_the_matrix_exponential(without_cvodes):
    coupling = np.array([[-3.0, 1, 8], [2, -40, 0], [-6, 30, -2]])
    state, times = ca.SX.sym("x", 3), TIMES[::10]
    system = build_system(
        time=T,
        state=state,
        inputs=U,
        parameters=P,
        derivative=P[0] * ca.mtimes(coupling, state),
        output=state,
        initial=ca.vertcat(100, P[1], 0),
    )
    found = Integrator(system, times, [0, 1], rough=True).run([1.5, 20])
    flows = np.array([expm(1.5 * coupling * time) for time in times])
    exact = flows @ [100, 20, 0]
    assert found.outputs == approx(exact, abs=5e-3)
    assert found.sensitivities[..., 0] == approx(times[:, None] * exact @ coupling.T, abs=0.05)
    assert found.sensitivities[..., 1] == approx(flows[:, :, 1], abs=1e-3)


def test_what_it_cannot_solve_goes_to_cvodes():
    swinging = rough(P[0] * ca.cos(P[0] * T), 0).run([2000, 1])
    assert swinging.outputs[:, 0] == approx(np.sin(2000 * TIMES), abs=1e-3)
    with pytest.raises(SolverError):
        rough(P[0] * X**2, 1).run([5, 1])
