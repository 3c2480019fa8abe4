"""What the commands ``run``, ``info`` and ``serve`` do."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import xarray as xr
from dask.system import CPU_COUNT
from distributed import Client

from rccscan.cli.outputs import check_output
from rccscan.cli.terminal import without_dask_logs
from rccscan.engine.status import Status
from rccscan.errors import ClusterError, ReadError
from rccscan.execution.checking import WorkerCheck
from rccscan.execution.cluster import connect, local_client
from rccscan.execution.fingerprint import Probes
from rccscan.grid import limits
from rccscan.grid.grid import Grid
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.variables import count_statuses
from rccscan.scan import Scan
from rccscan.storage import files
from rccscan.storage.csv_table import summarise_csv, write_csv
from rccscan.storage.migrations import releases
from rccscan.storage.paths import local_path
from rccscan.storage.store import Store, remove_store
from rccscan.studies.scan_files import load_scan


def run(
    file: Path,
    output: Path,
    overwrite: bool,
    extend: bool,
    scheduler: str | None,
    workers: int | None,
) -> None:
    """Compute the scan of ``file`` into ``output``."""
    began = time.monotonic()
    output = output.expanduser()
    kind = check_output(output, (".zarr", ".nc", ".csv"), overwrite or extend)
    if extend and kind != ".zarr":
        raise ValueError(f"--extend needs a .zarr store, and {output} is not one.")
    scan = load_scan(file)
    grid, store = Grid.declare(scan.parameters, trusted=PARAMETERS), local_path(output)
    if kind != ".zarr":
        limits.check_in_memory(scan.size)
    elif not overwrite and Store(store, grid, Probes.of(grid), extend).is_finished():
        print(f"{output} already holds this whole scan. Give --overwrite to compute it again.")
        return

    with _dask_client(scheduler, workers) as client:
        if kind != ".zarr":
            ds = scan.compute(client)
        else:
            if overwrite:
                # Workers are checked first, or the old store could be lost for nothing.
                WorkerCheck(Probes.of(grid)).before_starting(client)
                remove_store(store)
            ds = scan.compute(client, store=store, extend=extend)
    if kind != ".zarr":
        check_output(output, (kind,), overwrite)  # it may have appeared meanwhile
        _write_file(ds, output, kind)

    counts = _count(ds)
    shape = " × ".join(f"{size:,} {name}" for name, size in scan.sizes.items()) or "one point"
    print(f"Wrote {output} ({shape}) in {time.monotonic() - began:.1f} s.\n{_progress(counts)}")
    if Status.FAILED in counts:
        raise ClusterError(f"{counts[Status.FAILED]:,} points failed: run the scan again.")


def info(result: Path) -> None:
    """Print the scan of a saved result, what computed it, and how much of it is done."""
    if result.suffix.lower() == ".csv":
        description, counts = summarise_csv(result)
    else:
        ds = files.open_result(result)
        if "status" not in ds.data_vars:
            raise ReadError(f"{result} is not the result of a scan, since it has no status.")
        description, counts = _describe(ds), _count(ds)
    print(f"{description}\n{_progress(counts)}")


def serve(file: Path | None, scheduler: str | None, port: int, show: bool) -> None:
    """Start the dashboard."""
    from rccscan.dashboard.server import serve_on_loopback

    serve_on_loopback(file, scheduler, port, show)


@contextmanager
def _dask_client(scheduler: str | None, workers: int | None) -> Iterator[Client]:
    with (
        without_dask_logs(),
        closing(connect(scheduler)) if scheduler else local_client(workers or CPU_COUNT) as client,
    ):
        yield client


def _write_file(ds: xr.Dataset, output: Path, kind: str) -> None:
    with files.replacing(output) as draft:
        if kind == ".nc":
            draft.write_bytes(files.netcdf_bytes(ds))
        else:
            with draft.open("w", encoding="utf-8", newline="") as table:
                write_csv(ds, table)


def _describe(ds: xr.Dataset) -> str:
    lines = [repr(Scan.from_dataset(ds))]
    lines += [
        f"It also runs along {name} ({size:,} values), which is not a parameter of the scan."
        for name, size in ds.sizes.items()
        if name not in PARAMETERS
    ]
    versions = " and ".join(releases(ds))
    return "\n".join(
        [*lines, f"Computed by rccscan {versions}, with the model of {ds.references}."]
    )


def _count(ds: xr.Dataset) -> dict[Status, int]:
    return count_statuses(ds.status.variable.compute(scheduler="synchronous").values)


def _progress(counts: dict[Status, int]) -> str:
    total = sum(counts.values())
    done = total - counts.get(Status.PENDING, 0) - counts.get(Status.FAILED, 0)
    each = ", ".join(f"{count:,} {flag.name.lower()}" for flag, count in counts.items())
    return f"{done:,} of {total:,} points done ({done * 100 // total} %): {each}."
