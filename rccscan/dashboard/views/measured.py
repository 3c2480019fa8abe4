"""Measured scans beside the selected chamber, each simulated as it was measured."""

from typing import Any

import numpy as np
import xarray as xr

from rccscan import plots
from rccscan.analysis.calibration import calibrate
from rccscan.analysis.digits import with_band
from rccscan.analysis.equal_efficiency import at_efficiency
from rccscan.analysis.sigmoid import working_point
from rccscan.analysis.widths import packaged_widths
from rccscan.dashboard.computer import MOST_OWN_VOLTAGES, at_target, restated
from rccscan.dashboard.controls.calibration import FormFit, MeasuredScan, fitted_field
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.quantities import QUANTITIES
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.answer import banded, prediction_of
from rccscan.dashboard.views.base import Card, Content, Context, ResultRow, ResultTable, View
from rccscan.errors import FitWarning, collected_warnings, warn
from rccscan.scan import Scan

SIGMOID = {
    "plateau": "Plateau [%]",
    "hv50": "HV50 [V]",
    "knee": "Knee [V]",
    "working_point": QUANTITIES["working_point"].heading,
}
ABOUT_ERRORS = "Fitted sigmoids, with the fit's error if measured and the 68 % band if simulated."


def _as_measured(selection: Selection, measured: MeasuredScan) -> Scan:
    """The selected chamber, in the gas and at the threshold and rate of a measured scan."""
    changes = measured.conditions | {"timing": False}
    if not selection.study.has_rate:
        changes |= selection.study.under_rate
        if not changes.get("rate"):
            changes = {k: v for k, v in changes.items() if k in ("gas", "threshold", "timing")}
    return restated(selection.chamber(), **changes)


def _fitted(context: Context) -> Field:
    selection = context.selection
    rates = (scan.conditions.get("rate") for scan in context.measured.values())
    return fitted_field(selection.is_realistic, selection.study.has_rate or any(rates))


def fit_of(context: Context) -> FormFit:
    """The selected chamber fitted to all measured scans. A fit that is not valid is refused."""
    if not context.measured:
        raise ValueError("A calibration needs a measured scan: upload one first.")
    curves = {name: scan.curve for name, scan in context.measured.items()}
    chambers = [_as_measured(context.selection, scan) for scan in context.measured.values()]
    fitted, computer = context.chosen(_fitted(context)).split(), context.computer
    with collected_warnings() as notes:
        found = calibrate(
            chambers,
            [*curves.values()],
            fitted,
            client=computer.client(),
            progress=computer.progress,
        )
    if not found.valid:
        raise ValueError(f"The fit is not applied. {' '.join(found.problems)}")
    for note in notes:
        warn(note, FitWarning)
    return FormFit(found, fitted, curves, chambers)


def measured_rows(context: Context, keys: list[str]) -> list[ResultRow]:
    """The measured scans' voltages at the target and their working points, for a ranking."""
    rows, target = [], context.selection.target
    for name, (curve, _) in context.measured.items():
        with collected_warnings():
            crossing = at_efficiency(curve, target)
        missed = "not reached" if curve.efficiency.max() < target else "below range"
        known = {
            "hv": missed if np.isnan(crossing.hv.item()) else _with_error(crossing, "hv"),
            "working_point": _with_error(_sigmoid(name, curve), "working_point"),
        }
        rows.append(ResultRow(name, [known[k] for k in keys if k in known], group="Measured"))
    if rows:
        context.program.add_measured({name: scan.curve for name, scan in context.measured.items()})
        context.program.add(
            "for name, curve in measured.items():\n"
            f"    crossing, knee = at_efficiency(curve, {target!r}), working_point(curve)\n"
            "    print(name, crossing.hv.item(), knee.working_point.item())"
        )
    return rows


def _sigmoid(name: str, curve: xr.Dataset) -> xr.Dataset:
    with collected_warnings():  # the table says where there is no knee
        fit = working_point(curve)
    if fit.knee_contradicted == 1:
        warn(
            f"{name!r} does not follow a sigmoid, whose knee is at {fit.knee.item():.0f} V. The "
            f"data themselves reach 95 % of their plateau at {fit.data_knee.item():.0f} V.",
            FitWarning,
        )
    return fit


def _with_error(fit: xr.Dataset, key: str) -> str:
    value, error = (fit[n].item() * (100 if key == "plateau" else 1) for n in (key, f"{key}_error"))
    if np.isnan(value):
        return "no knee"
    if not error > 0:
        return f"{value:.1f}" if key == "plateau" else f"{value:.0f}"
    return with_band(value, value - error, value + error)


class MeasuredView(View):
    """Measured scans over the selected chamber's efficiency, to which they can calibrate it."""

    key, title = "measured", "Measured"

    def controls(self, context: Context) -> list[Field]:
        selection = context.selection
        return [*([_fitted(context)] if selection.study.scan else []), *selection.pickers()]

    def read(self, context: Context) -> Content:
        selection, measured = context.selection, context.measured
        if selection.sweep is None:
            raise ValueError("Measured scans are drawn over curves, and this result has none.")
        if not measured:
            part = "ds" + context.program.selecting(selection.values(selection.sizes))
            context.program.print(part, ["efficiency"])
            figure = plots.curves(context.curves(), x="hv")
            return Content(
                f"Upload measured scans to compare them with the {selection.name}.",
                "Enter your chamber on the left first, since a calibration fits that chamber.",
                [Card("Efficiency", figure)],
            )
        points = {name: scan.curve for name, scan in measured.items()}
        chambers = {name: _as_measured(selection, scan) for name, scan in measured.items()}
        context.program.add_measured(points)
        context.program.add(f"columns = {[k + end for k in SIGMOID for end in ('', '_error')]!r}")
        rows = []
        for name, chamber in chambers.items():
            fits = _sigmoid(name, points[name]), self._simulated_sigmoid(context, name, chamber)
            for label, fit in zip((name, "simulated"), fits, strict=True):
                cells = [_with_error(fit, key) for key in SIGMOID]
                rows.append(ResultRow(label, cells, is_simulated=label != name))
        figure = plots.curves(self._simulated(context, chambers), x="hv", measured=points)
        is_scaled = any(self._alive(context, name) < 0.9995 for name in measured)
        advice = "Say how each was measured, then calibrate." * (selection.study.scan is not None)
        if context.calibration:
            advice = "Now change the gas, the threshold or the rate on the left to predict them."
        return Content(
            f"{len(measured)} measured scan{'s' * (len(measured) > 1)} over the {selection.name}.",
            advice,
            [Card("Efficiency" + ", simulated with the fitted dead area" * is_scaled, figure)],
            ResultTable("Measured and simulated", SIGMOID, "", rows, ABOUT_ERRORS),
        )

    def _alive(self, context: Context, name: str) -> float:
        return context.calibration.fit.plateau_factors.get(name, 1) if context.calibration else 1

    def _voltages(self, context: Context, chambers: dict[str, Scan]) -> Any:
        """Voltages for all the curves, which hold each one's own."""
        rises = {name: context.computer.turn_on(chamber) for name, chamber in chambers.items()}
        spans = (rise.covering(context.measured[n].curve.hv.values) for n, rise in rises.items())
        measured = (scan.curve.hv.values for scan in context.measured.values())
        return np.unique(np.hstack([*spans, *measured]))

    def _simulated(self, context: Context, chambers: dict[str, Scan]) -> xr.Dataset:
        """A curve for each scan, or one with its band if they are all alike."""
        hv = self._voltages(context, chambers)
        scans = {name: restated(chamber, hv=hv) for name, chamber in chambers.items()}
        cases = [(scan, self._alive(context, name)) for name, scan in scans.items()]
        if all(case == cases[0] for case in cases):
            scan, alive = cases[0]
            curve = banded(context, context.computer.run(scan), scan)
            names = ["efficiency", "efficiency_low", "efficiency_high"]
            with xr.set_options(keep_attrs=True):
                return curve[names] * (alive / curve.attrs.get("plateau_factor", 1))
        with xr.set_options(keep_attrs=True):
            curves = [context.computer.run(scan)[["efficiency"]] * alive for scan, alive in cases]
        stacked = xr.concat([curve.reset_coords(drop=True) for curve in curves], "scan")
        return stacked.assign_coords(scan=list(scans))

    def _simulated_sigmoid(self, context: Context, name: str, chamber: Scan) -> xr.Dataset:
        """The sigmoid over the chamber's own voltages, with the width of its band as the error."""
        computer, program, alive = context.computer, context.program, self._alive(context, name)
        own = restated(chamber, hv=computer.turn_on(chamber).values)
        with collected_warnings():
            fit = working_point(computer.run(own))
        half_way = at_target(chamber, 0.5)
        band = banded(context, computer.run(half_way), half_way)
        error = (band.hv_high - band.hv_low).item() / 2
        program.add_block(
            f"print({name!r}, working_point(measured[{name!r}])[columns].to_pandas(), sep='\\n')",
            f"chamber = {program.scan(chamber)}",
            f"own = turn_on(chamber, most={MOST_OWN_VOLTAGES}).values",
            "simulated = working_point(chamber.replace(hv=own).compute())",
            f"simulated['plateau'] *= {alive:.5g}",
            f"band = {prediction_of(context, half_way)}",
            "print('simulated', simulated[columns[::2]].to_pandas(), sep='\\n')",
            "print('voltages ±', (band.hv_high - band.hv_low).item() / 2)",
        )
        errors = {f"{key}_error": error for key in SIGMOID}
        widths, plateau = packaged_widths(), fit.plateau * alive
        share = widths.calibrated_plateau if context.calibration else widths.plateau
        return fit.assign(errors | {"plateau": plateau, "plateau_error": plateau * share})
