"""Scans computed on the server's dask cluster, and remembered for a while."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import xarray as xr
from distributed import Client

from rccscan.analysis.voltage_range import turn_on_range
from rccscan.engine.status import Status
from rccscan.errors import NotComputedWarning, RccscanWarning, collected_warnings, warn
from rccscan.execution.progress import Progress
from rccscan.grid.parameters import VOLTAGE_PARAMETERS
from rccscan.physics.arrays import Floats
from rccscan.scan import Scan

REMEMBERED = 12


def restated(scan: Scan, **changes: Any) -> Scan:
    """``scan.replace``, without warnings that the page shows already."""
    kept = scan.parameters
    if changes.keys() & set(VOLTAGE_PARAMETERS):
        kept = {name: value for name, value in kept.items() if name not in VOLTAGE_PARAMETERS}
    first = {name: changes[name] for name in VOLTAGE_PARAMETERS if name in changes}
    with collected_warnings():
        return Scan(**first | kept | changes)


def at_target(scan: Scan, target: float, **changes: Any) -> Scan:
    """The chambers of ``scan``, each exactly at the efficiency ``target``."""
    return restated(scan, target_efficiency=target, method="exact", **changes)


@dataclass(frozen=True)
class Computer:
    """Computes for one visitor. Going back to a view or to a design costs nothing."""

    client: Callable[[], Client]
    progress: Progress = False
    _known: dict[Any, tuple[Any, list[str]]] = field(default_factory=dict)

    def reporting_to(self, progress: Progress) -> Self:
        """This computer, with its memory, for a job that has a progress report of its own."""
        return replace(self, progress=progress)

    def run(self, scan: Scan, method: str = "compute") -> xr.Dataset:
        """The result of one of the methods of ``scan``."""
        return self._remembered(
            (method, scan),
            lambda: getattr(scan, method)(client=self.client(), progress=self.progress),
        )

    def turn_on_range(self, scan: Scan, sweep: str) -> Floats:
        """The voltages or fields over which the chambers of ``scan`` become efficient."""
        return self._remembered(
            (sweep, scan), lambda: turn_on_range(scan, sweep, self.client(), self.progress)
        )

    def _remembered(self, key: Any, compute: Callable[[], Any]) -> Any:
        found = self._known.pop(key, None)
        if found is None:
            # Each view explains the missing points among those that it shows.
            with collected_warnings() as notes, collected_warnings(only=NotComputedWarning):
                found = compute(), notes
        if not _has_failures(found[0]):
            self._known[key] = found
        for oldest in list(self._known)[:-REMEMBERED]:
            self._known.pop(oldest, None)
        for note in found[1]:
            warn(note, RccscanWarning)
        return found[0]


def _has_failures(result: Any) -> bool:
    return isinstance(result, xr.Dataset) and bool((result.status.values == Status.FAILED).any())
