"""Settings that an instrument writes above its table."""

import re
from collections.abc import Collection

from respiro import units
from respiro.errors import InputError
from respiro.tables.layout import Column
from respiro.tables.table import Table
from respiro.tables.vocabulary import fold, meanings, split_unit, unbracketed


def stated_unit(table: Table, column: Column, kinds: Collection[units.Kind], meaning: str) -> str | None:
    """The unit that the preamble gives to a channel ("Ch 1 ... mg/l") or a quantity ("Oxygen unit: %")."""
    found: dict[object, str] = {}
    for row in table.preamble:
        cells = [part.strip("# ") for cell in row for part in re.split(r"\s*[:=]\s*", cell, maxsplit=1)]
        own = fold(cells[0]).replace(" ", "") == fold(column.name).replace(" ", "")
        if own or meanings(cells[0]) in ({"unit"}, {meaning, "unit"}):
            written = (unit for cell in cells[1:4] for unit in (unbracketed(cell), split_unit(cell)[1]))
            for unit in written:
                if units.kind_of(unit) in kinds:
                    found.setdefault(units.identify(unit), unit)
    return next(iter(found.values())) if len(found) == 1 else None


def stated_value(table: Table, column: Column, label: str, kind: units.Kind | None) -> float | None:
    """The value after a label that matches the pattern, or below it in a table of channels."""
    rows = table.preamble
    for number, row in enumerate(rows):
        for index, cell in enumerate(row):
            key, _, rest = cell.strip("# ").replace("=", ":").replace("：", ":").partition(":")
            name, unit = split_unit(key)
            if not re.fullmatch(label, fold(name)):
                continue
            beneath = [
                below[index]
                for below in rows[number + 1 : number + 17]
                if index < len(below) and index and _names_channel(below[0], column)
            ]
            after = " ".join(row[index + 1 : index + 3]) if index == 0 else ""
            for text in (rest, after, *beneath[:1]):
                if (value := _value(text, unit, kind)) is not None:
                    return value
    return None


def _names_channel(cell: str, column: Column) -> bool:
    channel = fold(cell).replace(" ", "")
    return bool(channel) and fold(column.name).replace(" ", "").startswith(channel)


def _value(text: str, unit: str, kind: units.Kind | None) -> float | None:
    if kind is None:
        number = re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*(?:‰|ppt|psu|g/kg|g/l)?\s*", text, re.IGNORECASE)
        return float(number[1].replace(",", ".")) if number else None
    try:
        return units.quantity(text, kind, unit or None)
    except InputError:
        return None
