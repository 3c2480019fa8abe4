"""What a user has added to a store, and keeps when it grows: variables, attributes and files."""

import re
import shutil
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr
import zarr
from zarr.errors import ZarrUserWarning

from rccscan.errors import StoreError
from rccscan.grid.labels import GAS_COORDINATES
from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.arrays import Integers
from rccscan.storage.folder import STORE_ATTRIBUTES, Folder
from rccscan.storage.migrations import up_to_date
from rccscan.storage.paths import copy_permissions

METADATA = {".zarray", ".zattrs", ".zgroup", ".zmetadata"}
CHUNK_OR_LOCK = re.compile(r"[\d.]+|\.lock")


def as_on_disk(old: Folder) -> xr.Dataset:
    """The store, with what was added to it without consolidating its metadata again."""
    ds = _unconsolidated(old.path) or old.ds
    return ds.assign_attrs(old.ds.attrs | ds.attrs)


def _unconsolidated(path: Path) -> xr.Dataset | None:
    """None if xarray cannot read the group, as when an array does not name its dimensions."""
    # Xarray would look for those names with asyncio.run, which fails in a notebook.
    for attributes in (file.with_name(".zattrs") for file in path.glob("*/.zarray")):
        if not attributes.is_file() or b"_ARRAY_DIMENSIONS" not in attributes.read_bytes():
            return None
    # Zarr warns of every file in a group that is not its own.
    with (
        suppress(KeyError, ValueError),
        warnings.catch_warnings(action="ignore", category=ZarrUserWarning),
    ):
        return xr.open_zarr(path, chunks=None, consolidated=False, zarr_format=2)
    return None


def with_additions(
    template: xr.Dataset, old: Folder, stored: xr.Dataset, origins: Mapping[str, Integers]
) -> xr.Dataset:
    """The larger store's ``template``, with the user's variables and attributes from ``stored``.

    ``origins`` has, for each of its dimensions, the old place of each value, or -1.
    """
    ours = {"status", *old.names} | {
        name
        for name, about in (PARAMETERS | GAS_COORDINATES).items()
        if about.since <= old.ds.attrs["format_version"]
    }
    theirs = [str(name) for name in stored.variables if name not in ours]
    clashing = {*theirs} & {*template.variables} | {*old.names} - {*template.variables}
    if clashing:
        raise StoreError(
            f"{old.path} holds your own {', '.join(sorted(clashing))}, which rccscan uses as a "
            "name, so extending it would lose that: rename it, or choose another path."
        )
    scanned = old.ds.status.dims
    for name in theirs:
        variable = stored.variables[name].to_base_variable().drop_encoding()
        is_per_point = name in stored.data_vars and {*scanned} <= {*variable.dims} and scanned
        if is_per_point:  # and so it says nothing of other values of what was a single one
            variable = variable.set_dims([*origins.keys() - variable.dims, *variable.dims])
            variable = variable.transpose(*origins, ...)
        variable = variable.squeeze([d for d in scanned if d in variable.dims and d not in origins])
        moved = {name: _moved(variable, origins)}
        template = (
            template.assign_coords(moved) if name in stored.coords else template.assign(moved)
        )

    current = up_to_date(stored)
    for name in ours & {*template.variables} & {*stored.variables}:
        template.variables[name].attrs |= current.variables[name].attrs
    kept = {k: v for k, v in current.attrs.items() if not k.startswith(STORE_ATTRIBUTES)}
    return template.assign_attrs(kept | template.attrs)


def _moved(variable: xr.Variable, origins: Mapping[str, Integers]) -> xr.Variable:
    """Each value at its new place. New places get NaN, or empty text."""
    wanted = {dim: origins[dim] for dim in origins if dim in variable.dims}
    if variable.dtype == bool and any((origin < 0).any() for origin in wanted.values()):
        variable = variable.astype(float)
    numbered = xr.DataArray(variable, {dim: np.arange(variable.sizes[dim]) for dim in wanted})
    if variable.dtype.kind in "OSTU":
        return numbered.reindex(wanted, fill_value="").variable.astype(variable.dtype)
    return numbered.reindex(wanted).variable


def copy_files(old: Folder, draft: Path, rewritten: Collection[str]) -> None:
    """Give ``draft`` the store's subgroups, its other files and its permissions.

    Of the folders of the ``rewritten`` variables it takes only what is not zarr's.
    """
    groups = {file.parent.name for file in old.path.glob("*/.zgroup")}
    for name in groups:
        shutil.copytree(old.path / name, draft / name, symlinks=True)
        _copy_inherited_coordinates(old, name, draft)
    if groups:  # before the rest, among which may be arrays that xarray cannot read
        with warnings.catch_warnings(action="ignore", category=ZarrUserWarning):
            zarr.consolidate_metadata(draft, zarr_format=2)

    def written_anew(folder: str, names: list[str]) -> set[str]:
        if Path(folder) == old.path:
            return METADATA | groups
        if Path(folder).parent == old.path and Path(folder).name in rewritten:
            return METADATA | {*filter(CHUNK_OR_LOCK.fullmatch, names)}
        return set()

    shutil.copytree(old.path, draft, symlinks=True, ignore=written_anew, dirs_exist_ok=True)
    for new in draft.rglob("*"):
        if not new.is_symlink():
            model = old.path / new.relative_to(draft)
            if not model.exists():
                model = old.path if new.is_dir() else old.path / ".zmetadata"
            copy_permissions(model, new)


def _copy_inherited_coordinates(old: Folder, group: str, draft: Path) -> None:
    """A subgroup of a DataTree has none of its own, and those of the store are about to change."""
    ds = _unconsolidated(old.path / group) or xr.Dataset()
    for dim, size in ds.sizes.items():
        if dim not in ds.coords and old.ds.status.sizes.get(dim) == size:
            shutil.copytree(old.path / str(dim), draft / group / str(dim))
