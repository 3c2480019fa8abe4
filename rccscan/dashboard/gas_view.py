"""The gas's coefficients, and a visitor's own gas and measurements."""

from collections.abc import Callable, Collection
from pathlib import PurePath
from typing import Any

import panel as pn
import xarray as xr

from rccscan import plots
from rccscan.analysis.calibration import Calibration, calibrate
from rccscan.dashboard.jobs import Jobs
from rccscan.dashboard.live import FILLING, LivePlot
from rccscan.dashboard.selection import Selected
from rccscan.dashboard.view import GetClient, View
from rccscan.dashboard.widgets import WIDE, caption, fold
from rccscan.execution.progress import Report
from rccscan.physics.gas import BUILTIN_CLUSTERS_PER_MM, Gas
from rccscan.readers.gas import read_gas
from rccscan.readers.hv_scan import read_hv_scan
from rccscan.readers.source import Source

MOST_UPLOAD = "5MB"


def _dropper(css_class: str, on_file: Callable[[Source], None]) -> Any:
    # Unlike FileInput, this refuses a large file in the browser, in words. With no previews,
    # Panel loads the one for PDF, whose script fails when the view is left.
    dropper = pn.widgets.FileDropper(
        max_file_size=MOST_UPLOAD, previews=["image"], height=96, css_classes=[css_class], **WIDE
    )

    def received(_: Any) -> None:
        if dropper.value:
            name, content = dropper.value.popitem()
            on_file(Source(name, content.encode() if isinstance(content, str) else content))

    dropper.param.watch(received, "value")
    return dropper


class GasView(View):
    key, title = "gas", "Gas and data"

    def __init__(
        self,
        jobs: Jobs,
        client: GetClient,
        on_gas: Callable[[Gas], None],
        on_measured: Callable[[], None],
        on_scale: Callable[[float], None],
    ) -> None:
        self.controls = {}
        self.measured: xr.Dataset | None = None
        self._jobs, self._client = jobs, client
        self._on_gas, self._on_measured, self._on_scale = on_gas, on_measured, on_scale
        self._sources: dict[str, Source] = {}
        self._clusters = pn.widgets.FloatInput(
            label="Clusters per mm in this gas",
            value=None,
            placeholder="the standard gas's",
            description="Gas files hold no ionisation data. At 1013.25 mbar and 293.15 K.",
            width=220,
        )
        self._clusters.param.watch(lambda _: self._read_gas(), "value")
        self._columns = {
            name: pn.widgets.TextInput(label=f"{name}=", placeholder="automatic", **WIDE)
            for name in ("hv", "efficiency", "error", "hv_unit", "efficiency_unit", "sheet")
        }
        for widget in self._columns.values():
            widget.param.watch(lambda _: self._read_measured(), "value")
        self._calibrate = pn.widgets.Button(label="Calibrate the gas scale to it", disabled=True)
        self._calibrate.on_click(self._start_calibration)
        self._outcome = caption(css_classes=["calibration"], align="center", **WIDE)
        self._coefficients, self._curve = LivePlot(), LivePlot()
        gas_side = pn.Column(
            self._coefficients,
            caption(f"<b>Your gas</b>: a Garfield++ .gas file or a CSV table, up to {MOST_UPLOAD}"),
            _dropper("gas-upload", lambda source: self._read_gas(source)),
            self._clusters,
            sizing_mode="stretch_both",
        )
        data_side = pn.Column(
            self._curve,
            caption(f"<b>Your measured scan</b>: CSV, text or xlsx, up to {MOST_UPLOAD}"),
            _dropper("scan-upload", lambda source: self._read_measured(source)),
            pn.Row(self._calibrate, self._outcome, **WIDE),
            fold(
                "Columns and units, if the file is ambiguous",
                [pn.GridBox(*self._columns.values(), ncols=3, **WIDE)],
            ),
            sizing_mode="stretch_both",
        )
        self.layout = pn.Row(gas_side, data_side, sizing_mode="stretch_both")

    def varied(self, selected: Selected) -> Collection[str | None]:
        return [selected.along]

    def read(self, selected: Selected, client: GetClient, progress: Report) -> Any:
        gases = selected.chamber().parameters["gas"]
        return selected, gases.to_dataset(), selected.read()

    def show(self, data: Any) -> None:
        self._selected, gas, curve = data
        scale = curve.gas_scale.values.flat[0]
        self._coefficients.show(plots.gas_coefficients(gas, scale, **FILLING))
        look = {"legend": "bottom_right", "title": "The selected chamber", **FILLING}
        x = "hv" if self._selected.is_voltage_scan else None
        self._curve.show(plots.curves(curve, "efficiency", x, measured=self.measured, **look))

    def forget_calibration(self) -> None:
        """It holds only for the scan that it was made with."""
        self._jobs.cancel("calibration")
        if self.measured is not None:
            self._outcome.object = f"{self.measured.sizes['hv']} measured points"

    def _read_gas(self, source: Source | None = None) -> None:
        if source := source or self._sources.get("gas"):
            self._sources["gas"] = source
            name = PurePath(source.name).stem
            name += " (uploaded)" * (name in BUILTIN_CLUSTERS_PER_MM)
            keywords = {"name": name, "clusters_per_mm": self._clusters.value}
            self._jobs.start(
                "gas file", lambda _: read_gas(self._sources["gas"], **keywords), self._on_gas
            )

    def _read_measured(self, source: Source | None = None) -> None:
        if source := source or self._sources.get("scan"):
            self._sources["scan"] = source
            texts = {name: widget.value.strip() for name, widget in self._columns.items()}
            keywords = {name: _keyword(name, text) for name, text in texts.items() if text}
            self._jobs.start(
                "measured scan",
                lambda _: read_hv_scan(self._sources["scan"], **keywords),
                self._adopt_measured,
            )

    def _adopt_measured(self, measured: xr.Dataset) -> None:
        self.measured = measured
        self._calibrate.disabled = False
        self.forget_calibration()
        self._on_measured()

    def _start_calibration(self, _: Any) -> None:
        selected, measured = self._selected, self.measured

        def work(progress: Report) -> Calibration:
            assert measured is not None
            return calibrate(selected.chamber(), measured, client=self._client(), progress=progress)

        self._jobs.start("calibration", work, self._adopt_calibration)

    def _adopt_calibration(self, fit: Calibration) -> None:
        values, errors = fit.parameters, fit.errors
        self._outcome.object = (
            f"Gas scale {values['gas_scale']:.4f} ± {errors['gas_scale']:.4f}, reduced χ² "
            f"{fit.reduced_chi2:.3g}.<br>Plateau factor {values['plateau_factor']:.3f} ± "
            f"{errors['plateau_factor']:.3f}, which the curves leave out."
        )
        self._on_scale(round(values["gas_scale"], 4))


def _keyword(name: str, text: str) -> Any:
    if name == "error" and text == "False":
        return False
    if name == "efficiency" and text.startswith("(") and "," in text:
        return tuple(_keyword("hv", part.strip()) for part in text.strip("()").split(","))
    return int(text) if text.isdecimal() and name in ("hv", "efficiency", "error") else text
