"""Curves from plain SciPy, for testing respiro against."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

scipy_model = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[1] / "sample_data" / "simulate.py"))
)
KINETICS = scipy_model.KINETICS
INITIALS = ("S_B0", "S_H0", "X_B0", "X_H0")
RUN_5 = dict(zip(INITIALS, scipy_model.TABLE_2[5][1:], strict=True))
HOURS = np.arange(0, 20.01, 0.2)


def our_table(initial=RUN_5, kinetics=KINETICS, hours=HOURS, noise=0.1, rho=0.0, seed=0):
    our = scipy_model.our_curve(list(initial.values()), hours, kinetics)
    noisy = scipy_model.with_noise(our, np.random.default_rng(seed), noise, rho)
    return pd.DataFrame({"time (h)": hours, "OUR (mg/L/h)": noisy})


def holds(interval, truth):
    low, high = interval
    return (low is None or low <= truth) and (high is None or truth <= high)


def codes(result):
    return [warning.code for warning in result.warnings]
