"""A table's time in days, from elapsed times, clocks, dates or spreadsheet serial numbers."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np

from respiro import units
from respiro.records import Array
from respiro.tables import dates
from respiro.tables.body import describe_lines
from respiro.tables.layout import Column
from respiro.tables.table import Table, listed
from respiro.tables.vocabulary import fold

_EPOCHS = {
    "excel": (date(1899, 12, 30), 1.0),
    "unix": (date(1970, 1, 1), units.SECOND),
    "unix-ms": (date(1970, 1, 1), units.SECOND / 1000),
}


@dataclass(frozen=True)
class TimeAxis:
    days: Array
    """One for each row, NaN where it has no time. Elapsed times are as written; others start at 0."""
    columns: tuple[Column, ...]
    description: str
    """The columns and the unit used, for telling the user."""
    start: datetime | None = None
    """The moment of day 0, if the rows are dated."""
    clock: float | None = None
    """The time of day at day 0, in days, if the file has a clock."""
    elapsed: bool = False
    """Whether day 0 is the file's own zero, and not just its first row."""


def time_axis(
    table: Table, spec: str | int | None, default_unit: str | None, near: Column | None
) -> TimeAxis:
    if isinstance(spec, str) and "+" in spec and not table.find(spec):
        first, second = spec.split("+", 1)
        return _from_moments(table, [table.column(first), table.column(second)], None)
    column, unit = (None, None) if spec is None else table.select(spec)
    moments = [c for c in table.columns if _form(table, c) and (c.meanings & {"time", "date"} or c.index < 3)]
    elapsed = [c for c in table.columns if _is_time(c) and c not in moments and table.has_values(c)]
    if column:
        if _form(table, column):
            return _from_moments(table, _with_partner(table, column, moments), unit)
        return _from_numbers(table, column, unit, default_unit)
    if not elapsed and not moments:
        elapsed = [c for c in table.columns[:2] if units.kind_of(c.unit) == "time" and table.has_values(c)]
    if near:
        block = _block_before(near, moments + elapsed)
        moments, elapsed = ([c for c in group if c in block] for group in (moments, elapsed))
    stated = [c for c in elapsed if units.kind_of(c.unit) == "time"]
    # "Day" beside a clock, or beside "Hour", is only a part of the time.
    stated = [c for c in stated if c.meanings or not moments]
    if stated or (elapsed and (unit or not moments)):
        axis = _from_numbers(table, _only(table, stated or elapsed), unit, default_unit)
        return _with_clock(table, axis, moments) if moments else axis
    if moments:
        fractions = [c for c in elapsed if "time" in c.meanings and not c.unit]
        return _from_moments(table, _with_partner(table, moments[0], moments + fractions), unit)
    raise table.error(
        "no column is named as a time",
        f"Pass --time COLUMN:UNIT, such as --time 1:min. The columns are {listed(table.columns)}.",
    )


def _block_before(near: Column, times: list[Column]) -> list[Column]:
    """The run of time columns before a channel, if the file repeats such runs."""
    blocks: list[list[Column]] = []
    for column in sorted(times, key=lambda column: column.index):
        if not blocks or blocks[-1][-1].index < column.index - 1:
            blocks.append([])
        blocks[-1].append(column)
    if len(blocks) < 2 or blocks[0][0].name[:2] != blocks[1][0].name[:2]:
        return times
    return next((block for block in reversed(blocks) if block[0].index < near.index), times)


def _is_time(column: Column) -> bool:
    if units.kind_of(column.unit) not in (None, "time") or column.meanings & {"temperature", "do", "our"}:
        return False
    named = bool(column.meanings & {"time", "date"})
    return named or (units.kind_of(column.unit) == "time" and column.name in (column.unit, column.header))


def _only(table: Table, candidates: list[Column]) -> Column:
    """The one time column, or the first of several that say the same."""
    if len(candidates) == 1:
        return candidates[0]
    rising = [c for c in candidates if len(set(table.sample(c))) > 1] or candidates
    plain = [c for c in rising if c.header != "T"] or rising
    if len(plain) > 1 and all(units.kind_of(c.unit) == "time" for c in plain):
        first, *others = (table.measured(c, "time", forgiving=True).values for c in plain[:8])
        span = np.nanmax(first) - np.nanmin(first)
        if all(np.allclose(first, other, rtol=0, atol=0.01 * span, equal_nan=True) for other in others):
            return max(plain[:8], key=lambda column: len(set(table.sample(column))))
    if len(plain) > 1:
        raise table.error(f"several columns could be the time: {listed(plain)}", "Choose one with --time.")
    return plain[0]


def _form(table: Table, column: Column) -> str:
    """Whether a column holds a "date", a "clock", or a "dateclock". Empty for anything else."""
    sample = table.sample(column)[:40]
    compact = "date" not in column.meanings
    found = [
        c for c in sample if dates.looks_like_moment(c.replace("：", ":")) and not (compact and c.isdigit())
    ]
    if 2 * len(found) <= len(sample):
        return ""
    moments = dates.split_moments(found)
    return "date" * bool(moments.dates) + "clock" * bool(
        np.nan_to_num(moments.seconds).any() or not moments.dates
    )


def _with_partner(table: Table, column: Column, candidates: list[Column]) -> list[Column]:
    """A date with the clock that stands nearest to it, or the other way round."""
    form = _form(table, column)
    others = sorted(candidates, key=lambda other: abs(other.index - column.index - (form == "date") + 0.5))
    for other in others:
        own = _form(table, other)
        if form == "date" and own == "dateclock":
            return [other]
        if form == "date" and (own == "clock" or (not own and _is_day_fraction(table, other))):
            return [column, other]
        if form == "clock" and own == "date":
            return [other, column]
    if form == "date" and (unknown := [c for c in others if not _form(table, c)]):
        sample = table.sample(column)
        if len(set(sample)) < len(sample):
            _from_numbers(table, unknown[0], None, None)  # asks for the unit
    return [column]


def _is_day_fraction(table: Table, column: Column) -> bool:
    values = table.measured(column, forgiving=True).values
    return bool(np.nanmin(values) >= 0 and np.nanmax(values) < 1)


def _from_numbers(table: Table, column: Column, unit: str | None, default_unit: str | None) -> TimeAxis:
    if not table.has_values(column):
        raise table.error("the column holds no times", "Choose another with --time.", column=column)
    epoch = unit.lower() if unit and unit.lower() in _EPOCHS else None if unit else _epoch(table, column)
    if epoch:
        zero, size = _EPOCHS[epoch]
        days = table.measured(column, forgiving=True).values * size
        first = float(np.nanmin(days))
        if not 0 <= first < 100_000:
            raise table.error(f"these are no {epoch} dates", "Check --time.", column=column)
        start = datetime.fromordinal(zero.toordinal()) + timedelta(seconds=round(first * 86400, 3))
        kind = "spreadsheet dates" if epoch == "excel" else "Unix time"
        return TimeAxis(days - first, (column,), f"{column} as {kind}", start, first % 1)
    time = table.measured(column, "time", unit, default_unit, flag="--time", forgiving=True)
    return TimeAxis(table.plain(column, time), (column,), f"{column} in {time.unit}", elapsed=True)


def _epoch(table: Table, column: Column) -> str | None:
    """Serial dates are known by their size, with a name or a step that rules out elapsed time."""
    values = np.array(
        [
            float(m[0].replace(",", "."))
            for c in table.sample(column)
            if (m := re.fullmatch(r"\d+[.,]?\d*", c))
        ]
    )
    if len(values) < 2:
        return None
    size = (units.identify(column.unit) or (None, None))[1]
    low, high = values.min(), values.max()
    fine = np.median(np.abs(np.diff(values[:100]))) < 0.05
    if (
        low > 25_000
        and high < 75_000
        and (size == 1 or (size is None and (fine or "date" in column.meanings)))
    ):
        return "excel"
    for name, scale in (("unix", 1.0), ("unix-ms", 1e3)):
        if low > 9e8 * scale and high < 2.6e9 * scale and size in (None, _EPOCHS[name][1]):
            return name
    return None


def _from_moments(table: Table, columns: list[Column], unit: str | None) -> TimeAxis:
    texts = table.text(columns[-1])
    clocks = dates.split_moments(texts)
    days = clocks if len(columns) == 1 else dates.split_moments(table.text(columns[0]))
    seconds = clocks.seconds
    if len(columns) == 2 and not _form(table, columns[1]):
        seconds = table.measured(columns[1], forgiving=True).values * 86400
    elif len(columns) == 1 and days.dates:
        seconds = np.nan_to_num(seconds)  # spreadsheets leave out a time of 00:00
    named = " and ".join(map(str, columns))
    if days.dates:
        axis = _dated(table, columns, days, seconds, clocks.offsets, named)
    else:
        axis = _clock_only(table, columns[-1], clocks, unit)
    unread = [row for row in np.flatnonzero(np.isnan(axis.days)).tolist() if re.search(r"\d", texts[row])]
    if len(unread) - (len(table) - 1 in unread) > len(table) // 100:  # a last row is often cut off
        problem = f"cannot read the date or time '{' '.join(table.text(c)[unread[0]] for c in columns)[:60]}'"
        raise table.error(problem, "Write it like the others, or leave it empty.", unread[0], columns[-1])
    if unread:
        table.note(f"The time cannot be read on {describe_lines(table.lines[unread].tolist())}.")
    return axis


def _dated(
    table: Table, columns: list[Column], moments: dates.Moments, seconds: Array, offsets: Array, named: str
) -> TimeAxis:
    if len(columns) == 2 and (moments.date_index < 0).any():
        # A date is often typed only on the first row of its day.
        known = np.where(moments.date_index >= 0, np.arange(len(table)), 0)
        blank = np.array([not cell for cell in table.text(columns[0])])
        filled = moments.date_index[np.maximum.accumulate(known)]
        moments = replace(moments, date_index=np.where(blank, filled, moments.date_index))
    header = fold(f"{columns[0].header} {columns[0].unit}")
    dotted = all(re.match(r"\d\d?\. ?\d\d?\.", cell) for cell in table.sample(columns[0])[:5])
    hint = "mdy" if "mm dd" in header else "dmy" if dotted or re.search("(?:dd|tt|jj) mm", header) else None
    try:
        ordinals, order = dates.day_numbers(moments, seconds, table.options.date_order, hint)
    except dates.AmbiguousDates as error:
        cure = "Pass --date-order dmy or mdy (date_order in a TOML file), or write dates like 2024-01-31."
        raise table.error(str(error), cure, column=columns[0]) from None
    total = ordinals * 86400 - offsets
    if np.isnan(total + seconds).all():
        raise table.error("no row has a valid date and time", "Check the column.", column=columns[0])
    first = int(np.nanargmin(total + seconds))
    days = ((total - total[first]) + (seconds - seconds[first])) / 86400
    if len(columns) == 2 and len(moments.dates) == 1 and (np.diff(days[np.isfinite(days)]) < -0.5).any():
        return _clock_only(table, columns[1], replace(moments, seconds=seconds, two_parts=False), None)
    start = datetime.fromordinal(int(ordinals[first])) + timedelta(seconds=float(seconds[first]))
    how = f", {dates.ORDERS[order]}" if order in dates.ORDERS else ""
    description = f"{named} as dates{how}, from {start:%H:%M:%S}" + (f" on {start:%Y-%m-%d}" * (order != "?"))
    return TimeAxis(
        days, tuple(columns), description, None if order == "?" else start, seconds[first] / 86400
    )


def _clock_only(table: Table, column: Column, clocks: dates.Moments, unit: str | None) -> TimeAxis:
    rows = np.flatnonzero(np.isfinite(clocks.seconds))
    if not rows.size:
        raise table.error("the column holds no times", "Choose another with --time.", column=column)
    seconds, period, form = clocks.seconds[rows], 86400.0, "h:mm:ss"
    if clocks.two_parts:
        form = _two_part_form(table, column, clocks, seconds, unit or column.unit)
        if form == "mm:ss":
            seconds, period = seconds / 60, 3600.0
    if form != "mm:ss" and not clocks.half_days and seconds.min() >= 3600 and seconds.max() < 13 * 3600:
        period = 43200.0  # a 12-hour clock without AM and PM
    steps = np.diff(seconds)
    direction = -1 if (steps % period > period / 2).sum() > (steps != 0).sum() / 2 else 1
    past_a_day = seconds.max() > 86400
    wraps = np.cumsum(direction * steps < -period / 2) * (seconds.max() <= period + 3600)
    seconds = seconds + direction * period * np.concatenate([[0], wraps])
    zero = float(seconds.min())
    days = np.full(len(table), np.nan)
    from_zero = (
        zero < 3600 and zero <= max(300, 3 * np.abs(steps[:20]).max(initial=0)) and not clocks.half_days
    )
    if form == "mm:ss" or past_a_day or from_zero or "elapsed" in column.meanings:
        days[rows] = seconds / 86400
        return TimeAxis(
            days, (column,), f"{column} as elapsed {form}", None, 0.0 if from_zero else None, True
        )
    days[rows] = (seconds - zero) / 86400
    first = table.text(column)[rows[np.argmin(seconds)]]
    return TimeAxis(days, (column,), f"{column} as a clock ({form}), from {first}", None, zero / 86400 % 1)


def _two_part_form(table: Table, column: Column, clocks: dates.Moments, seconds: Array, unit: str) -> str:
    size = (units.identify(unit) or (None, None))[1]
    if re.fullmatch(r"m+(?:in)?:s+(?:ec)?", unit.lower()) or size == units.MINUTE:
        return "mm:ss"
    if re.match(r"h+:m", unit.lower()) or size == units.HOUR or clocks.half_days:
        return "h:mm"
    if clocks.fractions:
        return "mm:ss"
    if seconds[0] >= 3600 and seconds.max() <= 86400:
        return "h:mm"
    name = table.spelling(column)
    raise table.error(
        f"'{table.sample(column)[-1]}' could be hours and minutes, or minutes and seconds",
        f"Pass --time {name}:hh:mm or --time {name}:mm:ss.",
        column=column,
    )


def _with_clock(table: Table, axis: TimeAxis, moments: list[Column]) -> TimeAxis:
    """Elapsed time is finer than a clock, but the clock dates it and checks it."""
    try:
        clock = _from_moments(table, _with_partner(table, moments[0], moments), None)
    except ValueError:
        return axis
    rows = np.flatnonzero(np.isfinite(axis.days + clock.days))
    if rows.size < 2 or clock.clock is None:
        return axis
    own, other = axis.days[rows], clock.days[rows]
    if "clock" in _form(table, clock.columns[-1]):
        if np.diff(own).min() < 0 <= np.diff(other).min():
            table.note(f"{axis.columns[0]} starts again part-way, so the clock was used.")
            return clock
        if abs(np.ptp(own) - np.ptp(other)) > 0.02 * np.ptp(own) + units.MINUTE:
            table.note(
                f"{axis.columns[0]} spans {units.readable(np.ptp(own))} but the clock spans "
                f"{units.readable(np.ptp(other))}; --time {table.spelling(clock.columns[-1])} uses the clock."
            )
    shift = float(other[0] - own[0])
    start = clock.start + timedelta(days=shift) if clock.start and abs(shift) < 36_500 else None
    return replace(axis, start=start, clock=(clock.clock + shift) % 1)
