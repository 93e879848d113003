"""Many runs in one call. A bad file is reported, and the others finish."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from respiro.errors import InputError
from respiro.estimation.result import Estimate, Uncertain
from respiro.estimation.verdicts import listed
from respiro.lab.campaigns.entries import Entries, gather
from respiro.lab.campaigns.fitted import Fitted, fit_alone
from respiro.lab.campaigns.joint import MOST_JOINT_RUNS, fit_jointly
from respiro.lab.campaigns.means import mean_shares
from respiro.lab.campaigns.pooled import Pooling, ShareOut, pool_runs, require_enough
from respiro.lab.campaigns.replicates import combine
from respiro.lab.campaigns.result import CampaignResult, CampaignRun, Sample
from respiro.lab.campaigns.sheet import MOST_RUNS, Entry, date_text
from respiro.lab.fitting.caveats import POORLY_IDENTIFIED
from respiro.lab.fitting.result import REMAINDER
from respiro.lab.runs.options import RunOptions
from respiro.lab.runs.run_file import is_run_file, open_run
from respiro.parallel import run_tasks
from respiro.records import Caveat

_UNFIT_FOR_A_MEAN = {
    POORLY_IDENTIFIED,
    "exceeds_cod",
    "seeded_perhaps",
    "never_peaked",
    "nitrifying_perhaps",
    "storing_perhaps",
}


def fit_campaign(
    sources: Any, *, pool: bool = False, joint: bool = False, scheduler: str | None = None, **options: Any
) -> CampaignResult:
    """Fit many runs: a list of what `fit` takes, or a sheet with a column of files and one of their COD.

    The options are those of `fit`; a sheet's columns override them run by run. With `pool`, the runs are
    samples of one site: each keeps its own kinetics and borrows from the others', and the result holds
    site.toml. With `joint`, their kinetics are taken to be identical. `scheduler` is the address of a Dask
    scheduler whose workers can read the files.
    """
    common, entries = open_run(None, options)[1], gather(sources, options)
    _check(entries, common, pool, joint)
    share_out = partial(run_tasks, jobs=common.jobs, scheduler=scheduler)
    # The longest go first, since a long last fit would leave the other cores idle.
    order = sorted(entries.runs, key=lambda name: _likely_effort(entries.runs[name]), reverse=True)
    tasks = {
        name: (Path.cwd(), e.source, e.options | {"name": name, "jobs": 1})
        for name, e in entries.runs.items()
    }
    found = dict(zip(order, share_out(fit_alone, [tasks[name] for name in order], label="Runs"), strict=True))
    outcomes = {name: found[name] for name in entries.runs}
    return from_fits(entries, outcomes, common, share_out, pool=pool, joint=joint)


def _likely_effort(entry: Entry) -> tuple[bool, int]:
    """A run file or further options tend to bring a seed, a blank or doses, and with them a longer fit."""
    return is_run_file(entry.source), len(entry.options)


def from_fits(
    entries: Entries,
    outcomes: Mapping[str, Fitted | str],
    common: RunOptions,
    share_out: ShareOut,
    *,
    pool: bool = False,
    joint: bool = False,
) -> CampaignResult:
    """The campaign, from each run's fit alone."""
    runs = [_campaign_run(name, entries.runs[name], outcome) for name, outcome in outcomes.items()]
    fits = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Fitted)}
    if not fits:
        raise InputError(f"none of the {len(runs)} runs could be fitted. The first: {runs[0].error}")
    name = common.name or entries.name
    warnings = [
        Caveat(code="run_failed", message=f"{r.name} was not fitted: {r.error}") for r in runs if r.error
    ]

    estimate = pooling = None
    if joint:
        estimate, fractions = fit_jointly(fits, common.jobs)
        runs = [run.model_copy(update={"fractions": fractions.get(run.name, {})}) for run in runs]
        warnings += estimate.warnings
    if pool:
        try:
            pooling = pool_runs(name, runs, fits, share_out)
        except InputError as error:  # the runs' own fits took long, and still hold
            warnings.append(Caveat(code="not_pooled", message=f"Each run was fitted alone. {error}"))
        else:
            runs, fits = [_after_pooling(run, pooling) for run in runs], fits | pooling.fits
            warnings += pooling.warnings

    averaged, left_out = _runs_to_average(runs)
    replicated, disagreements = _replicated(runs, averaged, estimate)
    samples = [
        (run.fractions, {run.name: fits[run.name]}) for run in runs if run.name in averaged and not run.sample
    ]
    samples += [
        (s.fractions, {label: fits[label] for label in s.runs}) for s in replicated if s.runs[0] in averaged
    ]
    means, spread = mean_shares(samples, pooling.typical if pooling else None, estimate)

    results = [fitted.result for fitted in fits.values()]
    return CampaignResult(
        name=name,
        simulated=any(result.simulated for result in results),
        inputs=tuple(dict.fromkeys([*entries.sheets, *(s for result in results for s in result.inputs)])),
        settings=common.model_dump(mode="json") | {"joint": joint, "pool": pool},
        notes=(*entries.notes, *_given_for_all(common, len(runs))),
        warnings=(*warnings, *disagreements, *left_out, *_passed_on(runs)),
        runs=tuple(runs),
        fractions=means,
        averaged=tuple(averaged),
        log_covariance=tuple(map(tuple, spread.tolist())),
        joint=estimate,
        site=pooling.site if pooling else None,
        replicated=tuple(replicated),
    )


def _check(entries: Entries, common: RunOptions, pool: bool, joint: bool) -> None:
    count, limit = len(entries.runs), MOST_JOINT_RUNS if joint else MOST_RUNS
    if not 0 < count <= limit:
        raise InputError(f"there are {count} runs", cure=f"Give 1 to {limit} at a time.")
    if pool and joint:
        raise InputError(
            "--pool lets the runs' kinetics differ, and --joint does not", cure="Keep one; --pool is safer."
        )
    if pool and common.estimate is not None:
        raise InputError("a textbook fit has no priors to learn", place="--pool", cure="Drop --estimate.")
    if pool:
        replicates = [entry.sample for entry in entries.runs.values() if entry.sample]
        require_enough(count - len(replicates) + len(set(replicates)))


def _given_for_all(common: RunOptions, count: int) -> list[str]:
    """What describes one sample, and was given for all."""
    given = [f"A COD of {common.cod:g} mg/L"] if common.cod else []
    given += [f"The measurement of {name}" for name in common.measured]
    return [f"{what} is used for every run that a sheet gives none for." for what in given if count > 1]


def _campaign_run(name: str, entry: Entry, outcome: Fitted | str) -> CampaignRun:
    if isinstance(outcome, str):
        return CampaignRun(name=name, error=outcome, date=entry.date, sample=entry.sample)
    began, fit = outcome.run.curve.began, outcome.result
    date = entry.date or (date_text(began) if began else None)
    return CampaignRun(name=name, fit=fit, fractions=fit.fractions, date=date, sample=entry.sample)


def _after_pooling(run: CampaignRun, pooling: Pooling) -> CampaignRun:
    if run.fit is None or run.name not in pooling.fits:
        return run.model_copy(update={"set_apart": pooling.set_apart.get(run.name)})
    fit, keys = pooling.fits[run.name].result, set(Uncertain.model_fields)
    alone = {name: Uncertain(**run.fit.parameters[name].model_dump(include=keys)) for name in run.fit.free}
    return run.model_copy(update={"fit": fit, "fractions": fit.fractions, "alone": alone})


def _replicated(
    runs: Sequence[CampaignRun], averaged: Sequence[str], joint: Estimate | None
) -> tuple[list[Sample], list[Caveat]]:
    """Each from its sound replicates, if it has any."""
    samples, warnings = [], []
    for name in dict.fromkeys(run.sample for run in runs if run.sample and run.fit):
        own = [run for run in runs if run.sample == name and run.fit]
        own = [run for run in own if run.name in averaged] or list(filter(_is_sound, own)) or own
        sample, disagreement = combine(name, own, joint)
        samples.append(sample)
        warnings += disagreement
    return samples, warnings


def _is_sound(run: CampaignRun) -> bool:
    codes = {caveat.code for caveat in run.fit.warnings} if run.fit else set()
    # Pooled runs with a known total all count. Keeping only those with a clear split would bias the means.
    if run.alone and REMAINDER in run.fractions and run.fractions[REMAINDER].verdict != "not identifiable":
        codes.discard(POORLY_IDENTIFIED)
    return not run.set_apart and not codes & _UNFIT_FOR_A_MEAN


def _runs_to_average(runs: Sequence[CampaignRun]) -> tuple[list[str], list[Caveat]]:
    with_cod = [run for run in runs if run.fractions and not run.set_apart]
    if not with_cod:
        return [], []
    alike = [run for run in with_cod if run.fractions.keys() == with_cod[0].fractions.keys()]
    sound = [run.name for run in alike if _is_sound(run)]
    if not sound:
        message = (
            "Every run is poorly identified, in doubt or over its COD, so the means are no better. See "
            "each run's report."
        )
        return [run.name for run in alike], [Caveat(code=POORLY_IDENTIFIED, message=message)]
    left = [run.name for run in runs if run.fit and not run.set_apart and run.name not in sound]
    message = (
        f"Left out of the means: {listed(left)}. A run is left out if it is poorly identified, exceeds or "
        "lacks its COD, never peaks, seems to hold sludge or nitrifiers undeclared, or uses another model."
    )
    return sound, [Caveat(code="left_out", message=message)] * bool(left)


def _passed_on(runs: Sequence[CampaignRun]) -> list[Caveat]:
    """The runs' warnings that bear on the campaign as a whole."""
    messages = {
        "poor_fit": "The model does not fit {}.",
        "site_conflict": "In conflict with the site's priors: {}.",
        "seed_unknown": "A seed of unknown size hides the sample's own biomass in {}, which counts in the "
        "means for its substrates only.",
    }
    found = []
    for code, message in messages.items():
        if names := [run.name for run in runs if run.fit and code in [c.code for c in run.fit.warnings]]:
            found.append(Caveat(code=code, message=message.format(listed(names))))
    return found
