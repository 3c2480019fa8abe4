"""Beginning, damaging and watching stores."""

import json
from contextlib import contextmanager

import pytest
import xarray as xr

from rccscan.execution import chunks, tasks

# Ends a Python process with SIGKILL just before it renames the nth file whose path holds a text.
KILL_AT_RENAME = """
import itertools, os, sys
count = itertools.count()
def audit(event, arguments):
    if event == 'os.rename' and {!r} in str(arguments[0]) and next(count) == {}:
        os.kill(os.getpid(), 9)
sys.addaudithook(audit)
"""


class Stop(Exception):
    pass


def begin(scan, store, **keywords):
    """Compute one chunk into ``store``."""
    first = []

    def stop_after_a_chunk(done, total):
        first.append(done)
        if done > first[0]:
            raise Stop

    with pytest.raises(Stop):
        scan.compute(store=store, progress=stop_after_a_chunk, **keywords)


def n_done(store):
    return int((xr.open_zarr(store, chunks=None).status == 0).sum()) if store.exists() else 0


def edit_attributes(store, **changes):
    metadata = json.loads((store / ".zmetadata").read_text())
    metadata["metadata"][".zattrs"] |= changes
    (store / ".zmetadata").write_text(json.dumps(metadata))
    (store / ".zattrs").write_text(json.dumps(metadata["metadata"][".zattrs"]))


@contextmanager
def small_chunks():
    """Lets a quick scan have several chunks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "SHORTEST_TASK", 0)
        patch.setattr(chunks, "SHARED_AT_LEAST", 4)
        yield


@contextmanager
def computed_points():
    """The sizes of the grids that workers in this process compute."""
    sizes, observables = [], tasks.observables
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "observables", Counting(sizes, observables))
        yield sizes


class Counting:
    """Travels to a worker by its name, so that the worker appends to the very same list."""

    def __init__(self, sizes, task):
        self.sizes, self.task = sizes, task

    def __call__(self, grid):
        self.sizes.append(grid.size)
        return self.task(grid)

    def __reduce__(self):
        return _current_task, ()


def _current_task():
    return tasks.observables
