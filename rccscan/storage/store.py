"""A zarr store that a scan fills chunk by chunk, and that survives being killed at any moment.

The store appears by one rename, zarr replaces each chunk's file by a rename, and a chunk's
``status`` is written after its values. docs/clusters.md describes the format.
"""

import glob
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
import zarr
from filelock import FileLock, Timeout

from rccscan.engine.status import Status
from rccscan.errors import StoreError
from rccscan.execution.chunks import regions, task_shape
from rccscan.execution.fingerprint import engine_fingerprint, is_this_engine
from rccscan.execution.tasks import Arrays
from rccscan.grid.grid import Grid, Region
from rccscan.grid.labels import declaration, labelled
from rccscan.grid.variables import OBSERVABLES

FINGERPRINT = "engine_fingerprint"
NAMES = (*OBSERVABLES, "status")  # in the order of writing
FEWEST_CHUNKS = 16


class Store:
    """The store of ``grid`` at ``path``. One that holds anything else is refused untouched."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self.path, self.grid = path, grid
        self._arrays: dict[str, Any] = {}

    def is_finished(self) -> bool:
        return not is_vacant(self.path) and not self._inspect()

    @contextmanager
    def writing(self, n_tasks: int) -> Iterator[list[Region]]:
        """Create the store if need be, lock it, and give the chunks that it lacks."""
        if is_vacant(self.path):
            with self._explaining_disk_errors():
                self._create(task_shape(self.grid, max(n_tasks, FEWEST_CHUNKS)))
        self._inspect()
        with _locked(self.path):
            missing = self._inspect()  # again, now that nobody else can write
            leftovers = self.path.parent.glob(f".{glob.escape(self.path.name)}.*.partial")
            for folder in leftovers:
                shutil.rmtree(folder, ignore_errors=True)
            for file in self.path.glob("*/*.partial"):
                file.unlink()
            # Without a file, a chunk of status 0 would look like one that was never written.
            with zarr.config.set({"array.write_empty_chunks": True}):
                self._arrays = {name: self._open(name, "r+") for name in NAMES}
            yield missing

    def write(self, region: Region, arrays: Arrays) -> None:
        with self._explaining_disk_errors():
            for name in NAMES:
                if name in arrays:
                    self._arrays[name][region] = arrays[name]

    def read(self, in_memory: bool) -> xr.Dataset:
        """The result as ``compute`` gives it, under the version that began the store."""
        stored = _open_store(self.path, chunks=None if in_memory else {})
        result = labelled(self.grid, {name: stored[name].data for name in NAMES}, OBSERVABLES)
        return result.assign_attrs(rccscan_version=stored.attrs["rccscan_version"])

    def _open(self, name: str, mode: Any) -> Any:
        return zarr.open_array(self.path / name, mode=mode, zarr_format=2)

    def _inspect(self) -> list[Region]:
        """The chunks still to compute, after checking that this scan may add them."""
        stored = _open_store(self.path)
        try:
            differences = self.grid.differences(Grid.declare(declaration(stored)))
            status = self._open("status", "r")
            flags = np.asarray(status[...])
            files = set.intersection(*({f.name for f in (self.path / n).iterdir()} for n in NAMES))
        except (ValueError, OSError, RuntimeError) as error:
            raise StoreError(f"The store {self.path} cannot be used. {error}") from error
        if differences:
            raise StoreError(
                f"{self.path} holds a different scan, which differs in {', '.join(differences)}: "
                "choose another path, or remove it."
            )
        unfinished = (flags == Status.PENDING) | (flags == Status.FAILED)
        missing = [
            region
            for region in regions(self.grid, status.chunks)
            if unfinished[region].any() or _file_name(region, status.chunks) not in files
        ]
        if missing and not is_this_engine(stored.attrs[FINGERPRINT]):
            raise StoreError(
                f"{self.path} holds unfinished work of an engine that gives other numbers (rccscan "
                f"{stored.attrs['rccscan_version']}): finish it with the installation that began "
                "it, or choose another path."
            )
        return missing

    def _create(self, chunks: tuple[int, ...]) -> None:
        shape = self.grid.shape
        arrays: dict[str, Any] = dict.fromkeys(OBSERVABLES, da.full(shape, np.nan, chunks=-1))
        arrays["status"] = np.full(shape, Status.PENDING, dtype=np.int8)
        template = labelled(self.grid, arrays, OBSERVABLES)
        template.attrs[FINGERPRINT] = engine_fingerprint()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = partial_path(self.path)
        try:
            encoding = {name: {"chunks": chunks} for name in NAMES}
            template.to_zarr(
                draft, zarr_format=2, consolidated=True, compute=False, encoding=encoding
            )
            if is_vacant(self.path) and self.path.exists():
                self.path.rmdir()
            draft.rename(self.path)
        except OSError:
            if is_vacant(self.path):  # otherwise another run was quicker
                raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    @contextmanager
    def _explaining_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write to {self.path}: {error.strerror or error}. What is done is kept: "
                "mend that, and run the same scan again.",
            ) from error


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def partial_path(path: Path) -> Path:
    """A hidden name beside ``path``, under which to build it."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")


def remove_store(path: Path) -> None:
    """Delete a store, but nothing else, and none that is being written."""
    if not is_vacant(path):
        _open_store(path)
        with _locked(path):
            doomed = path.rename(partial_path(path))
        shutil.rmtree(doomed, ignore_errors=True)


def _open_store(path: Path, chunks: dict[str, int] | None = None) -> xr.Dataset:
    refusal = StoreError(f"{path} exists, but is not an rccscan store: choose another path.")
    if not (path / ".zmetadata").is_file():
        raise refusal
    try:
        stored = xr.open_zarr(path, chunks=chunks, consolidated=True)
    except Exception as error:  # zarr has no common base for the errors of damaged metadata
        raise refusal from error
    if FINGERPRINT not in stored.attrs:
        raise refusal
    return stored


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system frees the lock when its process dies. Zarr ignores files inside an array."""
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path / "status" / ".lock", timeout=0))
        except Timeout:
            raise StoreError(
                f"Another run is writing to {path}: wait for it, stop it, or choose another path."
            ) from None
        yield


def _file_name(region: Region, chunks: tuple[int, ...]) -> str:
    numbers = (str(part.start // size) for part, size in zip(region, chunks, strict=True))
    return ".".join(numbers) or "0"
