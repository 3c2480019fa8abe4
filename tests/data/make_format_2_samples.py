"""Make format_2_samples.tar.xz with the code of commit d13264a. See README.md in this folder."""

import contextlib
import tarfile
import tempfile
import warnings
from pathlib import Path

import rccscan
from rccscan import Gas, Scan
from rccscan.cli import main
from rccscan.execution import chunks

TUBES = {"hv": [5600, 6400], "gap": 1, "radius": [2, "planar"], "n_events": 4000}
TARGET = TUBES | {"hv": None, "target_efficiency": [0.5, 0.9]}
SCANS = {
    "tracks": TUBES | {"track": ["normal", "cosmic"]},
    "exact": TUBES | {"polarity": ["positive", "negative"], "method": "exact"},
    "target": TARGET,
    "rate": TUBES | {"rate": [0, 2000], "resistivity": 1e11, "n_layers": 2},
    "stacks": TUBES | {"hv": None, "field": [95, 105], "gap": 0.25, "radius": "planar"}
    | {"n_gaps": [1, 6], "method": "exact"},
    "timing": TUBES | {"timing": True},
    "mixtures": TUBES | {"gas": ["co2_30", "C2H2F4/iC4H10/SF6 90/5/5"], "method": "exact"},
    "together": TARGET | {"rate": 500, "n_layers": 2, "method": "exact", "timing": True},
}  # fmt: skip
KINDS = {"smooth": False, "fluctuating": True}
EXTENDED = TUBES | {"hv": [5600, 6000, 6400], "fluctuations": [False, True], "rate": [0, 500]}


def gases():
    """Some whose composition a later release can be sure of, and some that only look so."""
    standard, mixed = Gas.builtin("standard"), Gas.mixture(C2H2F4=80, CO2=15, iC4H10=5)
    other = Gas.mixture(C2H2F4=40, CO2=55, SF6=5)
    return [
        standard,
        mixed,
        Gas.from_dict(standard.to_dict() | {"name": "renamed"}),
        Gas.mixture(C2H2F4=90, iC4H10=10, name="bottle 7"),
        Gas.from_dict(other.to_dict() | {"name": "co2_30"}),
        Gas.from_dict(other.to_dict() | {"name": "C2H2F4/SF6 99/1"}),
    ]


def stop_half_way(done, total):
    if 2 * done >= total:
        raise InterruptedError


def make_samples():
    chunks.SHORTEST_TASK, chunks.SHARED_AT_LEAST = 0, 1  # so that a small store has several chunks
    for name, keywords in SCANS.items():
        for kind, fluctuations in KINDS.items():
            scan = Scan(**keywords, fluctuations=fluctuations)
            scan.compute().to_netcdf(f"{name}_{kind}.nc")
            with contextlib.suppress(InterruptedError):
                scan.compute(store=f"{name}_{kind}.zarr", progress=stop_half_way)

    Scan(**TUBES).compute(store="extended.zarr")
    Scan(**EXTENDED).compute(store="extended.zarr", extend=True)
    Scan(**TUBES, gas=gases()).compute(store="gases.zarr")
    Scan(**SCANS["rate"]).replace(n_events=20).events().to_netcdf("events.nc")

    Path("scan.py").write_text(f"from rccscan import Scan\nscan = Scan(**{SCANS['rate']})")
    main(["run", "scan.py", "--output", "table.csv", "--workers", "1"])
    Path("scan.py").unlink()


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    assert rccscan.__version__ == "0.2.0", "put a checkout of d13264a on PYTHONPATH"
    archive = Path(__file__).resolve().with_name("format_2_samples.tar.xz")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        warnings.filterwarnings("ignore", "Without fluctuations the time resolution")
        make_samples()
        with tarfile.open(archive, "w:xz") as packed:
            packed.add(".", filter=without_owner)
