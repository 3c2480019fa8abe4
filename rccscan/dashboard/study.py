"""What the page is about: some chambers, the voltages of their curves, and the target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from rccscan.analysis.voltage_range import TurnOn
from rccscan.dashboard.computer import Computer, at_target, labels_of, restated
from rccscan.dashboard.controls.entries import (
    MOST_POINTS,
    check_size,
    keywords_under_rate,
    scan_of,
)
from rccscan.dashboard.controls.fields import ON, Field, FieldError, Values
from rccscan.dashboard.controls.numbers import numbers_text, read_number
from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.gas import Gas
from rccscan.scan import Scan

TARGET = Field(
    "target",
    "Target efficiency [%]",
    default="95",
    help="Chambers are compared at the lowest voltage at which they reach this efficiency.",
)
FEWEST_VOLTAGES = 10


@dataclass(frozen=True, eq=False)
class ChamberStudy:
    """Some chambers, with the efficiency at which they are compared.

    Parameters
    ----------
    result
        A saved result, which may still lie on disk. Of the form's scan it holds only the labels,
        since each view computes the few curves that it draws.
    scan, entries
        The scan in the form, and that form. A saved result has neither.
    designs
        The form's chambers at the target, by the exact method.
    rise
        Each chamber's own voltages, if the range is automatic.
    under_rate
        The form's keywords for a view that adds a rate of its own.
    """

    result: xr.Dataset
    target: float
    scan: Scan | None = None
    entries: Values | None = None
    designs: xr.Dataset | None = None
    rise: TurnOn | None = None
    under_rate: dict[str, Any] = field(default_factory=dict)

    @property
    def has_rate(self) -> bool:
        return "current_density" in (self.result if self.designs is None else self.designs)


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
    scan, rise = scan_of(entries, gases), None
    designs = computer.run(at_target(scan, target))
    if entries["automatic"] == ON:
        sweep = str(entries["sweep"])
        rise = computer.turn_on(restated(scan, timing=False), sweep)
        values = rise.covering(designs[sweep].values)
        most = max(MOST_POINTS // designs.status.size, FEWEST_VOLTAGES)
        if len(values) > most:
            values = values[np.linspace(0, len(values) - 1, most).round().astype(int)]
        scan = restated(scan, **{sweep: values})
        check_size(scan)
        entries = entries | {"values": numbers_text(scan.parameters[sweep])}
    under_rate = keywords_under_rate(entries, gases)
    return ChamberStudy(labels_of(scan), target, scan, entries, designs, rise, under_rate)
