"""Independent tasks on several cores or a Dask cluster, with a progress bar on a terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeVar

from rich.console import Console

from respiro.collector import spare_the_collector
from respiro.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Listener = Callable[[str, int, int], None]
_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def on_progress(listener: Listener) -> Iterator[None]:
    """Within this block, work of many tasks calls `listener(label, done, total)` and draws no bar."""
    before = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(before)


def run_tasks(
    task: Callable[[Item], Outcome],
    items: Sequence[Item],
    *,
    label: str,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> list[Outcome]:
    """The task's outcome for each item, in order. `jobs=None` uses every core.

    A task must draw its random numbers from a seed in its item, so that the outcome
    does not depend on how the work is shared out.
    """
    if scheduler is None and (jobs == 1 or len(items) < 2):
        return _collect(map(task, items), len(items), label)

    import joblib

    calls = (joblib.delayed(task)(item) for item in items)
    if scheduler is None:
        return _collect(_workers(jobs, len(items))(calls), len(items), label)
    with _cluster(scheduler), joblib.parallel_config(backend="dask"):
        return _collect(joblib.Parallel(n_jobs=-1, return_as="generator")(calls), len(items), label)


@contextmanager
def workers_importing(module: str, jobs: int | None, tasks: int) -> Iterator[None]:
    """While this block imports what the caller needs, the workers for these tasks start and import too."""
    import joblib

    workers = _workers(max(jobs or 0, 0), tasks)
    imports = workers([joblib.delayed(_import)(module)] * workers.n_jobs * (workers.n_jobs > 1))
    try:
        yield
    finally:
        list(imports)


def _import(module: str) -> None:
    import_module(module)


def _workers(jobs: int | None, tasks: int) -> Any:
    import joblib

    count = max(min(jobs or joblib.cpu_count(), tasks), 1)
    return joblib.Parallel(n_jobs=count, return_as="generator", initializer=spare_the_collector)


def _collect(outcomes: Iterable[Outcome], total: int, label: str) -> list[Outcome]:
    from multiprocessing import parent_process

    if (listener := _LISTENER.get()) and total > 1:
        return _reporting(outcomes, total, label, listener)
    console = Console(stderr=True)
    if not console.is_terminal or parent_process() is not None or total < 2:
        return list(outcomes)
    from rich.progress import track

    return list(track(outcomes, label, total=total, console=console, transient=True))


def _reporting(outcomes: Iterable[Outcome], total: int, label: str, listener: Listener) -> list[Outcome]:
    listener(label, 0, total)
    found = []
    for outcome in outcomes:
        found.append(outcome)
        listener(label, len(found), total)
    return found


@contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "Dask is not installed", place="--scheduler", cure='In the clone, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {scheduler}", place="--scheduler", cure="Check the address."
        ) from None
    with client:
        yield
