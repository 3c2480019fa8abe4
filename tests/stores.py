"""Beginning, damaging and watching stores."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
import xarray as xr

from rccscan.engine.methods import Sampled
from rccscan.execution import chunks, tasks

MERGE = {"join": "outer", "compat": "no_conflicts", "combine_attrs": "no_conflicts"}
# Of an exact probability. By this much, one release differs from itself on another processor.
ROUND_OFF = 1e-13
# Ends a Python process with SIGKILL just before it renames the nth file whose path holds a text.
KILL_AT_RENAME = """
import itertools, os, sys
count = itertools.count()
def audit(event, arguments):
    if event == 'os.rename' and {!r} in str(arguments[0]) and next(count) == {}:
        os.kill(os.getpid(), 9)
sys.addaudithook(audit)
"""


def allowed_move(name):
    """How far a release may move a variable where the gain fluctuates: (absolute, relative)."""
    if name == "status":
        return 0, 0
    if name.startswith(("efficiency", "tail_fraction")):
        return 0.001, 0
    # A spread over a few thousand events changes by more than a mean when it gains one.
    return 0, 0.02 if name.endswith("_error") or "resolution" in name else 0.002


def assert_close_enough(ours, released):
    """The same numbers to 1e-9, or with fluctuations to what a release may move them by."""
    xr.testing.assert_equal(ours.coords.to_dataset(), released.coords.to_dataset())
    assert ours.data_vars.keys() == released.data_vars.keys()
    for name, theirs in released.data_vars.items():
        absolute, relative = allowed_move(name)
        allowed = 1e-9 * abs(theirs) + theirs.fluctuations * (absolute + relative * abs(theirs))
        allowed += ROUND_OFF * (name in ("efficiency", "tail_fraction"))
        np.testing.assert_array_equal(ours[name].isnull(), theirs.isnull(), name)
        assert not (abs(ours[name] - theirs) > allowed).any(), (name, ours[name] - theirs)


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
        patch.setattr(Sampled, "fewest_points", 4)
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
