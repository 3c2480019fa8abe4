"""Chambers, numbers and missing numbers, as the page writes them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from rccscan.dashboard.controls.entries import choice_text
from rccscan.dashboard.controls.form import BUILT_IN_GASES, OPTIONS, SECTIONS, label_of
from rccscan.engine.status import Status
from rccscan.grid.parameters import PARAMETERS, VOLTAGE_PARAMETERS
from rccscan.plots.naming import describe, gas_labels

SHAPE = ("gap", "radius", "polarity", "n_gaps", "n_layers")
MOST_LISTED = 6
CAUSES = {
    Status.PENDING: "not computed yet, or missing from the file",
    Status.INVALID_GEOMETRY: "cannot be built",
    Status.FIELD_ABOVE_TABLE: "the field is above the gas table",
    Status.OVERFLOW: "the charge is too large to compute",
    Status.FAILED: "the computation failed",
    Status.FIELD_BELOW_TABLE: "the field is below the gas table",
    Status.TARGET_NOT_REACHED: "does not reach the target",
}
ADVICE = {
    Status.PENDING: "Run the same scan into the store again to fill them in.",
    Status.INVALID_GEOMETRY: (
        "A tube's inner radius must exceed its electrode's thickness, and tubes cannot be stacked."
    ),
    Status.FIELD_ABOVE_TABLE: "Lower the voltage, or upload a table that goes higher.",
    Status.OVERFLOW: "Turn space charge on, or lower the voltage.",
    Status.FAILED: "Compute them again.",
    Status.FIELD_BELOW_TABLE: "Upload a table that starts lower.",
}


def percent(fraction: float) -> str:
    """A target or an efficiency, as in "95 %"."""
    return f"{fraction * 100:.6g}\u00a0%"


def unbroken(text: str) -> str:
    """``text`` with spaces at which no line breaks."""
    return text.replace(" ", "\u00a0")


def dimension_label(ds: xr.Dataset, dim: str) -> str:
    """The name and the unit of a dimension, which may be a user's own."""
    attrs = ds[dim].attrs
    name = PARAMETERS[dim].label if dim in PARAMETERS else attrs.get("long_name", dim)
    return f"{name} [{attrs['units']}]" if attrs.get("units") else str(name)


def value_label(dim: str, value: Any) -> str:
    """One value of a dimension."""
    if dim == "target_efficiency":
        return percent(value)
    text = choice_text(value)
    return (BUILT_IN_GASES if dim == "gas" else OPTIONS.get(dim, {})).get(text, text)


def value_labels(dim: str, values: list[Any]) -> list[str]:
    """The values of a dimension. Those of mixtures name only the components that vary."""
    short = gas_labels(values) if dim == "gas" else {}
    is_mixed = [dim == "gas" and value not in BUILT_IN_GASES for value in values]
    return [
        short[v] if mixed else value_label(dim, v)
        for v, mixed in zip(values, is_mixed, strict=True)
    ]


def values_at(point: xr.Dataset, names: Iterable[str]) -> dict[str, Any]:
    """Those of the coordinates ``names`` that have one value."""
    return {n: point[n].values.item() for n in names if n in point.coords and not point[n].ndim}


def short_name(values: dict[str, Any], is_planar: bool) -> str:
    """A row's name in a table, from the values in which the rows differ."""
    return describe({n: v for n, v in values.items() if not (is_planar and n == "polarity")})


def chamber_in_words(point: xr.Dataset, varied: Iterable[str] = ()) -> str:
    """A noun phrase for one chamber, with its values of the other ``varied`` dimensions.

    Examples
    --------
    >>> chamber_in_words(xr.Dataset(coords={"gap": 2.0, "radius": np.inf, "n_layers": 2}))
    'flat chamber with 2 layers of 2 mm'
    """
    shape = values_at(point, SHAPE)
    gap, n_gaps, n_layers = shape.get("gap", 0), shape.get("n_gaps", 1), shape.get("n_layers", 1)
    if n_gaps > 1:
        gaps = f"{n_layers} stacks of " * (n_layers > 1) + f"{n_gaps} gaps of {gap:g} mm"
    else:
        gaps = f"{n_layers} layers of {gap:g} mm" if n_layers > 1 else f"{_a(gap)} mm gap"
    if np.isinf(shape.get("radius", np.inf)):
        text = f"flat chamber with {gaps}"
    else:
        text = f"{shape['polarity']} tube with {gaps} and {_a(shape['radius'])} mm radius"
    others = describe(values_at(point, (name for name in varied if name not in SHAPE)))
    return f"{text} ({others})" if others else text


def _a(number: float) -> str:
    """A number with its indefinite article."""
    text = f"{number:g}"
    return f"an {text}" if text[0] == "8" or int(number) in (11, 18) else f"a {text}"


def missing_points(status: np.ndarray) -> str:
    """Sentences on the points that have no numbers; empty if all have."""
    counts = {flag: int((status == flag).sum()) for flag in ADVICE}
    return " ".join(
        f"{count:,} of the {status.size:,} points here {'has' if count == 1 else 'have'} no "
        f"numbers: {'the chamber ' * (flag == Status.INVALID_GEOMETRY)}{CAUSES[flag]}. "
        f"{ADVICE[flag]}"
        for flag, count in counts.items()
        if count
    )


def parameters_of(result: xr.Dataset) -> dict[str, dict[str, str]]:
    """A saved result's parameters and settings, as labels and texts in the form's sections."""

    def listing(name: str) -> str:
        values = np.ravel(result[name].values if name in result.coords else result.attrs[name])
        if name == "timing":
            return "yes" if values.any() else "no"
        texts = [value_label(name, value) for value in dict.fromkeys(values[:1000].tolist())]
        if len(texts) > MOST_LISTED:
            last = value_label(name, values[-1:].item())
            return f"{texts[0]} to {last}, {values.size:,} values"
        return ", ".join(texts)

    def label(name: str) -> str:
        if name in result.coords:
            return dimension_label(result, name)
        return "Times" if name == "timing" else label_of(name)

    own = [str(dim) for dim in result.status.dims if dim not in PARAMETERS]
    swept = [name for name in VOLTAGE_PARAMETERS if name in result.dims]
    swept = swept or [name for name in VOLTAGE_PARAMETERS if name in result.coords][:1]
    sections = {"Your own dimensions": own, "Voltages": swept} | {
        title: [name for name in names if name in result.coords or name in result.attrs]
        for title, names in SECTIONS.items()
        if title != "Voltages"
    }
    return {
        title: {label(name): listing(name) for name in names}
        for title, names in sections.items()
        if names
    }
