"""The rules, against plain loops, closed forms and conservation."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import respiro
from respiro.automaton import lattice
from respiro.automaton.lattice import ACTIVE, ADSORBED, CONSUMED, DIED, FREE, INERT
from respiro.automaton.options import AutomatonOptions
from respiro.automaton.physics import rules_of, scales_of, water_density, water_viscosity


def rules(**options):
    chosen = AutomatonOptions(**options)
    return rules_of(chosen, scales_of(chosen))


def test_adsorption_agrees_with_a_loop_over_the_four_neighbours():
    before = np.random.default_rng(1).integers(0, 5, (12, 12), np.uint8)
    expected = before.copy()
    for i, j in itertools.product(range(12), repeat=2):
        around = before[i - 1, j], before[(i + 1) % 12, j], before[i, j - 1], before[i, (j + 1) % 12]
        if before[i, j] == FREE and ACTIVE in around:
            expected[i, j] = ADSORBED
    grid = before.copy()
    lattice.adsorb(grid)
    assert (grid == expected).all()
    assert (grid != before).any()


def test_mixing_moves_water_and_organics_but_no_sludge():
    rng = np.random.default_rng(2)
    before = rng.integers(0, 5, 400, np.uint8)
    cells = before.copy()
    lattice.mix(cells, rng)
    sludge = before >= ACTIVE
    assert (cells[sludge] == before[sludge]).all()
    assert (np.bincount(cells) == np.bincount(before)).all()
    assert (cells != before)[~sludge].mean() > 0.5


def test_organics_are_not_consumed_in_the_step_that_adsorbs_them():
    certain = dataclasses.replace(rules(size=30), max_uptake=100, steps=2)
    counts = lattice.simulate(certain, np.random.default_rng(0)).counts
    assert counts[1, CONSUMED] == 0
    assert counts[2, CONSUMED] == counts[1, ADSORBED] > 0


@given(
    mlss=st.floats(1500, 6000),
    cod=st.floats(1, 3500),
    biomass_yield=st.floats(0, 1),
    inert_share=st.floats(0, 1),
    decay_per_day=st.floats(0, 100),
    half_saturation=st.floats(0, 100),
    mu_max_per_day=st.floats(1, 200),
    seed=st.integers(0, 1000),
)
def test_every_cell_and_all_mass_are_accounted_for(seed, **options):
    options |= {"size": 15, "hours": 5}
    given_rules = rules(**options)
    counts = lattice.simulate(given_rules, np.random.default_rng(seed)).counts
    born = np.floor(given_rules.births_per_uptake * counts[:, CONSUMED])
    remains = np.floor(options["inert_share"] * counts[:, DIED])
    assert (counts[:, :5].sum(axis=1) == 15**2).all()
    assert (counts[:, [FREE, ADSORBED, CONSUMED]].sum(axis=1) == given_rules.organic_cells).all()
    assert (counts[:, ACTIVE] == given_rules.active_cells + born - counts[:, DIED]).all()
    assert (counts[:, INERT] == given_rules.inert_cells + remains).all()
    balance = respiro.run_automaton(replicates=1, seed=seed, **options).balance
    assert balance.largest_error < 1e-10
    total = balance.organics + balance.sludge + balance.respired
    assert total == pytest.approx(options["cod"] + options["mlss"], rel=1e-13)


def test_without_decay_the_sludge_gains_the_yield_of_what_it_consumed():
    curves = respiro.run_automaton(size=30, replicates=2, decay_per_day=0, biomass_yield=0.5).curves
    consumed = np.array(curves["metabolised"].mean)
    assert consumed[-1] > 280
    assert curves["mlss"].mean == pytest.approx(2000 + 0.5 * consumed, rel=1e-12)


def test_short_steps_approach_the_differential_equations():
    result = respiro.run_automaton(radius_nm=5, hours=8, replicates=2, decay_per_day=1, temperature=24)
    growth, decay = 6 * 1.07**4 / 24, 1.04**4 / 24

    def change(_, state):
        free, held, active, _ = state
        adsorption = -4 * math.log(1 - active / 1e4) * 3600 / result.scales.step_s * free
        uptake = growth * (free + held) / (20 + free + held) * held
        return -adsorption, adsorption - uptake, 0.4 * uptake - decay * active, 0.15 * decay * active

    exact = solve_ivp(change, (0, 9), [300, 0, 1600, 400], t_eval=result.time_h, rtol=1e-8).y
    # A cell is 1 mg/L of sludge, so some 500 random deaths leave a standard error near 15 mg/L.
    for name, curve, margin in zip(
        ("free", "adsorbed", "active", "inert"), exact, (5, 5, 45, 7), strict=True
    ):
        assert result.curves[name].mean == pytest.approx(curve, abs=margin), name


def test_base_case_scales():
    scales = scales_of(AutomatonOptions())
    # From the paper's constants, which are rounded to four digits, and 293 K.
    assert scales.step_s == pytest.approx(871.09, rel=5e-4)
    assert (scales.organic_cells, scales.active_cells, scales.inert_cells) == (8000, 1600, 400)
    assert scales.k_sp_mean_field_per_h == pytest.approx(-4 * math.log(0.84) * 3600 / 871.09, rel=5e-4)


def test_the_boundary_layer_turns_turbulent():
    water = {"viscosity_mpa_s": 1, "density_kg_m3": 1000, "diameter_um": 1e5}
    laminar, turbulent = (scales_of(AutomatonOptions(velocity_m_s=u, **water)) for u in (2.5, 10))
    assert laminar.boundary_layer_um == pytest.approx(5e5 / 500)
    assert turbulent.boundary_layer_um == pytest.approx(0.3812e5 / 10**1.2)


@pytest.mark.parametrize(
    ("celsius", "viscosity", "density"), [(5, 1.518, 999.97), (20, 1.002, 998.21), (40, 0.653, 992.22)]
)
def test_water_has_its_handbook_properties(celsius, viscosity, density):
    assert water_viscosity(celsius) == pytest.approx(viscosity, rel=2e-3)
    assert water_density(celsius) == pytest.approx(density, abs=0.01)
