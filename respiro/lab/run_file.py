"""A run is a table with options, or a TOML file that holds the options and names the table."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from respiro.errors import InputError
from respiro.lab.run_options import RunOptions
from respiro.settings import read_toml, validate


def is_run_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def open_run(source: Any, options: Mapping[str, Any], *, needs_data: bool = True) -> tuple[Any, RunOptions]:
    """The table to read and the run's options. Options given here override the file's."""
    given = {key: _plain(value) for key, value in options.items() if value is not None}
    if not is_run_file(source):
        return source, validate(RunOptions, given)
    content, folder = read_toml(source), Path(source).parent
    content.pop("format", None)
    data = content.pop("data", None)
    validate(RunOptions, content, source)
    if not isinstance(data, str) and (needs_data or data is not None):
        raise InputError(
            "it does not name its table", file=source, cure='Add a line such as data = "run.csv".'
        )
    # Paths in the file count from its own folder.
    for key in ("model", "samples", "reaeration"):
        path = content.get(key)
        if isinstance(path, str) and (key == "samples" or Path(path).suffix[1:].isalpha()):
            content[key] = str(folder / path)
    if isinstance(given.get("fix"), Mapping):
        given["fix"] = {**content.get("fix", {}), **given["fix"]}
    merged = {"name": Path(source).stem, **content, **given}
    return (folder / data if data else None), validate(RunOptions, merged)


def _plain(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value
