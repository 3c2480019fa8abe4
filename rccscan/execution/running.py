"""Computing a whole grid: into memory, into a store, or lazily."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from distributed import Client
from numpy.typing import NDArray

from rccscan.engine.status import Status
from rccscan.execution import tasks
from rccscan.execution.checking import WorkerCheck, other_code, own_fingerprints
from rccscan.execution.chunks import chunk_shape, regions, task_shape
from rccscan.execution.cluster import chosen_client
from rccscan.execution.entry import installation_fault
from rccscan.execution.fingerprint import Probes, agree
from rccscan.execution.mapping import Task, map_chunks
from rccscan.execution.progress import Progress
from rccscan.execution.survey import foreseen_statuses, warn_of_coarse_steps, warn_of_statuses
from rccscan.execution.worker import tuned
from rccscan.grid import limits
from rccscan.grid.grid import Grid, Region
from rccscan.grid.labels import labelled
from rccscan.grid.variables import count_statuses
from rccscan.physics.arrays import Arrays
from rccscan.storage.store import Store, Write
from rccscan.version import __version__

TASKS_PER_THREAD = 3
FEWEST_STORE_CHUNKS = 16
LAZY_CHUNK = 256  # avalanche calculations
MOST_LAZY_CHUNKS = 10_000


def into_memory(
    grid: Grid,
    task: Task,
    names: Iterable[str],
    rest: tuple[int, ...],
    client: Client | None,
    progress: Progress,
) -> Arrays:
    """The arrays ``names`` of ``task``, which run along ``rest`` beyond the grid."""
    warn_of_coarse_steps(grid)
    arrays = tasks.blank(names, grid.shape, Status.PENDING, *rest)

    def keep(region: Any, found: Mapping[str, Any]) -> None:
        for name, values in found.items():
            arrays[name][region] = values

    check = WorkerCheck(Probes.of(grid, getattr(task, "func", task).__name__, arrays))
    with chosen_client(client) as client:
        threads = check.before_starting(client)
        # A dask cluster that has no workers yet may get many.
        parts = regions(grid, task_shape(grid, TASKS_PER_THREAD * threads or grid.size))
        failure = _drain(map_chunks(client, check, task, grid, [*parts], progress), keep)
    warn_of_statuses(count_statuses(arrays["status"]), failure)
    return arrays


def into_store(
    grid: Grid, path: Path, client: Client | None, progress: Progress, *, extend: bool = False
) -> xr.Dataset:
    """The result of ``compute``, of which only what the store at ``path`` lacks is computed."""
    probes = Probes.of(grid)
    store = Store(path, grid, probes, extend)
    warn_of_coarse_steps(grid)
    failure = None
    if not store.is_finished():
        check = WorkerCheck(probes)
        with chosen_client(client) as client:
            n_tasks = TASKS_PER_THREAD * check.before_starting(client) or grid.size
            shape = task_shape(grid, max(n_tasks, FEWEST_STORE_CHUNKS))
            with store.writing(shape) as (whole, missing, write):
                chunks = map_chunks(client, check, tasks.observables, whole, missing, progress)
                failure = _drain(chunks, write)
    result, counts = store.read(in_memory=grid.size <= limits.POINTS_IN_MEMORY)
    warn_of_statuses(counts, failure)
    return result


def _drain(chunks: Any, keep: Write) -> Exception | None:
    """Keep every chunk, a failed one as its status alone. Returns the first failure."""
    failure = None
    with closing(chunks):
        for region, outcome in chunks:
            if isinstance(outcome, Exception):
                failure = failure or outcome
                outcome = {"status": np.array(Status.FAILED, dtype=np.int8)}
            keep(region, outcome)
    return failure


def lazily(grid: Grid) -> xr.Dataset:
    """The result of ``compute`` as dask arrays."""
    warn_of_coarse_steps(grid)
    warn_of_statuses(foreseen_statuses(grid))
    source = _Records(grid)
    records = da.from_array(
        source,
        chunks=chunk_shape(grid, max(LAZY_CHUNK, grid.n_physical // MOST_LAZY_CHUNKS)),
        name=f"rccscan-{tokenize(grid.keywords, grid.dims, __version__, source.expected)}",
        getitem=_compute_records,
        meta=np.empty((0,) * len(grid.dims), source.dtype),
    )
    arrays = {name: records[name] for name in (*grid.variables, "status")}
    return labelled(grid, arrays, grid.variables)


class _Records:
    """A grid in the guise of an array, from which dask takes one chunk at a time."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.shape, self.ndim = grid, grid.shape, len(grid.shape)
        self.dtype = np.dtype([*((name, float) for name in grid.variables), ("status", np.int8)])
        self.check = WorkerCheck(Probes.of(grid))
        self.expected = self.check.probes.ours()


def _compute_records(source: _Records, region: Region, **_: Any) -> NDArray[Any]:
    source.check.judge(installation_fault(**source.check.versions))
    own = own_fingerprints(source.check.request)
    if own is not None and not agree(source.expected, own, source.check.probes.variables):
        raise other_code("A worker")
    chunk = source.grid[region]
    records = np.empty(chunk.shape, source.dtype)
    with tuned():
        for name, values in tasks.observables(chunk).items():
            records[name] = values
    return records
