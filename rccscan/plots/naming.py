"""Chambers, gases and numbers in few words."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from rccscan.grid.describe import with_unit
from rccscan.physics import composition

GAS_NAMES = {"standard": "standard gas", "co2_30": "30 % CO2"}
COUNTED = {"n_layers": "layer", "n_gaps": "gap"}


def spell(value: Any) -> str:
    """One value along a dimension, in few digits."""
    if not isinstance(value, float):
        return str(value)
    mantissa, _, exponent = f"{value:.6g}".partition("e")
    return "planar" if value == np.inf else mantissa + (exponent and f"e{int(exponent)}")


def number(value: float, digits: int = 4) -> str:
    """A value for a tooltip or a cell, without an exponent where a person would write none."""
    if not np.isfinite(value):
        return "no value"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"


def in_a_sentence(name: str) -> str:
    """A long name without its capital, unless it begins with an acronym."""
    return name if name[:2].isupper() else name[:1].lower() + name[1:]


def without_tex(text: str) -> str:
    """Bokeh typesets what lies in ``$$``, ``\\[`` or ``\\(``. A zero-width space prevents that."""
    return re.sub(r"(\$(?=\$)|\\(?=[\[(]))", "\\1\u200b", text)


def describe(values: Mapping[str, Any]) -> str:
    """A chamber's parameters in few words, such as "gap 1 mm, planar"."""
    return ", ".join(_phrase(name, value) for name, value in values.items())


def _phrase(name: str, value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    words = name.replace("_", " ")
    if isinstance(value, bool):
        return words if value else f"no {words}"
    if isinstance(value, str):
        known = GAS_NAMES.get(value, value) if name == "gas" else value
        return f"{known} {name}" if name in ("track", "background") else known
    if name in COUNTED:
        return f"{spell(value)} {COUNTED[name]}{'s' * (value != 1)}"
    if name == "target_efficiency":
        return f"at {100 * value:.6g} %"
    text = with_unit(name, spell(value))
    if text == "planar" or name in ("hv", "field", "rate"):
        return text
    if name.endswith("]") and "[" in name:  # a measured file's column, such as "threshold [mV]"
        words, _, unit = words[:-1].rpartition("[")
        return f"{words.strip()} {text} {unit}"
    return f"{'R' if name == 'radius' else words} {text}"


def gas_labels(names: Iterable[Any]) -> dict[Any, str]:
    """A label for each gas. Mixtures without a name are told by the shares that differ.

    Of those, C2H2F4 or else the largest is left out, because it fills the mixture up.
    """
    labels = {name: describe({"gas": name}) for name in names}
    mixtures = {}
    for name in labels:
        with suppress(ValueError):
            mixtures[name] = composition.parsed(str(name))
    compared = list(mixtures.values())
    if len(compared) == 1:
        compared += [shares for name, shares in composition.NAMED_SHARES.items() if name in labels]
    shares = {part: [each.get(part, 0) for each in compared] for part in composition.LARGEST_SHARES}
    varied = [part for part in shares if len(set(shares[part])) > 1]
    if varied:
        varied.remove("C2H2F4" if "C2H2F4" in varied else max(varied, key=lambda p: sum(shares[p])))
    short = labels | {
        name: ", ".join(f"{part.removesuffix('1234ze')} {own.get(part, 0):g} %" for part in varied)
        for name, own in mixtures.items()
    }
    return short if varied and len(set(short.values())) == len(labels) else labels
