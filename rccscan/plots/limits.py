"""A designer's limits on results, as `optimise` takes them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from rccscan.analysis.trade_off import TOLERANCE
from rccscan.plots.naming import in_a_sentence, spell
from rccscan.plots.series import require

Limits = Mapping[str, float] | None


class LimitInWords(NamedTuple):
    name: str
    value: float
    is_upper: bool
    amount: str  # the value with its unit


def each_limit(designs: xr.Dataset, at_most: Limits, at_least: Limits) -> Iterator[LimitInWords]:
    """The limits, checked against the variables of ``designs``."""
    for keyword, limits in (("at_most", at_most), ("at_least", at_least)):
        if not isinstance(limits, Mapping | None):
            raise ValueError(f"{keyword}={limits!r} names no variable: write {{'hv': 8000}}, say.")
        for name, value in (limits or {}).items():
            require(designs, [name], f"a scan that computes it, or leave it out of {keyword}")
            if not isinstance(value, int | float | np.number) or np.isnan(value):
                raise ValueError(f"{keyword} has {value!r} for {name}: give one number.")
            amount = f"{spell(float(value))} {designs[name].attrs.get('units', '')}".strip()
            if np.isfinite(value):
                yield LimitInWords(name, float(value), keyword == "at_most", amount)


def broken_limits(designs: xr.Dataset, at_most: Limits, at_least: Limits) -> xr.DataArray:
    """For each design, the limits that it breaks, in words, or "" if it keeps them all.

    A design that has no value for a limited quantity is not known to keep that limit.
    """
    broken = xr.DataArray(np.array("", object))
    for name, value, is_upper, amount in each_limit(designs, at_most, at_least):
        values = designs[name].compute()
        words = in_a_sentence(values.attrs.get("long_name", name))
        is_beyond = (values - value) * (1 if is_upper else -1) > TOLERANCE * abs(value)
        beyond = f", {words} {'above' if is_upper else 'below'} {amount}"
        said = np.select([is_beyond, values.isnull()], [beyond, f", {words} not known"], "")
        broken = broken + values.copy(data=said.astype(object))
    broken = broken.broadcast_like(designs["hv"]) if "hv" in designs.variables else broken
    return broken.astype(str).str.lstrip(", ").drop_attrs(deep=False).rename("broken_limits")
