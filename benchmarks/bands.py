"""Bands from a few points, against those from full draws, and their cost.

python benchmarks/bands.py [PLANT[:DRAWS]...]      by default every plant, at 200 draws
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import respiro
from respiro.plant.simulation.flowsheet import assemble
from respiro.plant.studies.bands import bands_from_points
from respiro.plant.studies.request import load_case
from respiro.plant.studies.summary import choose_schedule

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "respiro/examples"
PLANTS = {
    "bsm1": ("bsm1", {}),
    "bsm1-week": ("bsm1", {"influent": EXAMPLES / "bsm1/influent.csv"}),
    "a2o": ("a2o", {}),
    "hras": ("hras", {}),
    "baf": ("baf", {}),
    "de-ditch": ("de-ditch", {}),
    "t-fcasm": ("t-fcasm", {}),
}
EFFLUENT = ("COD", "NH4", "NO3", "PO4")
PERFORMANCE = ("mlss", "oxygen_demand")


def timed(plant, **options):
    start = time.process_time()
    result = respiro.run_plant(EXAMPLES / plant, jobs=1, **options)
    return result, time.process_time() - start


def whole_commands(plant, fit, influent=None):
    """Wall seconds without and with bands, imports and report included."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "respiro", "plant", "run", EXAMPLES / plant]
        command += ["--fractions", respiro.save(fit, Path(folder, "fit")).parent]
        command += ["--influent", influent] if influent else []
        for more in (["--draws", "0", "--out", "plain"], ["--out", "bands"]):
            start = time.perf_counter()
            subprocess.run([*command, *more], cwd=folder, check=True, capture_output=True)
            seconds.append(time.perf_counter() - start)
    return seconds


def ends(bands):
    found = {name: bands.effluent.get(name) for name in EFFLUENT}
    found |= {name: bands.performance.get(name) for name in PERFORMANCE}
    return {name: np.array(band) for name, band in found.items() if band and None not in band}


def on_the_same_draws(plant, fit, count, influent=None):
    """The points' band over the very draws that are run in full, so that chance plays no part."""
    case = load_case(EXAMPLES / plant, influent, None, {}, fit, False, None)
    sheet = assemble(case.plant, case.lab.names)
    schedule = choose_schedule(sheet, False, None, None)
    return bands_from_points(schedule.observer(sheet), case.lab, schedule, 0, count)[0]


def main(requests):
    fit = respiro.fit(ROOT / "sample_data/run2.csv", cod=1178)
    timed("hras", fractions=fit)  # imports are not part of a run
    for request in requests or PLANTS:
        name, _, count = request.partition(":")
        plant, options = PLANTS[name]
        _, plain = timed(plant, fractions=fit, draws=0, **options)
        quick, cost = timed(plant, fractions=fit, **options)
        print(
            f"{name}: a run takes {plain:.2f} s of CPU, and {cost:.2f} s with bands from {quick.bands.draws} "
            f"({quick.bands.method}): {cost / plain:.1f} times",
            flush=True,
        )
        plain, cost = whole_commands(plant, fit, **options)
        print(f"  the whole command takes {plain:.1f} and {cost:.1f} s: {cost / plain:.1f} times", flush=True)
        if count == "0" or quick.bands.method == "draws":
            continue
        full, cost = timed(plant, fractions=fit, draws=int(count or 200), **options)
        points = ends(on_the_same_draws(plant, fit, int(count or 200), **options))
        print(f"  against {full.bands.draws} draws, which take {cost:.0f} s:")
        for quantity, (low, high) in ends(full.bands).items():
            own = points[quantity]
            off = np.abs(own - (low, high)).max() / max(high - low, 1e-9)
            print(
                f"  {quantity:14}{own[0]:9.4g} to {own[1]:<9.4g} drawn {low:9.4g} to {high:<9.4g} "
                f"worse end off by {off:.0%} of the width",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
