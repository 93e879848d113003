"""Pooling without a respirometer: against quadrature, and on decay curves."""

from dataclasses import replace

import numpy as np
from pytest import approx

from respiro.estimation.analysis import analyse
from respiro.estimation.pooling.exchange import pool
from respiro.estimation.pooling.member import Member, own_residuals, refits
from respiro.estimation.pooling.population import Belief, Population, Prior
from respiro.estimation.problem import Observations, Parameter, Problem

PRIOR = Prior(Belief(("k",), np.zeros(1), np.eye(1) * 0.6**2), np.array([0.15]))
SEEN, ERRORS = np.array([0.9, 0.4, 0.7, 0.2, 0.65]), np.array([0.05, 0.1, 0.3, 0.08, 0.02])


def by_quadrature(seen, errors):
    """The mean of the typical value, and the variances of it and of a new member."""
    typical, level = np.meshgrid(np.linspace(-2, 3, 600), np.linspace(-6, 2, 300))
    scatter = np.exp(2 * level)
    cost = (typical / 0.6) ** 2 + ((level - np.log(0.15)) / 0.75) ** 2
    for value, error in zip(seen, errors, strict=True):
        cost += (value - typical) ** 2 / (scatter + error**2) + np.log(scatter + error**2)
    weights = np.exp(-cost / 2) / np.exp(-cost / 2).sum()
    mean = np.sum(weights * typical)
    variance = np.sum(weights * (typical - mean) ** 2)
    return mean, variance, variance + np.sum(weights * scatter)


def population(seen):
    return Population(PRIOR, [np.array([[1, x]]) / error for x, error in zip(seen, ERRORS, strict=True)])


def test_the_scatter_is_integrated_out_as_by_quadrature():
    found, (mean, variance, predictive) = population(SEEN).posterior(), by_quadrature(SEEN, ERRORS)
    assert found.typical.mean == approx(mean, abs=0.003)
    assert found.typical.sd == approx(variance**0.5, rel=0.03)
    assert found.next_member.sd == approx(predictive**0.5, rel=0.03)


def test_a_member_has_no_part_in_its_own_prior():
    mean, _, predictive = by_quadrature(SEEN[1:], ERRORS[1:])
    for own in (0.3, 0.9):
        belief = population([own, *SEEN[1:]]).posterior(without=0).next_member
        assert belief.mean == approx(mean, abs=0.005)
        assert belief.sd == approx(predictive**0.5, rel=0.05)


TIMES = np.linspace(0, 2, 30)


def decay(values, names, rough):
    curve = values["a"] * np.exp(-values["k"] * TIMES)
    slopes = {"a": curve / values["a"], "k": -TIMES * curve}
    return curve, np.column_stack([slopes[name] for name in names])


def member(number, rate):
    values = 10 * np.exp(-rate * TIMES) + 0.05 * np.random.default_rng(number).standard_normal(len(TIMES))
    parameters = Parameter("a", 5, free=True), Parameter("k", 1, free=True, prior=(1, 0.6))
    return as_member(
        number, Problem(parameters, (Observations("y", "-", TIMES, values, TIMES * 0 + 1),), decay)
    )


def as_member(number, problem):
    analysis = analyse(problem)
    fit = analysis.fit
    own = own_residuals(fit.objective, fit.point, ["k"], fit.predicted, fit.jacobian)[0]
    return Member(replace(fit.objective, problem=analysis.problem), ("k",), number, own @ own)


def pooled(members):
    return pool(members, PRIOR, lambda tasks: list(map(refits, tasks)))


def test_two_like_outliers_do_not_hide_each_other_or_drag_the_rest():
    rates = [1.8, 2.0, 2.3, 1.9, 2.1, 2.2, 1.7, 2.05]
    found = pooled([member(*pair) for pair in enumerate([0.5, *rates, 0.52])])
    assert found.converged
    assert found.belongs == [False, *[True] * 8, False]
    assert found.typical.mean == approx(np.log(rates).mean(), abs=0.01)
    assert found.scatter[0, 0] == approx(np.log(rates).std(ddof=1), rel=0.2)


def test_replicates_count_as_one_member():
    members = [member(*pair) for pair in enumerate([1.6, 2.0, 2.5])]
    once, often = pooled(members), pooled([*members, members[0], members[0]])
    assert often.typical.mean == approx(once.typical.mean, abs=1e-3)
    assert often.beliefs[4].sd == approx(once.beliefs[0].sd, rel=1e-2)


def test_a_likelihood_that_is_flat_on_one_side_is_weighed_as_by_quadrature():
    """A stage that is over before the first reading only says that it was fast."""

    def left(values, names, rough):
        curve = np.full(len(TIMES), np.exp(-3 * values["k"]))
        return curve, -3 * curve[:, None]

    members, rates = [], np.exp(np.linspace(-3, 5, 400))
    typical, level = np.meshgrid(np.linspace(-2, 3, 200), np.linspace(-4, 0.5, 40))
    weights = np.exp(-((typical / 0.6) ** 2) / 2 - ((level - np.log(0.15)) / 0.75) ** 2 / 2)
    around = np.exp(-(((np.log(rates) - typical[..., None]) / np.exp(level)[..., None]) ** 2) / 2)
    for number in range(6):
        values = 0.1 * np.random.default_rng(number).standard_normal(len(TIMES))
        seen = Observations("y", "-", TIMES, values, TIMES * 0 + 1)
        members.append(
            as_member(number, Problem((Parameter("k", 1, free=True, prior=(1, 0.6)),), (seen,), left))
        )
        squares = np.sum(((np.exp(-3 * rates)[:, None] - values) / members[-1].objective.sigma) ** 2, axis=1)
        weights *= around @ np.exp(-squares / 2) / around.sum(axis=-1)
    mean = np.average(typical, weights=weights)
    sd = np.average((typical - mean) ** 2, weights=weights) ** 0.5
    found = pooled(members).typical
    assert found.mean == approx(mean, abs=sd / 4)
    assert found.sd == approx(sd, rel=0.25)


def test_a_split_that_the_data_leave_open_does_not_decide_the_rate():
    """Only k * a / (a + b) and a + b are seen. More members must not make k look any better known."""

    def seen(values, names, rough):
        k, a, b = values["k"], values["a"], values["b"]
        slopes = {"k": [a / (a + b), 0], "a": [k * b / (a + b) ** 2, 1], "b": [-k * a / (a + b) ** 2, 1]}
        return np.repeat([k * a / (a + b), a + b], 15), np.repeat([slopes[name] for name in names], 15, 1).T

    def sample(number):
        random = np.random.default_rng(number)
        values = np.repeat([0.05 * random.lognormal(0, 0.3), 1], 15) + random.normal(0, 0.005, 30)
        parts = (Parameter(name, 0.5, free=True, log=False) for name in "ab")
        parameters = Parameter("k", 1, free=True, prior=(1, 0.6)), *parts
        series = Observations("y", "-", TIMES, values, TIMES * 0 + 1)
        return as_member(number, Problem(parameters, (series,), seen, splits=(("a", "b"),)))

    few, many = (pooled(list(map(sample, range(count)))).typical for count in (4, 16))
    assert many.sd > 0.7 * few.sd > 0.25
    assert many.mean == approx(few.mean, abs=0.25)


def test_a_mild_outlier_cannot_raise_the_scatter_until_it_fits_in():
    rates = [1.9, 2.0, 2.2, 1.85, 2.1, 2.15, 1.95, 1.15]
    assert pooled([member(*pair) for pair in enumerate(rates)]).belongs == [*[True] * 7, False]
