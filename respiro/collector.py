"""The garbage collector of a process that is ours alone: the command, or a worker."""

import atexit
import gc


def spare_the_collector() -> None:
    """Importing the libraries makes millions of lasting objects, which it would scan over and over."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # and once more on the way out
