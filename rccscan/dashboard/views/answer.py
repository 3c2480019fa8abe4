"""The answer in a sentence: the selected chamber at the target, with the band of real chambers."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from rccscan.analysis.digits import with_band
from rccscan.analysis.prediction import add_bands
from rccscan.dashboard import words
from rccscan.dashboard.code import call, changes
from rccscan.dashboard.computer import at_target
from rccscan.dashboard.quantities import QUANTITIES, amount
from rccscan.dashboard.question import question_in
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Content, Context
from rccscan.dashboard.views.ranking import rivals, values_along, warn_of_streamers, why_missing
from rccscan.engine.status import Status
from rccscan.scan import Scan


def banded(context: Context, result: xr.Dataset, scan: Scan) -> xr.Dataset:
    """``result``, which is that of ``scan``, with its bands. A calibration narrows them."""
    if "efficiency_low" in result:  # a saved prediction
        return result
    if context.calibration is None:
        return context.computer.remembered(
            ("bands", scan, result.hv.values.tobytes()), partial(add_bands, result, scan)
        )
    fit = context.calibration.fit.calibration
    predict = partial(fit.predict, **_from_fit(context, scan))
    return context.computer.remembered((context.calibration, scan), predict)


def prediction_of(context: Context, scan: Scan) -> str:
    """The expression that gives ``scan`` with its bands."""
    if context.calibration:
        return call("fit.predict", _from_fit(context, scan))
    return f"predict({context.program.scan(scan)})"


def _from_fit(context: Context, scan: Scan) -> dict[str, Any]:
    assert context.calibration is not None
    fit = context.calibration.fit
    changed = changes(fit.calibration.scan, scan)
    return {name: v for name, v in changed.items() if name not in fit.fitted}


def answer(context: Context, added: Mapping[str, object] | None = None) -> Content:
    """Which chamber reaches the target, at what voltage and with what charge; and a remark.

    ``added`` are the keywords by which the selection's designs differ from the form's scan.
    """
    selection = context.selection
    design, name = selection.design, selection.name
    if design is None:
        return Content(*_at_one_voltage(context))
    remarks = _standing(selection)
    if selection.target < 0.01:
        remarks.append(f"The target is in per cent. Did you mean {1e4 * selection.target:g}?")
    if selection.charge != "mean_ion_charge":
        remarks.append("This older result has no ion charge, so total charge stands in for it.")
    if np.isnan(design.hv.item()):
        return Content(f"The {name} {why_missing(selection, selection.index)}.", " ".join(remarks))

    warn_of_streamers(selection, selection.index)
    voltage, charge = (amount(key, design[key].item()) for key in ("hv", selection.charge))
    caveats = ""
    with suppress(ValueError):  # a result that has lost its parameters has no band
        design = _predicted(context, design, added or {})
        voltage, charge = (_with_band(design, key) for key in ("hv", selection.charge))
        caveats = " ".join(design.attrs.get(name, "") for name in ("band", "band_leaves_out"))
        remarks.append(_about_band(context))
    headline = (
        f"The {name} reaches {words.percent(selection.target)} efficiency at "
        f"{words.unbroken(voltage)}, with {words.unbroken(charge)} of "
        f"{QUANTITIES[selection.charge].noun}."
    )
    return Content(headline, " ".join(remarks), caveats=caveats)


def _with_band(design: xr.Dataset, key: str) -> str:
    value, low, high = (float(design.get(key + end, np.nan)) for end in ("", "_low", "_high"))
    return with_band(value, low, high, QUANTITIES[key].unit)


def _about_band(context: Context) -> str:
    """The shortest form of the caveats."""
    if not context.selection.is_realistic:
        return "The 68 % bands leave out that these settings give too little charge."
    if not context.selection.is_planar:
        return "The 68 % bands are those of flat chambers, since no tube has been compared."
    whose = "this calibration" if context.calibration else "real chambers"
    return f"The bands are the 68 % ranges of {whose}."


def _predicted(context: Context, design: xr.Dataset, added: Mapping[str, object]) -> xr.Dataset:
    selection, program = context.selection, context.program
    chamber = at_target(selection.chamber(), selection.target, **{**added, "timing": False})
    found = banded(context, design, chamber)
    if selection.study.scan:
        program.add(f"chosen = {prediction_of(context, chamber)}")
    else:
        part = "designs" + program.selecting(selection.values(selection.listed))
        chosen = part if found is design else f"add_bands({part}, {program.scan(chamber)})"
        program.add(f"chosen = {chosen}")
    names = [key + end for key in ("hv", selection.charge) for end in ("_low", "", "_high")]
    program.print("chosen", [name for name in names if name in found], is_point=True)
    return found


def _at_one_voltage(context: Context) -> tuple[str, str]:
    selection = context.selection
    point, name = selection.cut().compute(), selection.name
    if point.status.item():
        return f"The {name} has no numbers: {words.CAUSES[Status(point.status.item())]}.", ""
    share = words.percent(round(point.efficiency.item(), 3))
    return (
        f"The {name} is {share} efficient at {point.hv.item():.0f}\u00a0V.",
        "This result has one voltage, so its chambers cannot be ranked at a target.",
    )


def _standing(selection: Selection) -> list[str]:
    """How the selected chamber stands among the others."""
    assert selection.designs is not None
    places, question = rivals(selection), question_in(selection.choices)
    if not np.isfinite(values_along(selection.designs.hv, places)).any():
        none = ["No chamber here reaches the target."] * (len(places) > 1)
        return [*none, "Lower the target, or try a wider gap or more layers."]
    key, merit = selection.charge, selection.designs[selection.charge]
    if selection.merit is not None:
        key, merit = question.minimise, selection.merit
    own, merits = values_along(merit, [selection.index])[0], values_along(merit, places)
    n_kept, noun = int(np.isfinite(merits).sum()), QUANTITIES[key].noun
    has_limits = selection.merit is not None and bool(question.at_most)
    if len(places) == 1:
        return [f"It {'keeps' if n_kept else 'breaks'} your limits."] * has_limits
    if not n_kept:
        lack = "keeps your limits" if has_limits else f"has a known {noun}"
        return [f"None of these {len(places):,} chambers {lack}."]
    among = f"these {len(places):,} chambers"
    among += " under the same conditions" * bool({*selection.conditions} & {*selection.listed})
    if has_limits and n_kept == 1:
        return [
            f"{'It alone' if np.isfinite(own) else 'Only another'} of {among} keeps your limits."
        ]
    if has_limits:
        among = f"the {n_kept:,} of {among} that keep your limits"
    least = amount(key, np.nanmin(merits))
    if own <= np.nanmin(merits) * (1 + 1e-9):
        if key in (selection.charge, "hv"):
            return [f"That is the least {noun} among {among}."]
        return [f"Its {noun} of {least} is the least among {among}."]
    return [f"The least {noun} among {among} is {least}."]
