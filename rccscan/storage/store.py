"""A zarr store that a scan fills chunk by chunk, and that survives being killed at any moment.

The store appears by one rename, zarr replaces each chunk's file by a rename, and a chunk's
``status`` is written after its values. docs/saved-results.md describes the format.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import xarray as xr

from rccscan.engine.status import Status
from rccscan.errors import StoreError
from rccscan.grid.grid import Grid
from rccscan.grid.labels import declaration, labelled
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.variables import count_statuses
from rccscan.storage import folder, paths
from rccscan.storage.extending import copy_into, places_in, with_optional_parameters
from rccscan.storage.folder import Chunks, Folder
from rccscan.storage.locking import LOCK_FILE, locked
from rccscan.storage.migrations import migrated, up_to_date, with_optional_variables
from rccscan.storage.parts import Part, parts_of

Write = Callable[[Part, Mapping[str, Any]], None]


class Engine(Protocol):
    """What a store needs to know of the code that computes its numbers."""

    def attributes(self) -> dict[str, str]:
        """Its fingerprints, as attributes for a new store."""

    def computed(self, stored: xr.Dataset) -> bool:
        """Whether it gives the numbers of the engine that began ``stored``."""


class Store:
    """The store of ``grid`` at ``path``. One that holds anything else is refused untouched.

    With ``extend``, a store that holds a part of the grid is accepted too, and grows.
    """

    def __init__(self, path: Path, grid: Grid, engine: Engine, extend: bool = False) -> None:
        self.path, self.grid, self.engine, self.extend = path, grid, engine, extend

    def is_finished(self) -> bool:
        """Whether it holds the whole scan. Raises StoreError if the scan may not add to it."""
        if paths.is_vacant(paths.current_place(self.path)):
            return False
        stored, smaller = self._open()
        if smaller is None and folder.is_finished(stored.survey()[0]).all():
            return stored.path == self.path
        self._check_engine(stored)
        return False

    @contextmanager
    def writing(self, chunks: Chunks) -> Iterator[tuple[Grid, list[Part], Write]]:
        """Lock the store, and give the grid to compute, its missing parts, and a writer of one.

        A store that must first be created or extended gets these ``chunks``.
        """
        with self._explaining_disk_errors():
            _recover(self.path)
            if paths.is_vacant(self.path):
                self._create(chunks)
            elif self._open()[1] is not None:
                self._grow(chunks)
        with locked(self.path) as confirm_lock:
            stored, smaller = self._open()  # again, now that nobody else can write
            if smaller is not None:
                raise StoreError(f"Another run has just replaced {self.path}: run the scan again.")
            self._check_engine(stored)
            waiting = ~folder.is_finished(stored.survey()[0])
            missing = [part for _, region in stored.regions() for part in parts_of(waiting, region)]
            paths.remove_leftovers(self.path)
            stored.remove_damaged_files()
            arrays = folder.open_for_writing(self.path, stored.names)

            def write(part: Part, found: Mapping[str, Any]) -> None:
                confirm_lock()
                with self._explaining_disk_errors():
                    for name, array in arrays.items():
                        if name in found:
                            array.oindex[part] = found[name]

            yield with_optional_parameters(self.grid, stored.names), missing, write

    def read(self, in_memory: bool) -> tuple[xr.Dataset, dict[Status, int]]:
        """The result as ``compute`` gives it, and how many points have each status.

        It bears the version of rccscan that began the store.
        """
        stored, _ = self._open()
        ds = migrated(stored.read(stored.survey()[0], in_memory))
        ds = with_optional_variables(ds, self.grid.variables)
        described = {name: about for name, about in self.grid.variables.items() if name in ds}
        arrays = {name: ds[name].data for name in (*described, "status")}
        result = labelled(self.grid, arrays, described)
        counts = count_statuses(ds.status.variable.compute(scheduler="synchronous").values)
        return result.assign_attrs(rccscan_version=stored.ds.attrs["rccscan_version"]), counts

    def _open(self) -> tuple[Folder, Grid | None]:
        """The folder, and the grid that it holds if that must grow into this one."""
        stored = _open_store(paths.current_place(self.path))
        try:
            stored.check_coordinates()
            held = Grid.declare(declaration(up_to_date(stored.ds)), trusted=PARAMETERS)
        except (ValueError, OSError, RuntimeError) as error:
            raise StoreError(f"The store {self.path} cannot be used. {error}") from error
        if not (differences := self.grid.differences(held)):
            return stored, None
        refusal = (
            f"{self.path} holds a different scan, which differs in {', '.join(differences)}: "
            "choose another path, or remove it."
        )
        try:
            places_in(self.grid, held)
        except ValueError as error:
            if self.extend:
                refusal = f"{self.path} cannot be extended to this scan. {error}"
            raise StoreError(refusal) from None
        if not self.extend:
            raise StoreError(f"{refusal} To add the new points, give extend=True or --extend.")
        return stored, held

    def _check_engine(self, stored: Folder) -> None:
        if not self.engine.computed(stored.ds):
            raise StoreError(
                f"{self.path} holds work of an engine that gives other numbers (rccscan "
                f"{stored.ds.attrs['rccscan_version']}): add to it with the installation that "
                "began it, or choose another path."
            )

    def _create(self, chunks: Chunks) -> None:
        try:
            with paths.draft_folder(self.path) as draft:
                template = folder.blank(self.grid, list(self.grid.variables))
                folder.create(draft, template.assign_attrs(self.engine.attributes()), chunks)
                if paths.is_vacant(self.path) and self.path.exists():
                    self.path.rmdir()
                draft.rename(self.path)
        except OSError:
            if paths.is_vacant(self.path):  # otherwise another run was quicker
                raise

    def _grow(self, chunks: Chunks) -> None:
        """Build the larger store beside the old one, which stays whole until they trade places."""
        with locked(self.path) as confirm_lock, paths.draft_folder(self.path) as draft:
            stored, smaller = self._open()
            if smaller is not None:
                self._check_engine(stored)
                paths.remove_leftovers(self.path)
                copy_into(draft, self.grid, chunks, self.engine.attributes(), stored, smaller)
                confirm_lock()
                paths.swap_folders(self.path, draft)

    @contextmanager
    def _explaining_disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write to {self.path}: {error.strerror or error}. What is done is kept: "
                "fix that, and run the same scan again.",
            ) from error


def remove_store(path: Path) -> None:
    """Empty a store's folder, but no other, and none that is being written."""
    _recover(path)
    if not paths.is_vacant(path):
        _open_store(path)
        with paths.doomed_folder(path) as doomed, locked(path):
            path.rename(doomed)
            path.mkdir()
            paths.copy_permissions(doomed, path)  # for the next store to take over


def _recover(path: Path) -> None:
    """Tidy up after a run that was killed while its extended store took the old one's place."""
    if not paths.is_vacant(place := paths.current_place(path)):
        _open_store(place)
        with locked(place):
            paths.undo_broken_swap(path)


def _open_store(path: Path) -> Folder:
    with suppress(Exception):  # zarr has no common base for the errors of damaged metadata
        if (path / ".zmetadata").is_file() and (stored := Folder(path)).is_store:
            return stored
    if (path / LOCK_FILE).exists() and (path / "efficiency").is_dir():
        raise StoreError(
            f"{path} was an rccscan store, but has lost its attributes or its metadata. "
            "to_zarr(mode='a') replaces the attributes with those of the Dataset that it saves. "
            "Restore the store's .zattrs and .zmetadata from a copy, or choose another path."
        )
    raise StoreError(f"{path} exists, but is not an rccscan store: choose another path.")
