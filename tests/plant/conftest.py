from pathlib import Path

import pytest

import respiro

SMALL = """
model = "asm1"
temperature = 15
oxygen_saturation = 8

[influent]
to = "anoxic"
flow = 1000
components = { S_I = 30, S_S = 70, X_I = 50, X_S = 200, X_BH = 30, S_NH = 30, S_ND = 7, X_ND = 10, S_ALK = 7 }

[tanks.anoxic]
volume = 150
to = "aerobic"

[tanks.aerobic]
volume = 350
kla = 150  # from a clean-water test
to = "clarifier"

[clarifiers.clarifier]
effluent_tss = 10
to = "effluent"

[flows]
recycle = { from = "aerobic", to = "anoxic", ratio = 2 }
return = { from = "clarifier.underflow", to = "anoxic", flow = 800 }
waste = { from = "clarifier.underflow", to = "waste", flow = 18 }
"""


@pytest.fixture(scope="session")
def examples():
    return Path(respiro.__file__).parent / "examples"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def small(write):
    """Writes a two-tank plant, with pieces of its text replaced and more added."""

    def small(*replacements, more="", name="plant.toml"):
        text = SMALL
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        return write(name, text + more)

    return small


@pytest.fixture(scope="session")
def lab_fit(samples):
    return respiro.fit(samples / "run2.csv", cod=1178)
