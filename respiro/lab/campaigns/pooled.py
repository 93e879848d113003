"""Runs of one site: each keeps its own kinetics, and is fitted under what the others say about them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from respiro.errors import InputError
from respiro.estimation.intervals import Z95
from respiro.estimation.pooling.exchange import Pooled, pool
from respiro.estimation.pooling.member import Member, own_residuals, refits
from respiro.estimation.pooling.population import Belief, Prior, usual_scatter
from respiro.estimation.verdicts import listed
from respiro.lab.campaigns.fitted import Fitted, fit_again
from respiro.lab.campaigns.result import CampaignRun, LearnedSite, SiteParameter
from respiro.lab.campaigns.site_model import site_text, with_priors
from respiro.lab.runs.measured import yield_doses
from respiro.lab.runs.parameters import SMALLEST
from respiro.lab.runs.run import YIELD
from respiro.models.model import Model
from respiro.models.schema import Site
from respiro.records import Caveat

FEWEST_SAMPLES = 3
_FAILED = {
    "never_peaked": "its OUR never peaked and fell",
    "poor_fit": "the model does not fit it",
    "nitrifying_perhaps": "its uptake does not fade as it should, as if nitrifiers were active",
    "storing_perhaps": "it fits clearly better with the yield of a biomass that stores",
}
_FEWEST_FOR_A_SPREAD, _FAR, _LEAST_FACTOR = 5, 4.0, 2.0
"""An unusual amount lies this many robust standard deviations above the median, and at least this factor."""

ShareOut = Callable[..., list[Any]]
"""`run_tasks`, with its cores or its cluster."""


@dataclass(frozen=True)
class Pooling:
    fits: dict[str, Fitted]
    """Of the runs that were pooled."""
    set_apart: dict[str, str]
    """The others, and why."""
    typical: Belief
    site: LearnedSite
    warnings: tuple[Caveat, ...]


def pool_runs(
    campaign: str, runs: Sequence[CampaignRun], alone: Mapping[str, Fitted], share_out: ShareOut
) -> Pooling:
    """Raises InputError if these runs cannot be pooled."""
    model = _common_model(alone)
    groups = {
        run.name: (run.sample or "", "" if run.sample else run.name) for run in runs if run.name in alone
    }
    require_enough(len(set(groups.values())))
    set_apart = _failed_tests(alone)
    prior = _prior(model, [fitted for name, fitted in alone.items() if name not in set_apart])
    members = {
        name: _member(fitted, prior.typical.names, groups[name])
        for name, fitted in alone.items()
        if name not in set_apart
    }
    pooled = pool(list(members.values()), prior, partial(share_out, refits, label="Pooling"))

    tasks = {}
    for name, belief, values, belongs in zip(
        members, pooled.beliefs, pooled.values, pooled.belongs, strict=True
    ):
        if belongs:
            tasks[name] = (alone[name].run, with_priors(model, belief, prior.typical.priors), values)
        else:
            set_apart[name] = _how_it_differs(alone[name], belief)
    fits = {}
    for name, outcome in zip(
        tasks, share_out(fit_again, list(tasks.values()), label="Pooled fits"), strict=True
    ):
        if isinstance(outcome, str):
            set_apart[name] = f"its pooled fit failed: {outcome.rstrip('.')}"
        else:
            fits[name] = _with_note(outcome, len(tasks) - list(map(groups.get, tasks)).count(groups[name]))
    dates = [run.date for run in runs if run.date and run.name in tasks]
    site = _site(campaign, {name: alone[name] for name in tasks}, dates, pooled, prior)
    return Pooling(
        fits, set_apart, pooled.typical, site, (*_warnings(set_apart, pooled), *_strong_samples(fits))
    )


def require_enough(samples: int) -> None:
    if samples < FEWEST_SAMPLES:
        raise InputError(
            f"pooling needs {FEWEST_SAMPLES} samples or more, and has {samples}",
            place="--pool",
            cure="Replicates count as one. For a new sample of a known site, use --model site.toml instead.",
        )


def _common_model(alone: Mapping[str, Fitted]) -> Model:
    model = next(iter(alone.values())).model
    if others := [name for name, fitted in alone.items() if fitted.model.file != model.file]:
        raise InputError(f"{others[0]} uses another model than {model.name}", place="--pool", cure="Use one.")
    seen = dict.fromkeys((model.file.site or Site()).curves, f"a run that {model.name} was learned from")
    curves: dict[bytes, str] = {}
    for name, fitted in alone.items():
        curve = fitted.run.curve
        twin = seen.get(curve.inputs[0].sha256) or curves.setdefault(curve.values.tobytes(), name)
        if twin != name:
            raise InputError(
                f"{name} has the same readings as {twin}, which would count twice",
                place="--pool",
                cure="Give each curve once. To add runs to a site, pool them all with the original model.",
            )
    return model


def _failed_tests(alone: Mapping[str, Fitted]) -> dict[str, str]:
    """A fault that most runs share is the site's, and their own warnings tell of it."""
    failed = {
        name: why for name, fitted in alone.items() for code, why in _FAILED.items() if code in fitted.codes
    }
    return failed if 2 * len(failed) < len(alone) else {}


def _prior(model: Model, fits: Sequence[Fitted]) -> Prior:
    """For the model's priors that any run uses, and for the yield if any run holds a dose."""
    entries, site = model.parameters, model.file.site or Site()
    priors = {
        p.name: p.prior
        for fitted in fits
        for p in fitted.linearisation.objective.problem.free
        if p.prior and p.name in entries and p.name not in fitted.run.options.measured
        if entries[p.name].prior or (p.name == YIELD and yield_doses(fitted.run))
    }
    if not priors:
        raise InputError(
            "no parameter of the model is estimated under a prior, so there is nothing to pool",
            place="--pool",
            cure="Leave the kinetics free: drop --estimate and --fix, or give them priors in the model file.",
        )
    priors |= {name: (entries[name].value, spread) for name in priors if (spread := entries[name].prior)}
    names = tuple(name for name in entries if name in priors)
    medians, spreads = np.array([priors[name] for name in names]).T
    correlations = np.eye(len(names))
    for first, second, r in site.correlations:
        if first in names and second in names:
            places = [names.index(first), names.index(second)]
            correlations[places, places[::-1]] = r
    if np.linalg.eigvalsh(correlations)[0] <= 0:
        raise InputError("its correlations contradict each other", file=model.name, cure="Undo the edit.")
    between_sites = np.array([site.general.get(name, priors[name])[1] for name in names])
    typical = Belief(names, np.log(medians), correlations * np.outer(spreads, spreads))
    return Prior(typical, usual_scatter(between_sites))


def _member(fitted: Fitted, names: Sequence[str], group: tuple[str, str]) -> Member:
    """What the user gave for a run stays its own. An assumed yield gives way to the others' doses."""
    fit, options = fitted.linearisation, fitted.run.options
    objective = fit.objective
    problem = objective.problem.starting_at(objective.values(fit.point))
    if options.estimate is not None:
        raise InputError("a textbook fit has no priors to learn", place="--pool", cure="Drop --estimate.")
    shared = tuple(
        name for name in names if name in problem.values and name not in options.fix | options.measured
    )
    residuals = own_residuals(objective, fit.point, shared, fit.predicted, fit.jacobian)[0]
    return Member(replace(objective, problem=problem), shared, group, float(residuals @ residuals))


def _how_it_differs(fitted: Fitted, expected: Belief) -> str:
    found = {
        name: p for name, p in fitted.result.parameters.items() if name in expected.names and p.role != "held"
    }

    def surprise(name: str) -> float:
        """In standard deviations, from the nearer end of the run's own interval."""
        (median, spread), (low, high) = expected.priors[name], found[name].ci95
        return abs(np.log(np.clip(median, low or 0, high or np.inf) / median)) / spread

    worst = sorted(found, key=surprise, reverse=True)
    shown = [
        f"{name} {found[name].value:.3g} against {expected.priors[name][0]:.3g}"
        for name in worst[:2]
        if surprise(name) > 1
    ]
    return "its kinetics are not the site's" + f" (on its own it gives {', '.join(shown)})" * bool(shown)


def _with_note(fitted: Fitted, others: int) -> Fitted:
    note = f"Pooled: the priors of the kinetics were learned from {others} other runs of the site."
    return replace(fitted, result=fitted.result.model_copy(update={"notes": (*fitted.result.notes, note)}))


def _site(
    campaign: str, teachers: Mapping[str, Fitted], dates: Sequence[str], pooled: Pooled, prior: Prior
) -> LearnedSite:
    typical, expected = pooled.typical, pooled.next_member
    entries, general = next(iter(teachers.values())).model.parameters, prior.typical.priors
    general = {name: (float(f"{median:.10g}"), round(sd, 10)) for name, (median, sd) in general.items()}
    parameters = {}
    for (name, (value, sd)), (scatter, *ends) in zip(
        typical.priors.items(), pooled.scatter.tolist(), strict=True
    ):
        parameters[name] = SiteParameter(
            value=value,
            ci95=(value * np.exp(-Z95 * sd), value * np.exp(Z95 * sd)),
            unit=entries[name].unit,
            scatter=scatter,
            scatter_ci95=(ends[0], ends[1]),
            prior=expected.priors[name],
            general=general[name],
        )
    text = site_text(campaign, teachers, dates, expected, general)
    return LearnedSite(parameters=parameters, runs=tuple(teachers), model_file=text)


def _warnings(set_apart: Mapping[str, str], pooled: Pooled) -> tuple[Caveat, ...]:
    found = []
    if set_apart:
        reasons = " ".join(f"{name}: {why}." for name, why in set_apart.items())
        message = (
            f"Not like the other runs: {listed(list(set_apart))}. Such a run keeps its own fit, and has no "
            f"part in the site or the means. {reasons} Look for an unusual discharge or a failed test."
        )
        found.append(Caveat(code="outlying_run", message=message))
    if not pooled.converged:
        message = (
            "The site's typical kinetics did not settle, so the pooled intervals may be too narrow. "
            "Longer tests, in which the slowest substrate runs out, would settle them."
        )
        found.append(Caveat(code="not_converged", message=message))
    return tuple(found)


def _strong_samples(fits: Mapping[str, Fitted]) -> list[Caveat]:
    """A discharge may bring substrate and leave the kinetics as they are."""
    if len(fits) < _FEWEST_FOR_A_SPREAD:
        return []
    found = []
    for label, name in next(iter(fits.values())).result.initial_values.items():
        amounts = {run: fitted.result.parameters[name] for run, fitted in fits.items()}
        levels = np.log([max(amount.value, SMALLEST) for amount in amounts.values()])
        usual = np.median(levels)
        reach = max(_FAR * 1.4826 * np.median(abs(levels - usual)), np.log(_LEAST_FACTOR))
        found += [
            f"{run} holds {amount.value:.3g} mg/L of {label}, against a usual {np.exp(usual):.3g}"
            for run, amount in amounts.items()
            if (amount.ci95[0] or 0) > np.exp(usual + reach) and amount.role != "held"
        ]
    message = (
        f"Unusually strong, though with the site's kinetics: {'; '.join(found)}. That does not change the "
        "other runs, but it counts in the means. Leave the run out if it was a rare discharge."
    )
    return [Caveat(code="unusual_sample", message=message)] * bool(found)
