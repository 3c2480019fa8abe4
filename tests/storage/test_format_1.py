"""What commit ac07aa9 saved is opened, analysed, merged, finished and extended."""

import io
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from stores import MERGE, computed_points, edit_attributes
from support import DATA, assert_same_numbers, contents

from rccscan import Scan, __version__, at_efficiency, open_result, working_point
from rccscan.cli import main
from rccscan.errors import NotComputedWarning, ReadError, StoreError
from rccscan.grid.variables import OBSERVABLES
from rccscan.storage.csv_table import write_csv
from rccscan.storage.migrations import AT_DEFAULT, releases

CURVES = Scan(hv=range(5000, 7001, 100), gap=1, radius=[2, 3], gas=["standard"], n_events=2000)
LONG = Scan(hv=range(5200, 6701, 100), gap=1, radius=[2, 3, 5, 8], n_events=400_000)
WHOLE = ["result.nc", "saved.zarr", "finished.zarr"]
RELEASED = [name for name, about in OBSERVABLES.items() if about.since == 1] + ["status"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """The samples, which reading must leave as they are."""
    folder = tmp_path_factory.mktemp("format_1")
    zipfile.ZipFile(DATA / "format_1_samples.zip").extractall(folder)
    before = contents(folder)
    yield folder
    assert contents(folder) == before


@pytest.fixture
def copy_of(old, tmp_path):
    return lambda name: shutil.copytree(old / name, tmp_path / name)


@pytest.fixture(scope="module")
def today():
    return CURVES.compute()


@pytest.mark.parametrize("name", WHOLE)
def test_it_opens_as_todays_result_without_the_new_variables(name, old, today):
    ds = open_result(old / name)
    assert_same_numbers(ds, today[RELEASED])
    for variable in ds.variables:
        np.testing.assert_equal(ds[variable].attrs, today[variable].attrs)
        assert ds[variable].dtype == today[variable].dtype
    with_velocity = {key for key in today.attrs if key.startswith("gas_drift_velocity")}
    assert today.attrs.keys() - ds.attrs.keys() == with_velocity
    assert ds.attrs["computed_by_0_1_0"] == "0.1.0"


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.parametrize("opener", [open_result, xr.load_dataset])
@pytest.mark.slow
def test_it_declares_its_scan_and_is_analysed(opener, name, old, today):
    ds = opener(old / name)
    assert Scan.from_dataset(ds) == CURVES
    assert Scan.from_dataset(ds.sel(radius=2)) == CURVES.replace(radius=2)
    for ours, theirs in (
        (at_efficiency(ds, 0.9).hv, at_efficiency(today, 0.9).hv),
        (working_point(ds).knee, working_point(today).knee),
    ):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, equal_nan=False)


@pytest.mark.parametrize(
    ("name", "done"),
    [
        *((name, "42 of 42") for name in (*WHOLE, "table.csv")),
        ("half_finished.zarr", "32 of 64"),
        ("own_dimension.nc", "84 of 84"),
    ],
)
def test_info_names_the_release_that_computed_it(name, done, old, capsys):
    assert main(["info", str(old / name)]) == 0
    shown = capsys.readouterr().out
    assert "by rccscan 0.1.0" in shown
    assert f"{done} points done" in shown


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.slow
def test_it_merges_with_a_new_result_and_is_saved_again(name, old, tmp_path):
    new = CURVES.replace(radius=[5]).compute()
    xr.merge([open_result(old / name), new], **MERGE).to_netcdf(tmp_path / "merged.nc")
    merged, whole = open_result(tmp_path / "merged.nc"), CURVES.replace(radius=[2, 3, 5])
    assert Scan.from_dataset(merged) == whole
    assert_same_numbers(merged[RELEASED], whole.compute()[RELEASED])
    for added in new.data_vars.keys() - RELEASED:
        assert merged[added].sel(radius=[2, 3]).isnull().all()
        assert_same_numbers(merged[added].sel(radius=[5]), new[added])


@pytest.mark.parametrize("other", WHOLE)
@pytest.mark.slow
def test_a_longer_gas_name_survives_a_merge(other, old, tmp_path):
    merged = xr.merge([open_result(old / "co2_30.nc"), open_result(old / other)], **MERGE)
    merged.to_netcdf(tmp_path / "both.nc")
    assert xr.load_dataset(tmp_path / "both.nc").gas.values.tolist() == ["co2_30", "standard"]


def test_a_dimension_of_the_users_own_is_kept(old, today):
    ds = open_result(old / "own_dimension.nc")
    assert_same_numbers(ds.isel(run=0), today[RELEASED])
    assert Scan.from_dataset(ds.isel(run=0)) == CURVES
    assert at_efficiency(ds, 0.9).hv.sizes == {"run": 2, "radius": 2, "gas": 1}


def test_saved_events_open(old):
    ds = open_result(old / "events.nc")
    assert_same_numbers(ds, Scan.from_dataset(ds).events()[list(ds.data_vars)])


def test_a_table_has_the_variables_that_its_result_has(old, today):
    def table(ds):
        write_csv(ds, text := io.StringIO())
        return pd.read_csv(io.StringIO(text.getvalue()))

    released, new = pd.read_csv(old / "table.csv"), table(today)
    again = table(open_result(old / "result.nc"))
    pd.testing.assert_frame_equal(again[released.columns], released)
    assert {heading.split(" [")[0] for heading in new.columns.difference(again.columns)} == (
        today.data_vars.keys() - RELEASED
    )


@pytest.mark.slow
def test_a_half_finished_store_is_finished_by_the_same_call(copy_of):
    store = copy_of("half_finished.zarr")
    half = open_result(store)
    assert (half.efficiency.isnull() == (half.status == 1)).all()
    with computed_points() as sizes:
        ds = LONG.compute(store=store)
    assert sum(sizes) == (half.status == 1).sum() == 32
    assert_same_numbers(ds, LONG.compute()[RELEASED])
    assert_same_numbers(open_result(store), ds)
    assert xr.open_zarr(store).format_version == 1


@pytest.mark.slow
def test_a_store_of_another_engine_is_neither_finished_nor_extended(copy_of):
    wider = CURVES.replace(radius=[2, 3, 4])
    for name, scan in (("half_finished.zarr", LONG), ("finished.zarr", wider)):
        store = copy_of(name)
        sums = xr.open_zarr(store).engine_fingerprint
        edit_attributes(store, engine_fingerprint=[sums[0] * 1.000001, *sums[1:]])
        with pytest.raises(StoreError, match="other numbers"):
            scan.compute(store=store, extend=True)


@pytest.mark.slow
def test_it_is_extended_with_the_variables_that_it_has(copy_of):
    store, wider = (
        copy_of("finished.zarr"),
        CURVES.replace(rate=[0, 100], gas=["co2_30", "standard"]),
    )
    with computed_points() as sizes:
        ds = wider.compute(store=store, extend=True)
    assert sum(sizes) == wider.size - CURVES.size
    assert_same_numbers(ds, wider.compute()[[*RELEASED, *AT_DEFAULT]])
    assert releases(open_result(store)) == ["0.1.0", __version__]


@pytest.mark.parametrize("lost", ["status", "mean_charge_ratio"])
@pytest.mark.parametrize("damage", ["deleted", "cut short"])
@pytest.mark.slow
def test_lost_numbers_are_noticed_and_computed_again(lost, damage, copy_of, today):
    store = copy_of("finished.zarr")
    file = store / lost / "0.0.0"
    file.unlink() if damage == "deleted" else file.write_bytes(file.read_bytes()[:-3])
    with pytest.warns(NotComputedWarning, match="has lost the numbers of 42 of its 42 points"):
        assert (open_result(store).status == 1).all()
    assert_same_numbers(CURVES.compute(store=store), today[RELEASED])


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.slow
def test_a_copy_of_a_store_is_whole(old, tmp_path, today):
    xr.open_zarr(old / "finished.zarr").to_zarr(tmp_path / "plain.zarr", zarr_format=2)
    open_result(old / "finished.zarr").to_zarr(tmp_path / "newer.zarr")
    for name in ("plain.zarr", "newer.zarr"):
        assert_same_numbers(open_result(tmp_path / name), today[RELEASED])


def test_points_below_the_gas_table_lose_their_wrong_numbers(old):
    assert xr.open_zarr(old / "below_table.zarr").status.values.tolist() == [0, 0]
    with pytest.warns(NotComputedWarning, match="1 points of this result lie below their gas"):
        ds = open_result(old / "below_table.zarr")
    assert ds.status.values.tolist() == [6, 0]
    with pytest.warns(NotComputedWarning, match="field_below_table"):
        assert_same_numbers(ds, Scan.from_dataset(ds).compute()[RELEASED])


def test_a_later_format_is_refused(copy_of):
    edit_attributes(store := copy_of("finished.zarr"), format_version=99)
    with pytest.raises(ReadError, match="upgrade rccscan"):
        open_result(store)
