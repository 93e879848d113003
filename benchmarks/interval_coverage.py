"""Do the 95 % intervals hold the truth? A seeded study on curves simulated with SciPy.

python benchmarks/interval_coverage.py [--runs 200] [--cases white,ar1] [--intervals auto] [--raw FILE.json]
"""

import argparse
import json
import os
import runpy
from dataclasses import dataclass
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import respiro
from respiro.parallel import run_tasks

SIMULATE = Path(__file__).parents[1] / "sample_data" / "simulate.py"
FRACTIONS = ("S_B", "S_H", "X_B", "X_H")
HOURS = np.arange(193) / 12


@dataclass(frozen=True)
class Case:
    kinetics: str
    """priors: drawn from the model's priors. off: each 25-50 % above or below its default. default."""
    rho: float = 0.0
    lopsided: bool = False
    """Whether the substrates' total is split at random, every split as likely as any other."""
    held: str = "drawn"
    """drawn: Y_H and f_E scatter as stated. default: they happen to be right. known: right, and fixed."""


CASES = {
    "white": Case("priors"),
    "ar1": Case("priors", rho=0.8),
    "off": Case("off"),
    "off-right-yield": Case("off", held="default"),
    "off-lopsided": Case("off", lopsided=True, held="default"),
    "default-known-yield": Case("default", held="known"),
}


def true_kinetics(case, random):
    parameters = respiro.load_model("dual-hydrolysis").parameters
    while True:
        values = {name: entry.value for name, entry in parameters.items()}
        for name, entry in parameters.items():
            if entry.prior and case.kinetics == "priors":
                values[name] *= random.lognormal(0, entry.prior)
            elif entry.prior and case.kinetics == "off":
                values[name] *= 1 + random.choice([-1, 1]) * random.uniform(0.25, 0.5)
            elif entry.uncertainty and case.held == "drawn":
                values[name] *= random.lognormal(0, entry.uncertainty)
        if values["q_SH"] > values["q_XB"]:  # otherwise the two fractions have swapped names
            return values


def one_run(name, intervals, seed, number):
    case, simulate = CASES[name], runpy.run_path(str(SIMULATE))
    random = np.random.default_rng([list(CASES).index(name), number, seed])
    cod, *initial = simulate["TABLE_2"][number % 8 + 1]
    if case.lopsided:
        initial[:3] = sum(initial[:3]) * random.dirichlet(np.ones(3))
    kinetics = true_kinetics(case, random)
    our = simulate["with_noise"](simulate["our_curve"](initial, HOURS, kinetics), random, rho=case.rho)
    table = pd.DataFrame({"time (h)": HOURS, "OUR (mg/L/h)": our})
    fix = {held: kinetics[held] for held in ("Y_H", "f_E") if case.held == "known"}
    ours = respiro.fit(table, cod=cod, fix=fix, intervals=intervals, jobs=1)
    textbook = respiro.fit(
        table, cod=cod, estimate=[f"{f}0" for f in FRACTIONS], intervals="covariance", starts=1
    )
    truth = dict(zip(FRACTIONS, np.array(initial) / cod, strict=True)) | {"remainder": 1 - sum(initial) / cod}
    return {
        "warnings": [warning.code for warning in ours.warnings],
        "fractions": {
            fraction: {
                "truth": true,
                "value": ours.fractions[fraction].value,
                "verdict": ours.fractions[fraction].verdict,
                "ci95": ours.fractions[fraction].ci95,
                "textbook_value": textbook.fractions[fraction].value,
                "textbook": textbook.fractions[fraction].ci95_covariance,
            }
            for fraction, true in truth.items()
        },
    }


def ends(found, key):
    low, high = found[key] or (None, None)
    return 0 if low is None else low, np.inf if high is None else high


def row(name, runs):
    def each(measure, fractions=FRACTIONS):
        return [measure(run["fractions"][fraction]) for run in runs for fraction in fractions]

    def holds(key, found):
        return ends(found, key)[0] <= found["truth"] <= ends(found, key)[1]

    def width(key):
        return np.median(each(lambda found: np.ptp(ends(found, key)) / found["truth"]))

    def error(key):
        return np.median(each(lambda found: abs(found[key] / found["truth"] - 1)))

    by_fraction = [
        np.mean(each(partial(holds, "ci95"), [fraction])) for fraction in (*FRACTIONS, "remainder")
    ]
    figures = [
        np.mean(each(partial(holds, "ci95"))),
        *by_fraction,
        width("ci95"),
        error("value"),
        np.mean(each(partial(holds, "textbook"))),
        width("textbook"),
        error("textbook_value"),
    ]
    return f"| {name} | {len(runs)} | " + " | ".join(f"{100 * figure:.1f}" for figure in figures) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--cases", default=",".join(CASES))
    parser.add_argument("--intervals", default="auto")
    parser.add_argument("--seed", type=int, default=1, help="the method was developed on seed 0")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--raw", type=Path, help="write every run's outcome to this JSON file")
    arguments = parser.parse_args()
    columns = ["case", "runs", "holds", *FRACTIONS, "remainder", "width", "error"]
    columns += ["textbook holds", "textbook width", "textbook error"]
    print("In %. Widths and errors are medians over the four fractions, relative to the truth.\n")
    print(f"| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")
    outcomes = {}
    for name in arguments.cases.split(","):
        task = partial(one_run, name, arguments.intervals, arguments.seed)
        outcomes[name] = run_tasks(task, range(arguments.runs), label=name, jobs=arguments.jobs)
        print(row(name, outcomes[name]), flush=True)
        if arguments.raw:
            arguments.raw.write_text(json.dumps(outcomes))


if __name__ == "__main__":
    main()
