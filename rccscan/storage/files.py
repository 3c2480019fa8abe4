"""Saved results: opening them, and writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask.config
import numpy as np
import xarray as xr

from rccscan.engine.status import Status
from rccscan.errors import NotComputedWarning, ReadError, warn
from rccscan.grid.labels import check_format
from rccscan.grid.parameters import PARAMETERS
from rccscan.storage.folder import STORE_ATTRIBUTES, Folder
from rccscan.storage.migrations import migrated
from rccscan.storage.paths import copy_permissions, current_place, partial_path, refuse_url

POINTS_READ_AT_ONCE = 100_000
NEVER_NAN_IF_OK = ("efficiency", "mean_total_charge", "mean_induced_charge", "tail_fraction")


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a saved result or a store of any release, labelled as this release would label it.

    Parameters and settings that its release did not have take their defaults, so it merges with
    new results. Variables that its release did not have stay absent. The file is never changed.

    Parameters
    ----------
    path
        A netCDF file or a zarr folder, finished or not.

    Returns
    -------
    xarray.Dataset
        The result. A point that is not computed yet, or whose numbers were lost with a file of the
        store, has the ``status`` 1 (pending). Up to 100,000 points are read at once; a larger
        result is read as it is used.

    Raises
    ------
    rccscan.errors.ReadError
        If the path holds no result of rccscan, or one of a later format.
    ValueError
        If the path is a URL.

    Warns
    -----
    rccscan.errors.NotComputedWarning
        If numbers have been lost.

    Examples
    --------
    >>> from rccscan import Scan, open_result
    >>> scan = Scan(hv=[5400, 5800], gap=1, n_events=100)
    >>> scan.compute().to_netcdf("saved.nc")
    >>> Scan.from_dataset(open_result("saved.nc")) == scan
    True
    """
    refuse_url(path)
    path = current_place(Path(path).expanduser())
    if not path.exists():
        raise ReadError(f"{path} does not exist.")
    try:
        folder = Folder(path) if path.is_dir() else None
        ds = folder.ds if folder else xr.open_dataset(path, cache=False)
    except PermissionError:
        raise
    except Exception as error:  # neither backend has a common base for its errors
        raise ReadError(f"{path} cannot be opened as a result: give a .nc or .zarr.") from error
    if "rccscan_version" not in ds.attrs:
        raise ReadError(
            f"{path} is not a result of rccscan, or it was saved without its attributes."
        )
    try:
        check_format(ds.attrs)
        ds, n_lost = _read(ds, folder)
    except (ValueError, RuntimeError) as error:  # the latter from a damaged compressed chunk
        raise ReadError(f"{path} cannot be opened. {error}") from error
    if n_lost:
        remedy = (
            "Run the same scan into this store again, which computes only those."
            if folder and folder.is_store
            else "Copy it again, or compute them again."
        )
        warn(
            f"{path} has lost the numbers of {n_lost:,} of its {ds.status.size:,} points, which "
            f"now count as pending. {remedy}",
            NotComputedWarning,
        )
    # How it was stored, such as the width of its labels, must not carry over to the next file.
    ds = migrated(_with_text_labels(ds)).drop_encoding()
    ds.attrs = {
        name: value for name, value in ds.attrs.items() if not name.startswith(STORE_ATTRIBUTES)
    }
    return ds


def _read(ds: xr.Dataset, folder: Folder | None) -> tuple[xr.Dataset, int]:
    """The result with a status that can be trusted, and how many points have lost numbers."""
    is_small = max((array.size for array in ds.values()), default=0) <= POINTS_READ_AT_ONCE
    if folder and folder.has_file_for_each_chunk:
        folder.check_coordinates()
        status, n_lost = folder.survey()
        return folder.read(status, in_memory=is_small), n_lost
    if is_small:
        with ds:
            ds = ds.compute()
    n_lost = 0
    if "status" in ds.data_vars:
        # Merged results have holes, which xarray saves as NaN, or as 0 if they were read from disk.
        checked = ds.status.variable.fillna(np.int8(Status.PENDING)).astype(np.int8)
        for name in NEVER_NAN_IF_OK:
            if name in ds.data_vars and set(ds[name].dims) == set(checked.dims):
                lost = (checked == Status.OK.value) & ds[name].variable.isnull()
                n_lost += int(lost.sum())
                checked = checked.where(~lost, np.int8(Status.PENDING))
        checked.attrs = ds.status.attrs
        ds = ds.assign(status=checked)
    return folder.in_dask_chunks(ds) if folder and not is_small else ds, n_lost


def _with_text_labels(ds: xr.Dataset) -> xr.Dataset:
    """Labels as ``compute`` gives them, whether they were saved padded, as bytes or as objects."""
    labels = {}
    for name, coordinate in ds.coords.items():
        if name in PARAMETERS and coordinate.dtype.kind in "OSTU":
            values = coordinate.values.ravel().tolist()
            texts = np.array([v.decode() if isinstance(v, bytes) else v for v in values])
            labels[name] = (coordinate.dims, texts.reshape(coordinate.shape), coordinate.attrs)
    return ds.assign_coords(labels)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that becomes ``path`` only if it is finished."""
    draft = partial_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if path.exists():
            copy_permissions(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)


def netcdf_bytes(ds: xr.Dataset) -> bytes:
    """A netCDF file of ``ds``, built in memory since HDF5 does not survive a full disk cleanly."""
    # xarray gives any other kind of text a fixed width, which cuts longer labels after a merge.
    encoding = {name: {"dtype": "S1"} for name in ds.coords if ds[name].dtype.kind in "TU"}
    # With an active client, xarray would ask its scheduler for a lock named after the buffer.
    with dask.config.set(scheduler="synchronous"):
        return bytes(ds.drop_encoding().to_netcdf(engine="h5netcdf", encoding=encoding))
