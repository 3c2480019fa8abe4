"""A store grows to a larger scan, computing only the new points and losing none."""

import shutil
import signal

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays
from stores import KILL_AT_RENAME, begin, computed_points, n_done, small_chunks
from support import assert_same_numbers, contents, python

from rccscan import Gas, Scan, open_result
from rccscan.errors import StoreError
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.variables import OBSERVABLES
from rccscan.storage import paths
from rccscan.storage.migrations import AT_DEFAULT
from rccscan.storage.parts import parts_of

FIRST = {"hv": [5400, 5800, 6200], "gap": 1, "radius": [2, 5], "n_layers": [1], "n_events": 200}
SCAN = Scan(**FIRST)
FINER = FIRST | {"hv": [5400, 5600, 5800, 6000, 6200]}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with small_chunks():
        SCAN.compute(store=(path := tmp_path_factory.mktemp("finished")))
    return path


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study.zarr")


@pytest.mark.slow
@pytest.mark.parametrize(
    "larger",
    [
        FINER,
        FIRST | {"hv": [6600, 6200, 5800, 5400], "radius": [5, "planar", 2]},
        FIRST | {"threshold": [10, 20], "signal_share": [0.2, 1], "fluctuations": [True, False]},
        FIRST | {"gas": ["co2_30", "standard"], "gas_scale": [0.7, 0.8]},
        {"radius": [2, 3, 5], "hv": FIRST["hv"], "gap": [1], "n_layers": 1, "n_events": 200},
        FIRST | {"hv": FIRST["hv"][::-1]},
        FIRST | {"rate": [500, 0], "n_gaps": 1, "background": ["gamma", "charged"]},
    ],
    ids=[
        "between",
        "two dimensions",
        "scalars",
        "gases",
        "other dimensions",
        "order alone",
        "rate",
    ],
)
def test_only_new_points_are_computed(larger, store):
    larger = Scan(**larger)
    with computed_points() as sizes, small_chunks():
        ds = larger.compute(store=store, extend=True)
    assert sum(sizes) == larger.size - SCAN.size
    whole = larger.compute()
    assert_same_numbers(ds, whole)
    assert ds.attrs == whole.attrs
    assert Scan.from_dataset(open_result(store)) == larger
    assert [path.name for path in store.parent.iterdir()] == [store.name]


@pytest.mark.slow
def test_an_unfinished_store_is_extended_and_an_extension_resumes(tmp_path):
    wide = Scan(**FINER).replace(radius=range(2, 8))
    with small_chunks():
        begin(wide.replace(hv=FIRST["hv"]), tmp_path)
        begin(wide, tmp_path, extend=True)
    done = n_done(tmp_path)
    with computed_points() as sizes:
        ds = wide.compute(store=tmp_path)
    assert 0 < sum(sizes) == wide.size - done < wide.size
    assert_same_numbers(ds, wide.compute())


@pytest.mark.slow
def test_a_rate_of_0_and_no_rate_share_a_store(store, tmp_path):
    at_zero = SCAN.replace(rate=0)
    assert_same_numbers(at_zero.compute(store=store), at_zero.compute())
    with small_chunks():
        begin(at_zero, other := tmp_path / "other.zarr")
    assert_same_numbers(SCAN.compute(store=other), SCAN.compute())
    assert_same_numbers(open_result(other), at_zero.compute())


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0, [0]], ids=str)
def test_a_store_at_rate_0_is_extended_by_a_scan_without_a_rate(rate, tmp_path):
    SCAN.replace(rate=rate).compute(store=tmp_path)
    finer = Scan(**FINER)
    with computed_points() as sizes:
        ds = finer.compute(store=tmp_path, extend=True)
    assert sum(sizes) == finer.size - SCAN.size
    assert_same_numbers(ds, finer.compute())
    assert_same_numbers(open_result(tmp_path), finer.replace(rate=0).compute())


def test_every_variable_of_an_optional_parameter_is_known_at_its_default():
    optional = {name for name, about in PARAMETERS.items() if about.optional}
    assert AT_DEFAULT.keys() == {n for n, about in OBSERVABLES.items() if about.needs in optional}


@pytest.mark.slow
def test_extend_makes_a_store_that_is_not_there(tmp_path):
    assert_same_numbers(SCAN.compute(store=tmp_path / "new.zarr", extend=True), SCAN.compute())


OTHER_TABLE = Gas.from_dict(Gas.builtin("standard").to_dict() | {"diffusion": 0.013})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"hv": [5400, 5600, 6200]}, "drop its points at hv = 5800 V"),
        ({"radius": 2}, "drop its points at radius = 5 mm"),
        ({"gap": [0.8, 1.2]}, "drop its points at gap = 1 mm"),
        ({"gas_scale": [0.7, 0.9]}, "drop its points at gas_scale = 0.8"),
        ({"gas": "co2_30"}, "drop its points at gas = standard"),
        ({"gas": [OTHER_TABLE, "co2_30"]}, "another gas"),
        ({"n_events": 300}, "another n_events"),
        ({"field": [54, 58, 62, 66]}, "declared with hv"),
    ],
    ids=range(8),
)
def test_a_scan_that_would_drop_or_change_points_is_refused(change, words, finished):
    before = contents(finished)
    with pytest.raises(StoreError, match=words):
        SCAN.replace(**change).compute(store=finished, extend=True)
    assert contents(finished) == before


def test_without_extend_the_refusal_names_it(finished):
    with pytest.raises(StoreError, match=r"differs in hv.*extend=True"):
        Scan(**FINER).compute(store=finished)


@pytest.mark.slow
def test_a_copy_taken_at_any_moment_holds_the_old_points(store, monkeypatch, tmp_path_factory):
    """What is on disk before each rename is what a kill at that moment would leave."""
    old, moments, rename = open_result(store), [], type(store).rename

    def rename_after_copying(source, target):
        moments.append(shutil.copytree(store.parent, tmp_path_factory.mktemp("kill") / "disk"))
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(paths, "_swap_in_one_step", lambda *_: False)  # as on NFS
        patch.setattr(type(store), "rename", rename_after_copying)
        whole = Scan(**FINER).compute(store=store, extend=True)
    assert not all((disk / store.name).exists() for disk in moments)
    for disk in moments:
        assert_same_numbers(open_result(disk / store.name).sel(hv=old.hv), old)
        assert_same_numbers(Scan(**FINER).compute(store=disk / store.name, extend=True), whole)
        assert [path.name for path in disk.iterdir()] == [store.name]


@pytest.mark.slow
def test_real_kills_lose_nothing(store):
    """One kill falls while the old points are copied, and one while new ones are written."""
    old, n_arrays = open_result(store), len(xr.open_zarr(store).data_vars)
    count = "import atexit; atexit.register(lambda: print(next(count)))\n"
    run = f"from rccscan import Scan; Scan(**{FINER}).compute(store=sys.argv[1], extend=True)"
    trial = shutil.copytree(store, store.with_name("study_trial.zarr"))
    renames = int(python("-c", KILL_AT_RENAME.format("study", -1) + count + run, trial).stdout)
    for moment in (renames - 3 * n_arrays // 2, renames - n_arrays // 2):
        killed = python("-c", KILL_AT_RENAME.format("study", moment) + run, store)
        assert killed.returncode == -signal.SIGKILL
        assert_same_numbers(open_result(store).sel(hv=old.hv), old)
    assert n_done(store) == SCAN.size < open_result(store).status.size
    assert_same_numbers(Scan(**FINER).compute(store=store, extend=True), open_result(trial))


@settings(max_examples=60)
@given(arrays(bool, array_shapes(min_dims=0, max_dims=4, max_side=4)))
def test_parts_hold_each_wanted_point_once(wanted):
    region = tuple(slice(size // 3, size) for size in wanted.shape)
    taken, expected = np.zeros(wanted.shape, int), np.zeros(wanted.shape, int)
    for part in parts_of(wanted, region):
        places = (np.arange(size)[cut] for size, cut in zip(wanted.shape, part, strict=True))
        taken[np.ix_(*places)] += 1
    expected[region] = wanted[region]
    np.testing.assert_array_equal(taken, expected)
