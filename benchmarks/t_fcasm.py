"""The T-FCASM plant: a month's cost, sludge build-up, and the calibration to the paper's effluent means.

Run all parts, or name some: month, means.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import respiro

PLANT = Path(respiro.__file__).parent / "examples" / "t-fcasm" / "plant.toml"
MEASURED = {"COD": 40, "NH4": 2, "NO3": 8.51, "NO2": 0.017, "PO4": 0.015}
"""Sun et al. (2009), section 5.1.1."""
TARGET_S = 30


def month() -> None:
    """Each figure covers the steady state and three months: with worms, with one term, and without."""
    days, random = np.arange(31), np.random.default_rng(0)
    swings = random.lognormal(0, 0.15, (3, len(days)))
    daily = pd.DataFrame(
        {"time (d)": days, "Q": 12888 * swings[0], "COD": 242 * swings[1], "NH4": 25 * swings[2]}
    )
    for label, influent in (("a simulated daily influent", daily), ("a constant influent", None)):
        start = time.process_time()
        run = respiro.run_plant(PLANT, influent=influent)
        print(f"A month on {label}: {time.process_time() - start:.1f} s of CPU (target {TARGET_S} s)")
    for name, course in run.build_up.items():
        gain = (course.solids_kg[-1] - course.solids_kg[0]) / 30
        print(f"  {name}: MLSS {course.mlss[0]:.0f} to {course.mlss[-1]:.0f} g/m3, {gain:.0f} kg/d")


def means() -> None:
    """COD and PO4 are left out of the fits, because no value of a rate can reach them."""
    print(f"{'':40}", *(f"{name:>8}" for name in (*MEASURED, "COD_filt", "MLSS")))
    print(f"{'measured':40}", *(f"{value:8.4g}" for value in MEASURED.values()))
    for targets, estimate in (
        ((), ()),
        (("NH4", "NO2"), ("mu_NS", "mu_NB")),
        (("NH4", "NO2", "NO3"), ("mu_NS", "mu_NB", "influent.S_NH4")),
    ):
        values = {}
        with tempfile.TemporaryDirectory() as folder:
            field = Path(folder, "means.csv")
            field.write_text(f"{','.join(targets)}\n{','.join(str(MEASURED[name]) for name in targets)}\n")
            if estimate:
                fit = respiro.calibrate_plant(
                    PLANT, field, steady=True, estimate=estimate, intervals="covariance"
                )
                values = {name: fit.parameters[name].value for name in estimate}
        run = respiro.run_plant(PLANT, steady=True, values=values)
        label = " ".join(f"{name.rpartition('.')[2]}={value:.3g}" for name, value in values.items())
        found = [*(run.effluent[name] for name in (*MEASURED, "COD_filtered")), run.performance["mlss"]]
        print(f"{label or 'as in the example':40}", *(f"{value:8.4g}" for value in found), flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (month, means)}
    for name in sys.argv[1:] or parts:
        parts[name]()
