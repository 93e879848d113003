"""Workbooks and DataFrames as grids."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any

from respiro.errors import InputError, suggest
from respiro.files import MEGABYTE
from respiro.tables.grid import JOINT, Grid, check_row_count, make_grid

MAX_UNPACKED_MB = 400
MAX_CELLS = 20_000_000


def is_workbook(content: bytes) -> bool:
    """By content, because instruments like to call their text files .xls."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_grids(content: bytes, file: str, wanted: str | int | None) -> Iterator[tuple[str, Grid]]:
    """The wanted sheet, or else every visible one, with its name."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _check_size(content, file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is None:
            names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        else:
            names = [_sheet_name(book.sheet_names, str(wanted), file)]
        for name in names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            yield name, _grid(rows, file, (f"Read sheet '{name}'.",))
    except (InputError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException:  # a damaged file can make the parser panic, which is no Exception
        raise InputError(
            "the workbook is damaged, protected by a password, or no workbook at all",
            file=file,
            cure="Open it in a spreadsheet program and save it as xlsx or CSV.",
        ) from None


def frame_grid(frame: Any, file: str) -> Grid:
    check_row_count(len(frame), file)
    if any(frame.index.names) or frame.index.dtype.kind in "mMf":
        frame = frame.reset_index(names=[name or "time" for name in frame.index.names], allow_duplicates=True)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), "")
    return _grid([names, *cells.itertuples(index=False, name=None)], file, ())


def _sheet_name(names: list[str], wanted: str, file: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"there is no sheet '{wanted}'", file=file, cure=suggest(wanted, names))


def _check_size(content: bytes, file: str) -> None:
    """A small archive can unpack to gigabytes, and one far-off cell makes a sheet as large as its corner."""
    cure = "Delete stray cells far from the table, or save the table as CSV."
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_MB * MEGABYTE:
            raise InputError(f"the workbook unpacks to more than {MAX_UNPACKED_MB} MB", file=file, cure=cure)
        for name in archive.namelist():
            if "worksheets/" not in name or not name.endswith(".xml"):
                continue
            sheet = archive.read(name)
            # Cells that hold only a style close at once, and do not count.
            corners = re.finditer(rb'c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', sheet)
            letters, height = set(), 0
            for corner in corners:
                letters.add(corner[1])
                height = max(height, int(corner[2]))
            width = max((sum((c - 64) * 26**n for n, c in enumerate(x[::-1])) for x in letters), default=0)
            if width * height > MAX_CELLS:
                raise InputError(f"a sheet spans more than {MAX_CELLS:,} cells", file=file, cure=cure)


def _grid(rows: Iterable[Iterable[Any]], file: str, notes: tuple[str, ...]) -> Grid:
    return make_grid([JOINT.join(map(_text, row)) for row in rows], JOINT, file, notes=notes)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = repr(float(cell)).removesuffix(".0")
        # A stored 1.234 is no thousand, whatever the text cells around it do.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, datetime) and cell.year <= 1900:
        cell = cell - datetime(1899, 12, 31)  # an elapsed time past 24 h, formatted as a clock
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).replace(JOINT, " ").split())
