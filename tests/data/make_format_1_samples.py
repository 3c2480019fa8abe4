"""Make format_1_samples.zip with the code of commit ac07aa9. See README.md in this folder."""

import contextlib
import shutil
import tempfile
import warnings
from pathlib import Path

import xarray as xr

import rccscan
from rccscan import Gas, Scan
from rccscan.cli import main

CURVES = {"hv": range(5000, 7001, 100), "gap": 1, "radius": [2, 3], "n_events": 2000}
LONG = CURVES | {"hv": range(5200, 6701, 100), "radius": [2, 3, 5, 8], "n_events": 400_000}


def stop_half_way(done, total):
    if 2 * done >= total:
        raise InterruptedError


def make_samples():
    scan = Scan(**CURVES, gas=["standard"])
    ds = scan.compute(store="finished.zarr")
    ds.to_netcdf("result.nc")
    ds.to_zarr("saved.zarr", zarr_format=2)
    scan.replace(gas=["co2_30"]).compute().to_netcdf("co2_30.nc")
    scan.replace(hv=5800, n_events=50).events().to_netcdf("events.nc")
    runs = [ds, scan.replace(seed=1).compute()]
    xr.concat(runs, "run", data_vars="all", coords="minimal").to_netcdf("own_dimension.nc")
    with contextlib.suppress(InterruptedError):
        Scan(**LONG).compute(store="half_finished.zarr", progress=stop_half_way)

    Path("scan.py").write_text(f"from rccscan import Scan\nscan = Scan(**{CURVES})")
    main(["run", "scan.py", "--output", "table.csv", "--workers", "1"])
    Path("scan.py").unlink()

    # At 1 mm, the lower of these voltages lies below the table.
    full = Gas.builtin("standard")
    rows = full.field >= 65
    table = {name: getattr(full, name)[rows] for name in ("field", "townsend", "attachment")}
    short = Gas.from_dict(full.to_dict() | table | {"name": "short"})
    with warnings.catch_warnings(action="ignore"):
        Scan(hv=[6000, 7000], gap=1, gas=short, n_events=2000).compute(store="below_table.zarr")


if __name__ == "__main__":
    assert rccscan.__version__ == "0.1.0", "put a checkout of ac07aa9 on PYTHONPATH"
    archive = Path(__file__).resolve().with_name("format_1_samples")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        make_samples()
        shutil.make_archive(str(archive), "zip")
