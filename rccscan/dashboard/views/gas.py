"""The view of a gas, beside which a visitor uploads their own."""

from rccscan import plots
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.controls.form import BUILT_IN_GASES, composition_text
from rccscan.dashboard.quantities import amount
from rccscan.dashboard.views.base import Card, Content, Context, View


class GasView(View):
    """The selected chamber's gas."""

    key, title = "gas", "Gas"

    def controls(self, context: Context) -> list[Field]:
        selection = context.selection
        return [selection.picker(dim) for dim in ("gas", "gas_scale") if dim in selection.sizes]

    def read(self, context: Context) -> Content:
        chamber = context.selection.chamber()
        gas = chamber.parameters["gas"]
        table, scale = gas.to_dataset(), chamber.parameters.get("gas_scale", gas.scale)
        context.program.add(
            f"gas = {context.program.scan(chamber)}.parameters['gas']",
            "print(gas.composition, gas.gwp, gas.co2_equivalent, gas.clusters_per_mm)",
            f"print({scale!r} * gas.to_dataset()[['townsend', 'attachment']].to_dataframe())",
        )
        mixed = ""
        if gas.gwp is not None and gas.co2_equivalent is not None:
            mixed = (
                f"In per cent it is {composition_text(gas)}. Its GWP is {amount('gwp', gas.gwp)}, "
                f"and a litre warms as much as {amount('gwp', gas.co2_equivalent)} g of CO2. "
            )
        return Content(
            f"Gas: {BUILT_IN_GASES.get(gas.name, gas.name)}. A particle leaves "
            f"{gas.clusters_per_mm:.2g} clusters of electrons in each mm of it.",
            f"{mixed}Its table runs from {gas.field[0]:.4g} to {gas.field[-1]:.4g} kV/cm, at "
            f"{gas.pressure:g} mbar and {gas.temperature:g} K. Avalanches grow where α exceeds η.",
            [
                Card(
                    f"Coefficients, times the gas scale of {scale:.4g}",
                    plots.gas_coefficients(table, scale),
                ),
                Card("Electrons in a cluster", plots.cluster_sizes(table)),
            ],
        )
