"""Results on disk: lost files are noticed, and labels and numbers survive copies and merges."""

import shutil
from itertools import product

import numpy as np
import pytest
import xarray as xr
from stores import MERGE, begin, computed_points, small_chunks
from support import assert_same_numbers
from zarr.storage import LocalStore

from rccscan import Gas, Scan, open_result
from rccscan.cli import main
from rccscan.errors import NotComputedWarning, ReadError, StoreError, collected_warnings
from rccscan.grid import limits
from rccscan.storage import files
from rccscan.storage.folder import Folder

SCAN = Scan(hv=[5400, 5800, 6200, 6600], gap=1, radius=[2, 3, 5], n_events=200)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A store with one chunk for each radius, and its result."""
    with small_chunks(), pytest.MonkeyPatch.context() as patch:
        patch.setattr("rccscan.execution.running.FEWEST_STORE_CHUNKS", 3)
        patch.setattr("rccscan.execution.running.TASKS_PER_THREAD", 0.1)
        path = tmp_path_factory.mktemp("finished")
        return path, SCAN.compute(store=path)


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "study.zarr")


@pytest.mark.parametrize("lost", ["status", "efficiency", "mean_charge_ratio_error"])
@pytest.mark.parametrize("keep", [None, 3], ids=["deleted", "cut short"])
@pytest.mark.slow
def test_a_lost_file_is_noticed_and_computed_again(lost, keep, store, finished):
    file = store / lost / "0.1"
    file.write_bytes(file.read_bytes()[:keep]) if keep else file.unlink()
    with pytest.warns(NotComputedWarning, match="lost the numbers of 4 of its 12 points"):
        ds = open_result(store)
    assert (ds.status == (ds.radius == 3)).all()
    assert_same_numbers(
        ds.drop_vars("status"), finished[1].drop_vars("status").where(ds.radius != 3)
    )
    with computed_points() as sizes:
        assert_same_numbers(SCAN.compute(store=store), finished[1])
    assert sum(sizes) == 4


@pytest.mark.parametrize("lost", ["status", "tail_fraction"])
@pytest.mark.slow
def test_a_lost_folder_is_computed_again(lost, store, finished):
    shutil.rmtree(store / lost)
    with pytest.warns(NotComputedWarning, match="12 of its 12 points"):
        open_result(store)
    SCAN.compute(store=store)
    assert_same_numbers(open_result(store), finished[1])


@pytest.mark.slow
def test_a_store_that_is_being_written_is_not_taken_for_damaged(tmp_path):
    """The run goes on between any two looks that the reader takes at the files."""
    with small_chunks():
        begin(SCAN, begun := tmp_path / "begun")
    SCAN.compute(store=shutil.copytree(begun, done := tmp_path / "done"))
    look = Folder._file_sizes
    for moment in ("status", "efficiency"):
        store = shutil.copytree(begun, tmp_path / moment)

        def look_then_write(folder, name, files, moment=moment, store=store):
            sizes = look(folder, name, files)
            if name == moment:
                for chunk in done.glob("*/[0-9]*"):
                    shutil.copy(chunk, store / chunk.relative_to(done))
            return sizes

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Folder, "_file_sizes", look_then_write)
            ds = open_result(store)  # a warning of lost numbers would fail the test
        assert (ds.efficiency.notnull() == (ds.status == 0)).all()
        assert (ds.status == 0).all() == (moment == "status")


@pytest.mark.skipif(not hasattr(LocalStore, "get_sync"), reason="this zarr has no such reads")
def test_lost_files_are_noticed_by_a_synchronous_read_too(store):
    """Zarr's FusedCodecPipeline reads in this way."""
    (store / "tail_fraction" / "0.1").write_bytes(b"cut")
    (folder := Folder(store)).survey()
    assert folder._files.get_sync("tail_fraction/0.1") is None
    shutil.copy(store / "tail_fraction" / "0.0", store / "tail_fraction" / "0.1")
    folder.survey()
    (store / "efficiency" / "0.1").unlink()
    with pytest.raises(StoreError, match="has changed since it was opened"):
        folder._files.get_sync("efficiency/0.1")


def test_a_lost_status_is_not_ok_for_plain_xarray(store):
    (store / "status" / "0.1").unlink()
    ds = xr.open_zarr(store)
    assert ((ds.status == 0) == (ds.radius != 3)).all()


@pytest.mark.filterwarnings("default::rccscan.errors.NotComputedWarning")
def test_info_notices_lost_numbers(store, capsys):
    (store / "efficiency" / "0.1").unlink()
    assert main(["info", str(store)]) == 0
    shown = capsys.readouterr()
    assert "8 of 12 points done (66 %): 8 ok, 4 pending" in shown.out
    assert "Run the same scan into this store again" in shown.err


def test_a_lost_parameter_is_not_made_up(store):
    (store / "space_charge" / "0").unlink()
    with pytest.raises(ReadError, match="lost the values of space_charge"):
        open_result(store)


def test_lost_numbers_are_noticed_in_what_xarray_saved(store, tmp_path):
    (store / "efficiency" / "0.1").unlink()
    xr.load_dataset(store).to_netcdf(tmp_path / "copy.nc")
    with pytest.warns(NotComputedWarning, match="4 of its 12 points"):
        ds = open_result(tmp_path / "copy.nc")
    assert (ds.status == (ds.radius == 3)).all()


@pytest.mark.parametrize("change", ["out of sight", "a file lost", "extended"])
@pytest.mark.slow
def test_a_reader_that_does_not_see_the_store_gives_no_numbers(
    change, store, finished, monkeypatch
):
    """Large results are read by the dask workers, whose disk may be another."""
    monkeypatch.setattr(limits, "POINTS_IN_MEMORY", 1)
    monkeypatch.setattr(files, "POINTS_READ_AT_ONCE", 1)
    large = [SCAN.compute(store=store), open_result(store)]
    for ds in large:
        assert_same_numbers(ds.efficiency.compute(), finished[1].efficiency)
    if change == "extended":
        SCAN.replace(radius=[1.5, 2, 3, 5]).compute(store=store, extend=True)
    elif change == "a file lost":
        (store / "efficiency" / "0.1").unlink()
    else:
        store.rename(store.with_name("elsewhere"))
    for ds in large:
        with pytest.raises(StoreError, match="do not share its disk"):
            ds.efficiency.compute()


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.parametrize("options", [{}, {"zarr_format": 2}], ids=str)
@pytest.mark.slow
def test_xarray_copies_a_store(options, finished, tmp_path):
    xr.open_zarr(finished[0]).to_zarr(tmp_path / "copy.zarr", **options)
    xr.testing.assert_identical(open_result(tmp_path / "copy.zarr"), finished[1])


def _save_by(how, scan, path):
    if how == "store":
        scan.compute(store=path)
    elif how == "command line":
        path.write_bytes(files.netcdf_bytes(scan.compute()))
    elif how == "to_zarr":
        scan.compute().to_zarr(path, zarr_format=2)
    else:
        scan.compute().to_netcdf(path)
    return path


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:String dimension", "ignore:saving variable status")
@pytest.mark.parametrize(
    ("how", "opener"),
    [
        *product(["store", "command line", "to_zarr"], [open_result, xr.load_dataset]),
        ("to_netcdf", open_result),
        # Plain xarray takes the width from this file's longest name. The docs say to drop it.
        ("to_netcdf", lambda path: xr.load_dataset(path).drop_encoding()),
    ],
)
def test_longer_labels_survive_a_merge(how, opener, tmp_path):
    own = Gas.from_dict(Gas.builtin("standard").to_dict() | {"name": "standard, with CO₂"})
    suffix = ".zarr" if how in ("store", "to_zarr") else ".nc"
    parts = [
        opener(_save_by(how, SCAN.replace(gas=[gas], track=[track]), tmp_path / (track + suffix)))
        for gas, track in (("co2_30", "beam"), (own, "cosmic"))
    ]
    merged = xr.merge(parts, **MERGE)
    merged.to_netcdf(tmp_path / "both.nc")
    merged.to_zarr(tmp_path / "both.zarr", zarr_format=2)
    for name in ("both.nc", "both.zarr"):
        with collected_warnings():
            ds = open_result(tmp_path / name)
        assert Scan.from_dataset(ds) == SCAN.replace(gas=["co2_30", own], track=["beam", "cosmic"])
        np.testing.assert_array_equal(ds.status.isel(hv=0, radius=0), [[0, 1], [1, 0]])


@pytest.mark.slow
def test_an_opened_result_can_be_saved_over_its_own_file(finished, tmp_path):
    finished[1].to_netcdf(path := tmp_path / "a.nc")
    open_result(path).assign_attrs(author="Ada").to_netcdf(path)
    xr.testing.assert_identical(open_result(str(path)), finished[1].assign_attrs(author="Ada"))


@pytest.mark.slow
@pytest.mark.parametrize("how", ["store", "command line"])
def test_a_result_keeps_what_it_knows_of_its_gases(how, tmp_path):
    table = Gas.builtin("standard").to_dict() | {"composition": None}
    stated = Gas.from_dict(table | {"name": "stated", "composition": {"CO2": 100}})
    gases = [Gas.mixture(C2H2F4=100, name="pure"), stated, Gas.from_dict(table | {"name": "mine"})]
    scan = Scan(hv=6000, gap=1, gas=gases, n_events=10)
    ds = open_result(_save_by(how, scan, tmp_path / "result"))
    # The GWP of C2H2F4 is 1430 (IPCC AR4). A mole, of 102.03 g or 44.01 g, fills 24.055 L.
    np.testing.assert_allclose(ds.gwp, [1430, 1, np.nan])
    np.testing.assert_allclose(ds.co2_equivalent, [6065.4, 1.8296, np.nan], rtol=1e-4)
    assert ds.gwp.dims == ("gas",) and ds.co2_equivalent.units == "g/L"
    again = Scan.from_dataset(ds)
    assert [gas.composition for gas in again.parameters["gas"]] == [
        gas.composition for gas in gases
    ]
    assert Scan.from_dataset(ds.sel(gas="pure")).lazy().gwp == pytest.approx(1430)


def test_a_url_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for url in ("memory://x/out.zarr", type(tmp_path)("memory://x/out.zarr")):
        for call in (open_result, lambda url: SCAN.compute(store=url)):
            with pytest.raises(ValueError, match=r"memory://x/out\.zarr is a URL"):
                call(url)
    assert not list(tmp_path.iterdir())
