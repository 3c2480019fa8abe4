"""What commit d13264a saved is opened, computed again, merged, finished and extended."""

import io
import shutil
import tarfile
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from data.make_format_2_samples import EXTENDED, KINDS, SCANS, TUBES, gases
from stores import MERGE, assert_close_enough, computed_points
from support import DATA, assert_same_numbers, contents

from rccscan import Scan, open_result
from rccscan.storage.csv_table import write_csv

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:Without fluctuations the time resolution"),
]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """The samples, which reading must leave as they are."""
    folder = tmp_path_factory.mktemp("format_2")
    with tarfile.open(DATA / "format_2_samples.tar.xz") as packed:
        packed.extraction_filter = getattr(tarfile, "data_filter", None)  # none before 3.11.4
        packed.extractall(folder)
    before = contents(folder)
    yield folder
    assert contents(folder) == before


@pytest.fixture(scope="module")
def released(old):
    return cache(lambda name, kind: open_result(old / f"{name}_{kind}.nc"))


@pytest.fixture
def copy_of(old, tmp_path):
    return lambda name: shutil.copytree(old / name, tmp_path / name)


def scan_of(name, kind):
    return Scan(**SCANS[name], fluctuations=KINDS[kind])


@pytest.mark.parametrize(("name", "kind"), list(product(SCANS, KINDS)))
def test_it_declares_its_scan_which_gives_the_same_numbers(name, kind, released):
    ds, scan = released(name, kind), scan_of(name, kind)
    assert Scan.from_dataset(ds) == scan
    today = scan.compute()
    assert (ds.status == 0).all()
    assert_close_enough(today, ds)
    for variable in today.variables:
        np.testing.assert_equal(ds[variable].attrs, today[variable].attrs)
        assert ds[variable].dtype == today[variable].dtype


@pytest.mark.parametrize(
    ("name", "kind"),  # a fluctuating store is held to the smooth paths of its scan too
    [*product(SCANS, ["fluctuating"]), ("together", "smooth")],
)
def test_a_half_finished_store_is_finished_by_the_same_call(name, kind, copy_of, released):
    store = copy_of(f"{name}_{kind}.zarr")
    n_pending = (xr.open_dataset(store, engine="zarr").status == 1).sum()
    with computed_points() as sizes:
        ds = scan_of(name, kind).compute(store=store)
    assert 0 < sum(sizes) == n_pending < ds.status.size
    assert_close_enough(ds, released(name, kind))


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("exact", {"hv": [6000]}),
        ("target", {"target_efficiency": [0.7]}),
        ("rate", {"rate": [100]}),
        ("stacks", {"n_gaps": [4]}),
        ("timing", {"radius": [5]}),
        ("mixtures", {"gas": ["standard"]}),
    ],
)
def test_it_merges_with_a_new_result_and_is_saved_again(name, more, released, tmp_path):
    ds, scan = released(name, "smooth"), scan_of(name, "smooth")
    new = scan.replace(**more).compute()
    xr.merge([ds, new], **MERGE).to_netcdf(tmp_path / "merged.nc")
    merged = open_result(tmp_path / "merged.nc")
    for part in (ds, new):
        assert_same_numbers(merged.sel({dim: part[dim].values for dim in more}), part)
    assert Scan.from_dataset(merged).size == ds.status.size + new.status.size


def test_an_extended_store_opens_and_is_extended_again(copy_of):
    store, scan = copy_of("extended.zarr"), Scan(**EXTENDED)
    ds = open_result(store)
    assert Scan.from_dataset(ds) == scan
    wider = scan.replace(gas=["standard", "co2_30"])
    with computed_points() as sizes:
        extended = wider.compute(store=store, extend=True)
    assert sum(sizes) == scan.size
    assert_same_numbers(extended.sel(gas="standard"), ds)
    assert_close_enough(wider.compute(), extended)


def test_stores_of_different_engines_merge(old, tmp_path):
    new = Scan(**EXTENDED).replace(hv=[6200]).compute(store=tmp_path)
    merged = xr.merge([open_result(old / "extended.zarr"), open_result(tmp_path)], **MERGE)
    assert (merged.status == 0).all()
    assert_same_numbers(merged.sel(hv=[6200]), new)


def test_it_gains_the_current_of_all_layers(released):
    ds = released("rate", "smooth")
    assert ds.current_density.sel(rate=2000).min() > 0
    assert_same_numbers(ds.total_current_density, 2 * ds.current_density)
    assert "per layer" in ds.current_density.long_name


def test_only_gases_that_are_recognised_for_sure_gain_a_composition(old):
    ds = open_result(old / "gases.zarr")
    known = {gas.name: gas.composition for gas in Scan.from_dataset(ds).parameters["gas"]}
    assert known == {
        "standard": {"C2H2F4": 95.2, "iC4H10": 4.5, "SF6": 0.3},
        "C2H2F4/CO2/iC4H10 80/15/5": {"C2H2F4": 80, "CO2": 15, "iC4H10": 5},
        **dict.fromkeys(["renamed", "bottle 7", "co2_30", "C2H2F4/SF6 99/1"]),
    }
    assert ds.gwp.notnull().values.tolist() == [True, True, False, False, False, False]
    today = Scan(**TUBES | {"hv": [6000]}, gas=gases()[:4]).compute()
    merged = xr.merge([ds, today], **MERGE)
    assert merged.gwp.sel(gas="bottle 7") == today.gwp.sel(gas="bottle 7")


def test_saved_events_open(old):
    ds = open_result(old / "events.nc")
    assert_same_numbers(ds, Scan.from_dataset(ds).events())


def test_a_table_keeps_its_columns_in_their_places(old):
    write_csv(scan_of("rate", "smooth").compute(), text := io.StringIO())
    released, new = pd.read_csv(old / "table.csv"), pd.read_csv(io.StringIO(text.getvalue()))
    del released["rccscan_version"], new["rccscan_version"]
    pd.testing.assert_frame_equal(new.iloc[:, : released.shape[1]], released, rtol=1e-9)
