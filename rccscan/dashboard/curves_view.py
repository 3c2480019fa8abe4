"""Curves of every observable, beside a table of the chambers at the target efficiency."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import xarray as xr

from rccscan import plots
from rccscan.analysis.equal_efficiency import at_efficiency
from rccscan.analysis.sigmoid import working_point
from rccscan.dashboard.live import FILLING, LivePlot
from rccscan.dashboard.selection import Selected
from rccscan.dashboard.view import GetClient, View
from rccscan.dashboard.widgets import WIDE, caption
from rccscan.execution.progress import Report
from rccscan.grid.parameters import PARAMETERS
from rccscan.plots.series import each_curve

SMALL_PLOTS = ("mean_total_charge", "mean_induced_charge", "mean_charge_ratio", "tail_fraction")
MOST_OVERLAID = 60
MOST_BY_DEFAULT = 12
MOST_IN_LEGEND = 16
MOST_ROWS = 1000
COLUMNS = {
    "hv": ("Voltage [V]", 0),
    "mean_total_charge": ("Charge [pC]", 2),
    "tail_fraction": ("Tail [%]", 3),
    "working_point": ("Working point [V]", 0),
}
TABLE_STYLE = """
.tabulator, .tabulator-cell, .tabulator-col-title { font-size: 12px !important }
.tabulator-col-title { white-space: normal !important; padding-right: 12px !important }
.tabulator-cell { white-space: normal !important }
"""


class CurvesView(View):
    key, title = "curves", "Curves"

    def __init__(self, measured: Callable[[], xr.Dataset | None]) -> None:
        self._measured = measured
        self.x = pn.widgets.Select(label="Against", width=125)
        self.scale = pn.widgets.Select(
            label="Axes", options=["linear", "log y", "log x and y"], width=110
        )
        self.overlay = pn.widgets.CheckButtonGroup(
            color="primary", variant="outline", css_classes=["overlay"], margin=(0, 10)
        )
        self.controls = {"x": self.x, "axes": self.scale, "overlay": self.overlay}
        self._overlay_box = pn.Column(
            caption("Overlaid, not sliced", margin=(5, 10, 0, 10)), self.overlay
        )
        self._plots = {name: LivePlot() for name in ("efficiency", *SMALL_PLOTS)}
        self._heading = caption(margin=(0, 5), **WIDE)
        self._table = pn.widgets.Tabulator(
            show_index=False,
            disabled=True,
            selectable=False,
            pagination=None,
            layout="fit_columns",
            widths={"Chamber": 200},
            formatters={
                title: {"type": "money", "precision": digits, "thousand": False}
                for title, digits in COLUMNS.values()
            },
            text_align=dict.fromkeys((title for title, _ in COLUMNS.values()), "right"),
            configuration={"columnDefaults": {"sorterParams": {"alignEmptyValues": "bottom"}}},
            stylesheets=[TABLE_STYLE],
            margin=(2, 5),
            sizing_mode="stretch_both",
        )
        small = [self._plots[name] for name in SMALL_PLOTS]
        table = pn.Column(self._heading, self._table, width=490, sizing_mode="stretch_height")
        self.layout = pn.Column(
            pn.Row(self._plots["efficiency"], table, sizing_mode="stretch_both"),
            pn.Row(*small, sizing_mode="stretch_both"),
            sizing_mode="stretch_both",
        )

    def adopt(self, result: xr.Dataset, along: str | None) -> None:
        """Offer the axes and dimensions of a new result. New ones are overlaid while few."""
        axes = [along or "hv", *(["hv", "field"] if along in ("hv", "field") else [])]
        options = {PARAMETERS[name].label: name for name in axes} | {"Efficiency": "efficiency"}
        if self.x.values[:1] != axes[:1]:
            self.x.param.update(options=options, value=axes[0])
        sizes = {str(dim): size for dim, size in result.status.sizes.items() if dim != along}
        overlay: list[str] = []
        for dim in sorted(sizes, key=lambda dim: dim != "polarity"):
            wanted = dim in self.overlay.value or dim not in self.overlay.values
            most = MOST_OVERLAID if dim in self.overlay.value else MOST_BY_DEFAULT
            if wanted and math.prod(sizes[d] for d in (*overlay, dim)) <= most:
                overlay.append(dim)
        self.overlay.param.update(
            options={PARAMETERS[dim].label: dim for dim in sizes}, value=overlay
        )

    def toolbar(self) -> list[Any]:
        return [self.x, self.scale, *([self._overlay_box] if self.overlay.values else [])]

    def varied(self, selected: Selected) -> Collection[str | None]:
        return [selected.along, *self.overlay.value]

    def read(self, selected: Selected, client: GetClient, progress: Report) -> Any:
        overlay, sizes = list(self.overlay.value), selected.result.sizes
        if (n_curves := math.prod(sizes[dim] for dim in overlay)) > MOST_OVERLAID:
            raise ValueError(
                f"That overlays {n_curves:,} curves, above {MOST_OVERLAID}: overlay less."
            )
        # The table ranks every design, even where the plots show only some.
        designs = [
            dim for dim in ("gap", "radius", "polarity") if dim in sizes and dim != selected.along
        ]
        listed = set(designs + overlay)
        listed = listed if math.prod(sizes[dim] for dim in listed) <= MOST_ROWS else set(overlay)
        ds = selected.read(listed if selected.is_voltage_scan else overlay)
        sliced = {dim: selected.index[dim] for dim in listed - set(overlay) if dim in ds.dims}
        return ds.isel(sliced), _chambers(ds, selected), selected

    def show(self, data: Any) -> None:
        ds, table, selected = data
        logs = {"logy": self.scale.value != "linear", "logx": "x" in self.scale.value}
        few = len(list(each_curve(ds.efficiency, selected.along))) <= MOST_IN_LEGEND
        # Efficiency against itself would say nothing.
        x = selected.along if self.x.value == "efficiency" else self.x.value
        figure = plots.curves(
            ds,
            "efficiency",
            x,
            measured=self._measured(),
            legend="right" if few else None,
            **FILLING,
        )
        self._plots["efficiency"].show(figure)
        for name in SMALL_PLOTS:
            figure = plots.curves(ds, name, self.x.value, legend=None, xticks=3, **logs, **FILLING)
            self._plots[name].show(figure)
        self._table.value = table
        self._heading.object = (
            f"<b>At {selected.target * 100:g} % efficiency</b>, least total charge first. "
            "NaN: not crossed in this range."
            if selected.is_voltage_scan
            else "Ranking chambers needs a scan over hv or field."
        )


def _chambers(ds: xr.Dataset, selected: Selected) -> pd.DataFrame:
    rows = []
    if selected.is_voltage_scan:
        found = at_efficiency(ds, selected.target).assign(
            working_point=working_point(ds).working_point
        )
        found["tail_fraction"] = 100 * found.tail_fraction
        columns = [found[name].variable for name in COLUMNS]
        for look, index in each_curve(ds.efficiency, str(selected.along), MOST_ROWS):
            rows.append([look.label, *(float(column.isel(index).values) for column in columns)])
    titles = [title for title, _ in COLUMNS.values()]
    table = pd.DataFrame(rows, columns=["Chamber", *titles]).astype(
        dict.fromkeys(titles, np.float64)
    )
    return table.sort_values("Charge [pC]", ignore_index=True)
