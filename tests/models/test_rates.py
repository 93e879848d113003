"""Each rate against the published formula, written out here a second time.

A wrong rate still conserves mass, so continuity cannot find it. Every parameter gets its own random
value, which also tells apart the half-saturations that share a default.
"""

from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest

from respiro import list_models, load_model
from respiro.models.model import numeric


def on(s, k):
    return s / (k + s)


def off(s, k):
    return k / (k + s)


def asm1(v):
    anoxic = off(v.S_O, v.K_OH) * on(v.S_NO, v.K_NO)
    hydrolysis = v.k_h * on(v.X_S / v.X_BH, v.K_X) * (on(v.S_O, v.K_OH) + v.eta_h * anoxic) * v.X_BH
    return [
        v.mu_H * on(v.S_S, v.K_S) * on(v.S_O, v.K_OH) * v.X_BH,
        v.mu_H * on(v.S_S, v.K_S) * anoxic * v.eta_g * v.X_BH,
        v.mu_A * on(v.S_NH, v.K_NH) * on(v.S_O, v.K_OA) * v.X_BA,
        v.b_H * v.X_BH,
        v.b_A * v.X_BA,
        v.k_a * v.S_ND * v.X_BH,
        hydrolysis,
        hydrolysis * v.X_ND / v.X_S,
    ]


def asm2d(v):
    hydrolysis = v.K_h * on(v.X_S / v.X_H, v.K_X) * v.X_H
    growth = v.mu_H * on(v.S_NH4, v.K_NH4_H) * on(v.S_PO4, v.K_P_H) * on(v.S_ALK, v.K_ALK_H) * v.X_H
    shares = [on(s, k) * s / (v.S_F + v.S_A) for s, k in [(v.S_F, v.K_F), (v.S_A, v.K_A_H)]]
    acceptors = [on(v.S_O2, v.K_O2_H), v.eta_NO3_H * off(v.S_O2, v.K_O2_H) * on(v.S_NO3, v.K_NO3_H)]
    anaerobic = off(v.S_O2, v.K_O2_H) * off(v.S_NO3, v.K_NO3_H)
    alkalinity = on(v.S_ALK, v.K_ALK_PAO)
    aerobic_pao = on(v.S_O2, v.K_O2_PAO) * alkalinity * on(v.X_PHA / v.X_PAO, v.K_PHA) * v.X_PAO
    storage = v.q_PP * on(v.S_PO4, v.K_PS) * on(v.K_MAX - v.X_PP / v.X_PAO, v.K_IPP) * aerobic_pao
    pao_growth = v.mu_PAO * on(v.S_NH4, v.K_NH4_PAO) * on(v.S_PO4, v.K_P_PAO) * aerobic_pao
    to_anoxic = v.eta_NO3_PAO * v.K_O2_PAO / v.S_O2 * on(v.S_NO3, v.K_NO3_PAO)
    nutrients = on(v.S_NH4, v.K_NH4_AUT) * on(v.S_PO4, v.K_P_AUT) * on(v.S_ALK, v.K_ALK_AUT)
    return [
        hydrolysis * on(v.S_O2, v.K_O2),
        hydrolysis * v.eta_NO3 * off(v.S_O2, v.K_O2) * on(v.S_NO3, v.K_NO3),
        hydrolysis * v.eta_fe * off(v.S_O2, v.K_O2) * off(v.S_NO3, v.K_NO3),
        *(growth * acceptor * share for acceptor in acceptors for share in shares),
        v.q_fe * anaerobic * on(v.S_F, v.K_fe) * on(v.S_ALK, v.K_ALK_H) * v.X_H,
        v.b_H * v.X_H,
        v.q_PHA * on(v.S_A, v.K_A_PAO) * alkalinity * on(v.X_PP / v.X_PAO, v.K_PP) * v.X_PAO,
        storage,
        storage * to_anoxic,
        pao_growth,
        pao_growth * to_anoxic,
        v.b_PAO * v.X_PAO * alkalinity,
        v.b_PP * v.X_PP * alkalinity,
        v.b_PHA * v.X_PHA * alkalinity,
        v.mu_AUT * on(v.S_O2, v.K_O2_AUT) * nutrients * v.X_AUT,
        v.b_AUT * v.X_AUT,
        v.k_PRE * v.S_PO4 * v.X_MeOH,
        v.k_RED * v.X_MeP * on(v.S_ALK, v.K_ALK_PRE),
    ]


def asm3(v):
    aerobic, anoxic = on(v.S_O2, v.K_O2), off(v.S_O2, v.K_O2) * on(v.S_NOX, v.K_NOX)
    storage = v.k_STO * on(v.S_S, v.K_S) * v.X_H
    growth = v.mu_H * on(v.S_NH4, v.K_NH4) * on(v.S_ALK, v.K_ALK) * on(v.X_STO / v.X_H, v.K_STO) * v.X_H
    return [
        v.k_H * on(v.X_S / v.X_H, v.K_X) * v.X_H,
        *(rate * switch for rate in (storage, growth) for switch in (aerobic, v.eta_NOX * anoxic)),
        v.b_H_O2 * aerobic * v.X_H,
        v.b_H_NOX * anoxic * v.X_H,
        v.b_STO_O2 * aerobic * v.X_STO,
        v.b_STO_NOX * anoxic * v.X_STO,
        v.mu_A * on(v.S_O2, v.K_A_O2) * on(v.S_NH4, v.K_A_NH4) * on(v.S_ALK, v.K_A_ALK) * v.X_A,
        v.b_A_O2 * on(v.S_O2, v.K_A_O2) * v.X_A,
        v.b_A_NOX * off(v.S_O2, v.K_A_O2) * on(v.S_NOX, v.K_NOX) * v.X_A,
    ]


def nitrification(v):
    first, second = on(v.S_O2, v.K_O2_AOB) * v.X_AOB, on(v.S_O2, v.K_O2_NOB) * v.X_NOB
    return [
        v.mu_AOB * on(v.S_NH4, v.K_NH4) * first,
        v.mu_NOB * on(v.S_NO2, v.K_NO2) * second,
        v.b_AOB * first,
        v.b_NOB * second,
        v.b_H * on(v.S_O2, v.K_O2_H) * v.X_H,
    ]


def dual_hydrolysis(v):
    return [
        v.mu_H * on(v.S_B, v.K_S) * v.X_H,
        v.q_SH * on(v.S_H / v.X_H, v.K_SH) * v.X_H,
        v.q_XB * on(v.X_B / v.X_H, v.K_XB) * v.X_H,
        v.b_H * v.X_H,
    ]


def single_hydrolysis(v):
    return [v.mu_H * on(v.S_B, v.K_S) * v.X_H, v.q_XB * on(v.X_B / v.X_H, v.K_XB) * v.X_H, v.b_H * v.X_H]


def monod(v):
    return [(1 - np.exp(-v.t / v.tau)) * v.mu_H * on(v.S_B, v.K_S) * v.X_H, v.b_H * v.X_H]


def rate_function(model):
    state = ca.SX.sym("state", len(model.components))
    rates = model.rates(state)
    return ca.Function("rates", [state], [rates, ca.jacobian(rates, state)])


@pytest.mark.parametrize(
    "formulas", [asm1, asm2d, asm3, nitrification, dual_hydrolysis, single_hydrolysis, monod]
)
def test_rates_at_a_random_state(formulas):
    model, random = load_model(formulas.__name__.replace("_", "-")), np.random.default_rng(1)
    values = {name: value * random.uniform(0.7, 1.3) for name, value in model.values().items()}
    state = {name: random.uniform(0.5, 3) / (40 if name == "X_PP" else 1) for name in model.components}
    expected = formulas(SimpleNamespace(**values, **state, t=1e-3))
    assert numeric(model.rates(list(state.values()), values, 1e-3)).ravel() == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize("name", list_models())
def test_rates_and_slopes_stay_finite_and_forward_when_anything_runs_out(name):
    model = load_model(name)
    count, evaluate = len(model.components), rate_function(model)
    random = np.random.default_rng(2)
    for state in [np.zeros(count), *(1 - np.eye(count)), *random.choice([-1e-6, 0, 0.5, 100], (20, count))]:
        rates, slopes = (part.full() for part in evaluate(state))
        assert np.isfinite(slopes).all()
        assert ((rates >= 0) & (rates < 1e6)).all()


@pytest.mark.parametrize("name", list_models())
def test_nothing_happens_without_biomass(name):
    model = load_model(name)
    living = model.with_role("heterotrophs", "nitrifiers", "other_biomass", "storage")
    state = [0 if c in living or c.startswith("X_Me") else 10 for c in model.components]
    assert not numeric(model.rates(state)).any()


@pytest.mark.parametrize("name", ["asm2d", "asm3", "nitrification", "fcasm"])
def test_a_process_stops_when_its_substrate_or_acceptor_is_gone(name):
    model = load_model(name)
    evaluate, matrix = rate_function(model), numeric(model.stoichiometry())
    for component in set(model.components) - set(model.with_role("alkalinity", "solids")):
        state = [0 if c == component else 0.1 if "PP" in c else 1 for c in model.components]
        consuming = matrix[:, model.index(component)] < -1e-12
        assert not evaluate(state)[0].full()[consuming].any(), component


@pytest.mark.parametrize("name", ["asm1", "asm2d", "asm3", "nitrification", "fcasm"])
def test_the_nitrification_group_is_exactly_the_growth_of_nitrifiers(name):
    model = load_model(name)
    columns = [model.index(component) for component in model.with_role("nitrifiers")]
    grows = (numeric(model.stoichiometry())[:, columns] > 0).any(axis=1)
    assert [process.group == "nitrification" for process in model.processes] == grows.tolist()


def test_polyphosphate_storage_stops_past_the_largest_ratio():
    model = load_model("asm2d")
    storing = numeric(model.stoichiometry())[:, model.index("X_PP")] > 0
    for ratio in (0.34, 0.36, 0.5):  # the published switch has its pole at 0.36
        rates = numeric(model.rates([ratio if name == "X_PP" else 1 for name in model.components]))
        assert rates[storing].tolist() == [[0], [0]]
