"""Files stored by the first release. Later releases must open them whole: never regenerate them."""

import json
from pathlib import Path

from pytest import approx

import respiro

STORED = Path(__file__).parent / "format1"


def is_kept(stored, loaded):
    """A later release may add keys, but must keep every stored one."""
    if isinstance(stored, dict):
        return all(key in loaded and is_kept(value, loaded[key]) for key, value in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(loaded) and all(map(is_kept, stored, loaded))
    return stored == loaded


def test_a_format_1_result_opens_whole(tmp_path):
    result = respiro.load_result(STORED / "result.json")
    assert is_kept(json.loads((STORED / "result.json").read_text()), result.model_dump(mode="json"))
    assert "S_B" in respiro.save(result, tmp_path).read_text()


def test_a_format_1_plant_runs_on_a_format_1_result():
    fit = respiro.load_result(STORED / "result.json")
    run = respiro.run_plant(STORED / "plant.toml", steady=True, fractions=STORED / "result.json", draws=0)
    assert (run.influent["Q"], run.influent["COD"], run.influent["TKN"]) == approx((12000, 400, 50))
    assert run.influent["S_S"] == approx(400 * fit.fractions["S_B"].value)
    assert run.influent["S_I"] == approx(0.95 * 28)
    assert (run.performance["srt"], run.places["aerobic"]["S_O"]) == approx((10, 2), rel=1e-4)
    assert abs(run.balances["COD"].error) < 1e-6
