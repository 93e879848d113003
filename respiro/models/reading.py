"""A model file's keys. A slip in a row's TOML is traced to its process and cell."""

import re
import tomllib
from pathlib import Path

from respiro.errors import InputError
from respiro.models.schema import ModelFile
from respiro.settings import read_toml, read_toml_text, validate

_ROW_CURE = (
    'Put formulas and ? in straight quotes, as in { S_B = "-1/Y_H", S_O2 = "?" }. Write decimals with '
    "a point, give each cell once, and keep { ... } on one line with commas between the cells."
)


def read_model_file(path: Path) -> ModelFile:
    try:
        content = read_toml(path)
    except InputError as error:
        if isinstance(error.__context__, tomllib.TOMLDecodeError):
            _blame_process(str(error.__context__), path)
        raise
    return validate(ModelFile, content, path)


def _blame_process(complaint: str, path: Path) -> None:
    """Raise a closer error if the TOML parser stopped inside a process."""
    position = re.search(r"at line (\d+), column (\d+)", complaint)
    if not position:
        return
    *above, line = read_toml_text(path).split("\n")[: int(position[1])]
    entry = re.split(r"(?m)^[ \t]*\[(?!processes\.)", "\n".join(above))[-1]
    name = re.search(r"""(?m)^[ \t]*name[ \t]*=[ \t]*["']([^"'\n]{1,80})""", entry)
    keys = re.findall(r"\b(\w{1,40}) {0,20}=", line[: int(position[2])])
    if not (entry.startswith("[processes]]") and name and keys):
        return
    in_row = keys[-1] != "stoichiometry" and ("stoichiometry" in keys or "[processes." in entry)
    raise InputError(
        f"not valid TOML: {complaint}",
        file=path,
        place=f"process '{name[1]}', {'cell ' if in_row else ''}{keys[-1]}",
        cure=_ROW_CURE,
    ) from None
