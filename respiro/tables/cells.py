"""What a cell holds, and a column of cells as numbers."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from respiro import units
from respiro.records import Array
from respiro.tables.dates import looks_like_moment

CellKind = Literal["empty", "missing", "value", "text"]

_MISSING = re.compile(
    r"[-–—_.*?/#]+|#[\w/!?. ]+|[-+]?(?:nan|inf(?:inity)?|∞|1\.#\w+)|n[./]? ?[adbmv]\.?|k\.a\."
    r"|nat|<na>|null|none|bad(?: input)?"
    r"|missing|no data|err(?:or|eur)?\W?\d*|e\d{1,3}|fehler|invalid|无|缺失?|无效",
    re.IGNORECASE,
)
_DIGITS = r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"([<>≤≥]=?)? ?({_DIGITS}) ?(.*)")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}(?:[ '’]\d{3})+(?!\d)")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_ERROR_CODES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 888.88, 32767, 32768, 65535)
_OTHER = {".": ",", ",": "."}
# A number whose one mark cannot be a thousands mark, and one whose mark can only be that.
_SURELY_DECIMAL = {
    mark: re.compile(
        rf"^[-+<> ]*(?:0?\{mark}\d+|\d{{4,}}\{mark}\d+|\d+\{mark}(?:\d{{1,2}}|\d{{4,}}|\d+[eE][-+]?\d+)"
        rf"|\d+(?:[{other} \xa0\u202f']\d{{3}})+\{mark}\d+|\d+(?:\{other}\d{{3}}){{2,}})(?![\d.,:/-])",
        re.MULTILINE,
    )
    for mark, other in _OTHER.items()
}


class UnreadableCell(ValueError):
    """A cell that is no clear number. The table adds the file and the line."""

    def __init__(self, row: int, problem: str, cure: str) -> None:
        super().__init__(problem)
        self.row, self.cure = row, cure


@dataclass(frozen=True)
class Numbers:
    values: Array
    """NaN where a cell holds no number. For `<0.05` it is 0.05."""
    censored: NDArray[np.int8]
    """-1 for `<0.05`, 1 for `>200`, else 0."""
    units: dict[int, str]
    """Units typed beside the numbers, by row."""
    words: list[int]
    """Rows with a word or a mark such as `Bad` or `---`."""
    garbled: list[int]
    """Rows with digits that make no number."""


@lru_cache(maxsize=65536)
def kind_of(cell: str) -> CellKind:
    text = _plain(cell)
    if not text:
        return "empty"
    if _MISSING.fullmatch(text):
        return "missing"
    number = _NUMBER.fullmatch(text)
    if number and (not number[3] or units.kind_of(number[3])) and _well_formed(number[2]):
        return "value"
    return "value" if looks_like_moment(text) else "text"


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    text = "\n".join(cells)
    return {mark for mark, proof in _SURELY_DECIMAL.items() if proof.search(text)}


def parse_numbers(cells: Sequence[str], usual_mark: str | None, forced: bool = False) -> Numbers:
    """`usual_mark` is the file's decimal mark. Unless forced, a column's own evidence overrides it."""
    text = "\n".join(cells)
    present = {mark for mark in ".," if mark in text}
    if forced or not present or (present == {usual_mark} and usual_mark == "."):
        marks = {usual_mark or "."}
    else:
        marks = decimal_marks(cells[:: len(cells) // 5000 + 1]) or (
            {usual_mark} if usual_mark else present & {"."}
        )
    values = np.full(len(cells), np.nan)
    if present <= marks and len(present) < 2 and "_" not in text:
        plain = text.replace(",", ".").split("\n") if "," in present else cells
        try:
            values = np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            values = np.fromiter(map(_float, plain), float, len(cells))
    found = Numbers(values, np.zeros(len(cells), np.int8), {}, [], [])
    grouped = []
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        values[row] = np.nan
        sign, digits, unit, state = _parts(cells[row])
        if state != "number":
            if state != "empty":
                (found.words if state == "word" else found.garbled).append(row)
            continue
        mark = next((m for m in ".," if digits.count(m) == 1 and _GROUPED[m].fullmatch(digits)), None)
        if mark and mark not in marks:
            grouped.append(row)
        values[row] = _value(digits, thousands=mark is not None and mark not in marks)
        found.censored[row] = sign
        if unit:
            found.units[row] = unit
    if grouped and not forced and not (marks and _thousands_fit(values, grouped)):
        raise UnreadableCell(
            grouped[0],
            f"the mark in '{cells[grouped[0]]}' could stand for decimals or for thousands",
            "Say which is the decimal mark: --decimal comma or --decimal point.",
        )
    values[~np.isfinite(values)] = np.nan
    codes = _error_codes(values)
    values[codes] = np.nan
    found.words.extend(np.flatnonzero(codes).tolist())
    return found


def _error_codes(values: Array) -> NDArray[np.bool_]:
    """Loggers write -9999 and the like for "no reading". Such a number counts only far from all others."""
    codes = np.isin(np.abs(values), _ERROR_CODES)
    others = values[~codes & np.isfinite(values)]
    if others.size < 4:
        return codes & (values < 0)
    return codes & ((values > 20 * np.abs(others).max()) | (values < min(0, 20 * others.min())))


def _thousands_fit(values: Array, grouped: list[int]) -> bool:
    """Among 0.98 and 1.05, a 1,012 is more likely a slip of the finger than a thousand."""
    others = np.abs(np.delete(values, grouped))
    others = others[np.isfinite(others)]
    return not others.size or 30 * others.max() > np.abs(values[grouped]).min()


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _plain(cell: str) -> str:
    text = cell[:100]
    if not text.isascii():
        # Superscripts are kept apart, or 10² would become 102.
        text = re.sub(r"(?<=\d)(?=[⁰¹²³⁴-⁹⁻½¼¾])", "^", text)
        text = re.sub("[\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFKC", text))
        text = re.sub("[−–](?=[\\d.,])", "-", text)
    text = text.strip().removeprefix("'")
    text = text[2:-1] if text.startswith('="') else text
    return _SPACED_THOUSANDS.sub(lambda number: re.sub(r"\D", "", number[0]), text)


@lru_cache(maxsize=65536)
def _parts(cell: str) -> tuple[int, str, str, str]:
    text = _plain(cell)
    if not text:
        return 0, "", "", "empty"
    if _MISSING.fullmatch(text) or not re.search(r"\d", text):
        return 0, "", "", "word"
    number = _NUMBER.fullmatch(text)
    if len(cell) > 100 or not number or not _well_formed(number[2]):
        return 0, "", "", "garbled"
    if number[3] and not units.kind_of(number[3]):
        return 0, "", "", "garbled"
    return (0 if not number[1] else -1 if number[1][0] in "<≤" else 1), number[2], number[3], "number"


def _well_formed(digits: str) -> bool:
    marks = re.findall("[.,]", digits)
    if len(marks) < 2:
        return True
    whole = digits if marks[0] == marks[-1] else digits.rpartition(marks[-1])[0]
    return _GROUPED[marks[0]].fullmatch(whole) is not None


def _value(digits: str, thousands: bool) -> float:
    marks = re.findall("[.,]", digits)
    if thousands or len(marks) > 1:
        digits = digits.replace(marks[0], "")
    return float(digits.replace(",", "."))
