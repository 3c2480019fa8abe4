"""The voltages over which a scan's chambers turn on, from the search for a target efficiency."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client
from numpy.typing import ArrayLike

from rccscan.engine.status import Status
from rccscan.errors import collected_warnings
from rccscan.execution.cluster import chosen_client
from rccscan.execution.progress import Progress
from rccscan.grid.grid import Grid, field_of
from rccscan.grid.variables import STATUS_CAUSES
from rccscan.physics.arrays import Floats
from rccscan.scan import Scan

FOOT = 0.005  # the efficiency at which a rise begins
# A rise ends at the first of these efficiencies that the chamber reaches.
SHOULDERS = (0.95, 0.9, 0.8, 0.7, 0.5, 0.3, 0.1, 0.03)
PLATEAU_LENGTH = 0.6  # how far a range goes on beyond the rise, in widths of the rise
MARGIN = 0.02  # of the voltage, at each end
USUAL_FOOT = 0.8  # of the shoulder's voltage, where the foot lies below the gas table
LEAST_OF_TABLE = 0.1  # a range reaches this share of the gas table, even with a threshold of 0
# Smooth avalanches in few steps place a rise to about 1 %, at a fraction of the cost.
ROUGH = {"method": "exact", "fluctuations": False, "n_steps": 32, "timing": False}
HIGHEST = {"hv": 9e5, "field": 900}  # within what a scan takes
# Every step is this times a power of 2, so that a finer range holds every value of a coarser one.
ROUND_STEP = {"hv": 100.0, "field": 1.0}


@dataclass(frozen=True, eq=False)
class TurnOn:
    """Each chamber's own range of ``sweep``, which is hv or field. NaN if it never turns on."""

    sweep: str
    low: xr.DataArray
    high: xr.DataArray
    most: int  # values in the range of one chamber

    @property
    def values(self) -> Floats:
        """Round values that hold those of every chamber, in even steps unless that takes many."""
        return self.covering([])

    def covering(self, others: ArrayLike) -> Floats:
        """``values``, continued as far as ``others`` need, such as the voltages at a target."""
        low, high = self.low.values.ravel(), self.high.values.ravel()
        lowest = np.nanmin([*low, *np.ravel(others) * (1 - MARGIN)])
        highest = np.nanmax([*high, *np.ravel(others) * (1 + 2 * MARGIN)])
        finest = np.nanmin(self._step(low, high))
        if (highest - lowest) / finest <= 2 * self.most:
            return _multiples(lowest, highest, finest)
        ranges = [(lowest, highest), *np.column_stack([low, high])[np.isfinite(low)]]
        return np.unique(np.hstack([_multiples(a, b, self._step(a, b)) for a, b in ranges]))

    def own(self, curves: xr.Dataset) -> xr.Dataset:
        """``curves``, computed at ``values``, with NaN wherever a value is another chamber's."""
        chambers = {dim: curves[dim].variable for dim in self.low.dims}
        low, high = (end.sel(chambers).variable for end in (self.low, self.high))
        values, step = curves[self.sweep].variable, self._step(low, high)
        is_round = abs(values / step - np.round(values / step)) < 1e-6
        return curves.where(xr.DataArray(is_round & (values > low - step) & (values <= high)))

    def _step(self, low: Any, high: Any) -> Any:
        unit = ROUND_STEP[self.sweep]
        return unit * 2 ** np.ceil(np.log2((high - low) / (self.most - 2) / unit))


def _multiples(low: float, high: float, step: float) -> Floats:
    return step * np.arange(np.floor(low / step), np.floor(high / step) + 1)


def turn_on(
    scan: Scan,
    sweep: str = "hv",
    client: Client | None = None,
    progress: Progress = False,
    *,
    start: float = FOOT,
    most: int = 50,
) -> TurnOn:
    """The ranges that lead each chamber of ``scan`` from the efficiency ``start`` onto its plateau.

    A chamber's range depends on that chamber alone, and holds from half of ``most`` to ``most``
    values. The scan's own voltages are not used.
    """
    with collected_warnings(), chosen_client(client) as client:
        rough = scan.replace(target_efficiency=SHOULDERS[0], tail_threshold=10, **ROUGH)
        both = rough.replace(target_efficiency=sorted({start, SHOULDERS[0]}))
        found = both.compute(client, progress=progress)
        foot, shoulder = (found.sel(target_efficiency=at) for at in (start, SHOULDERS[0]))
        if (found.status == Status.INVALID_GEOMETRY).all():
            raise ValueError(f"No chamber can be built: {STATUS_CAUSES[Status.INVALID_GEOMETRY]}.")
        can_rise = foot.status.isin([Status.OK, Status.FIELD_BELOW_TABLE])
        voltages = shoulder[[n for n in ("hv", "gas_hv") if n in found]].reset_coords(drop=True)
        for target in (target for target in SHOULDERS[1:] if target > start):
            if not (lacking := (can_rise & voltages.hv.isnull()).reset_coords(drop=True)).any():
                break
            lower = _only(rough, lacking).replace(target_efficiency=target)
            reached = lower.compute(client, progress=progress)[list(voltages)]
            voltages = voltages.fillna(reached.reset_coords(drop=True))
    if voltages.hv.isnull().all():
        raise ValueError(
            "No chamber becomes efficient at any field in the gas table: "
            "check the radius, the threshold and the gas, or set the voltages by hand."
        )
    end = voltages.hv
    begin = foot.hv.reset_coords(drop=True).fillna(USUAL_FOOT * end).where(end.notnull())
    top = end.copy(data=_top_of_table(rough))
    high = (end + PLATEAU_LENGTH * (end - begin)) * (1 + MARGIN)
    high = high.clip(LEAST_OF_TABLE * top, top + end - voltages.get("gas_hv", end))
    low = begin * (1 - MARGIN)
    if sweep == "field":
        shape = found.gap.variable, found.n_gaps.variable
        low, high = (xr.apply_ufunc(field_of, hv, *shape) for hv in (low, high))
    high = high.clip(max=HIGHEST[sweep])
    return TurnOn(sweep, np.minimum(low, high * (1 - MARGIN)), high, most)


def _only(scan: Scan, chosen: xr.DataArray) -> Scan:
    """The smallest grid within ``scan`` that holds the ``chosen`` chambers."""
    given = scan.parameters
    places = zip(scan.sizes, np.nonzero(np.atleast_1d(chosen.values)), strict=False)
    return scan.replace(**{dim: [given[dim][i] for i in np.unique(at)] for dim, at in places})


def _top_of_table(scan: Scan) -> Floats:
    """The voltage across each chamber's gas at which its table ends."""
    grid = Grid.declare(scan.parameters, trusted=scan.parameters)
    top = np.empty((grid.n_physical, 1, 1))
    for rows, points in grid.points():
        top[rows, 0, 0] = points.highest_hv
    return grid.arrange(top)
