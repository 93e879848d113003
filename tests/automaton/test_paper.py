"""Chen, Shi and Wu (2011), Acta Scientiae Circumstantiae 31(9), 1908-1918."""

import numpy as np
import pytest

import respiro
from respiro.automaton.sensitivity import z_value


# k_sp, t_max and t_90 as recomputed by a separate implementation of the rules in docs/automaton.md.
@pytest.mark.parametrize(
    ("options", "k_sp", "t_max", "t_90"),
    [
        ({"hours": 13}, 2.88, 0.97, 11.86),
        ({"diameter_um": 50, "hours": 13}, 8.15, 0.43, 11.72),
        ({"diameter_um": 150, "hours": 14}, 1.57, 1.33, 12.00),
        ({"temperature": 5}, 1.47, None, 32.8),
        ({"temperature": 25, "hours": 10}, 3.50, None, 8.57),
        ({"granules": True}, 0.472, 4.33, 12.99),
    ],
)
def test_recomputed_values_are_met_within_five_percent(options, k_sp, t_max, t_90):
    result = respiro.run_automaton(**options)
    assert result.k_sp_per_h.mean == pytest.approx(k_sp, rel=0.05)
    assert result.t_90_h.mean == pytest.approx(t_90, rel=0.05)
    if t_max:
        assert result.t_max_h.mean == pytest.approx(t_max, rel=0.05)


def test_base_case_curves():
    result = respiro.run_automaton(hours=8)
    free = np.interp(0.5, result.time_h, result.curves["free"].mean)
    metabolised = np.interp([2, 7.5], result.time_h, result.curves["metabolised"].mean)
    assert 1 - free / 300 == pytest.approx(0.76, rel=0.05)
    assert metabolised / 300 == pytest.approx([0.304, 0.790], rel=0.05)


def test_z_gives_the_printed_sensitivities_from_the_printed_ranges():
    assert z_value((5, 25), (29.5, 8.2)) == pytest.approx(-0.85, abs=0.005)
    assert z_value((50, 150), (8.72, 1.63)) == pytest.approx(-1.37, abs=0.005)


def test_sensitivity_table():
    result = respiro.run_automaton(sensitivity=True, replicates=3, hours=1)
    table = respiro.table(result, "sensitivity")
    # The paper's Table 4. Its t_90 of granules is not reproduced: see docs/automaton.md.
    assert list(table["Z of k_sp"]) == pytest.approx([0.58, -1.37, -1.31, -1, 0.63, 1.07], abs=0.05)
    assert list(table["Z of t_90"].drop(2)) == pytest.approx([-0.85, 0, -0.02, 0.03, 0], abs=0.1)
    assert "Granule diameter" in str(result)


def test_an_impossible_row_of_the_sensitivity_table_is_named_and_left_out():
    result = respiro.run_automaton(sensitivity=True, svi=260, size=20, replicates=1)
    assert [row.option for row in result.sensitivity][-1] == "velocity_m_s"
    assert any("no row for MLSS" in warning.message for warning in result.warnings)
