"""The estimator against NIST's certified BoxBOD and the bacteria example of the R package FME."""

import casadi as ca
import numpy as np
import pytest
from problems import series
from pytest import approx

from respiro.estimation.analysis import analyse
from respiro.estimation.problem import Parameter, Problem
from respiro.estimation.sensitivity import collinearity
from respiro.solver.dynamic import Integrator
from respiro.solver.system import build_system


def box_bod(values, names, rough):
    days = np.array([1, 2, 3, 5, 7, 10.0])
    left = np.exp(-values["b2"] * days)
    slopes = {"b1": 1 - left, "b2": values["b1"] * days * left}
    return values["b1"] * (1 - left), np.column_stack([slopes[name] for name in names])


@pytest.mark.parametrize("start", [(1, 1), (100, 0.75)])
def test_boxbod_to_certified_digits(start):
    parameters = (Parameter("b1", start[0], free=True), Parameter("b2", start[1], free=True))
    found = analyse(Problem(parameters, (series([109, 149, 149, 191, 213, 224]),), box_bod)).fields
    b1, b2 = found["parameters"].values()
    assert (b1.value, b2.value) == approx((213.80940889, 0.54723748542), rel=2e-6)
    assert (b1.se, b2.se) == approx((12.354515176, 0.10455993237), rel=5e-6)
    assert found["wrss"] == approx(1168.0088766, rel=1e-8)
    assert b1.ci95_covariance == approx(
        (213.80941 - 2.776445 * 12.354515, 213.80941 + 2.776445 * 12.354515), rel=1e-5
    )


FME_VALUES = {"gmax": 0.5, "eff": 0.5, "ks": 0.5, "rB": 0.01, "dB": 0.01}
FME_TIMES = [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 35, 40]
FME_BACTERIA = [0.14, 0.21, 0.31, 0.40, 0.69, 0.97, 1.42, 2.0, 3.0, 4.5, 6.5, 9.5, 13.5, 20.5, 29, 65, 61]


def bacteria(times):
    """A Predict for the bacteria at these times, which are after zero."""
    x, p = ca.SX.sym("x", 2), ca.SX.sym("p", 5)
    (cells, food), (gmax, eff, ks, respired, died) = ca.vertsplit(x), ca.vertsplit(p)
    uptake = gmax * cells * food / (food + ks)
    change = ca.vertcat(eff * uptake - (died + respired) * cells, died * cells - uptake)
    system = build_system(
        time=ca.SX.sym("t"),
        state=x,
        inputs=ca.SX.sym("u", 0),
        parameters=p,
        derivative=change,
        output=cells,
        initial=[0.1, 100],
    )

    def predict(values, names, rough):
        places = [list(FME_VALUES).index(name) for name in names]
        solved = Integrator(system, [0, *times], places, rtol=1e-10, atol=1e-10).run(
            [values[n] for n in FME_VALUES]
        )
        return solved.outputs[1:, 0], solved.sensitivities[1:, 0]

    return predict


def test_fme_fit():
    parameters = tuple(Parameter(n, value, free=n in ("gmax", "eff")) for n, value in FME_VALUES.items())
    found = analyse(
        Problem(parameters, (series(FME_BACTERIA),), bacteria(FME_TIMES)), intervals="covariance"
    ).fields
    gmax, eff = found["parameters"]["gmax"], found["parameters"]["eff"]
    assert (gmax.value, eff.value) == approx((0.3003277, 0.7006292), rel=1e-4)
    assert (gmax.se, eff.se) == approx((0.0004744, 0.0010819), rel=2e-3)
    assert found["wrss"] == approx(0.3514637, rel=1e-3)
    assert found["correlations"][0][1] == approx(-0.9151, abs=2e-3)


# Which of gmax, eff, ks, rB, dB -> FME's index on the grid and at the data times, printed to one decimal.
FME_TABLE = {
    "11000": (2.8, 4.5), "10100": (9.5, 21.1), "10010": (1.3, 2.1), "10001": (1.8, 3.7),
    "01100": (2.9, 4.5), "01010": (2.0, 3.3), "01001": (3.7, 9.2), "00110": (1.3, 2.1),
    "00101": (1.8, 3.7), "00011": (3.8, 4.5), "11100": (9.5, 21.1), "11010": (7.0, 10.2),
    "11001": (6.8, 10.5), "10110": (9.5, 21.1), "10101": (9.5, 21.1), "01110": (6.7, 9.9),
    "01101": (6.8, 10.5), "01011": (12.2, 13.8), "00111": (22.6, 39.2), "11110": (9.6, 21.3),
    "11101": (9.5, 21.1), "01111": (23.5, 40.1), "10011": (2261.4, 3442.5), "11011": (3631.3, 6465.9),
    "10111": (3451.0, 4198.4),
}  # fmt: skip


@pytest.mark.parametrize(("column", "times"), [(0, np.arange(0.5, 50.1, 0.5)), (1, FME_TIMES)])
def test_fme_collinearity(column, times):
    scaled = bacteria(times)(FME_VALUES, tuple(FME_VALUES), False)[1] * list(FME_VALUES.values())

    def index(members):
        return collinearity(scaled[:, [member == "1" for member in members]])

    for members, printed in FME_TABLE.items():
        # FME takes finite differences, whose error shows in an index in the thousands.
        tolerance = 0.06 if printed[column] < 1000 else 0.01 * printed[column]
        assert index(members) == approx(printed[column], abs=tolerance), members
    assert index("11111") > 1e4
