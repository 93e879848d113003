"""Effluent bands from the joint uncertainty of the lab's fractions and the split of their remainder."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from respiro.errors import SolverError
from respiro.parallel import run_tasks
from respiro.plant.files.loading import Plant
from respiro.plant.files.schema import EFFLUENT
from respiro.plant.influent.lab_input import LabInput
from respiro.plant.simulation.flowsheet import Flowsheet, assemble
from respiro.plant.simulation.observer import Observed, Observer, Readout
from respiro.plant.studies.balances import Ledger
from respiro.plant.studies.bands_surface import surface_through
from respiro.plant.studies.diagnosis import WASHED_OUT, populations, washed_out
from respiro.plant.studies.result import Bands
from respiro.plant.studies.summary import Schedule, rounded
from respiro.records import Array, Caveat, Interval, finite

QUICK_DRAWS, SLOW_DRAWS = 200, 40
SURFACE_DRAWS, SURFACE_DRAWS_IN_TIME = 1000, 400
STEEP = 2
"""A population that changes by this factor between the points is near washout, where no surface holds."""
_FEWEST_FOR_95 = 39
_DRAWS_PER_TASK = 10
"""A task builds the equations once, which takes about as long as a short run."""


class _Outcome(NamedTuple):
    means: dict[str, Any]
    figures: dict[str, Any]
    courses: dict[str, Any]


def bands_of(
    observer: Observer, lab: LabInput, schedule: Schedule, draws: int | None, seed: int, jobs: int | None
) -> tuple[Bands | None, list[Caveat]]:
    """From a few points, unless `draws` asks for draws. The observer's last parameters are `lab.names`."""
    if draws is None and (found := bands_from_points(observer, lab, schedule, seed, SURFACE_DRAWS)):
        return found
    # Each draw must try whether a washed-out population comes back, which takes a run in time.
    quick = schedule.days is None and not washed_out(observer.sheet, observer.as_given)
    count = draws or (QUICK_DRAWS if quick else SLOW_DRAWS)
    batches = np.array_split(lab.draw(count, seed), 1 if quick else -(-count // _DRAWS_PER_TASK))
    task = partial(_run_batch, observer.sheet.plant, lab.names, schedule)
    runs = [run for batch in run_tasks(task, batches, label="Effluent bands", jobs=jobs) for run in batch]
    bands = _bands(runs, schedule, _ends, "draws") if runs else None
    return bands, _shortfalls(count, len(runs))


def bands_from_points(
    observer: Observer, lab: LabInput, schedule: Schedule, seed: int, count: int
) -> tuple[Bands, list[Caveat]] | None:
    """The surface stands in for `count` draws. None where the plant's response is too rough."""
    sheet, own = observer.sheet, len(observer.sheet.values) - len(lab.names)
    # A point in time costs nearly a run, and a steady one little.
    surface = surface_through(sheet.values[own:], lab.draw(count, seed), 1 if schedule.days else 3)
    runs = [observer.as_given]
    for point in surface.points:
        try:
            runs.append(observer.observe(np.append(sheet.values[:own], point)))
        except SolverError:
            return None
        if _near_washout(sheet, runs):
            return None

    def ends(values: Array) -> Array:
        most = SURFACE_DRAWS_IN_TIME if values.ndim > 1 else count
        return _ends(surface.at_draws(values[0], values[1:], most))

    readout = Readout(sheet)
    outcomes = [_outcome(sheet, readout, run) for run in runs]
    return _bands(outcomes, schedule, ends, "points"), _bends(sheet, runs)


def _bends(sheet: Flowsheet, runs: Sequence[Observed]) -> list[Caveat]:
    lost = [set(washed_out(sheet, run)) for run in runs]
    if not (sometimes := set.union(*lost) - set.intersection(*lost)):
        return []
    message = (
        f"{', '.join(sorted(sometimes))} washes out for some of the lab's plausible fractions. The plant's "
        "response bends there, so the bands' ends are rough. For exact ones, give --draws 200."
    )
    return [Caveat(code="rough_bands", message=message)]


def _near_washout(sheet: Flowsheet, runs: Sequence[Observed]) -> bool:
    """Of a kind of biomass whose loss makes the effluent jump. That of PAOs only bends it."""
    amounts = [populations(sheet, run) for run in runs]
    model = sheet.plant.model
    for group in (model.with_role("heterotrophs"), *([name] for name in model.with_role("nitrifiers"))):
        totals = [sum([found.get(name, 0.0) for name in group]) for found in amounts]
        if max(totals) > STEEP * max(min(totals), WASHED_OUT):
            return True
    return False


def _bands(
    runs: Sequence[_Outcome],
    schedule: Schedule,
    ends: Callable[[Array], Array],
    method: Literal["draws", "points"],
) -> Bands:
    means, figures, courses = (
        {name: ends(np.array([run[name] for run in part], dtype=float)) for name in part[0]}
        for part in zip(*runs, strict=True)
    )
    return Bands(
        draws=len(runs),
        method=method,
        effluent={name: _interval(found) for name, found in means.items()},
        performance={name: _interval(found) for name, found in figures.items()},
        low={name: rounded(found[0]) for name, found in courses.items() if schedule.days},
        high={name: rounded(found[1]) for name, found in courses.items() if schedule.days},
    )


def _shortfalls(count: int, solved: int) -> list[Caveat]:
    if solved < count:
        message = (
            f"The plant could not be solved for {count - solved} of {count} draws of the lab's fractions. "
            "The bands leave those out, and may be too narrow."
        )
        return [Caveat(code="failed_draws", message=message)]
    if count < _FEWEST_FOR_95:
        message = (
            f"With {count} draws the bands are only their range, which is narrower than 95 %. Use 40 or more."
        )
        return [Caveat(code="few_draws", message=message)]
    return []


def _run_batch(plant: Plant, names: list[str], schedule: Schedule, draws: Array) -> list[_Outcome]:
    sheet = assemble(plant, names)
    observer, readout, runs = schedule.observer(sheet), Readout(sheet), []
    for values in draws:
        try:
            runs.append(_outcome(sheet, readout, observer.observe(values)))
        except SolverError:
            continue
    return runs


def _outcome(sheet: Flowsheet, readout: Readout, observed: Observed) -> _Outcome:
    course = readout(EFFLUENT, observed.values["stream", EFFLUENT])
    return _Outcome(
        readout.flow_weighted(EFFLUENT, observed),
        Ledger(sheet, readout, observed).performance(),
        {name: course[name] for name in readout.totals},
    )


def _ends(values: Array) -> Array:
    # These plotting positions leave 2.5 % outside each end on average, also for few draws.
    return np.quantile(values, [0.025, 0.975], axis=0, method="weibull")


def _interval(ends: Array) -> Interval:
    return finite(ends[0]), finite(ends[1])
