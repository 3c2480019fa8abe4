"""The dashboard started on a file or a cluster."""

import zipfile

import numpy as np
import panel as pn
import psutil
import pytest
from support import (
    DATA,
    POLARITIES,
    RCC,
    ROOT,
    background,
    dask_scheduler,
    dask_worker,
    free_port,
    is_listening,
    wait_until,
)
from visitor import curves_of, panel_serve

from rccscan import Scan
from rccscan.dashboard.curves_view import CurvesView
from rccscan.dashboard.map_view import MapView
from rccscan.dashboard.point_views import AvalancheView, EventsView
from rccscan.dashboard.selection import Selected
from rccscan.dashboard.server import page_from_arguments
from rccscan.errors import collected_warnings
from rccscan.execution import tasks
from rccscan.plots.observables import curve_dimension


def test_rccscan_serve_opens_a_saved_result_on_loopback(visit, tmp_path):
    ds = Scan(threshold=[10, 20, 40], hv=range(5000, 7001, 250), n_layers=[1, 2], **RCC).compute()
    ds.to_netcdf(tmp_path / "a.nc")
    port = free_port()
    with background("-m", "rccscan", "serve", "a.nc", "--port", port, cwd=tmp_path) as server:
        wait_until(lambda: is_listening(port))
        visitor = visit(f"http://127.0.0.1:{port}/?overlay=n_layers&at_threshold=40")
        curve = visitor.curves("Efficiency", ["n layers 1", "n layers 2"])["n layers 2"]
        np.testing.assert_array_equal(curve[1], ds.efficiency.sel(threshold=40, n_layers=2))
        visitor.rest()
        sockets = psutil.Process(server.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        visitor.page.close()


def test_an_unfinished_store(visit, tmp_path):
    zipfile.ZipFile(DATA / "format_1_store.zip").extractall(tmp_path / "old.zarr")
    with panel_serve(tmp_path / "old.zarr") as (_, url):
        visitor = visit(url)
        visitor.reads(".note", "2 pending: they are not computed yet")
        values = np.ravel([y for _, y in curves_of(visitor.plot("Efficiency")).values()])
        assert np.isnan(values).tolist() == [False, False, True, True]
        visitor.page.close()


def test_a_file_that_does_not_open_is_named():
    assert "nothing.nc does not exist" in page_from_arguments(["nothing.nc"]).object


def test_a_scan_file_on_a_cluster_that_is_then_lost(visit):
    study = ROOT / "scans" / "paper_rcc.py"
    labels = [f"gap {gap} mm, {polarity}" for gap in (1, 0.5) for polarity in POLARITIES]
    with (
        dask_scheduler() as (scheduler, address),
        dask_worker(address),
        panel_serve(study, "--scheduler", address) as (_, url),
    ):
        visitor = visit(url)
        before = visitor.curves("Efficiency", labels)
        assert before[labels[0]][0][[0, -1]].tolist() == [45, 110.5]
        visitor.rest()
        scheduler.kill()
        visitor.enter("Gap [mm]", "0.8")
        visitor.reads(".error", "dask scheduler")
        np.testing.assert_equal(visitor.curves("Efficiency", labels), before)
        visitor.page.close()


def selected_in(ds, **index):
    along = curve_dimension(ds)
    return Selected(ds, along, {dim: 0 for dim in ds.dims if dim != along} | index, 0.9)


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"threshold": [10, 20]},
        {"polarity": POLARITIES},
        {"radius": [2, np.inf]},
        {"hv": [5800]},
    ],
    ids=str,
)
def test_results_of_any_dimensions_can_be_shown(grid, client):
    ds = Scan(**{"hv": 5800, **RCC} | grid).compute()
    selected = selected_in(ds)
    curves = CurvesView(lambda: None)
    curves.adopt(ds, selected.along)
    for view in (curves, EventsView(), AvalancheView()):
        with collected_warnings():
            view.show(view.read(selected, lambda: client, None))
        assert all(pane.object is not None for pane in view.layout.select(pn.pane.HoloViews))


def test_a_view_reads_only_what_it_shows(monkeypatch):
    hv, many = range(5000, 7000, 50), np.arange(1, 301)
    lazy = Scan(hv=hv, gap=1, radius=[2, 3], pressure=800 + many, n_events=200).lazy()
    sizes, observables = [], tasks.observables
    monkeypatch.setattr(tasks, "observables", lambda g: sizes.append(g.size) or observables(g))
    MapView(print).read(selected_in(lazy, pressure=213), None, None)
    assert 0 < sum(sizes) < lazy.status.size / 20
