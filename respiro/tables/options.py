"""What a user can tell the reader when a file does not say it."""

from typing import Any, Literal

from pydantic import field_validator

from respiro.settings import Settings


class TableOptions(Settings):
    sheet: str | int | None = None
    """A workbook's sheet, by name or counted from 1."""
    encoding: str | None = None
    separator: str | None = None
    """One character, "tab" or "space"."""
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    header_line: int | None = None
    """The line that holds the column names, counted from 1. 0 says that there is none."""

    @field_validator("decimal", "date_order", mode="before")
    @classmethod
    def _other_spellings(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        words = {"point": ".", "comma": ",", "day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
        return words.get(value.lower(), value.lower())

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        words = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
        value = value and words.get(value.lower(), value)
        if value is not None and (len(value) != 1 or value in '"\r\n'):
            raise ValueError("give one character, 'tab' or 'space'")
        return value
