"""The dashboard started on a file or on a dask cluster."""

import zipfile

import numpy as np
import psutil
import pytest
import xarray as xr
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
from visitor import MARKUP, curves_of, panel_serve

from rccscan import Scan
from rccscan.dashboard.server import page_from_arguments


@pytest.mark.slow
def test_rccscan_serve_opens_a_result_on_loopback_and_says_when_it_is_gone(visit, tmp_path):
    scan = Scan(threshold=[10, 20, 40], hv=range(5000, 7001, 250), n_layers=[1, 2], **RCC)
    runs = [scan.replace(seed=seed).compute() for seed in (1, 2)]
    ds = xr.concat(runs, "run").assign_coords(run=["first", MARKUP])
    ds.to_netcdf(tmp_path / "a.nc")
    port = free_port()
    with background("-m", "rccscan", "serve", "a.nc", "--port", port, cwd=tmp_path) as server:
        wait_until(lambda: is_listening(port))
        visitor = visit(f"http://127.0.0.1:{port}/?overlay=n_layers&at_threshold=40")
        visitor.rest()
        visitor.select("run", MARKUP)
        curve = visitor.curves("Efficiency", ["1 layer", "2 layers"])["2 layers"]
        np.testing.assert_array_equal(curve[1], runs[1].efficiency.sel(threshold=40, n_layers=2))
        visitor.reads("dd", f"first, {MARKUP}")
        visitor.open_sections()
        assert visitor.faults() + visitor.python_on_the_page() == []
        sockets = psutil.Process(server.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        assert visitor.complaints == []
    visitor.reads(".error", "The connection to the server is lost")
    visitor.reads(".activity", "Not connected")
    assert visitor.control("Target efficiency").is_disabled()
    visitor.page.close()
    visitor.complaints.clear()  # Bokeh's own, about the connection


@pytest.mark.slow
def test_an_unfinished_store_of_the_first_release(visit, tmp_path):
    zipfile.ZipFile(DATA / "format_1_store.zip").extractall(tmp_path / "old.zarr")
    with panel_serve(tmp_path / "old.zarr") as (_, url):
        visitor = visit(url)
        visitor.reads(".note", "2 of the 4 points here have no numbers: not computed yet")
        visitor.reads(".answer", "has no ion charge")
        values = np.ravel([y for _, y in curves_of(visitor.plot("Efficiency")).values()])
        assert np.isfinite(values).sum() == 2
        assert visitor.python_on_the_page() == []
        visitor.page.close()


def test_a_file_that_does_not_open_is_named():
    assert "&lt;b&gt;.nc does not exist" in page_from_arguments(["<b>.nc"]).object


@pytest.mark.slow
def test_a_slow_first_load_stays_offline_and_outlives_a_sites_worker_lifetime(visit, monkeypatch):
    # The page's session expires before the websocket opens, which then creates another.
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__LIFETIME__DURATION", "100ms")
    short_lived = ["--unused-session-lifetime", "1", "--check-unused-sessions", "20"]
    with panel_serve(options=short_lived) as (_, url):
        visitor = visit(url + "?radius=planar&n_events=200")
        visitor.reads("h2", "flat chamber with a 1 mm gap")
        visitor.enter("Gap [mm]", "1.2")
        visitor.reads("h2", "flat chamber with a 1.2 mm gap")
        visitor.page.close()


@pytest.mark.slow
def test_a_scan_file_on_a_dask_cluster_that_is_then_lost(visit):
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
        scheduler.kill()
        visitor.enter("Gap [mm]", "0.8")
        visitor.reads(".error", "dask scheduler")
        np.testing.assert_equal(visitor.curves("Efficiency", labels), before)
        visitor.page.close()
