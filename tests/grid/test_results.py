"""The Datasets: their labels, their statuses, and their independence of the rest of the grid."""

import warnings
import zipfile
from itertools import product

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, INF, POLARITIES, RCC, assert_same_numbers

from rccscan import Gas, Scan
from rccscan.errors import NotComputedWarning, collected_warnings
from rccscan.execution import chunks, tasks
from rccscan.grid.grid import Grid
from rccscan.storage.files import open_result

OWN_GAS = Gas(
    "mine/α 1",
    [20, 50, 150],
    [0, 11, 170],
    [20, 1, 0.2],
    clusters_per_mm=6,
    cluster_sizes=[7, 2, 1],
    scale=0.8,
)
SCANS = {
    "one point": Scan(hv=5800, gap=1, n_events=200),
    "by field": Scan(gap=[1, 0.5], field=[70, 60], radius=[INF, 2], n_events=200, n_steps=300),
    "at a target": Scan(
        target_efficiency=[0.5, 0.9],
        gas="R134a/CO2/isobutane/SF6 64/30/5/1",
        gap=0.5,
        n_gaps=[1, 2],
        rate=100,
        fluctuations=True,
        timing=True,
        n_events=100,
        method="exact",
    ),
    "flags and names": Scan(
        space_charge=[True, False],
        gas=["co2_30", OWN_GAS],
        track=["cosmic", "normal"],
        n_layers=[1, 2],
        hv=5800,
        seed=2**62 + 1,
        n_events=200,
        **RCC,
    ),
}


def test_dimensions_follow_the_keywords():
    ds = Scan(
        polarity=POLARITIES[::-1], gap=np.arange(0.5, 0.25, -0.1), hv=[3000], n_events=10
    ).compute()
    assert ds.efficiency.dims == ("polarity", "gap", "hv")
    assert ds.gap.values.tolist() == [0.5, 0.4, 0.3]
    assert ds.polarity.values.tolist() == ["negative", "positive"]
    assert ds.field.sel(gap=0.3, hv=3000) == 100
    assert (ds.radius.item(), ds.threshold.item(), ds.gas_scale.item()) == (INF, 20, 0.8)
    assert (ds.n_events, ds.seed, ds.n_steps) == (10, 0, "auto")


def test_field_gives_what_the_same_voltage_gives():
    by_field, by_hv = Scan(field=76, gap=0.5).compute(), Scan(hv=3800, gap=0.5).compute()
    xr.testing.assert_equal(by_field, by_hv)


@pytest.mark.parametrize("call", ["compute", "events", "response", "avalanche"])
def test_points_that_cannot_be_computed_cost_only_themselves(call):
    scan = Scan(field=[45, 160, 161], gap=4, radius=[1, INF], space_charge=False, n_events=50)
    with pytest.warns(NotComputedWarning, match="5 of 6 points.*3 invalid_geometry") as caught:
        ds = getattr(scan, call)()
    assert [warning.filename for warning in caught] == [__file__]
    assert ds.status.values.tolist() == [[2, 0], [2, 4], [2, 3]]
    assert ds.status.flag_meanings.split()[2:5] == [
        "invalid_geometry",
        "field_above_table",
        "overflow",
    ]
    for variable in ds.drop_vars("status").values():
        assert variable.where(ds.status > 0).isnull().all()
        assert variable[0, 1].notnull().all()


@pytest.mark.parametrize(
    ("name", "call"),
    [
        *product(SCANS, ["compute"]),
        *product(["by field", "at a target"], ["events", "response", "avalanche"]),
        ("at a target", "signal"),
        ("by field", "lazy"),
    ],
)
@pytest.mark.slow
def test_results_survive_saving(name, call, tmp_path):
    scan = SCANS[name]
    ds = getattr(scan, call)()
    assert all("long_name" in variable.attrs for variable in ds.variables.values())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ds.to_netcdf(tmp_path / "result.nc")
        ds.to_zarr(tmp_path / "result.zarr", zarr_format=2)
        saved = [xr.load_dataset(tmp_path / "result.nc"), xr.open_zarr(tmp_path / "result.zarr")]
    for copy in saved:
        xr.testing.assert_identical(copy, ds)
        assert Scan.from_dataset(copy) == scan


def test_a_selection_declares_its_own_scan():
    part = SCANS["flags and names"].compute().sel(gas=OWN_GAS.name, n_layers=[2])
    assert_same_numbers(Scan.from_dataset(part).compute(), part)
    with pytest.raises(ValueError, match="lacks"):
        Scan.from_dataset(part.drop_attrs())


def test_a_selection_is_never_taken_for_a_slip_of_units():
    part = Scan(hv=[50, 6000], gap=1, n_events=10).compute().sel(hv=50)
    assert Scan.from_dataset(part).replace(gap=2).compute().hv == 50
    with pytest.raises(ValueError, match="looks like kV"):
        Scan.from_dataset(part).replace(hv=5.8)


def test_two_scans_merge_into_the_larger_one():
    parts = [Scan(hv=hv, gap=[0.8, 1], n_events=500).compute() for hv in ([5000, 5500], [6000])]
    whole = Scan(hv=[5000, 5500, 6000], gap=[0.8, 1], n_events=500)
    documented = xr.merge(parts, join="outer", compat="no_conflicts", combine_attrs="no_conflicts")
    for merged in (documented, xr.combine_by_coords(parts)):
        assert_same_numbers(merged, whole.compute())
        assert Scan.from_dataset(merged) == whole


CHOICES = {
    "hv": [0, 4300, 5800, 7100],
    "gap": [0.6, 1, 1.3],
    "radius": [1.5, 4, INF],
    "polarity": POLARITIES,
    "threshold": [20, 5, *range(50, 500, 50)],
    "tail_threshold": [1, 10],
    "space_charge": [True, False],
    "gas": ["standard", "co2_30"],
    "pressure": [950, 1013.25],
    "fluctuations": [False, True],
    "track": ["normal", "secant", "beam", "cosmic"],
    "n_layers": [1, 2],
    "angle": [0, 40],
    "impact": [0, 2],
    "rate": [0, 3000],
}


@st.composite
def grids(draw):
    names = draw(st.permutations(list(CHOICES)))
    keywords = {name: draw(st.sampled_from(CHOICES[name])) for name in names}
    keywords |= {name: draw(st.permutations(CHOICES[name])) for name in names[:3]}
    if draw(st.integers(0, 3)) == 0 and not any(len(CHOICES[name]) > 4 for name in names[:3]):
        targets = [0.5, 0.8] if isinstance(keywords.pop("hv"), list) else 0.8
        keywords["target_efficiency"] = targets
    method = draw(st.sampled_from(["sampled", "exact"]))
    return keywords | {"n_events": 300, "method": method, "timing": draw(st.integers(0, 5)) == 0}


@pytest.mark.slow
@settings(max_examples=16)
@given(grids(), st.data())
def test_a_point_depends_on_nothing_but_itself(keywords, data):
    with collected_warnings():
        scan = Scan(**keywords)
        whole = scan.compute()
        index = {dim: data.draw(st.integers(0, size - 1)) for dim, size in scan.sizes.items()}
        alone = scan.replace(**{dim: keywords[dim][i] for dim, i in index.items()}).compute()
    assert_same_numbers(alone, whole.isel(index))

    grid = Grid.declare(keywords)
    region = data.draw(
        st.sampled_from(
            chunks.regions(grid, chunks.chunk_shape(grid, data.draw(st.integers(1, 9))))
        )
    )
    for name, values in tasks.observables(grid[region]).items():
        np.testing.assert_allclose(values, whole[name].values[region], rtol=1e-9)


def test_a_lazy_selection_computes_only_its_chunks(monkeypatch):
    sizes, observables = [], tasks.observables
    monkeypatch.setattr(
        tasks, "observables", lambda grid: sizes.append(grid.size) or observables(grid)
    )
    scan = Scan(
        hv=range(5000, 7000, 40), gap=np.linspace(0.9, 1.3, 101), radius=range(2, 102), n_events=500
    )
    lazy = scan.lazy()
    assert not sizes
    part = lazy.sel(gap=1, radius=7).compute(scheduler="synchronous")
    assert len(sizes) == 1
    assert sizes[0] <= 256
    monkeypatch.undo()
    assert_same_numbers(part, scan.replace(gap=1, radius=7).compute())


def test_format_1_still_opens(tmp_path):
    zipfile.ZipFile(DATA / "format_1_store.zip").extractall(tmp_path / "old.zarr")
    declared = Scan(hv=[5400, 5800], gas=["standard", OWN_GAS], n_events=1000, **RCC)
    for path, pending in ((DATA / "format_1.nc", 0), (tmp_path / "old.zarr", 2)):
        ds = open_result(path)
        assert Scan.from_dataset(ds) == declared
        assert (ds.status == 1).sum() == pending
        assert ds.efficiency.sel(hv=5800, gas="standard") == pytest.approx(0.9231, abs=0.03)
