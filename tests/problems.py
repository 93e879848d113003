"""Small estimation problems with closed forms."""

from dataclasses import dataclass

import numpy as np

from respiro.estimation.problem import Observations, Parameter, Problem


@dataclass(frozen=True)
class Linear:
    columns: dict

    def __call__(self, values, names, rough):
        predicted = sum(values[name] * column for name, column in self.columns.items())
        return predicted, np.array([self.columns[name] for name in names]).reshape(-1, len(predicted)).T


def series(values, name="y"):
    values = np.asarray(values, float)
    return Observations(name, "-", np.arange(len(values), dtype=float), values, np.ones(len(values)))


def unbounded(name, value=1.0, **keywords):
    return Parameter(name, value, **{"free": True, "lower": -np.inf, "log": False} | keywords)


def linear_problem(columns, values, parameters=None, **keywords):
    parameters = parameters or [unbounded(name) for name in columns]
    return Problem(tuple(parameters), (series(values),), Linear(columns), **keywords)


def ar1(count, rho, random):
    noise = random.standard_normal(count)
    for place in range(1, count):
        noise[place] = rho * noise[place - 1] + np.sqrt(1 - rho**2) * noise[place]
    return noise
