"""The selected chamber under a rising flux of particles."""

from contextlib import suppress

import numpy as np

from rccscan.dashboard import words
from rccscan.dashboard.computer import at_target, restated
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.controls.numbers import number_text, read_number
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Card, Content, Context, View
from rccscan.plots.observables import curves_chart

HIGHEST = Field("top_rate", "Up to a rate [Hz/cm²]", default="10000")
RESISTIVITY = Field("rate_resistivity", "Resistivity [Ω·cm]", default="1e10")
SHARES = np.linspace(0, 1, 11)  # of the highest rate
DRAWN = [0, 2, 5, 10]  # those of SHARES whose efficiency curves are drawn
N_VOLTAGES = 48


class RateView(View):
    """Computed only when it is opened, by the exact method."""

    key, title = "rate", "Rate"

    def controls(self, selection: Selection) -> list[Field]:
        own = [] if _has_rate(selection) else [RESISTIVITY]
        return [HIGHEST, *own, *selection.pickers(but=["rate"])]

    def read(self, context: Context) -> Content:
        selection, run = context.selection, context.computer.run
        chamber = restated(selection.chamber(), method="exact", timing=False)
        highest = _above_zero(context, HIGHEST, "Hz/cm²")
        resistivity = chamber.parameters["resistivity"]
        if not _has_rate(selection):
            resistivity = _above_zero(context, RESISTIVITY, "Ω·cm")
        loaded = {"rate": highest * SHARES, "resistivity": resistivity}
        designs = run(at_target(chamber, selection.target, **loaded))
        target, volts = words.percent(selection.target), designs.hv.values
        if np.isnan(volts[0]):
            raise ValueError(f"The {selection.name} does not reach {target}, even at no rate.")
        last = np.flatnonzero(np.isfinite(volts))[-1]
        unloaded = restated(chamber, hv=volts[0], rate=0)
        held = run(restated(chamber, hv=volts[0], **loaded))
        foot = min(context.computer.turn_on_range(unloaded, "hv")[0], 0.98 * volts[0])
        hv = np.unique(np.linspace(foot, 1.06 * volts[last], N_VOLTAGES).round())
        curves = run(restated(chamber, hv=hv, **loaded | {"rate": highest * SHARES[DRAWN]}))
        current = words.rounded_text(designs.current_density.values[last])
        beyond = "At the higher rates it does not reach the target." * bool(last < len(volts) - 1)
        return Content(
            f"At {designs.rate.values[last] / 1000:g}\u00a0kHz/cm², the {selection.name} "
            f"needs {volts[last] - volts[0]:.0f}\u00a0V more to stay at {target}, "
            f"and draws {current}\u00a0nA/cm².",
            f"Its current drops part of the voltage in electrodes of {number_text(resistivity)} "
            f"Ω·cm. {beyond}",
            [
                Card("Efficiency at four rates", curves_chart(curves, target=selection.target)),
                Card(
                    f"Efficiency if the voltage stays at {volts[0]:.0f} V",
                    curves_chart(held, "efficiency", "rate"),
                    False,
                ),
                Card(f"Voltage for {target}", curves_chart(designs, "hv", "rate"), False),
                Card(
                    f"Current at {target}", curves_chart(designs, "current_density", "rate"), False
                ),
            ],
        )


def _has_rate(selection: Selection) -> bool:
    """With a rate, the scan has a resistivity of its own."""
    return "current_density" in selection.study.result


def _above_zero(context: Context, control: Field, unit: str) -> float:
    text = context.chosen(control)
    with suppress(ValueError):
        if 0 < (value := read_number(text, unit)) < np.inf:
            return value
    raise ValueError(f"{text[:40]!r} is not understood: give one number above 0, in {unit}.")
