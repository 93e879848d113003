"""The command line. Each command is a thin call to a public function, imported when it runs."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from respiro.cli import (
    assay,
    automaton,
    compare,
    design,
    example,
    fit,
    identify,
    models,
    our,
    page,
    plant,
    plant_calibration,
)
from respiro.cli.help import shorten_help
from respiro.collector import spare_the_collector
from respiro.errors import InputError, RespiroError
from respiro.version import __version__

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command("app")(page.command)
app.command("fit")(fit.command)
app.command("our")(our.command)
app.add_typer(assay.app, name="assay")
app.command("identify")(identify.command)
app.command("compare")(compare.command)
app.command("design")(design.command)
plant.app.command("calibrate")(plant_calibration.calibrate)
plant.app.command("score")(plant_calibration.score)
plant.app.command("compare")(plant_calibration.compare)
plant.app.command("worms")(plant_calibration.worms)
app.add_typer(plant.app, name="plant")
app.command("automaton")(automaton.command)
app.add_typer(models.app, name="models")
app.command("example")(example.command)
shorten_help(app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"respiro {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """From a respirometer's file to COD fractions, their identifiability and a calibrated plant model.

    To try it: respiro app. Or: respiro example run, then respiro fit run/run.csv --cod 1178
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2, equations that cannot be solved with 1, and Ctrl-C with 130."""
    # The matrices are small, so BLAS threads only compete with the worker processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    spare_the_collector()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a legacy console must not fail on a sample's name
    try:
        with _stopping_at_ctrl_c():
            app(args=arguments, prog_name="respiro")
    except RespiroError as error:
        from respiro.report.machinery.document import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


@contextmanager
def _stopping_at_ctrl_c() -> Iterator[None]:
    """Compiled libraries turn an interrupt into errors of their own, so the signal itself is remembered."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if pressed:
            print("Interrupted.", file=sys.stderr)
            sys.exit(130)
