"""A progress bar for long work, where someone is watching."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

Report = Callable[[int, int], None]
Progress = bool | Report | None

DELAY_SECONDS = 2


@contextmanager
def reporter(progress: Progress, done: int, total: int) -> Iterator[Report]:
    """A function that takes the points done and their total."""
    if callable(progress):
        yield progress
        return
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    # The text bar, which needs no widgets, also redraws in place in a notebook.
    with tqdm(
        total=total,
        initial=done,
        unit=" points",
        unit_scale=True,
        smoothing=0,  # chunks arrive in bursts
        miniters=0,
        delay=0 if progress else DELAY_SECONDS,
        disable=not (watched if progress is None else progress),
    ) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total  # a search can only estimate it
            bar.update(done - bar.n)

        yield show
