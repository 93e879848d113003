"""Samples of simulated sewers, in plain SciPy and apart from respiro."""

import runpy
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

SCIPY = runpy.run_path(str(Path(__file__).parents[1] / "sample_data" / "simulate.py"))
FRACTIONS = ("S_B", "S_H", "X_B", "X_H")
# The model's default, the least and the most factor between it and a site's value, and theta.
KINETICS = {
    "mu_H": (6, 1.2, 1.8, 1.07),
    "K_S": (5, 1.5, 3.5, 1),
    "q_SH": (3.8, 1.2, 1.8, 1.04),
    "K_SH": (0.05, 1.5, 3.5, 1),
    "q_XB": (1.2, 1.2, 1.8, 1.04),
    "K_XB": (0.1, 1.5, 3.5, 1),
    "b_H": (0.24, 1.2, 1.6, 1.07),
}
DEFAULTS, LEAST, MOST, THETAS = np.array(list(KINETICS.values())).T
FAST, SLOW = list(KINETICS).index("q_SH"), list(KINETICS).index("q_XB")
HOURS, DOSE, HOURS_AFTER_DOSE = 20, 60, 4


@dataclass(frozen=True)
class Site:
    seed: tuple
    kinetics: np.ndarray
    scatter: np.ndarray
    cod: float
    fractions: np.ndarray
    dosed_yield: float
    """The true yield where it is to be found from a dose. Elsewhere it is 0.67, and known."""


@dataclass(frozen=True)
class Sample:
    table: pd.DataFrame
    options: dict
    truth: dict


def draw_site(seed, number):
    random = np.random.default_rng([seed, number])
    while True:
        factors = np.exp(random.uniform(np.log(LEAST), np.log(MOST)))
        kinetics = DEFAULTS * factors ** random.choice([-1, 1], len(DEFAULTS))
        if kinetics[FAST] > 2 * kinetics[SLOW]:  # or the two fractions would swap names from day to day
            break
    # At every other site all constants scatter alike.
    scatter = random.uniform(0.05, 0.25, len(DEFAULTS) if number % 2 else 1)
    cod, *fractions = SCIPY["TABLE_2"][1 + number % 8]
    return Site((seed, number), kinetics, scatter, cod, np.array(fractions), random.uniform(0.6, 0.78))


def draw_sample(site, number, dosed=False, factors=None, uneven=False):
    """`factors` change the day's kinetics, as a discharge would. An `uneven` one has no usual split."""
    random = np.random.default_rng([*site.seed, 1 + number])
    temperature, fractions = random.uniform(15, 25), site.fractions * random.lognormal(0, 0.25, 4)
    if uneven:
        shares = np.random.default_rng([*site.seed, 1 + number, 1]).dirichlet([1, 2, 4])
        fractions[:3] = fractions[:3].sum() * (0.03 + 0.91 * shares)
    today = site.kinetics * random.lognormal(0, site.scatter, len(DEFAULTS)) * THETAS ** (temperature - 20)
    k = {name: value * (factors or {}).get(name, 1) for name, value in zip(KINETICS, today, strict=True)}
    k |= {"Y_H": site.dosed_yield if dosed else 0.67, "f_E": 0.2}
    hours = np.arange(10 * HOURS + 1) / 10
    states = _solve(fractions, hours, k)
    options = {"cod": site.cod / site.fractions.sum() * fractions.sum(), "temperature": temperature}
    options |= {"nitrification": False}
    if dosed:
        later = np.arange(10 * HOURS_AFTER_DOSE + 1) / 10
        added = np.array([DOSE * random.lognormal(0, 0.02), 0, 0, 0])
        states = np.hstack([states[:, :-1], _solve(states[:, -1] + added, later, k)])
        hours = np.concatenate([hours[:-1], HOURS + later])
        options |= {"doses": [{"time": f"{HOURS} h", "add": {"S_B": DOSE}}]}
    else:
        options |= {"fix": {"Y_H": 0.67}}
    our = SCIPY["with_noise"](SCIPY["rates"](states, k)[1] / 24, random)
    table = pd.DataFrame({"time (h)": hours, "OUR (mg/L/h)": our})
    return Sample(table, options, dict(zip(FRACTIONS, fractions.tolist(), strict=True)))


def _solve(initial, hours, k):
    def change(_, state):
        return SCIPY["rates"](state, k)[0]

    return solve_ivp(change, (0, hours[-1] / 24), initial, "LSODA", hours / 24, rtol=1e-8, atol=1e-8).y
