"""Independent tasks on several cores or a Dask cluster, with a progress bar on a terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import track

from respiro.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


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
        workers = min(jobs or joblib.cpu_count(), len(items))
        return _collect(joblib.Parallel(n_jobs=workers, return_as="generator")(calls), len(items), label)
    with _cluster(scheduler), joblib.parallel_config(backend="dask"):
        return _collect(joblib.Parallel(n_jobs=-1, return_as="generator")(calls), len(items), label)


def _collect(outcomes: Iterable[Outcome], total: int, label: str) -> list[Outcome]:
    from multiprocessing import parent_process

    console = Console(stderr=True)
    if not console.is_terminal or parent_process() is not None or total < 2:
        return list(outcomes)
    return list(track(outcomes, label, total=total, console=console, transient=True))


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
