"""What does pooling gain, and do its intervals hold the truth?

python benchmarks/pooling.py [--sites 20] [--cases 12,new,...] [--seed 2] [--keep FOLDER]

With --keep, each result is written as it finishes, and a later call goes on from there.
A sample's fit alone is made once, as the first step of `fit_campaign`, and serves every case that holds it.
Only its values are needed, so it goes without profiles. The case "time" calls `fit_campaign` itself.
"""

import argparse
import json
import os
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import joblib
import numpy as np
from simulated_sites import FRACTIONS, draw_sample, draw_site

import respiro
from respiro.lab.campaigns.campaign import from_fits
from respiro.lab.campaigns.entries import Entries
from respiro.lab.campaigns.fitted import fit_alone
from respiro.lab.campaigns.sheet import Entry
from respiro.lab.runs.options import RunOptions
from respiro.parallel import run_tasks

CASES = {
    "12": "12 samples",
    "new": "a new sample, with site.toml",
    "3": "3 samples",
    "6": "6 samples",
    "24": "24 samples",
    "dose": "12 samples, yield from a dose",
    "outlier": "11 samples beside a discharge",
    "uneven": "12 samples, lopsided and erratic splits",
    "time": "CPU seconds for 12 samples, separate and pooled",
}
NEW_SAMPLES = range(12, 15)
DISCHARGES = ({"mu_H": 0.3, "q_SH": 0.3, "q_XB": 0.3}, {"mu_H": 0.3}, {"mu_H": 2.5, "q_SH": 2.5, "q_XB": 2.5})


def alone(folder, site, number, **how):
    """The sample and its fit alone."""
    sample = draw_sample(site, number, **how)
    file = folder / f"{'-'.join(map(str, [*site.seed, number, *how]))}.joblib"
    if not file.exists():
        joblib.dump(fit_alone((Path.cwd(), sample.table, sample.options | {"intervals": "covariance"})), file)
    fitted = joblib.load(file)
    options = fitted.run.options.model_copy(update={"intervals": "auto", "jobs": 1})
    return sample, replace(fitted, run=replace(fitted.run, options=options))


def scores(fit, truth):
    """For each fraction: the relative error, whether the interval holds the truth, and its half-width."""
    rows = []
    for name in FRACTIONS:
        found, true = fit.parameters[f"{name}0"], truth[name]
        low, high = found.ci95[0] or 0, found.ci95[1] or np.inf
        rows.append([found.value / true - 1, bool(low <= true <= high), min((high - low) / 2 / true, 10)])
    return rows


def pooled(runs, scored=slice(None)):
    samples, fits = zip(*runs, strict=True)
    names = [f"s{number}" for number in range(len(runs))]
    entries = Entries("site", {name: Entry(None, {}) for name in names}, (), ())
    result = from_fits(
        entries, dict(zip(names, fits, strict=True)), RunOptions(), partial(run_tasks, jobs=1), pool=True
    )
    shares = {
        name: np.mean([s.truth[name] / s.options["cod"] for s in samples[scored]]) for name in FRACTIONS
    }
    return {
        "alone": [scores(f.result, s.truth) for f, s in zip(fits[scored], samples, strict=False)],
        "pooled": [scores(run.fit, s.truth) for run, s in zip(result.runs[scored], samples, strict=False)],
        "means": [
            bool(m.ci95[0] <= shares[name] <= m.ci95[1])
            for name, m in result.fractions.items()
            if name in shares
        ],
        "apart": [bool(run.set_apart) for run in result.runs],
        "warnings": [caveat.code for caveat in result.warnings],
        "site_file": result.site.model_file,
    }


def new_samples(folder, site):
    file = folder / f"{site.seed[0]}-{site.seed[1]}-site.toml"
    file.write_text(measure(folder, site, "12")["site_file"], encoding="utf-8")
    found = {"alone": [], "pooled": [], "apart": []}
    for number in NEW_SAMPLES:
        sample, fitted = alone(folder, site, number)
        fit = respiro.fit(sample.table, model=file, jobs=1, **sample.options)
        found["alone"].append(scores(fitted.result, sample.truth))
        found["pooled"].append(scores(fit, sample.truth))
        found["apart"].append(any(caveat.code == "site_conflict" for caveat in fit.warnings))
    return found


def timing(folder, site):
    """CPU seconds of the whole calls, without and with pooling."""
    rows, seconds, folder = [], [], Path(tempfile.mkdtemp(dir=folder))
    for number in range(12):
        sample = draw_sample(site, number)
        sample.table.to_csv(folder / f"timed{number}.csv", index=False)
        rows.append(f"timed{number}.csv,{sample.options['cod']},{sample.options['temperature']}\n")
    (folder / "timed.csv").write_text("file,cod,temperature\n" + "".join(rows), encoding="utf-8")
    for pool in (False, True):
        began = time.process_time()
        respiro.fit_campaign(folder / "timed.csv", pool=pool, jobs=1)
        seconds.append(time.process_time() - began)
    return seconds


def measure(folder, site, case):
    file = folder / f"{site.seed[0]}-{site.seed[1]}-case-{case}.json"
    if not file.exists():
        if case == "new":
            found = new_samples(folder, site)
        elif case == "time":
            found = timing(folder, site)
        elif case == "dose":
            found = pooled([alone(folder, site, number, dosed=True) for number in range(12)])
        elif case == "uneven":
            found = pooled([alone(folder, site, number, uneven=True) for number in range(12)])
        elif case == "outlier":
            odd = alone(folder, site, 11, factors=DISCHARGES[site.seed[1] % len(DISCHARGES)])
            found = pooled([*(alone(folder, site, number) for number in range(11)), odd], slice(11))
        else:
            found = pooled([alone(folder, site, number) for number in range(int(case))])
        file.write_text(json.dumps(found), encoding="utf-8")
    return json.loads(file.read_text(encoding="utf-8"))


def summary(case, sites):
    if case == "time":
        return f"{CASES[case]}: " + "; ".join(f"{a:.0f} and {b:.0f} ({b / a:.2f})" for a, b in sites)
    before, after = (
        np.array([row for site in sites for run in site[kind] for row in run]).T
        for kind in ("alone", "pooled")
    )
    errors = [np.median(np.abs(found[0])) for found in (before, after)]
    cells = [CASES[case], len(sites), f"{errors[0]:.1%}", f"{errors[1]:.1%}", f"{errors[1] / errors[0]:.2f}"]
    cells += [f"{after[1].mean():.1%}", f"±{np.median(after[2]):.0%}"]
    ordinary = [flag for site in sites for flag in site["apart"][: len(site["pooled"])]]
    cells.append(f"{sum(ordinary)} of {len(ordinary)}")
    if case == "outlier":
        cells[-1] += f"; {sum(site['apart'][-1] for site in sites)} of {len(sites)} discharges"
    if case != "new":
        cells.append(f"{np.mean([holds for site in sites for holds in site['means']]):.0%}")
    return "| " + " | ".join(map(str, cells)) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sites", type=int, default=20)
    parser.add_argument("--cases", default=",".join(CASES))
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    asked = parser.parse_args()
    print(
        "| case | sites | error alone | pooled | ratio | coverage | half-width | set apart | of the means |"
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = asked.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        sites = [draw_site(asked.seed, number) for number in range(asked.sites)]
        for case in asked.cases.split(","):
            found = run_tasks(partial(measure, folder, case=case), sites, label=CASES[case])
            print(summary(case, found), flush=True)


if __name__ == "__main__":
    main()
