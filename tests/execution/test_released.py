"""A release's stores may be added to by an engine that stays close to it, and by no other."""

import json
import tarfile
import zipfile

import numpy as np
import pytest
import xarray as xr
from stores import allowed_move
from support import DATA

from rccscan.execution import fingerprint, released, tasks
from rccscan.execution.fingerprint import Probes, probe_keywords
from rccscan.grid.grid import Grid

RECORD = [entry for entry in released._record()["format_2"] if released.may_move(entry["path"])]
PROBES = Probes.of(Grid.declare({"hv": 6000, "gap": 1, "fluctuations": True}))
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=[1, 2], ids="format {}".format)
def stored(request):
    """The attributes of a store that a release began, with some of its variables."""
    if request.param == 1:
        with zipfile.ZipFile(DATA / "format_1_samples.zip") as samples:
            attrs = json.loads(samples.read("finished.zarr/.zattrs"))
    else:
        with tarfile.open(DATA / "format_2_samples.tar.xz") as samples:
            attrs = json.load(samples.extractfile("./extended.zarr/.zattrs"))
    return xr.Dataset(dict.fromkeys(["efficiency", "mean_total_charge", "status"], 0), attrs=attrs)


@pytest.fixture
def change_engine(monkeypatch):
    """Multiplies a variable by a factor, at the points with or without fluctuations."""

    def change(name, factor, fluctuations):
        def changed(grid):
            found = tasks.observables(grid)
            is_changed = grid.values["fluctuations"].item() == fluctuations
            return found | {name: found[name] * (factor if is_changed else 1)}

        monkeypatch.setitem(fingerprint.TASKS, "observables", changed)
        fingerprint._remembered.cache_clear()

    yield change
    fingerprint._remembered.cache_clear()


@pytest.mark.parametrize(
    "entry",
    RECORD,
    ids=lambda entry: "{path} {method} {timing}".format(**entry, **entry["settings"]),
)
def test_this_engine_is_as_close_to_the_release_as_it_promises(entry):
    keywords = probe_keywords(entry["path"], tuple(entry["settings"].items()))
    found = tasks.observables(Grid.declare(keywords))
    for name, values in entry["found"].items():
        absolute, relative = allowed_move(name)
        np.testing.assert_allclose(
            found[name].ravel(), np.array(values, float), relative, absolute, err_msg=name
        )


def test_an_engine_that_moves_fluctuations_a_little_may_add_to_a_store(stored, change_engine):
    as_a_worker_saw_it = PROBES.run()
    change_engine("mean_total_charge", 1 + 1e-6, fluctuations=True)
    assert PROBES.computed(stored)
    assert not PROBES.match(as_a_worker_saw_it)


@pytest.mark.parametrize(
    "change",
    [
        ("mean_total_charge", 1.005, True),
        ("efficiency", 1.004, True),
        ("mean_total_charge", 1 + 1e-6, False),
    ],
    ids=str,
)
def test_an_engine_that_moves_anything_else_may_not(change, stored, change_engine):
    change_engine(*change)
    assert not PROBES.computed(stored)


def test_a_store_of_an_unknown_engine_is_refused_however_close(change_engine):
    change_engine("mean_total_charge", 1 + 1e-6, fluctuations=True)
    stored = xr.Dataset({"mean_total_charge": 0}, attrs=PROBES.attributes())
    assert PROBES.computed(stored)
    change_engine("mean_total_charge", 1, fluctuations=True)
    assert not PROBES.computed(stored)
