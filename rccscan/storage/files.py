"""Scan files and saved results: opening them, and writing a file whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask.config
import xarray as xr

from rccscan.engine.status import Status
from rccscan.errors import ReadError
from rccscan.grid.labels import check_format
from rccscan.grid.parameters import PARAMETERS
from rccscan.storage.store import partial_path


def open_result(path: str | Path) -> xr.Dataset:
    """A saved result, finished or not. Values are read only when they are used."""
    path = Path(path)
    if not path.exists():
        raise ReadError(f"{path} does not exist.")
    try:
        ds = xr.open_dataset(path, engine="zarr" if path.is_dir() else "h5netcdf", cache=False)
    except Exception as error:  # neither backend has a common base for its errors
        raise ReadError(f"{path} cannot be opened as a result: give a .nc or .zarr.") from error
    if "rccscan_version" not in ds.attrs or not {"efficiency", "status"} <= set(ds.data_vars):
        raise ReadError(f"{path} is not a result of rccscan's compute().")
    try:
        check_format(ds.attrs)
    except ValueError as error:
        raise ReadError(f"{path} cannot be opened. {error}") from error
    if others := [dim for dim in ds.status.dims if dim not in PARAMETERS]:
        raise ReadError(f"{path} runs along {others}, which no scan does: save one value of it.")
    if ds.status.dtype.kind == "f":  # merged results have holes
        ds["status"] = ds.status.fillna(Status.PENDING).astype("int8")
    return ds


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that becomes ``path`` only if it is finished."""
    draft = partial_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)


def netcdf_bytes(ds: xr.Dataset) -> bytes:
    """Built in memory, since HDF5 does not survive a full disk cleanly."""
    # With an active client, xarray would ask its scheduler for a lock named after the buffer.
    with dask.config.set(scheduler="synchronous"):
        return bytes(ds.drop_encoding().to_netcdf(engine="h5netcdf"))
