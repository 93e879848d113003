"""Rows in time order. A clock that was set back or a timer that restarted is refused, not sorted."""

import numpy as np
from numpy.typing import NDArray

from respiro.records import Array
from respiro.tables.table import Table

_STRAY_ROWS = 3


def rows_in_order(table: Table, days: Array, values: Array) -> NDArray[np.intp]:
    """The rows that have a time and a value, sorted by time, without exact repeats."""
    rows = np.flatnonzero(np.isfinite(days) & np.isfinite(values))
    if untimed := int((np.isnan(days) & np.isfinite(values)).sum()):
        table.note(f"Left out {untimed} reading{'s' * (untimed > 1)} without a time.")
    steps = np.diff(days[rows])
    if (steps > 0).all():
        return rows
    if (steps < 0).sum() > 0.9 * (steps != 0).sum():
        rows = rows[::-1]
        table.note("The rows run backwards in time and were reversed.")
    by_pair = np.lexsort((values[rows], days[rows]))
    again = (np.diff(days[rows[by_pair]]) == 0) & (np.diff(values[rows[by_pair]]) == 0)
    # Under a clock too coarse to tell readings apart, equal rows are equal readings.
    ties = (steps == 0).sum()
    if again.any() and not (ties > 0.4 * len(steps) and again.sum() < 0.9 * ties):
        table.note(f"Left out {again.sum()} repeated row{'s' * int(again.sum() > 1)}.")
        rows = np.delete(rows, by_pair[1:][again])
    times = days[rows]
    backs = np.flatnonzero(np.diff(times) < 0) + 1
    if backs.size:
        if backs.size < len(rows) / 5:
            _refuse_overlap(table, rows, times, backs)
        table.note("Some rows were out of order and were sorted by time.")
    return rows[np.argsort(times, kind="stable")]


def _refuse_overlap(table: Table, rows: NDArray[np.intp], times: Array, backs: NDArray[np.intp]) -> None:
    edges = [0, *backs.tolist(), len(times)]
    for before, at, after in zip(edges, edges[1:], edges[2:], strict=False):
        earlier, later = times[before:at], times[at:after]
        low, high = max(earlier[0], later[0]), min(earlier[-1], later[-1])
        if min(((run >= low) & (run <= high)).sum() for run in (earlier, later)) > _STRAY_ROWS:
            raise table.error(
                "the time goes back and covers the same period again",
                "If a second run begins here, split the file. If the clock was set back, correct the times.",
                int(rows[at]),
            )
