"""What a user adds to a store is still there, and still true, after the store has grown."""

import asyncio
import shutil
import stat
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
import zarr
from support import assert_same_numbers, contents

from rccscan import Scan, open_result
from rccscan.errors import StoreError
from rccscan.storage.files import replacing
from rccscan.storage.store import remove_store

SCAN = Scan(hv=[5400, 5800], gap=1, radius=[2, 5], n_layers=[1], n_events=200)
LARGER = Scan(radius=[5, 3, 2], hv=[5400, 5800], gap=[1.2, 1], n_events=200)
NAN = np.nan
FITS = xr.Dataset({"knee": ("radius", [5900.0, 6100.0])}, {"radius": [2.0, 5.0]}, {"by": "eye"})
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    SCAN.compute(store=(path := tmp_path_factory.mktemp("finished")))
    return path


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study.zarr")


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("consolidated", [True, False])
def test_variables_coordinates_and_attributes_follow_their_points(consolidated, store):
    ds = xr.load_dataset(store, engine="zarr")
    own = xr.Dataset(
        {
            "a_cost": ("radius", [20, 50], {"units": "EUR"}),
            "doubled": (ds.efficiency.dims, 2 * ds.efficiency.values),
            "humidity": ("run", [40, 45, 50]),
            "noise": (("run", "radius"), np.ones((3, 2))),
        },
        {
            "label": ("radius", ["thin", "thick"]),
            "built": ("radius", [True, False]),
            "delivered": ("radius", np.array(["2025-01-02", "2025-03-04"], "M8[ns]")),
            "boards": ("n_layers", [4]),
            "run": [7, 8, 9],
            "site": "Bari",
        },
        ds.attrs | {"author": "Ada"},
    )
    own.to_zarr(store, mode="a", consolidated=consolidated, zarr_format=2)
    zarr.open_array(store / "efficiency", mode="r+").attrs["comment"] = "checked"

    computed = LARGER.compute(store=store, extend=True)
    grown = open_result(store)
    assert Scan.from_dataset(grown) == LARGER
    assert_same_numbers(grown.efficiency.variable, computed.efficiency.variable)
    assert own.coords.keys() <= grown.coords.keys()
    assert own.data_vars.keys() <= grown.data_vars.keys()
    np.testing.assert_array_equal(grown.a_cost, [50, NAN, 20])
    np.testing.assert_array_equal(grown.built, [0, NAN, 1])
    np.testing.assert_array_equal(grown.noise, [[1, NAN, 1]] * 3)
    np.testing.assert_array_equal(grown.delivered.dt.month, [3, NAN, 1])
    assert grown.label.values.tolist() == ["thick", "", "thin"]
    assert (grown.boards.item(), grown.site.item(), grown.humidity.sel(run=8)) == (4, "Bari", 45)
    was_there = (grown.gap == 1) & (grown.radius != 3)
    assert_same_numbers(grown.doubled, 2 * grown.efficiency.where(was_there))
    assert (grown.author, grown.a_cost.units, grown.efficiency.comment) == ("Ada", "EUR", "checked")


def test_subgroups_files_and_modes_are_kept(store):
    FITS.to_zarr(store, group="fits/first", mode="a", zarr_format=2)
    FITS.drop_vars("radius").to_zarr(store, group="inheriting", mode="a", zarr_format=2)
    zarr.save_array(store / "raw", np.arange(3), zarr_format=2)
    for name in ("notes.txt", "efficiency/notes.txt"):
        (store / name).write_text("for the thesis")
    (store / "link").symlink_to("../elsewhere")
    for path in [store, *store.rglob("*")]:
        if not path.is_symlink():
            path.chmod(0o700 if path.is_dir() else 0o600)
    (store / "notes.txt").chmod(0o400)

    async def as_in_a_notebook():
        SCAN.replace(radius=[5, 2]).compute(store=store, extend=True)

    with ThreadPoolExecutor() as own_thread:  # the browser's event loop may be running in this one
        own_thread.submit(asyncio.run, as_in_a_notebook()).result()
    for group in ("fits/first", "inheriting"):
        kept = xr.open_zarr(store, group=group, consolidated=True)
        assert kept.equals(FITS) and kept.by == "eye"
    assert zarr.load(store / "raw").tolist() == [0, 1, 2]
    assert (store / "efficiency/notes.txt").read_text() == (store / "notes.txt").read_text()
    assert str((store / "link").readlink()) == "../elsewhere"
    assert (mode(store), mode(store / "notes.txt")) == (0o700, 0o400)
    assert {mode(path) for path in store.rglob("*") if path.exists()} == {0o700, 0o600, 0o400}


def test_a_subgroup_in_zarrs_other_format_does_not_hide_the_store(store):
    FITS.to_zarr(store, group="fits", mode="a", zarr_format=3)
    LARGER.compute(store=store, extend=True)
    assert Scan.from_dataset(open_result(store)) == LARGER
    xr.testing.assert_identical(xr.open_zarr(store, group="fits"), FITS)


def test_a_name_that_rccscan_uses_is_refused(store):
    xr.open_zarr(store)[["efficiency"]].rename(efficiency="mean_time").to_zarr(store, mode="a")
    before = contents(store)
    with pytest.raises(StoreError, match="holds your own mean_time"):
        LARGER.compute(store=store, extend=True)
    assert contents(store) == before


def test_a_store_whose_attributes_were_replaced_says_so(store):
    FITS.to_zarr(store, mode="a")
    with pytest.raises(StoreError, match=r"lost its attributes.*mode='a'"):
        LARGER.compute(store=store, extend=True)


def test_a_private_folder_or_file_stays_private_when_it_is_replaced(finished, store, tmp_path):
    assert mode(finished) == 0o700  # as pytest made it, before it became a store
    remove_store(store)
    assert mode(store) == 0o700 and not any(store.iterdir())
    (file := tmp_path / "a.csv").touch(0o600)
    with replacing(file) as draft:
        draft.write_text("new")
    assert mode(file) == 0o600
