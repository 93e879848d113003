"""Every speed figure, side by side in one run: python benchmarks/speed.py [PART...]

Run it on an idle machine. The part `bsm1` needs the extra `benchmarks`.
"""

import os
import runpy
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import bsm1
import lmfit
import numpy as np
import pandas as pd
from scipy.integrate import odeint, solve_ivp

import respiro
from respiro.estimation.identifiability.subsets import search_subsets
from respiro.estimation.minimise import minimise
from respiro.estimation.objective import Objective
from respiro.lab.runs.problem import build_problem
from respiro.lab.runs.run import load_run

SAMPLES = Path(__file__).parents[1] / "sample_data"
SIMULATE = runpy.run_path(str(SAMPLES / "simulate.py"))
KINETICS = SIMULATE["KINETICS"]
INITIALS = ("S_B0", "S_H0", "X_B0", "X_H0")
ACCURACY = 1e-4
"""Every contender must come this close to the exact optimum, in each fraction."""


def curve(points, run=2, seed=0):
    hours = np.linspace(0, 20, points)
    our = SIMULATE["our_curve"](SIMULATE["TABLE_2"][run][1:], hours)
    return pd.DataFrame(
        {"time (h)": hours, "OUR (mg/L/h)": SIMULATE["with_noise"](our, np.random.default_rng(seed))}
    )


def fastest(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        outcome = work()
        times.append(time.perf_counter() - start)
    return min(times), outcome


def script_fit(table, start, solver, tolerance):
    """The fit as people write it today: lmfit's finite differences around a SciPy integrator."""
    days, our = table["time (h)"].to_numpy() / 24, table["OUR (mg/L/h)"].to_numpy()
    rates = SIMULATE["rates"]

    def change(_, state):
        return rates(state, KINETICS)[0]

    def residuals(parameters):
        initial = [parameters[name].value for name in INITIALS]
        if solver == "odeint":
            states = odeint(change, initial, days, tfirst=True, rtol=tolerance, atol=tolerance).T
        else:
            states = solve_ivp(
                change, (0, days[-1]), initial, "LSODA", days, rtol=tolerance, atol=tolerance
            ).y
        return (rates(states, KINETICS)[1] / 24 - our) / np.sqrt(our)

    parameters = lmfit.create_params(**{name: {"value": start[name], "min": 0} for name in INITIALS})
    found = lmfit.minimize(residuals, parameters, epsfcn=tolerance)
    return np.array([found.params[name].value for name in INITIALS])


def four_fractions():
    """From the same start to the same optimum. Each script gets the loosest tolerance that reaches it."""
    table, options = (
        curve(193),
        {"fix": KINETICS, "estimate": INITIALS, "starts": 0, "intervals": "covariance"},
    )
    problem = build_problem(load_run(table, options)).problem
    objective, start = Objective(problem, (1.0,)), problem.values
    exact = script_fit(table, start, "odeint", 1e-12)

    def ours(rough):
        problem.predict._recent.clear()  # or a repeat would find its solves remembered
        return objective.free_values(minimise(objective, objective.point(start), rough=rough).point)

    def loosest(fit, settings):
        return next(setting for setting in settings if np.abs(fit(setting) / exact - 1).max() < ACCURACY)

    def built_too():
        return minimise(Objective(build_problem(run).problem, (1.0,)), objective.point(start), rough=rough)

    run, rough = load_run(table, options), loosest(ours, (True, False))
    contenders = {
        "respiro's estimator": partial(ours, rough),
        "with its starts read and its equations built": built_too,
        "respiro.fit, with reading, intervals and verdicts too": lambda: respiro.fit(table, **options),
    }
    for solver in ("odeint", "solve_ivp"):
        script = partial(script_fit, table, start, solver)
        for tolerance in (loosest(script, 10.0 ** -np.arange(4, 12)), 1e-8):
            contenders[f"lmfit + {solver} at {tolerance:g}"] = partial(script, tolerance)
    # In turns, so that a machine's slow spells fall on all alike.
    seconds = np.min([[fastest(work, 1)[0] for work in contenders.values()] for _ in range(20)], axis=0)
    for name, taken in zip(contenders, seconds, strict=True):
        print(
            f"four-fraction fit, {name}: {1e3 * taken:.1f} ms, {taken / seconds[0]:.1f} times the estimator's"
        )


def command(*arguments, repeats=1):
    """Wall seconds and peak MB of a whole command, in a process and folder of its own."""
    outcomes = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, "-m", "respiro", *map(str, arguments)], cwd=folder, stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"respiro {arguments[0]} failed")
            outcomes.append(
                (time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
            )
    return "{:.2f} s, {:.0f} MB".format(*sorted(outcomes)[len(outcomes) // 2])


def whole_command():
    print("respiro --help:", command("--help", repeats=3).partition(",")[0])
    with tempfile.TemporaryDirectory() as folder:
        for points in (200, 2000):
            curve(points).to_csv(Path(folder, "run.csv"), index=False)
            print(
                f"default fit of {points} points:",
                command("fit", Path(folder, "run.csv"), "--cod", 1178, repeats=3),
            )
    print(
        "fit with profiles of all 11 parameters:",
        command("fit", SAMPLES / "run2.csv", "--intervals", "profile"),
    )
    print(
        "fit with 300 bootstrap replicates:", command("fit", SAMPLES / "run2.csv", "--intervals", "bootstrap")
    )


def stages():
    """Where a default fit's time goes."""
    code = (
        "import time; t = time.perf_counter(); import respiro.lab.fitting.fit, respiro.report.output, "
        "matplotlib.figure; print(time.perf_counter() - t)"
    )
    print(f"imports: {float(subprocess.check_output([sys.executable, '-c', code])):.2f} s")
    fit = partial(respiro.fit, SAMPLES / "run2.csv", cod=1178)
    turns = [[fastest(work, 1)[0] for work in (partial(fit, intervals="covariance"), fit)] for _ in range(6)]
    (search, whole), result = np.min(turns, axis=0), fit()
    with tempfile.TemporaryDirectory() as folder:
        report = fastest(lambda: respiro.save(result, folder), 3)[0]
    print(
        f"search from 12 starts: {search:.2f} s\nprofiles: {whole - search:.2f} s\nfigures and "
        f"report: {report:.2f} s"
    )


def subsets():
    columns, names = np.random.default_rng(0).normal(size=(200, 20)), [f"p{n}" for n in range(20)]
    print(
        "subsets of 20 independent candidates, the worst case: "
        f"{fastest(lambda: search_subsets(columns, names), 1)[0]:.1f} s"
    )


def campaign():
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"run{number}.csv") for number in range(100)]
        for number, file in enumerate(files):
            curve(200, number % 8 + 1, number).to_csv(file, index=False)
        print(
            "100 files, each with its report, on 2 cores:", command("fit", *files, "--cod", 1500, "--jobs", 2)
        )


def plant():
    # A child's peak memory starts at its parent's, so these come before the peer is imported.
    for days in (14, 140, 365):
        found = bsm1.long_run(days)
        print(f"BSM1, whole command for {days} days: {found['seconds']:.1f} s, {found['peak_mb']:.0f} MB")
    print(f"BSM1 steady state: {bsm1.steady_state()['seconds']:.3f} s")
    runs = {"respiro": bsm1.dry_days(), "respiro at tolerance 1e-3": bsm1.dry_days(tolerance=1e-3)}
    peer = runs["bsm2-python"] = bsm1.peer_dry_days()
    for name, found in runs.items():
        print(
            f"BSM1, 14 dry days, {name}: {found['seconds']:.2f} s, worst mean off by "
            f"{found['worst_error']:.2%}, speed {peer['seconds'] / found['seconds']:.1f}"
        )


if __name__ == "__main__":
    parts = {
        "fit": four_fractions,
        "command": whole_command,
        "stages": stages,
        "subsets": subsets,
        "campaign": campaign,
        "bsm1": plant,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
        sys.stdout.flush()
