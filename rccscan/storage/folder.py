"""The files of a store: laying them out, and telling which of them can be trusted.

Zarr reads a missing chunk as a fill value, without a word. So whether a point is done is decided
here, from its ``status`` and from the files themselves. docs/saved-results.md gives the format.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.storage import LocalStore

from rccscan.engine.status import Status
from rccscan.errors import StoreError
from rccscan.grid.grid import Grid, Region
from rccscan.grid.labels import LABEL_WIDTH, labelled
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.variables import OBSERVABLES
from rccscan.storage.locking import LOCK_FILE

FINGERPRINT = "engine_fingerprint"  # only a store has this attribute
HAS_TRUE = "store_has_true_"  # marks a parameter whose values are not all False
STORE_ATTRIBUTES = (FINGERPRINT, HAS_TRUE)  # how those begin that are no part of the result
NO_STATUS = -1  # what zarr gives for a missing chunk of status; xarray shows it as NaN
BLOSC_LENGTH = slice(12, 16)  # where the header of a compressed chunk gives its length in bytes

Chunks = tuple[int, ...]


def blank(grid: Grid, names: list[str]) -> xr.Dataset:
    """What a new store of the variables ``names`` holds: every point is pending."""
    arrays: dict[str, Any] = dict.fromkeys(names, da.full(grid.shape, np.nan, chunks=-1))
    arrays["status"] = np.full(grid.shape, Status.PENDING, dtype=np.int8)
    return labelled(grid, arrays, {name: OBSERVABLES[name] for name in names})


def create(path: Path, template: xr.Dataset, chunks: Chunks) -> None:
    """Lay out a store that holds ``template``, but none of the chunks of its dask arrays."""
    template = template.drop_encoding()
    for name, variable in template.variables.items():
        # Without a compressor, which belongs to one zarr format, xarray can copy it to any other.
        variable.encoding = {"compressors": None}
        if name in template.data_vars and name in (*OBSERVABLES, "status"):
            variable.encoding["chunks"] = chunks
        elif name in PARAMETERS and variable.dtype.kind == "U":
            variable.encoding["dtype"] = np.promote_types(variable.dtype, f"U{LABEL_WIDTH}")
        elif name in PARAMETERS and variable.dtype == bool and variable.values.any():
            template.attrs[f"{HAS_TRUE}{name}"] = 1
    template.variables["status"].encoding["_FillValue"] = NO_STATUS
    template.to_zarr(path, zarr_format=2, consolidated=True, compute=False, write_empty_chunks=True)
    (path / LOCK_FILE).touch()


def open_for_writing(path: Path, names: list[str]) -> dict[str, Any]:
    """The zarr arrays of ``names`` and ``status``, in the order in which a chunk is written."""
    # Every chunk gets a file, even one of NaN alone, so that a missing file means a lost one.
    with zarr.config.set({"array.write_empty_chunks": True}):
        group = zarr.open_group(path, mode="r+", zarr_format=2, use_consolidated=True)
        return {name: group[name] for name in (*names, "status")}


class Folder:
    """A zarr result as it lies on disk. ``ds`` reads values only when they are used."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files = _WatchedFiles(path.absolute(), read_only=True)
        self._files.stamp = self._files.read_stamp()
        consolidated = self._is_consolidated()
        # Adding a subgroup in zarr's format 3 puts an empty group of that format over the store.
        zarr_format = 2 if consolidated else None
        self.ds = xr.open_zarr(
            self._files, chunks=None, consolidated=consolidated, zarr_format=zarr_format
        )

    def _is_consolidated(self) -> bool:
        return (self.path / ".zmetadata").is_file()

    @property
    def is_store(self) -> bool:
        """Whether ``compute(store=...)`` began it, or it is a copy of such a folder."""
        return FINGERPRINT in self.ds.attrs and "status" in self.ds and self._is_consolidated()

    @property
    def has_file_for_each_chunk(self) -> bool:
        """True of a store, but not of xarray's copy of one, which leaves out 0 and NaN."""
        is_copy = (self.path / "status/.zarray").exists() and not (self.path / LOCK_FILE).exists()
        return self.is_store and not is_copy

    @property
    def names(self) -> list[str]:
        """The observables that it holds."""
        return [name for name in OBSERVABLES if name in self.ds.data_vars]

    @property
    def chunks(self) -> Chunks:
        return tuple(self.ds.status.encoding["chunks"])

    def regions(self) -> Iterator[tuple[str, Region]]:
        """The file name and the region of each chunk."""
        shape, chunks = self.ds.status.shape, self.chunks
        for numbers in product(*(range(-(-n // c)) for n, c in zip(shape, chunks, strict=True))):
            region = tuple(
                slice(i * c, min((i + 1) * c, n))
                for i, c, n in zip(numbers, chunks, shape, strict=True)
            )
            yield ".".join(map(str, numbers)) or "0", region

    def check_coordinates(self) -> None:
        """Raise ValueError if a parameter's values are lost, since zarr would make some up."""
        for name, coordinate in self.ds.coords.items():
            # By default, zarr writes no file for values that are all False.
            may_lack_file = coordinate.dtype == bool and f"{HAS_TRUE}{name}" not in self.ds.attrs
            has_file = any((self.path / str(name)).glob("[0-9]*"))
            if name in PARAMETERS and not (may_lack_file or has_file):
                raise ValueError(f"It has lost the values of {name}: copy the store again.")

    def survey(self) -> tuple[NDArray[np.int8], int]:
        """Each point's status, pending where a file is lost or cut short, and the number lost."""
        self._files.whole, self._files.damaged = (), set()
        regions = dict(self.regions())
        present = {"status": self._whole_files("status", regions)}
        stored = self.ds.status.variable.values
        # Only now: a run that is writing gives a chunk its files first, and then its status.
        present |= {name: self._whole_files(name, regions) for name in self.names}
        status = np.where(np.isnan(stored), np.int8(Status.PENDING), stored).astype(np.int8)
        n_lost, is_whole = 0, True
        for file, region in regions.items():
            if lacking := [name for name, files in present.items() if file not in files]:
                is_whole = False
                part = status[region] if region else status
                lost = is_finished(part) | ("status" in lacking)
                n_lost += int(lost.sum())
                part[lost] = Status.PENDING
        self._files.whole = tuple(present) if is_whole else ()
        return status, n_lost

    def remove_damaged_files(self) -> None:
        """Delete what ``survey`` found cut short, which zarr could not read to update."""
        for key in self._files.damaged:
            (self.path / key).unlink(missing_ok=True)

    def _whole_files(self, name: str, files: Iterable[str]) -> set[str]:
        """Those of a variable's ``files`` that are there in full. The damaged ones are noted."""
        sizes = self._file_sizes(name, files)
        cut_short = {*self._cut_short(name, sizes)}
        self._files.damaged |= {f"{name}/{file}" for file in cut_short}
        return sizes.keys() - cut_short

    def _file_sizes(self, name: str, files: Iterable[str]) -> dict[str, int]:
        """By name, since the listing of a folder can miss a file that is being replaced."""
        sizes, folder = {}, self.path / name
        for file in files:
            with suppress(FileNotFoundError):
                sizes[file] = (folder / file).stat().st_size
        return sizes

    def _cut_short(self, name: str, sizes: dict[str, int]) -> Iterator[str]:
        encoding = self.ds[name].encoding
        whole = int(np.prod(encoding["chunks"])) * encoding["dtype"].itemsize
        codecs = [codec.codec_id for codec in encoding["compressors"]]
        for file, size in sizes.items():
            if codecs == ["blosc"]:
                with (self.path / name / file).open("rb") as chunk:
                    whole = int.from_bytes(chunk.read(BLOSC_LENGTH.stop)[BLOSC_LENGTH], "little")
            if not size or (size != whole and codecs in ([], ["blosc"])):
                yield file

    def read(self, status: NDArray[np.int8], in_memory: bool) -> xr.Dataset:
        """The result with ``status`` from ``survey``, and NaN at the points that are not done."""
        ds = self.ds.assign(status=self.ds.status.variable.copy(data=status))
        ds = ds.load() if in_memory else self.in_dask_chunks(ds)
        if is_finished(status).all():
            return ds
        done = is_finished(ds.status.variable)
        return ds.assign(
            {
                name: ds[name].variable.copy(data=ds[name].variable.where(done).data)
                for name in self.names
            }
        )

    def in_dask_chunks(self, ds: xr.Dataset) -> xr.Dataset:
        """``ds`` with its coordinates in memory, and its variables as dask arrays."""
        for name in ds.coords:
            ds.variables[name].load()
        stored = {name: self.ds[name].encoding["preferred_chunks"] for name in ds.data_vars}
        return ds.assign({name: ds.variables[name].chunk(stored[name]) for name in stored})


def is_finished(status: Any) -> Any:
    """Where running the scan again would change nothing."""
    return (status != Status.PENDING.value) & (status != Status.FAILED.value)


class _WatchedFiles(LocalStore):
    """Files that raise, rather than read as NaN, on a machine that does not see the same folder."""

    stamp: int | None = None
    damaged: set[str] | frozenset[str] = frozenset()
    whole: tuple[str, ...] = ()  # the variables that had every file when they were surveyed

    def read_stamp(self) -> int | None:
        for name in (".zgroup", "zarr.json"):
            if (self.root / name).is_file():
                return (self.root / name).stat().st_mtime_ns
        return None

    # Zarr reads through one or the other, depending on its codec pipeline.
    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        found = None
        with suppress(FileNotFoundError):
            found = await super().get(key, prototype, byte_range)
        return self._checked(key, found)

    def get_sync(self, key: str, **options: Any) -> Any:
        found = None
        with suppress(FileNotFoundError):
            found = super().get_sync(key, **options)
        return self._checked(key, found)

    def _checked(self, key: str, found: Any) -> Any:
        if key in self.damaged:
            return None
        if self.read_stamp() != self.stamp or (
            found is None and key.partition("/")[0] in self.whole
        ):
            raise StoreError(
                f"{self.root} cannot be read from this process, or has changed since it was "
                "opened. Open it again. If dask workers do not share its disk, read it without "
                "them, as in ds.compute(scheduler='threads')."
            )
        return found
