"""Any result as a folder of files, a figure, a table or text."""

import csv
import io
import operator
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import chain, count, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rich.console import Console

from respiro.errors import InputError, suggest
from respiro.files import PathArg
from respiro.folders import InTheWay, write_files
from respiro.parallel import run_tasks
from respiro.records import Result
from respiro.report.machinery import figures as drawing
from respiro.report.machinery.document import (
    FIGURE_FORMATS,
    Animation,
    Cell,
    Document,
    Figure,
    Section,
    Table,
    figure_formats,
    printable,
)
from respiro.report.machinery.html import render_html
from respiro.report.machinery.terminal import print_document
from respiro.report.machinery.workbook import WORKBOOK, is_our_workbook, render_workbook
from respiro.storage import load_result, to_json

if TYPE_CHECKING:
    import pandas as pd

Named = TypeVar("Named", Figure, Table)

_PRESENTERS = {
    "our": "lab.our",
    "fit": "lab.fit",
    "identify": "lab.identify",
    "compare": "lab.compare",
    "design": "lab.design",
    "campaign": "lab.campaign",
    "plant": "plant.run",
    "sweep": "plant.sweep",
    "calibration": "plant.calibration",
    "worms": "plant.worms",
    "score": "plant.score",
    "plant_comparison": "plant.comparison",
    "assay": "lab.assay",
    "automaton": "automaton",
}
"""The module that describes each kind of result."""


def describe(result: Result) -> Document:
    return import_module(f"respiro.report.{_PRESENTERS[result.kind]}").describe(result)


def save(result: Result, folder: PathArg, *, figures: Sequence[str] = (), jobs: int | None = None) -> Path:
    """Write result.json, report.html, a workbook, CSV tables and SVG figures; return the report's path.

    An earlier result in the folder is replaced as a whole, and no other file is touched. `figures` names
    further formats for the figures: "png", "pdf". A campaign's runs get folders of their own, written on
    `jobs` cores, with only their first figure unless `figures` names a format, which may be "svg".
    """
    return _write(result, folder, _contents(result, figures, jobs), _stored_in(folder))


def save_beside_others(result: Result, name: str, figures: Sequence[str], jobs: int | None) -> Path:
    """Save in the folder of this name, or under a longer name if that would cost anyone a file."""
    contents = _contents(result, figures, jobs)
    longer = (f"{name}-{result.kind}-{number}" for number in count(2))
    for folder in map(Path, chain([name, f"{name}-{result.kind}"], longer)):
        earlier = _stored_in(folder)
        # A fit must not be replaced by, say, the comparison made from the same file.
        if earlier is None or earlier.kind == result.kind:
            with suppress(InTheWay):
                return _write(result, folder, contents, earlier)
    raise AssertionError("the names never run out")


def _write(result: Result, folder: PathArg, contents: dict[str, bytes], earlier: Result | None) -> Path:
    replaceable = _names_of(earlier, Path(folder)) if earlier else {}
    stale = [name for name, may_go in replaceable.items() if may_go and name not in contents]
    write_files(folder, contents, replaceable=replaceable, remove=stale, inputs=result.inputs)
    return Path(folder, "report.html")


def _stored_in(folder: PathArg) -> Result | None:
    try:
        return load_result(Path(folder, "result.json"))
    except InputError:
        return None


def _names_of(result: Result, folder: Path) -> dict[str, bool]:
    """The files that saving this result may have written, and whether each can be deleted without loss."""
    document = describe(result)
    names = dict.fromkeys(
        [
            "result.json",
            "report.html",
            *(f"{table.name}.csv" for table in document.blocks(Table) if table.exported),
            *(f"figures/{film.name}.gif" for film in document.blocks(Animation)),
            *(
                f"figures/{f.name}.{extension}"
                for f in document.blocks(Figure)
                for extension in FIGURE_FORMATS
            ),
        ],
        True,
    )
    if is_our_workbook(folder / WORKBOOK):  # the first release wrote none
        names[WORKBOOK] = True
    # Plant and model files are there to be edited, and an edited one is the user's.
    for name, text in document.files.items():
        names[name] = (folder / name).is_file() and (folder / name).read_bytes() == text.encode()
    for place, part in document.parts.items():
        names |= {f"{place}/{name}": may_go for name, may_go in _names_of(part, folder / place).items()}
    return names


def _contents(result: Result, figures: Sequence[str], jobs: int | None) -> dict[str, bytes]:
    formats = figure_formats([figures] if isinstance(figures, str) else figures)
    document = describe(result)
    if not document.parts:
        return _files_of_whole(result, formats, document)
    # The whole is drawn beside its parts, or the workers would wait for it.
    tasks = {"": partial(_files_of_whole, result, formats)}
    for place, part in document.parts.items():
        tasks[f"{place}/"] = partial(_files_of_part, part, formats, every_figure=bool(figures))
    contents = run_tasks(operator.call, list(tasks.values()), label="Reports", jobs=jobs)
    return {
        place + name: content
        for place, files in zip(tasks, contents, strict=True)
        for name, content in files.items()
    }


def _files_of_whole(
    result: Result, formats: tuple[str, ...], document: Document | None = None
) -> dict[str, bytes]:
    document = document or describe(result)
    return _files(result, formats, document) | {WORKBOOK: render_workbook(document, result)}


def _files_of_part(result: Result, formats: tuple[str, ...], every_figure: bool) -> dict[str, bytes]:
    """A campaign's runs are many, and all their figures would take longer than their fits."""
    document = describe(result)
    if every_figure:
        return _files(result, formats, document)
    more = Section("More figures", ["For every figure of each run, add --figures svg to the command."])
    return _files(result, formats, replace(document, closing=[*document.closing, more]), most_figures=1)


def _files(
    result: Result, formats: tuple[str, ...], document: Document, most_figures: int | None = None
) -> dict[str, bytes]:
    pictures = {f"{film.name}.gif": film.render() for film in document.blocks(Animation)}
    for figure in islice(document.blocks(Figure), most_figures):
        rendered = drawing.render(figure, formats, result.simulated)
        pictures |= {f"{figure.name}.{extension}": content for extension, content in rendered.items()}
    return {
        "result.json": to_json(result).encode(),
        "report.html": render_html("report.html", document, result, pictures).encode(),
        **{f"{t.name}.csv": _csv(t, result.simulated) for t in document.blocks(Table) if t.exported},
        **{f"figures/{name}": content for name, content in pictures.items()},
        **{name: text.encode() for name, text in document.files.items()},
    }


def plot(result: Result, name: str | None = None, *, ax: Any = None) -> Any:
    """Draw one of the report's figures, by default the first, and return its matplotlib axes.

    A figure of several panels takes and returns a flat array of axes.
    """
    figure = _pick(list(describe(result).blocks(Figure)), name, "figure")
    panels = figure.panels[0] * figure.panels[1]
    if ax is not None and panels > 1 and (not hasattr(ax, "__len__") or len(ax) != panels):
        raise InputError(f"figure '{figure.name}' has {panels} panels", cure=f"Pass {panels} axes, or none.")
    return drawing.draw(figure, ax, result.simulated)


def table(result: Result, name: str | None = None) -> "pd.DataFrame":
    """One of the result's CSV tables, by default the first, as a DataFrame."""
    import pandas as pd

    found = _pick([t for t in describe(result).blocks(Table) if t.exported], name, "table")
    return pd.DataFrame(list(found.rows), columns=list(found.columns))


def as_text(result: Result) -> str:
    stream = io.StringIO()
    console = Console(file=stream, width=100, color_system=None, force_jupyter=False)
    print_document(console, describe(result), result)
    return "\n".join(line.rstrip() for line in stream.getvalue().rstrip().splitlines())


def as_notebook_html(result: Result) -> str:
    return render_html("notebook.html", describe(result), result, {})


def _pick(blocks: list[Named], name: str | None, what: str) -> Named:
    for block in blocks:
        if name in (None, block.name):
            return block
    raise InputError(
        f"this result has no {what} '{name}'", cure=suggest(name or "", (b.name for b in blocks))
    )


def _csv(content: Table, simulated: bool) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    marked = content.marked(simulated)
    writer.writerows(map(_csv_cell, row) for row in (marked.columns, *marked.rows))
    text = stream.getvalue()
    # Excel reads UTF-8 only when it is marked.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cell(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    # A spreadsheet would run such a cell as a formula.
    return f"'{text}" if len(text) > 1 and text.lstrip().startswith(("=", "+", "-", "@")) else text
