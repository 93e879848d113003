"""The degradable COD taken from a fit."""

import pytest

import respiro

SMALL = {"size": 20, "replicates": 1}


@pytest.fixture(scope="module")
def fit(samples):
    return respiro.fit(
        samples / "run2.csv", cod=1178, estimate=["S_B0", "S_H0", "X_B0"], intervals="covariance", starts=0
    )


def test_the_lattice_starts_with_the_fit_s_degradable_cod(cli, fit, tmp_path):
    (tmp_path / "result.json").write_text(fit.model_dump_json(), encoding="utf-8")
    stored = cli("automaton", "--fractions", "result.json", "--size", 20, "--replicates", 1, "--json").json
    degradable = 1178 * sum(fit.fractions[name].value for name in ("S_B", "S_H", "X_B"))
    assert stored["curves"]["free"]["mean"][0] == pytest.approx(degradable)
    assert stored["settings"]["cod"] == pytest.approx(degradable)
    assert [source["name"] for source in stored["inputs"]] == ["result.json"]
    assert "simulated sample" in stored["notes"][-1]
    assert respiro.run_automaton(fractions=fit, **SMALL).settings == stored["settings"]

    overwriting = cli("automaton", "--fractions", "result.json", "--size", 20, "--out", ".")
    assert overwriting.code == 2
    assert respiro.load_result(tmp_path) == fit


def test_another_kind_of_result_is_refused():
    with pytest.raises(respiro.InputError, match="no fractions"):
        respiro.run_automaton(fractions=respiro.run_automaton(**SMALL))
