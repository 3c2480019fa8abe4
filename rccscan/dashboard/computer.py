"""Scans computed on the server's dask cluster, and remembered for a while."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import xarray as xr
from distributed import Client

from rccscan.analysis.voltage_range import TurnOn, turn_on
from rccscan.engine.status import Status
from rccscan.errors import NotComputedWarning, RccscanWarning, collected_warnings, warn
from rccscan.execution.progress import Progress
from rccscan.grid.grid import Grid
from rccscan.grid.labels import labelled
from rccscan.grid.parameters import VOLTAGE_PARAMETERS
from rccscan.scan import Scan

T = TypeVar("T")

REMEMBERED = 100
MOST_OWN_VOLTAGES = 24  # over one chamber's rise
FARTHEST = 1.3  # a curve is followed to this times the end of its own range


def restated(scan: Scan, **changes: Any) -> Scan:
    """``scan.replace``, without warnings that the page shows already."""
    kept = scan.parameters
    if changes.keys() & set(VOLTAGE_PARAMETERS):
        kept = {name: value for name, value in kept.items() if name not in VOLTAGE_PARAMETERS}
    first = {name: changes[name] for name in VOLTAGE_PARAMETERS if name in changes}
    with collected_warnings():
        return Scan(**first | kept | changes)


def labels_of(scan: Scan) -> xr.Dataset:
    """The coordinates and attributes of the result of ``scan``, with a blank status."""
    grid = Grid.declare(scan.parameters, trusted=scan.parameters)
    return labelled(grid, {"status": np.zeros(tuple(scan.sizes.values()), np.int8)}, {})


def at_target(scan: Scan, target: float, **changes: Any) -> Scan:
    """The chambers of ``scan``, each exactly at the efficiency ``target``."""
    return restated(scan, **{"target_efficiency": target, "method": "exact"} | changes)


@dataclass(frozen=True)
class Computer:
    """Computes for one visitor. Going back to a view or to a design costs nothing."""

    client: Callable[[], Client]
    progress: Progress = False
    failures: set[Hashable] = field(default_factory=set)  # what had tasks that failed
    _known: dict[Hashable, tuple[Any, list[str]]] = field(default_factory=dict)

    def reporting_to(self, progress: Progress) -> Self:
        """This computer, with its memory, for a job that has a progress report of its own."""
        return replace(self, progress=progress)

    def run(self, scan: Scan, method: str = "compute") -> xr.Dataset:
        """The result of one of the methods of ``scan``."""
        return self.remembered((method, scan), getattr(scan, method))

    def turn_on(self, scan: Scan, sweep: str = "hv", **options: Any) -> TurnOn:
        """The voltages or fields over which each chamber of ``scan`` becomes efficient."""
        options = {"most": MOST_OWN_VOLTAGES} | options
        key = (sweep, scan, *options.items())
        return self.remembered(key, lambda **where: turn_on(scan, sweep, **where, **options))

    def curves(self, scan: Scan, rise: TurnOn) -> xr.Dataset:
        """The result of ``scan``, but NaN far above each chamber's own ``rise``.

        Only other chambers need those voltages, and their avalanches take by far the longest.
        """
        given, sweep = scan.parameters, rise.sweep
        values, ends = np.array(given[sweep]), FARTHEST * rise.high
        if not (ends < values.max()).any():
            return self.run(scan)
        values = values[: max(int((values <= ends.max().item()).sum()), 1)]
        whole = labels_of(restated(scan, **{sweep: values}))
        for at in np.ndindex(*ends.shape):
            place = dict(zip(map(str, ends.dims), at, strict=True))
            count = max(int((~(values > ends.values[at])).sum()), 1)
            chamber = {dim: given[dim][i] for dim, i in place.items()}
            part = self.run(restated(scan, **chamber, **{sweep: values[:count]}))
            for name, variable in part.data_vars.items():
                if name not in whole:
                    whole[name] = (whole.status.dims, np.full(whole.status.shape, np.nan))
                    whole[name].attrs = variable.attrs
                whole[name].variable[place | {sweep: slice(count)}] = variable.values
        return whole

    def remembered(self, key: Hashable, compute: Callable[..., T]) -> T:
        """What ``compute(client=, progress=)`` gives, or gave for ``key``, with its warnings."""
        found = self._known.pop(key, None)
        if found is None:
            # Each view explains the missing points among those that it shows.
            with collected_warnings() as notes, collected_warnings(only=NotComputedWarning):
                found = compute(client=self.client(), progress=self.progress), notes
        if _has_failures(found[0]):
            self.failures.add(key)
        else:
            self._known[key] = found
        for oldest in list(self._known)[:-REMEMBERED]:
            self._known.pop(oldest, None)
        for note in found[1]:
            warn(note, RccscanWarning)
        return found[0]


def _has_failures(result: Any) -> bool:
    """Whether ``result`` has points whose task failed, which may succeed another time."""
    if not (isinstance(result, xr.Dataset) and "status" in result):
        return False
    return bool((result.status.values == Status.FAILED).any())
