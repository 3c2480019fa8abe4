"""A ``Gas`` from a file."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np

from rccscan.errors import GasWarning, warn
from rccscan.physics.gas import STANDARD_DIFFUSION, Gas
from rccscan.readers.garfield import is_garfield, read_garfield
from rccscan.readers.gas_table import read_gas_table
from rccscan.readers.rows import is_workbook
from rccscan.readers.source import PathOrSource, load

MOST_MEGABYTES = 20
WORKING_GROWTH = 10  # α − η in 1/mm, where diffusion is read


def read_gas(path: PathOrSource, *, sheet: str | None = None, **overrides: Any) -> Gas:
    """Read a Garfield++ ``.gas`` file, or a table of field, Townsend and attachment with units.

    The keywords are those of ``Gas``, and replace what the file gives. The name is the file's
    unless given. These files hold no ionisation data: pass ``clusters_per_mm`` and
    ``cluster_sizes`` for any mixture but the standard one. The limit is 20 MB.
    """
    known = inspect.signature(Gas).parameters
    for keyword in overrides.keys() - known:
        raise TypeError(f"read_gas has no keyword {keyword!r}. It has: {', '.join(known)}.")
    given = {keyword: value for keyword, value in overrides.items() if value is not None}
    source = load(path, MOST_MEGABYTES)
    text = "" if is_workbook(source) else source.text()
    garfield = is_garfield(text)
    found = read_garfield(source, text) if garfield else read_gas_table(source, sheet, given)

    diffusion = found.pop("diffusion", np.array([]))
    if (rows := np.flatnonzero(diffusion > 0)).size:
        growth = found["townsend"][rows] - found["attachment"][rows]
        found["diffusion"] = diffusion[rows[abs(growth - WORKING_GROWTH).argmin()]]
    elif garfield and "diffusion" not in overrides:
        warn(f"{source.name} has no diffusion, so {STANDARD_DIFFUSION} √cm is assumed.", GasWarning)
    found["name"] = Path(source.name).stem
    try:
        return Gas(**found | given)
    except ValueError as error:
        raise source.error(str(error)) from error
