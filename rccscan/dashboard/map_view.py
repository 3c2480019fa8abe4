"""The design map: one quantity at the target efficiency, over gap and radius."""

from collections.abc import Callable, Collection
from functools import partial
from html import escape
from typing import Any

import numpy as np
import panel as pn
import xarray as xr

from rccscan import plots
from rccscan.analysis.equal_efficiency import at_efficiency
from rccscan.dashboard.live import FILLING, LivePlot
from rccscan.dashboard.selection import Selected, name_point
from rccscan.dashboard.view import GetClient, View
from rccscan.dashboard.widgets import WIDE, caption
from rccscan.execution.progress import Report
from rccscan.plots.design import colour_limits
from rccscan.studies.presets import POLARITIES

DESIGN = ("gap", "radius", "polarity")
QUANTITIES = {
    "Total charge": "mean_total_charge",
    "Voltage": "hv",
    "Tail fraction": "tail_fraction",
}


class MapView(View):
    key, title = "map", "Design map"

    def __init__(self, on_choice: Callable[..., None]) -> None:
        self.quantity = pn.widgets.Select(label="Map of", options=QUANTITIES, width=140)
        self.controls = {"map": self.quantity}
        self._on_choice = on_choice
        self._maps = {p: LivePlot(partial(self._tapped, p)) for p in POLARITIES}
        self._row = pn.Row(sizing_mode="stretch_both")
        self._summary = caption(css_classes=["chosen"], **WIDE)
        self._curves = {y: LivePlot() for y in ("efficiency", "mean_total_charge", "tail_fraction")}
        below = pn.Row(*self._curves.values(), height=225, **WIDE)
        self.layout = pn.Column(self._row, self._summary, below, sizing_mode="stretch_both")

    def varied(self, selected: Selected) -> Collection[str | None]:
        return [selected.along]

    def read(self, selected: Selected, client: GetClient, progress: Report) -> Any:
        if not selected.is_voltage_scan:
            raise ValueError("The design map needs a scan over hv or field.")
        ds = selected.read(DESIGN)
        chosen = {dim: selected.index[dim] for dim in DESIGN if dim in ds.dims}
        designs = at_efficiency(ds, selected.target)
        return designs, designs.isel(chosen), ds.isel(chosen)

    def show(self, data: Any) -> None:
        designs, chosen, curve = data
        quantity = self.quantity.value
        self._axes = [np.sort(np.ravel(designs[name])).tolist() for name in ("gap", "radius")]
        polarities = np.ravel(designs.polarity).tolist()
        for polarity in polarities:
            is_chosen = polarity == chosen.polarity.item()
            figure = plots.design_map(
                designs.sel(polarity=polarity) if "polarity" in designs.dims else designs,
                quantity,
                selected=(chosen.gap.item(), chosen.radius.item()) if is_chosen else None,
                clim=colour_limits(designs[quantity]),
                **FILLING,
            )
            self._maps[polarity].show(figure, structure=(quantity, str(self._axes)))
        if (panes := [self._maps[polarity].pane for polarity in polarities]) != self._row.objects:
            self._row.objects = panes
        self._summary.object = _summary(chosen, curve, sum(map(len, self._axes)) > 2)
        for y, plot in self._curves.items():
            plot.show(plots.curves(curve, y, "hv", legend=None, xticks=4, **FILLING))

    def _tapped(self, polarity: str, x: float | None, y: float | None) -> None:
        gaps, radii = self._axes
        if (
            x is not None
            and y is not None
            and 0 <= round(x) < len(gaps)
            and 0 <= round(y) < len(radii)
        ):
            self._on_choice(gap=gaps[round(x)], radius=radii[round(y)], polarity=polarity)


def _summary(chosen: xr.Dataset, curve: xr.Dataset, has_several: bool) -> str:
    target = f"{chosen.target_efficiency.item() * 100:g} %"
    if np.isnan(chosen.hv):
        outcome = f"does not reach {target} in this range"
    else:
        volts, charge = chosen.hv.item(), chosen.mean_total_charge.item()
        outcome = f"reaches {target} at {volts:.0f} V with {charge:.3g} pC"
    hint = (
        "Click a cell to choose the chamber here and under Events and Avalanche."
        if has_several
        else "Enter several gaps and radii, or load the design study, to fill the map."
    )
    return f"<b>{escape(name_point(curve))}</b> {outcome}. {hint}"
