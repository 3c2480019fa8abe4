"""What the page is about: the curves of some chambers, and those chambers at the target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from rccscan.dashboard.computer import Computer, at_target, restated
from rccscan.dashboard.controls.entries import MOST_POINTS, check_size, scan_of
from rccscan.dashboard.controls.fields import ON, Field, FieldError, Values
from rccscan.dashboard.controls.numbers import numbers_text, read_number
from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.arrays import Floats
from rccscan.physics.gas import Gas
from rccscan.scan import Scan

TARGET = Field(
    "target",
    "Target efficiency [%]",
    default="95",
    help="Chambers are compared at the lowest voltage at which they reach this efficiency.",
)
MARGIN = 0.02  # of the voltage, shown beyond a crossing of the target
FEWEST_VOLTAGES, SMOOTH_VOLTAGES, MOST_VOLTAGES = 10, 30, 200


@dataclass(frozen=True, eq=False)
class ChamberStudy:
    """A result, with the efficiency at which its chambers are compared.

    Parameters
    ----------
    result
        What the form asked for, or a saved result, which may still lie on disk.
    designs
        The same chambers at the target, by the exact method. A saved result has none.
    entries
        The form that gives ``result``.
    """

    result: xr.Dataset
    target: float
    designs: xr.Dataset | None = None
    entries: Values | None = None


def target_of(text: str) -> float:
    """The fraction that a typed percentage stands for."""
    try:
        percent = read_number(text, "%")
    except ValueError:
        percent = math.nan
    if not 0.1 <= percent < 100:
        raise FieldError(
            TARGET.key,
            f"Target efficiency: {text[:40]!r} cannot be used. Give one percentage, "
            "at least 0.1 and below 100.",
        )
    return round(percent / 100, 12)


def saved_study(result: xr.Dataset, target: float) -> ChamberStudy:
    """The study of a saved result. Each dimension gets labels that a list can show."""
    labels = {}
    for dim in result.status.dims:
        values = result[dim]
        if not result.get_index(dim).is_unique and dim not in PARAMETERS:
            labels[dim] = np.arange(values.size)
        elif dim not in result.coords:
            labels[dim] = values.values
        elif values.dtype.kind in "mM":
            labels[dim] = np.array(result.get_index(dim).astype(str), dtype=str)
    return ChamberStudy(result.assign_coords(labels), target)


def computed_study(
    entries: Values, gases: Mapping[str, Gas], target: float, computer: Computer
) -> ChamberStudy:
    """The study of the scan in the form."""
    scan = scan_of(entries, gases)
    designs = computer.run(at_target(scan, target))
    if entries["automatic"] == ON:
        sweep = str(entries["sweep"])
        values = _automatic_range(scan, designs, sweep, computer)
        scan = restated(scan, **{sweep: values})
        check_size(scan)
        entries = entries | {"values": numbers_text(scan.parameters[sweep])}
    return ChamberStudy(computer.run(scan), target, designs, entries)


def _automatic_range(scan: Scan, designs: xr.Dataset, sweep: str, computer: Computer) -> Floats:
    """Even steps over every chamber's rise and its crossing of the target."""
    rise = computer.turn_on_range(restated(scan, timing=False), sweep)
    step = rise[1] - rise[0]
    crossings = designs[sweep].values[np.isfinite(designs[sweep].values)]
    low = min(rise[0], crossings.min(initial=np.inf) * (1 - MARGIN))
    high = max(rise[-1], crossings.max(initial=0) * (1 + MARGIN))
    most = np.clip(MOST_POINTS // designs.status.size, FEWEST_VOLTAGES, MOST_VOLTAGES)
    while (high - low) / step < SMOOTH_VOLTAGES:
        step /= 2
    step *= math.ceil((high - low) / step / (most - 3))
    return step * np.arange(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)
