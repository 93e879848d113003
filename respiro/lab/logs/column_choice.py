"""Which columns of a respirometer's file hold OUR, oxygen used, DO and what goes with them."""

import re
from dataclasses import dataclass

import numpy as np

from respiro import units
from respiro.errors import InputError, Question
from respiro.lab.logs.options import LogOptions
from respiro.tables.contents import glimpse, is_constant
from respiro.tables.layout import Column
from respiro.tables.preamble import stated_unit
from respiro.tables.table import Table, listed
from respiro.tables.vocabulary import fold, is_setting, meanings, words

OUR_KINDS: tuple[units.Kind, ...] = ("rate", "molar rate", "specific rate")
AMOUNT_KINDS: tuple[units.Kind, ...] = ("concentration", "molar")
DO_KINDS: tuple[units.Kind, ...] = (*AMOUNT_KINDS, "saturation", "oxygen share", "pressure", "gas volume")
LABELS = {"our": "OUR", "cumulative": "oxygen used", "do": "DO"}
"""What a log may be read for, by its option, in the order of preference."""

_RAW_SIGNAL = re.compile(r"\b(?:d?phi|phase|amp\w*|signal|status|error)\b")
_ANONYMOUS = re.compile(r"(?:(?:\w+ )?(?:value|reading|wert|messwert|valeur|valor|数值|测量值) ?)+\d*|")
_OF_ANY_PROBE = re.compile(
    r"dissolved|dissous|disuelto|gelost\w*|[ck]on[cz]\w*|sat\w*|air|percent|pct|partial|pressure|local|value"
    r"|level|molar|mass|uptake|rate|specific|浓度|饱和度"
)

_OF_THE_SAMPLE = re.compile(r"\b(?:sample|sludge|water|vessel|reactor|proben|schlamm|wasser|reaktor)|水温")


@dataclass(frozen=True)
class Choice:
    role: str
    """The option that names such a column."""
    column: Column
    unit: str | None
    """The unit, if the options give one."""


def main_column(table: Table, options: LogOptions) -> Choice:
    given = [role for role in LABELS if getattr(options, role)]
    needs_do = options.valve or options.method != "auto" or options.aerated or options.flow_through
    roles = given[:1] or (["do"] if needs_do else list(LABELS))
    column, unit = table.select(getattr(options, given[0])) if given else (None, None)
    if column:
        return Choice(roles[0], column, unit)
    inlet = table.find(options.do_in.partition(":")[0]) if options.do_in else None
    for role in roles:
        found = [column for column in _candidates(table, role) if column != inlet]
        if len(found) > 1:
            raise table.error(
                f"several columns could be the {LABELS[role]}: {listed(found)}",
                f"Choose one with --{role} COLUMN[:UNIT], such as --{role} {table.spelling(found[0])}.",
                question=table.which(role, found),
            )
        if found:
            return Choice(role, found[0], unit)
    raise _nothing_found(table, roles)


def do_beside(table: Table, main: Column, options: LogOptions) -> Choice | None:
    """The DO that was logged beside the OUR or the oxygen used."""
    column, unit = table.select(options.do) if options.do else (None, None)
    found = [column] if column else [c for c in _candidates(table, "do") if c != main]
    found = [c for c in found if _channel(c) == _channel(main)] or found
    if len(found) > 1:
        table.note(f"The DO in {listed(found)} was not used; --our and --do together name the pair.")
    return Choice("do", found[0], unit) if len(found) == 1 else None


def companion(table: Table, meaning: str, main: Column, kind: units.Kind | None) -> Column | None:
    """The temperature, pressure or salinity column that belongs to a channel."""
    elsewhere = "partial|o2|oxygen" + "|int|internal|ambient|air|room|case" * (kind == "temperature")
    found = [
        column
        for column in table.columns
        if (meaning in column.meanings or (kind == "temperature" and _is_bare(column)))
        and (kind is None or units.kind_of(_unit(table, column)) == kind or _bare_celsius(column, kind))
        and column != main
        and not re.search(rf"\b(?:{elsewhere})\b", words(column.name))
        and not is_setting(column.name)
        and table.has_values(column)
    ]
    found = [column for column in found if _channel(column) == _channel(main)] or found
    if len({column.name for column in found}) > 1:
        if kind == "temperature":
            found = [c for c in found if _OF_THE_SAMPLE.search(words(c.name))] or found
        # Of a measurement and a number that never moves, the second is a setting.
        found = [column for column in found if not is_constant(table, column)] or found
        if kind == "pressure":
            _refuse_different_pressures(table, found)
        if kind == "temperature":
            _refuse_different_temperatures(table, found)
    return min(found, key=lambda c: (c.index < main.index, abs(c.index - main.index)), default=None)


def named(table: Table, meaning: str) -> list[Column]:
    return [column for column in table.columns if meaning in column.meanings and table.sample(column)]


def _candidates(table: Table, role: str) -> list[Column]:
    found = _named_for(table, role)
    moving = [column for column in found if not is_constant(table, column)]
    if role == "cumulative":
        # Beside a probe, a BOD may also be an analysis.
        return [c for c in moving if _mostly_rises(table, c) or not _candidates(table, "do")]
    if role == "our" and not moving and not _candidates(table, "do"):
        return [column for column in found if glimpse(table, column).any()]  # a steady rate
    # A number that never moves is a setting or an idle output, unless it is one of a set of probes.
    probes = {_stem(column) for column in moving}
    found = [c for c in found if c in moving or (_stem(c) in probes and glimpse(table, c).any())]
    kinds = {column: units.kind_of(_unit(table, column)) for column in found}
    # "DO (V)" is the raw signal of "DO".
    found = [column for column in found if kinds[column] or not column.unit] or found
    # One probe is often logged in several units, of which the most direct is taken.
    if all(kinds[column] for column in found) and len({_probe(column) for column in found}) == 1:
        for kind in (OUR_KINDS if role == "our" else DO_KINDS)[:2]:
            if best := [column for column in found if kinds[column] == kind]:
                return best if len(best) == 1 and all(_keep_pace(table, best[0], c) for c in found) else found
    return found


def _keep_pace(table: Table, one: Column, other: Column) -> bool:
    """One probe's readings in two units are nearly proportional."""
    if one == other:
        return True
    a, b = glimpse(table, one), glimpse(table, other)
    if not (a.size and b.size):
        return True
    low, high = sorted(np.ptp(np.quantile(v, [0.05, 0.95])) / max(abs(np.median(v)), 1e-9) for v in (a, b))
    return bool(high < 1.5 * low + 0.05)


def _named_for(table: Table, role: str) -> list[Column]:
    """The columns with numbers whose names and units suit a role."""

    def suits(column: Column) -> bool:
        kind, meant = units.kind_of(_unit(table, column)), column.meanings
        if (
            meant & {"sd", "temperature", "unit"}
            or is_setting(column.name)
            or _RAW_SIGNAL.search(fold(column.name))
        ):
            return False
        if _is_cumulative(column, kind) or role == "cumulative":
            return _is_cumulative(column, kind) and role == "cumulative"
        if role == "our":
            return "valve" not in meant and (
                "our" in meant or (kind in OUR_KINDS and meant <= {"do", "channel"})
            )
        named = "do" in meant and "our" not in meant and kind in (*DO_KINDS, None)
        return named or (meant <= {"channel"} and _is_nameless_do(table, column, kind))

    return [column for column in table.columns if suits(column) and table.has_values(column)]


def _nothing_found(table: Table, roles: list[str]) -> InputError:
    for role in roles:
        for column in _named_for(table, role):
            what = "the same number throughout" if glimpse(table, column).any() else "nothing but zeros"
            others = [c for c in table.columns if table.has_values(c) and not is_constant(table, c)]
            cure = "Check the probe and the export" + f", or choose another column with --{role}" * (
                len(others) > 1
            )
            return table.error(f"it holds {what}", cure, None, column, table.which(role, others))
    flags = ", ".join(f"--{role} COLUMN:UNIT" for role in reversed(roles))
    unnamed = not any(column.header for column in table.columns)
    return table.error(
        f"no column with numbers is named as {' or '.join(LABELS[role] for role in reversed(roles))}",
        f"Pass {'--time COLUMN:UNIT and ' * unnamed}{'one of ' * (len(roles) > 1)}{flags}. "
        f"The columns are {listed(table.columns)}.",
        question=table.which(roles[-1]),
    )


def _refuse_different_pressures(table: Table, found: list[Column]) -> None:
    levels = [
        float(units.convert(np.median(values), _unit(table, column), "pressure"))
        for column in found
        if (values := glimpse(table, column)).size
    ]
    levels = [level for level in levels if 400 <= level <= 3000]
    if levels and max(levels) > 1.01 * min(levels):
        choices = tuple(dict.fromkeys(f"{level:.0f}" for level in levels))
        raise table.error(
            f"several columns could be the air pressure: {listed(found)}",
            f"Give it in hPa: --pressure {' or --pressure '.join(choices)}.",
            question=Question("pressure", choices),
        )


def _refuse_different_temperatures(table: Table, found: list[Column]) -> None:
    levels = [
        float(units.convert(np.median(values), _unit(table, column) or "C", "temperature"))
        for column in found
        if (values := glimpse(table, column)).size
    ]
    if levels and max(levels) - min(levels) > 1:
        choices = tuple(dict.fromkeys(f"{level:.1f}" for level in levels))
        raise table.error(
            f"several columns could be the temperature: {listed(found)}",
            f"Give it in °C: --temperature {' or --temperature '.join(choices)}.",
            question=Question("temperature", choices),
        )


def _is_cumulative(column: Column, kind: units.Kind | None) -> bool:
    """An uptake that is given per litre and not per hour is an amount."""
    if column.meanings & {"cumulative", "oxygen demand"}:
        # "Air used" and "cumulative volume" are amounts of something else.
        of_oxygen = column.meanings & {"our", "do", "oxygen demand"} or (
            kind and column.meanings == {"cumulative"}
        )
        return bool(of_oxygen) and kind in (*AMOUNT_KINDS, None)
    amount = kind in AMOUNT_KINDS or units.kind_of(f"{column.unit}/L") in AMOUNT_KINDS
    return "our" in column.meanings and amount


def _mostly_rises(table: Table, column: Column) -> bool:
    values = glimpse(table, column)
    return len(values) > 2 and values[-1] - values[0] > 0.7 * np.ptp(values)


def _is_nameless_do(table: Table, column: Column, kind: units.Kind | None) -> bool:
    """A column called "Value" or "A1" is known by its unit, or by the unit in the preamble."""
    if not (column.is_channel or column.name == column.unit or _ANONYMOUS.fullmatch(fold(column.name))):
        return False
    if not column.unit and kind is None and column.header:
        # Beside "Ch1" under "Oxygen", another "Ch1" is that channel's raw signal.
        twin = any(
            words(other.name).replace(" ", "") == words(column.name).replace(" ", "")
            for other in named(table, "do")
        )
        return not twin and stated_unit(table, column, DO_KINDS[:4], "do") is not None
    # A bare per cent beside a column that is named as DO is more likely humidity or a battery.
    return kind in DO_KINDS[:4] and (column.unit != "%" or column.is_channel or not named(table, "do"))


def _is_bare(column: Column) -> bool:
    return column.name in ("T", column.unit) or _ANONYMOUS.fullmatch(fold(column.name)) is not None


def _unit(table: Table, column: Column) -> str:
    if not column.unit and (beside := table.unit_column(column)):
        return table.sample(beside)[0]
    return column.unit


def _bare_celsius(column: Column, kind: units.Kind) -> bool:
    return kind == "temperature" and not column.unit and "temperature" in column.meanings


def _channel(column: Column) -> tuple[str, ...]:
    """The numbers and letters in a name that tell channels apart."""
    return tuple(
        re.findall(r"\d+|\b[a-c]\b|\b(?:in|out)(?:let)?\b", re.sub(r"(?<!d)o ?2", "", fold(column.name)))
    )


def _stem(column: Column) -> str:
    """What the names of a set of probes have in common."""
    return re.sub(r"\d+|\b[a-h]\b| ", "", words(column.name))


def _probe(column: Column) -> tuple[str, ...]:
    """What a name says of the probe or the vessel: all but the quantity and its scale."""
    if _is_bare(column) and not column.is_channel:
        return ()
    own = [word for word in words(column.name).split() if not meanings(word) & {"do", "our"}]
    return (*_channel(column), *(word for word in own if len(word) > 1 and not _OF_ANY_PROBE.fullmatch(word)))
