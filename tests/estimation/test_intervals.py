"""Intervals against the closed forms of linear regression."""

from dataclasses import replace

import numpy as np
import pytest
from problems import Linear, ar1, linear_problem, series, unbounded
from pytest import approx
from scipy import stats

from respiro.errors import SolverError
from respiro.estimation.analysis import analyse
from respiro.estimation.noise import Noise, estimate_noise
from respiro.estimation.problem import Parameter, Problem

X = np.linspace(0, 1, 200)
LINE = {"a": np.ones(200), "b": X}
WHITE = 2 + 3 * X + 0.1 * np.random.default_rng(1).standard_normal(200)


def width(interval):
    return interval[1] - interval[0]


@pytest.mark.parametrize(
    ("method", "tolerance"), [("covariance", 1e-6), ("profile", 0.02), ("bootstrap", 0.2)]
)
def test_every_method_gives_the_t_interval_of_a_line(method, tolerance):
    slope = analyse(linear_problem(LINE, WHITE), intervals=method, jobs=1).fields["parameters"]["b"]
    exact = stats.linregress(X, WHITE)
    assert slope.value == approx(exact.slope)
    assert slope.method == method
    assert width(slope.ci95) == approx(2 * stats.t.ppf(0.975, 198) * exact.stderr, rel=tolerance)


def test_a_sum_gets_the_interval_of_a_prediction():
    problem = linear_problem(LINE, WHITE, sums={"middle": {"a": 1, "b": 0.5}})
    middle = analyse(problem, intervals="profile", jobs=1).fields["sums"]["middle"]
    spread = np.sqrt(np.polyfit(X, WHITE, 1, full=True)[1][0] / 198 / 200)
    assert middle.value == approx(WHITE.mean())
    assert width(middle.ci95) == approx(2 * stats.t.ppf(0.975, 198) * spread, rel=0.02)


def test_correlated_noise_widens_intervals_until_they_hold_the_truth():
    random, ours, textbook = np.random.default_rng(2), 0, 0
    for _ in range(100):
        slope = analyse(linear_problem(LINE, 2 + 3 * X + 0.1 * ar1(200, 0.8, random))).fields["parameters"][
            "b"
        ]
        ours += slope.ci95[0] < 3 < slope.ci95[1]
        textbook += slope.ci95_covariance[0] < 3 < slope.ci95_covariance[1]
    assert ours >= 90
    assert textbook < 65


def test_the_bootstrap_keeps_the_correlation():
    problem = linear_problem(LINE, 2 + 3 * X + 0.1 * ar1(200, 0.8, np.random.default_rng(3)))
    drawn, linear = (
        analyse(problem, intervals=m, jobs=1).fields["parameters"]["b"] for m in ("bootstrap", "covariance")
    )
    assert width(drawn.ci95) == approx(width(linear.ci95), rel=0.2)
    assert width(drawn.ci95) > 2 * width(drawn.ci95_covariance)


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_the_number_of_cores_changes_nothing(method):
    one, two = (
        analyse(linear_problem(LINE, WHITE), intervals=method, replicates=60, jobs=jobs).fields
        for jobs in (1, 2)
    )
    assert one == two


def test_noise_estimate_recovers_its_parameters():
    random = np.random.default_rng(4)
    noise = estimate_noise(
        np.sqrt(0.75) * ar1(5000, 0.9, random) + 0.5 * random.standard_normal(5000), np.zeros((5000, 0))
    )
    assert (noise.variance, noise.rho, noise.white_share) == approx((1, 0.9, 0.25), abs=0.1)


def test_noise_covariance_is_that_of_its_formula():
    lags = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    assert Noise(2.0, 10, 0.7, 0.25).covariance_times(np.eye(30)) == approx(
        2 * (0.25 * np.eye(30) + 0.75 * 0.7**lags)
    )


def test_a_held_parameter_adds_its_uncertainty():
    held = Parameter("a", 2.0, uncertainty=0.1)
    slope = analyse(linear_problem(LINE, WHITE, [held, unbounded("b")])).fields["parameters"]["b"]
    through_held = 0.2 * X.sum() / (X @ X)
    assert width(slope.ci95) / 2 == approx(1.96 * np.hypot(through_held, slope.se), rel=1e-3)
    assert slope.causes["a"] > 0.99


def test_a_prior_stands_where_the_data_say_nothing():
    columns = LINE | {"c": np.zeros(200)}
    unseen = Parameter("c", 1.0, free=True, prior=(5.0, 0.4))
    found = analyse(linear_problem(columns, WHITE, [unbounded("a"), unbounded("b"), unseen])).fields[
        "parameters"
    ]["c"]
    assert found.verdict == "rests on prior"
    assert found.ci95 == approx(5 * np.exp([-0.784, 0.784]), rel=1e-3)


@pytest.mark.parametrize("method", ["covariance", "profile", "bootstrap"])
def test_a_singular_problem_is_named_and_left_open(method):
    found = analyse(linear_problem(LINE | {"c": 2 * X}, WHITE), intervals=method, replicates=50, jobs=1)
    a, b, c = found.fields["parameters"].values()
    assert "singular" in [warning.code for warning in found.warnings]
    assert (b.verdict, c.verdict, a.verdict) == ("not identifiable", "not identifiable", "identified")
    assert b.ci95 == (None, None)
    assert b.ci95_covariance is None
    assert found.fields["gamma_k"] is None


def test_an_estimate_at_a_bound_is_open_on_that_side():
    problem = linear_problem(LINE, WHITE - 3.05 * X, [unbounded("a"), unbounded("b", lower=0.0)])
    found = analyse(problem, intervals="profile", jobs=1)
    slope = found.fields["parameters"]["b"]
    assert slope.at_bound
    assert slope.ci95[0] is None
    assert 0 < slope.ci95[1] < 0.05
    assert "at_bound" in [warning.code for warning in found.warnings]


def wavy(values, names, rough):
    """A level with a shallow dip at 1, on the way to the true minimum at 2.44."""
    x = values["x"]
    return np.full(50, 0.05 * (x - 1) ** 2 * (2 - x) + 0.043), np.full(
        (50, len(names)), 0.05 * (x - 1) * (5 - 3 * x)
    )


def test_a_profile_takes_up_a_better_optimum():
    noise = 0.2 * np.random.default_rng(5).standard_normal(50)
    problem = Problem((unbounded("x", 0.9),), (series(noise - noise.mean()),), wavy)
    assert analyse(problem, intervals="covariance").values["x"] == approx(1, abs=0.05)
    better = analyse(problem, intervals="profile", jobs=1)
    assert wavy(better.values, (), False)[0][0] == approx(0, abs=1e-4)


def test_optima_that_fit_equally_well_are_reported_and_spanned():
    def square(values, names, rough):
        return np.full(50, values["x"] ** 2), np.full((50, len(names)), 2 * values["x"])

    problem = Problem(
        (unbounded("x"),), (series(4 + 0.1 * np.random.default_rng(6).standard_normal(50)),), square
    )
    found = analyse(problem, starts=[{"x": -1.0}])
    low, high = found.fields["parameters"]["x"].ci95
    assert "several_optima" in [warning.code for warning in found.warnings]
    assert low < -2 < 2 < high


def test_an_open_split_is_reported_at_its_middle_and_left_open():
    parts = [unbounded("b", 2.9, lower=0.01), unbounded("c", 0.1, lower=0.01)]
    problem = linear_problem(LINE | {"c": X}, WHITE, [unbounded("a"), *parts], splits=(("b", "c"),))
    found = analyse(problem, intervals="profile", jobs=1).fields["parameters"]
    half = stats.linregress(X, WHITE).slope / 2
    assert (found["b"].value, found["c"].value) == approx((half, half), rel=0.1)
    assert (found["c"].ci95[0], found["c"].verdict) == (None, "not identifiable")


def test_a_failed_trial_point_only_shortens_the_step():
    failures = []

    def fragile(values, names, rough):
        if values["a"] > 2.1:
            failures.append(values)
            raise SolverError("too far")
        return Linear(LINE)(values, names, rough)

    start = [Parameter("a", 1.0, free=True), Parameter("b", 3.0, free=True)]
    problem = replace(linear_problem(LINE, WHITE, start), predict=fragile)
    assert analyse(problem).values["b"] == approx(stats.linregress(X, WHITE).slope, rel=1e-5)
    assert failures


def test_values_below_a_detection_limit_do_not_pull_the_fit_up():
    truth = 3 * X + 0.02 * np.random.default_rng(7).standard_normal(200)
    limited = replace(series(np.maximum(truth, 1.0)), censored=(truth < 1.0).astype(float))
    problem = Problem((unbounded("a", 0.1), unbounded("b")), (limited,), Linear(LINE))
    assert analyse(problem).values["b"] == approx(3, abs=0.04)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (np.sin(12 * X), "poor_fit"),
        (1.0 * (np.arange(200) == 50), "outliers"),
        (0.1 * np.sin(12 * X), "runs"),
    ],
)
def test_residual_checks(change, code):
    assert code in [warning.code for warning in analyse(linear_problem(LINE, WHITE + change)).warnings]


def test_clean_residuals_raise_no_warning():
    assert analyse(linear_problem(LINE, WHITE)).warnings == ()
