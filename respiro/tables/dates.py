"""Dates and clock times in any common spelling, with day-first or month-first settled by the data."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from respiro.records import Array

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTHS = (
    "jan|ene|jän",
    "feb|f[eé]v",
    "mar|mär|mrz",
    "apr|avr|abr",
    "ma[iy]",
    "jun|juin",
    "jul|juil",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ck]t",
    "nov",
    "d[eéi][cz]",
)
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |,? ?(?:星期|周|週)[一二三四五六日天]$"
_MORNING, _AFTERNOON = "上午|凌晨|早上|午前|오전", "下午|中午|晚上|午後|오후"
_HALVES = f"{_MORNING}|{_AFTERNOON}"
_HALF_DAY = rf"[ap]\.? ?m\.?|{_HALVES}"
_HEAD = re.compile(rf"(.*?)(?:^|[\st_/,-]+|(?<=日)|(?={_HALVES}))(?:({_HALVES}) ?)?(\d{{1,4}})")
_TAIL = re.compile(
    rf"(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))? ?({_HALF_DAY})?"
    r" ?(?:z|utc|uhr|h|[a-z]{2,3}t)? ?(?:([-+]\d\d):?(\d\d)?)?"
)
_RESPELLINGS: tuple[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]], ...] = (
    (re.compile(r"^(\d\d?) ?h ?(\d\d)$"), r"\1:\2"),
    (
        re.compile(
            r"^(.{0,30}?\d) ?小?[时時点點] ?(\d\d?) ?分?[钟鐘]?(?: ?(\d\d?(?:\.\d+)?) ?秒)?( ?[上下]午)?$"
        ),
        lambda m: f"{m[1]}:{m[2]}:{m[3] or 0}{m[4] or ''}",
    ),
    (
        re.compile(r"^(\d{1,4})分[钟鐘]?(\d\d?(?:\.\d+)?)秒$"),
        lambda m: f"{int(m[1]) // 60}:{int(m[1]) % 60}:{m[2]}",
    ),
    (
        re.compile(r"^(\d{1,3})(?: ?d(?:ays?)?,? |\.)(\d\d?)(:\d\d:[\d.]+)$"),
        lambda m: f"{int(m[1]) * 24 + int(m[2])}{m[3]}",
    ),
    (re.compile(r"^(\w{3} \w{3} +\d\d?) (\d\d:\d\d:\d\d) (?:[A-Z]+ )?(\d{4})$"), r"\1 \3 \2"),
    (re.compile(r"^(\d\d?:[\d:.]+(?: [AP]M)?),? (\d{1,4}[-/.]\d\d?[-/.]\d{2,4})$"), r"\2 \1"),
    (re.compile(r"^(20\d\d)([01]\d)([0-3]\d)[T_ ]?([012]\d)([0-5]\d)([0-5]\d)$"), r"\1-\2-\3 \4:\5:\6"),
    (re.compile(r"^(\d{1,4}[-/.]\d\d?[-/.]\d{2,4}) (\d\d?)[.-](\d\d)[.-](\d\d)$"), r"\1 \2:\3:\4"),
)
Parts = tuple[int, int, int, str]
"""A date's three numbers as written, and the orders that its spelling allows."""


class AmbiguousDates(ValueError):
    """The dates can be read in more than one order, or not in the one asked for."""

    def __init__(self, problem: str, orders: Sequence[str] = ()) -> None:
        super().__init__(problem)
        self.orders = tuple(orders)
        """The orders in which they can be read."""


@dataclass(frozen=True)
class Moments:
    """A column of dates, clock times or both, taken apart."""

    dates: list[Parts]
    date_index: np.ndarray
    """Each row's place in `dates`, or -1."""
    seconds: Array
    """Since midnight, with a two-part time read as hours and minutes. NaN without a time."""
    offsets: Array
    """Seconds ahead of UTC, 0 where none is written."""
    two_parts: bool
    fractions: bool
    half_days: bool


def respelled(cells: list[str]) -> list[str]:
    """A column in one of the rarer spellings, as date first and a clock with colons."""
    sample = [cell for cell in cells[:: len(cells) // 200 + 1] if cell] or [""]
    for pattern, replacement in _RESPELLINGS:
        if pattern.fullmatch(sample[len(sample) // 2]):
            return [pattern.sub(replacement, cell) for cell in cells]
    # 14.30.05 is a clock if its middle cannot be a month.
    dotted = [re.fullmatch(r"[012]?\d\.([0-5]\d)\.[0-5]\d", cell) for cell in sample]
    if all(dotted) and any(found and not 1 <= int(found[1]) <= 12 for found in dotted):
        return [cell.replace(".", ":") for cell in cells]
    return cells


def looks_like_moment(text: str) -> bool:
    if re.fullmatch(r"\d*\.\d+|\d{1,7}", text):  # most cells, which the patterns below are slow to refuse
        return False
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    head, colon, tail = text.partition(":")
    if not colon:
        return _date(text) is not None
    return _head(head) is not None and _tail(tail) is not None


def split_moments(cells: Sequence[str]) -> Moments:
    # Cells repeat from row to row, and so do their parts before and after the hour. Each is parsed once.
    distinct, cell_index = _distinct(cells)
    if "：" in "".join(distinct[:100]):
        distinct = [cell.replace("：", ":") for cell in distinct]
    heads, head_index = _distinct([cell[: cell.find(":") + 1] or cell for cell in distinct])
    rest, tail_index = _tails([cell.partition(":")[2] for cell in distinct])
    head_index, tail_index = head_index[cell_index], tail_index[cell_index]
    dates: dict[Parts, int] = {}
    first = np.full((len(heads), 3), np.nan)
    for place, head in enumerate(heads):
        parsed = _head(head[:-1]) if head.endswith(":") else (_date(head), np.nan, 0)
        day, hour, half = parsed or (None, np.nan, 0)
        first[place] = -1 if day is None else dates.setdefault(day, len(dates)), hour, half
    hours, halves = first[head_index, 1], first[head_index, 2] + rest[tail_index, 1]
    hours = np.where((halves > 0) & (hours <= 12), hours % 12 + 12 * (halves - 1), hours)
    seconds = hours * 3600 + rest[tail_index, 0]
    index = np.where(np.isfinite(hours) & np.isnan(seconds), -1, first[head_index, 0]).astype(int)
    timed = np.isfinite(rest[:, 0])
    two_parts = bool(timed.any() and not rest[timed, 3].any())
    fractions, half_days = bool(rest[:, 4].any()), bool(halves.any())
    return Moments(list(dates), index, seconds, rest[tail_index, 2], two_parts, fractions, half_days)


def day_numbers(moments: Moments, seconds: Array, order: str | None, hint: str | None) -> tuple[Array, str]:
    """Each row's date as an ordinal, and the order used: "" if the spelling shows it, "?" if it is moot."""
    if all(len(parts[3]) == 3 for parts in moments.dates):
        return _ordinals(moments, None), ""
    readings = {name: _ordinals(moments, name) for name in ORDERS}
    dated = moments.date_index >= 0
    failures = {name: int(np.isnan(days[dated]).sum()) for name, days in readings.items()}
    if order:
        if failures[order]:
            raise AmbiguousDates(
                f"not all dates can be read {ORDERS[order]}", [n for n in ORDERS if not failures[n]]
            )
        return readings[order], order
    if min(failures.values()):
        raise AmbiguousDates("the dates fit neither day first nor month first")
    readings = {name: days for name, days in readings.items() if not failures[name]}
    if len(readings) > 1 and len(moments.dates) == 1:
        return next(iter(readings.values())), "?"
    clock = np.nan_to_num(seconds) / 86400
    steps = {name: np.diff((days + clock)[dated]) for name, days in readings.items()}
    changes = np.diff(moments.date_index[dated]) != 0
    typical = {name: float(np.median(np.abs(step[changes]))) for name, step in steps.items() if changes.any()}
    names = list(readings)
    # Each test is passed over unless some reading meets it.
    for test in (
        lambda name: typical.get(name, 0) < 360,
        lambda name: (steps[name][changes] > 0).all() or (steps[name][changes] < 0).all(),
        lambda name: typical.get(name, 0) < 0.99 or (typical.get(name, 0) < 2 and not changes.all()),
        lambda name: name != "ymd",
        lambda name: name == hint and not moments.half_days,
    ):
        names = [name for name in names if test(name)] or names
    if any(not np.array_equal(readings[names[0]], readings[name], equal_nan=True) for name in names):
        raise AmbiguousDates("the dates can be read day first or month first", names)
    return readings[names[0]], names[0]


def _distinct(texts: Sequence[str]) -> tuple[list[str], np.ndarray]:
    places = dict.fromkeys(texts, 0)
    if len(places) == len(texts):
        return list(texts), np.arange(len(texts))
    places = {text: place for place, text in enumerate(places)}
    return list(places), np.fromiter(map(places.__getitem__, texts), np.intp, len(texts))


def _tails(texts: list[str]) -> tuple[Array, np.ndarray]:
    """The distinct results of `_tail`, and each text's place among them."""

    def parsed(tails: list[str]) -> Array:
        return np.array([_tail(tail) or (np.nan, 0, 0, 0, 0) for tail in tails]).reshape(-1, 5)

    if len(texts) < 20_000 or not re.match(r"\d\d:\d\d[.,]", texts[len(texts) // 2]):
        tails, index = _distinct(texts)
        return parsed(tails), index
    # Fractions of a second make every tail different, so they are parsed apart.
    wholes, whole_index = _distinct([text[:5] for text in texts])
    ends, end_index = _distinct([text[5:] for text in texts])
    if all(re.fullmatch(r"(?:\.\d+)?", end) for end in ends):
        rest = np.tile([0.0, 0, 0, 1, 1], (len(ends), 1))
        rest[:, 0] = [float(f"0{end}") for end in ends]
    else:
        rest = parsed([f"00:00{end}" for end in ends])
    rest = rest[end_index]
    rest[:, 0] += parsed(wholes)[whole_index, 0]
    return rest, np.arange(len(texts))


def _ordinals(moments: Moments, order: str | None) -> Array:
    days = [_ordinal(parts, order) for parts in moments.dates]
    return np.array([*days, np.nan])[moments.date_index]


def _ordinal(parts: Parts, order: str | None) -> float:
    order = parts[3] if len(parts[3]) == 3 or order is None else order
    if order not in parts[3].split():
        return np.nan
    year, month, day = (parts[:3][order.index(letter)] for letter in "ymd")
    try:
        return date(year if year > 99 else year + (2000 if year < 70 else 1900), month, day).toordinal()
    except ValueError:
        return np.nan


def _lower(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:60]).strip().lower()


@lru_cache(maxsize=4096)
def _date(cell: str) -> Parts | None:
    text = re.sub(_WEEKDAY, "", _lower(cell)).rstrip(",")
    if found := re.fullmatch(r"(\d{4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)[日.]?", text) or re.fullmatch(
        r"((?:19|20)\d\d)([01]\d)([0-3]\d)", text
    ):
        return int(found[1]), int(found[2]), int(found[3]), "ymd"
    if found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text):
        year_first = len(found[1]) == len(found[4]) == 2
        return int(found[1]), int(found[3]), int(found[4]), "dmy mdy" + " ymd" * year_first
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\bde\b", "", text))
    named = [place for place, word in enumerate(words) if not word.isdecimal()]
    if len(words) != 3 or named not in ([0], [1]):
        return None
    name = words.pop(named[0])
    month = next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, name)), None)
    day, year = words[::-1] if len(words[0]) == 4 else words
    return (int(year), month, int(day), "ymd") if month and len(day) < 3 and len(year) in (2, 4) else None


def _half(text: str | None) -> int:
    return 0 if not text else 1 if re.match(f"a|{_MORNING}", text) else 2


def _head(text: str) -> tuple[Parts | None, float, int] | None:
    found = _HEAD.fullmatch(_lower(text))
    if not found or (found[1] and (_date(found[1]) is None or int(found[3]) > 24)):
        return None
    return _date(found[1]) if found[1] else None, int(found[3]), _half(found[2])


def _tail(text: str) -> tuple[float, int, int, bool, bool] | None:
    """Seconds past the hour, half of the day, offset from UTC, and whether seconds and a fraction stand."""
    found = _TAIL.fullmatch(text if text.isascii() and text[-1:].isdigit() else _lower(text))
    if not found or int(found[1]) > 59 or int(found[2] or 0) > 60:
        return None
    minutes, seconds, fraction, half, zone, zone_minutes = found.groups()
    part = float(f"0.{fraction}") if fraction else 0.0
    past = int(minutes) * 60 + (int(seconds) + part if seconds else part * 60)
    offset = (abs(int(zone)) * 3600 + int(zone_minutes or 0) * 60) * int(f"{zone[0]}1") if zone else 0
    return past, _half(half), offset, seconds is not None, fraction is not None
