"""The selected chamber under a rising flux of particles."""

from contextlib import suppress

import numpy as np

from rccscan import plots
from rccscan.analysis.widths import packaged_widths
from rccscan.dashboard import words
from rccscan.dashboard.code import literal
from rccscan.dashboard.computer import MOST_OWN_VOLTAGES, at_target, restated
from rccscan.dashboard.controls.fields import Field
from rccscan.dashboard.controls.numbers import number_text, read_number
from rccscan.dashboard.quantities import amount, significant
from rccscan.dashboard.question import CURRENT
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Card, Content, Context, View

GLASS_RESISTIVITY = 1e12  # Ω·cm, at least
USUAL_HIGHEST, HIGHEST_FOR_GLASS = 10_000, 1000  # Hz/cm², where the scan has no rate
SHARES = np.linspace(0, 1, 11)  # of the highest rate
DRAWN = [0, 2, 5, 10]  # those of SHARES whose efficiency curves are drawn
BACKGROUNDS = {"charged": "charged particles", "gamma": "gamma hits"}


class RateView(View):
    """Computed only when it is opened, by the exact method."""

    key, title = "rate", "Rate"

    def controls(self, context: Context) -> list[Field]:
        selection = context.selection
        return [_highest(selection), *_resistivity(selection), *selection.pickers()]

    def read(self, context: Context) -> Content:
        selection, run = context.selection, context.run
        highest = _above_zero(context, _highest(selection), "Hz/cm²")
        loaded = selection.study.under_rate | {"rate": highest * SHARES, "timing": False}
        for control in _resistivity(selection):
            loaded["resistivity"] = _above_zero(context, control, "Ω·cm")
        chamber = restated(selection.chamber(), method="exact", **loaded)
        designs = run("under_rate", at_target(chamber, selection.target))
        target, volts = words.percent(selection.target), designs.hv.values
        if np.isnan(volts[0]):
            raise ValueError(f"The {selection.name} does not reach {target}, even at no rate.")
        last = np.flatnonzero(np.isfinite(volts))[-1]
        held = run("held", restated(chamber, hv=volts[0]))
        few = restated(chamber, rate=highest * SHARES[DRAWN])
        rise = context.computer.turn_on(few)
        curves = context.computer.curves(restated(few, hv=rise.covering(volts)), rise)
        context.program.add(
            f"for rate in {literal(few.parameters['rate'])}:\n"
            "    chamber = Scan.from_dataset(held.sel(rate=rate))\n"
            f"    curve = chamber.replace(hv=turn_on(chamber, most={MOST_OWN_VOLTAGES}).values)\n"
            "    print(rate, curve.compute().efficiency.to_series())"
        )
        context.program.add("under_rate['shift'] = under_rate.hv - under_rate.hv[0]")
        context.program.print("held", ["efficiency"])
        context.program.print("under_rate", ["hv", "shift", CURRENT])

        given = chamber.parameters
        beyond = " At the higher rates it does not reach the target." * bool(last < len(volts) - 1)
        return Content(
            f"At {_rate_text(designs.rate.values[last])}, the {selection.name} needs "
            f"{significant(volts[last] - volts[0], 2)}\u00a0V more to stay at {target}, "
            f"and draws {amount(CURRENT, designs[CURRENT].values[last])}.",
            f"The rate counts {BACKGROUNDS[given['background']]}. Their current drops part of the "
            f"voltage in electrodes of {number_text(given['resistivity'])} Ω·cm. Real shifts "
            f"may differ by a factor of {np.exp(packaged_widths().rate_shift):.0f}.{beyond}",
            [
                Card("Efficiency at four rates", plots.curves(curves, target=selection.target)),
                Card(
                    f"Efficiency if the voltage stays at {amount('hv', volts[0])}",
                    plots.curves(held, "efficiency", "rate"),
                    False,
                ),
                Card(f"Voltage for {target}", plots.curves(designs, "hv", "rate"), False),
                Card(f"Current at {target}", plots.curves(designs, CURRENT, "rate"), False),
            ],
        )


def _highest(selection: Selection) -> Field:
    """The view answers for the chamber's own rate, unless another is typed here."""
    chamber, result = selection.cut(), selection.study.result
    own = (chamber.rate.item() or result.rate.max().item()) if "rate" in chamber.coords else 0
    is_glass = selection.is_realistic and chamber.resistivity.item() >= GLASS_RESISTIVITY
    usual = HIGHEST_FOR_GLASS if is_glass else USUAL_HIGHEST
    return Field("top_rate", "Up to a rate [Hz/cm²]", default=number_text(own or usual))


def _resistivity(selection: Selection) -> list[Field]:
    """A saved result has no form to type one in."""
    chamber = selection.cut()
    if selection.study.scan or selection.study.has_rate or "resistivity" not in chamber.coords:
        return []
    own = number_text(chamber.resistivity.item())
    return [Field("rate_resistivity", "Resistivity [Ω·cm]", default=own)]


def _rate_text(rate: float) -> str:
    return f"{rate / 1000:g}\u00a0kHz/cm²" if rate >= 1000 else f"{rate:g}\u00a0Hz/cm²"


def _above_zero(context: Context, control: Field, unit: str) -> float:
    text = context.chosen(control).strip() or str(control.default)
    with suppress(ValueError):
        if 0 < (value := read_number(text, unit)) < np.inf:
            return value
    raise ValueError(f"{text[:40]!r} is not understood: give one number above 0, in {unit}.")
