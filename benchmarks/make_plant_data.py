"""Write the simulated data of the examples bsm1, de-ditch and t-fcasm.

Field data come from the example's plant with a few values changed, so a calibration has a known answer.
"""

import sys
from pathlib import Path

import numpy as np

import respiro

EXAMPLE = Path(respiro.__file__).parent / "examples" / "bsm1"
TRUTH = {"mu_A": 0.6, "tank5.kla": 120.0, "settler.v0": 400.0}
# name: hours between samples, standard deviation, detection limit
SAMPLING = {
    "effluent.NH4": (2, 0.2, 0.5),
    "effluent.NO3": (3, 0.4, 0),
    "effluent.TSS": (6, 0.8, 0),
    "tank5.DO": (2, 0.15, 0),
}
DAYS = 7


def influent_text(days: float = DAYS) -> str:
    """Hourly flow, COD and ammonium with a daily swing and a quiet weekend, around BSM1's means."""
    time = np.arange(days * 24 + 1) / 24
    swing = np.sin(2 * np.pi * (time - 0.35)) + 0.35 * np.sin(4 * np.pi * (time - 0.3))
    week = 1 + 0.08 * np.sin(2 * np.pi * (time - 0.5) / 7)
    flow, cod, ammonium = 18446 * week * (1 + 0.25 * swing), 374 * (1 + 0.15 * swing), 31 * (1 + 0.15 * swing)
    rows = (
        f"{24 * t:.0f},{q:.0f},{c:.0f},{n:.1f}" for t, q, c, n in zip(time, flow, cod, ammonium, strict=True)
    )
    label = "# Simulated data: a daily and weekly swing around the means of BSM1's influent"
    return "\n".join([label, "time (h),Q (m3/d),COD (mg/L),NH4 (mg N/L)", *rows, ""])


def field_text(truth, seed: int) -> str:
    """Noisy samples of a run at uneven times. A fifth are missing, and the DO probe is out for a day."""
    random, rows = np.random.default_rng(seed), {}
    for name, (hours, sd, limit) in SAMPLING.items():
        place, quantity = name.split(".")
        for index in range(4, len(truth.time_d) - 4, 4 * hours):
            sampled = index + random.integers(-1, 2) * 2
            day, value = truth.time_d[sampled], truth.series[place][quantity][sampled] + random.normal(0, sd)
            if random.random() > 0.2 and not (quantity == "DO" and 2 < day < 3):
                rows.setdefault(day, {})[name] = f"<{limit}" if limit and value < limit else f"{value:.2f}"
    changed = "; ".join(f"{name} = {value:g}" for name, value in TRUTH.items())
    lines = (
        ",".join([f"{24 * day:.1f}", *(rows[day].get(name, "") for name in SAMPLING)]) for day in sorted(rows)
    )
    header = ",".join(["time (h)", *(f"{name} (mg/L)" for name in SAMPLING)])
    return "\n".join(
        [f"# Simulated data: the bsm1 example on influent.csv with noise; {changed}", header, *lines, ""]
    )


def true_run(folder: Path = EXAMPLE):
    return respiro.run_plant(folder / "plant.toml", influent=folder / "influent.csv", values=TRUTH)


def sampled_text(name: str, truth: dict[str, float], days, noise: dict[str, float], unit: str) -> str:
    """Noisy samples of an example's own run. `noise` holds each column's standard deviation."""
    run = respiro.run_plant(EXAMPLE.with_name(name), values=truth)
    random, columns = np.random.default_rng(0), []
    for column, sd in noise.items():
        place, quantity = column.split(".")
        values = np.interp(days, run.time_d, run.series[place][quantity]) + random.normal(0, sd, len(days))
        limit = 2 * sd
        columns.append([f"<{limit:g}" if value < limit else f"{value:.4g}" for value in values])
    changed = "; ".join(f"{key} = {value:g}" for key, value in truth.items())
    header = ",".join([f"time ({unit})", *(f"{column} (mg/L)" for column in noise)])
    times = [f"{day * {'min': 1440, 'h': 24}[unit]:.0f}" for day in days]
    rows = map(",".join, zip(times, *columns, strict=True))
    return "\n".join([f"# Simulated data: the {name} example with noise; {changed}", header, *rows, ""])


def ditch_text() -> str:
    """One cycle, sampled every 10 minutes in the first ditch as in the paper."""
    noise = {"DO": 0.08, "COD_filtered": 1.5, "NH4": 0.3, "NO3": 0.2, "PO4": 0.25}
    truth = {"floc.alpha": 0.6, "ditch1.kla": 185}
    columns = {f"ditch1.{quantity}": sd for quantity, sd in noise.items()}
    return sampled_text("de-ditch", truth, np.arange(25) * 10 / 1440, columns, "min")


def t_fcasm_text() -> str:
    """A month, sampled at 08:00 each day as in the paper."""
    noise = {"COD": 3, "NH4": 0.2, "NO3": 1, "NO2": 0.003, "PO4": 0.1}
    columns = {f"effluent.{quantity}": sd for quantity, sd in noise.items()} | {"aerobic3.TSS": 120}
    truth = {"aerobic1.worms.grazing": 0.08, "mu_NS": 0.36}
    return sampled_text("t-fcasm", truth, np.arange(30) + 8 / 24, columns, "h")


def worms_text() -> str:
    """The worm tank's inlet and outlet. Their difference is the paper's Eqs. 5, 7 and 8, with noise."""
    t, random = np.arange(1, 31), np.random.default_rng(0)
    quantities = {  # the inlet's mean, the difference, and its standard deviation
        "COD": (70, -18 * np.sin(np.pi / 6 * (t - 1)) - 7, 2),
        "TSS": (3600, 480 * np.sin(np.pi / 6 * t) + 121 * np.cos(np.pi / 8 * t) - 161, 15),
        "NH4": (8, 0.87 * np.cos(np.pi / 4 * (t - 6)) - 1.38, 0.2),
    }
    columns = {"time (d)": t}
    for name, (mean, difference, sd) in quantities.items():
        inlet = columns[f"inlet.{name} (mg/L)"] = mean * random.normal(1, 0.05, len(t))
        columns[f"outlet.{name} (mg/L)"] = inlet + difference + random.normal(0, sd, len(t))
    rows = (",".join(f"{value:.4g}" for value in row) for row in zip(*columns.values(), strict=True))
    label = "# Simulated data: an invented inlet, plus the transfer functions of Sun et al. (2009) and noise"
    return "\n".join([label, ",".join(columns), *rows, ""])


def coverage(replicates: int) -> dict[str, float]:
    """The share of noisy replicates whose 95 % interval holds each true value."""
    import tempfile

    truth, hits = true_run(), dict.fromkeys(TRUTH, 0)
    with tempfile.TemporaryDirectory() as folder:
        field = Path(folder, "field.csv")
        for seed in range(1, replicates + 1):
            field.write_text(field_text(truth, seed))
            result = respiro.calibrate_plant(
                EXAMPLE / "plant.toml", field, influent=EXAMPLE / "influent.csv", estimate=list(TRUTH)
            )
            for name, value in TRUTH.items():
                low, high = result.parameters[name].ci95
                hits[name] += (low or 0) <= value <= (high or np.inf)
    return {name: count / replicates for name, count in hits.items()}


if __name__ == "__main__":
    if sys.argv[1:2] == ["coverage"]:
        print(coverage(int(sys.argv[2])))
    else:
        (EXAMPLE / "influent.csv").write_text(influent_text())
        (EXAMPLE / "field.csv").write_text(field_text(true_run(), seed=0))
        (EXAMPLE.with_name("de-ditch") / "field.csv").write_text(ditch_text())
        (EXAMPLE.with_name("t-fcasm") / "field.csv").write_text(t_fcasm_text())
        (EXAMPLE.with_name("t-fcasm") / "worms.csv").write_text(worms_text())
