"""What the page can ask for, as calls to the public API. This runs in the worker's process."""

import gc
import os
import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import respiro
from respiro.app import repeat, uploads
from respiro.app.preview import preview

UPLOADS = "files"
Order = dict[str, Any]
Tell = Callable[[dict[str, Any]], None]


def result_folder(workspace: Path, job: int) -> Path:
    return workspace / f"result-{int(job)}"


def work(pipe: Any, workspace: Path) -> None:
    """Take orders until the server goes. Files go by their bare names, so messages show no temporary path."""
    if sys.platform != "win32":
        os.setsid()
    os.environ["RESPIRO_READ_ONLY_FROM"] = str(workspace)
    os.chdir(workspace / UPLOADS)
    _warm_up()
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            number, order = pipe.recv()
            pipe.send(_attempt(order, result_folder(workspace, number), pipe.send))


def _warm_up() -> None:
    gc.set_threshold(50_000)  # imports make many lasting objects, which the collector would scan in vain
    for name in ("extract_our", "fit", "save"):
        getattr(respiro, name)
    for module in ("scipy.optimize", "matplotlib.figure", "matplotlib.backends.backend_svg", "xlsxwriter"):
        import_module(module)


def _attempt(order: Order, folder: Path, tell: Tell) -> dict[str, Any]:
    def progress(label: str, done: int, total: int) -> None:
        tell({"progress": {"label": label, "done": done, "total": total}})

    try:
        with respiro.on_progress(progress):
            return {"state": "done", **TASKS[order["task"]](order, folder, tell)}
    except respiro.RespiroError as error:
        failure: dict[str, Any] = {"state": "failed", "error": str(error)}
        if question := getattr(error, "question", None):
            failure["question"] = {"option": question.option, "choices": question.choices}
        return failure
    except Exception as error:
        traceback.print_exc()
        text = f"respiro failed unexpectedly ({type(error).__name__}). Its window shows the details."
        return {"state": "failed", "error": text}


def _preview(order: Order, folder: Path, tell: Tell) -> dict[str, Any]:
    return {"preview": preview(_uploaded(order["file"]), repeat.checked(order.get("options", {})))}


def _example(order: Order, folder: Path, tell: Tell) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        main = respiro.write_example(order["name"], scratch)
        contents = {file.name: file.read_bytes() for file in Path(scratch).iterdir()}
    for name, content in contents.items():
        if Path(name).exists() and Path(name).read_bytes() != content:
            raise respiro.InputError(
                "the example has a file of this name", file=name, cure="Remove yours first."
            )
    for name, content in contents.items():
        uploads.store(Path(), name, content)
    return {"main": main.name, "files": list(contents)}


def _fit(order: Order, folder: Path, tell: Tell) -> dict[str, Any]:
    result: Any
    flags: dict[str, Any] = {"pool": True} if order.get("pool") else {}
    if sheet := order.get("sheet"):
        flags |= repeat.checked(order["options"])
        result = respiro.fit_campaign(_uploaded(sheet), **flags)
        return _deliver(result, folder, tell, {}, repeat.command(["fit", sheet], flags))
    with repeat.run_files(_tests(order)) as run_files:
        names = list(run_files)
        result = respiro.fit_campaign(names, **flags) if flags or names[1:] else respiro.fit(names[0])
    return _deliver(result, folder, tell, run_files, repeat.command(["fit", *names], flags))


def _assay(order: Order, folder: Path, tell: Tell) -> dict[str, Any]:
    with repeat.run_files(_tests(order)[:1]) as run_files:
        result = respiro.assay(order["kind"], *run_files)
    return _deliver(result, folder, tell, run_files, repeat.command(["assay", order["kind"], *run_files], {}))


def _plant(order: Order, folder: Path, tell: Tell) -> dict[str, Any]:
    fractions = result_folder(folder.parent, order["fractions"]) / "result.json"
    if example := order.get("example"):
        plant = respiro.write_example(example, folder.with_name(f"{folder.name}-plant"))
    else:
        plant = Path(_uploaded(order["file"]))
    result = respiro.run_plant(plant, fractions=fractions)
    command = repeat.command(["plant", "run", plant.name], {"fractions": "fractions.json"})
    done = _deliver(result, folder, tell, {}, command, inputs_in=plant.parent)
    shutil.copy(fractions, folder / repeat.INPUTS / "fractions.json")
    return done


def _uploaded(name: Any) -> str:
    return uploads.path_of(Path(), name).name


def _tests(order: Order) -> list[tuple[str, dict[str, Any]]]:
    if not order.get("tests"):
        raise respiro.InputError("there is no test to evaluate", cure='Drop a file, or mark one as "Test".')
    return [(_uploaded(test["file"]), repeat.checked(test["options"])) for test in order["tests"]]


def _deliver(
    result: Any, folder: Path, tell: Tell, run_files: dict[str, str], command: str, inputs_in: Path = Path()
) -> dict[str, Any]:
    # The answer is shown while the figures are drawn.
    tell({"answer": result._repr_html_(), "progress": {"label": "Drawing the report"}})
    respiro.save(result, folder)
    repeat.keep_inputs(folder, inputs_in, [source.name for source in result.inputs], run_files)
    return {
        "kind": result.kind,
        "name": result.name,
        "command": command,
        "has_fractions": bool(getattr(result, "fractions", None)),
        "run_files": [f"{repeat.INPUTS}/{name}" for name in run_files],
        "model_files": sorted(file.name for file in folder.glob("*.toml")),
        "parts": sorted(
            file.parent.relative_to(folder).as_posix() for file in folder.glob("*/**/report.html")
        ),
    }


TASKS = {"preview": _preview, "example": _example, "fit": _fit, "assay": _assay, "plant": _plant}
