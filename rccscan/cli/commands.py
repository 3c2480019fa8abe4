"""What each ``rccscan`` command does."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import xarray as xr
from dask.system import CPU_COUNT
from distributed import Client

from rccscan.cli.outputs import check_output
from rccscan.engine.status import Status
from rccscan.errors import ClusterError
from rccscan.execution.cluster import connect, local_client
from rccscan.execution.mapping import check_workers
from rccscan.grid import limits
from rccscan.grid.grid import Grid
from rccscan.grid.variables import count_statuses
from rccscan.scan import Scan
from rccscan.storage import files
from rccscan.storage.csv_table import summarise_csv, write_csv
from rccscan.storage.store import Store, remove_store
from rccscan.studies.scan_files import load_scan


def run(
    file: Path, output: Path, overwrite: bool, scheduler: str | None, workers: int | None
) -> None:
    began = time.monotonic()
    kind = check_output(output, (".zarr", ".nc", ".csv"), overwrite)
    scan = load_scan(file)
    if kind != ".zarr":
        limits.check_in_memory(scan.size)
    elif not overwrite and Store(output, Grid.declare(scan.parameters)).is_finished():
        print(f"{output} already holds this whole scan. Give --overwrite to compute it anew.")
        return

    with _cluster(scheduler, workers) as client:
        if kind == ".zarr" and overwrite:
            check_workers(client)  # or the old store would be lost for nothing
            remove_store(output)
        ds = scan.compute(client, store=output if kind == ".zarr" else None)
    if kind != ".zarr":
        check_output(output, (kind,), overwrite)  # it may have appeared meanwhile
        with files.replacing(output) as draft:
            if kind == ".nc":
                draft.write_bytes(files.netcdf_bytes(ds))
            else:
                with draft.open("w", encoding="utf-8", newline="") as table:
                    write_csv(ds, table)

    counts = count_statuses(ds.status.values)
    shape = " × ".join(f"{size:,} {name}" for name, size in scan.sizes.items()) or "one point"
    print(f"Wrote {output} ({shape}) in {time.monotonic() - began:.1f} s.\n{_progress(counts)}")
    if Status.FAILED in counts:
        raise ClusterError(f"{counts[Status.FAILED]:,} points failed: run the scan again.")


def info(result: Path) -> None:
    if result.suffix.lower() == ".csv":
        description, counts = summarise_csv(result)
    else:
        ds = files.open_result(result)
        description = f"{Scan.from_dataset(ds)!r}\n{_provenance(ds)}"
        counts = count_statuses(ds.status.values)
    print(f"{description}\n{_progress(counts)}")


def serve(file: Path | None, scheduler: str | None, port: int, show: bool) -> None:
    from rccscan.dashboard.server import serve_on_loopback

    serve_on_loopback(file, scheduler, port, show)


@contextmanager
def _cluster(scheduler: str | None, workers: int | None) -> Iterator[Client]:
    with closing(connect(scheduler)) if scheduler else local_client(workers or CPU_COUNT) as client:
        yield client


def _provenance(ds: xr.Dataset) -> str:
    return (
        f"Computed by rccscan {ds.rccscan_version}, in format version {ds.format_version}, "
        f"with the model of {ds.references}."
    )


def _progress(counts: dict[Status, int]) -> str:
    total = sum(counts.values())
    done = total - counts.get(Status.PENDING, 0) - counts.get(Status.FAILED, 0)
    each = ", ".join(f"{count:,} {flag.name.lower()}" for flag, count in counts.items())
    return f"{done:,} of {total:,} points done ({done * 100 // total} %): {each}."
