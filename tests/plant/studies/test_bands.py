"""Bands from a few points agree with full draws, and give way to them near washout."""

import numpy as np
import pytest

import respiro
from respiro.plant.studies import bands
from respiro.plant.studies.bands_surface import surface_through

CENTRE = np.array([0.2, 0.4, 0.1])


def on_the_surface(outcome, spreads):
    """An outcome at 400 draws: by the surface through three points, and in truth."""
    signs = np.array([[a, b, 0] for a in (-1, 1) for b in (-1, 1)])
    sizes = np.abs(np.random.default_rng(0).normal(size=(100, 1, 3))) * spreads
    draws = CENTRE + (sizes * signs).reshape(-1, 3)
    surface = surface_through(CENTRE, draws, curved=1)
    assert len(surface.points) == 3
    return surface.at_draws(outcome(CENTRE), outcome(surface.points), 400), outcome(draws)


@pytest.mark.parametrize(
    "outcome", [lambda x: 1 + 3 * x[..., 0] + 2 * x[..., 1], lambda x: 1 + 3 * x[..., 0] ** 2]
)
def test_the_surface_is_exact_for_a_plane_and_for_a_parabola_on_its_widest_axis(outcome):
    found, true = on_the_surface(outcome, [0.05, 0.01, 0])
    assert found == pytest.approx(true)


def test_the_surface_follows_an_outcome_that_levels_off_along_two_axes():
    """As nitrate does with the degradable COD, whichever fraction brings it."""
    both = on_the_surface(lambda x: np.exp(-5 * (x[..., 0] + x[..., 1])), [0.05, 0.03, 0])
    found, true = np.quantile(both, [0.025, 0.975], axis=1).T
    assert found == pytest.approx(true, abs=0.05 * np.ptp(true))


def test_points_give_the_band_of_full_draws(small, lab_fit, monkeypatch, tmp_path):
    monkeypatch.setattr(bands, "SURFACE_DRAWS", 200)
    quick = respiro.run_plant(small(), fractions=lab_fit)
    full = respiro.run_plant(small(), fractions=lab_fit, draws=200).bands
    assert (quick.bands.method, full.method, full.draws) == ("points", "draws", 200)
    assert quick.bands.draws < 10
    for name in ("COD", "NH4", "NO3"):
        low, high = full.effluent[name]
        assert quick.bands.effluent[name] == pytest.approx((low, high), abs=0.1 * (high - low))
    assert respiro.load_result(respiro.save(quick, tmp_path / "out").parent) == quick


def test_the_band_of_the_soluble_inert_holds_the_split_of_the_remainder(small, lab_fit):
    """S_I passes unchanged. A tenth, with each part's log-sd 0.25, has about 0.28 of its own."""
    result = respiro.run_plant(small(), fractions=lab_fit)
    expected = result.effluent["S_I"] * np.exp(1.96 * 0.28 * np.array([-1, 1]))
    assert result.bands.effluent["S_I"] == pytest.approx(expected, rel=0.1)


def test_near_washout_the_draws_are_run(small, lab_fit, monkeypatch):
    monkeypatch.setattr(bands, "QUICK_DRAWS", 40)
    result = respiro.run_plant(small(), fractions=lab_fit, values={"aerobic.kla": 75}, jobs=1)
    assert (result.bands.method, result.bands.draws) == ("draws", 40)
    low, high = result.bands.effluent["NH4"]
    assert high - low > 10
