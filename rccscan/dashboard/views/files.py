"""The views beside which a visitor uploads a gas or measured scans."""

from rccscan.dashboard import words
from rccscan.dashboard.controls.calibration import FITTED
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.controls.form import BUILT_IN_GASES
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Card, Content, Context, ResultTable, View
from rccscan.dashboard.views.ranking import HEADINGS, measured_table
from rccscan.plots.gas import cluster_sizes_chart, gas_coefficients_chart
from rccscan.plots.observables import curves_chart


class GasView(View):
    """The selected chamber's gas."""

    key, title = "gas", "Gas"

    def controls(self, selection: Selection) -> list[Field]:
        return [selection.picker(dim) for dim in ("gas", "gas_scale") if dim in selection.sizes]

    def read(self, context: Context) -> Content:
        given = context.selection.chamber().parameters
        gas = given["gas"]
        table, scale = gas.to_dataset(), given.get("gas_scale", gas.scale)
        return Content(
            f"Gas: {BUILT_IN_GASES.get(gas.name, gas.name)}. A particle leaves "
            f"{gas.clusters_per_mm:.3g} clusters of electrons in each mm of it.",
            f"Its table runs from {gas.field[0]:.4g} to {gas.field[-1]:.4g} kV/cm, at "
            f"{gas.pressure:g} mbar and {gas.temperature:g} K. Avalanches grow where α exceeds η.",
            [
                Card(
                    f"Coefficients, times the gas scale of {scale:.5g}",
                    gas_coefficients_chart(table, scale),
                ),
                Card("Electrons in a cluster", cluster_sizes_chart(table)),
            ],
        )


class MeasuredView(View):
    """Measured scans over the selected chamber's efficiency, to which they can calibrate it."""

    key, title = "measured", "Measured"

    def controls(self, selection: Selection) -> list[Field]:
        can_fit_resistivity = (
            selection.study.entries and "current_density" in selection.study.result
        )
        return [*([FITTED] if can_fit_resistivity else []), *selection.pickers()]

    def read(self, context: Context) -> Content:
        selection, measured = context.selection, dict(context.measured)
        if selection.sweep is None:
            raise ValueError("Measured scans are drawn over curves, and this result has none.")
        curve, title = selection.curves(), "Efficiency"
        if context.calibration and (factor := context.calibration.plateau_factor) < 0.9995:
            title = (
                f"Efficiency, with the simulation times the fitted plateau of {100 * factor:.1f} %"
            )
            scaled = ("efficiency", "efficiency_error")
            curve = curve.assign({n: curve[n].copy(data=curve[n].values * factor) for n in scaled})
        chart = curves_chart(curve, x="hv", measured=measured or None, target=selection.target)
        if not measured:
            return Content(
                f"Upload measured scans to compare them with the {selection.name}.",
                "Enter your chamber on the left first, since a calibration fits that chamber.",
                [Card(title, chart)],
            )
        columns = {
            "hv": f"Voltage at {words.percent(selection.target)} [V]",
            "working_point": HEADINGS["working_point"],
        }
        return Content(
            f"{len(measured)} measured scan{'s' * (len(measured) > 1)} over the {selection.name}.",
            "The working point is 150 V above the knee of a fitted sigmoid.",
            [Card(title, chart)],
            ResultTable("Measured scans", columns, "", measured_table(measured, selection.target)),
        )
