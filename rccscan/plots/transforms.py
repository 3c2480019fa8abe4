"""Errors and bands that follow a user's transform of the quantity that they belong to.

HoloViews changes only the dimensions that a transform names. But it records the steps that led to
an element, so each can be taken again with the ends of the errors in the quantity's place.
"""

from collections.abc import Callable, Iterator
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from rccscan.physics.arrays import Floats
from rccscan.plots.dimensions import DataDimension

Step = Callable[[Any], Any]

KINDS = ("error", "below", "above", "low", "high")


def with_errors_transformed(figure: Any) -> Any:
    """``figure``, with its errors and bands in the terms of their quantity, such as per cent."""
    is_changed = any(figure.traverse(_has_new_values, [hv.Dataset]))
    return figure.map(_retraced, _has_new_values) if is_changed else figure


def _errors(element: Any) -> dict[str, str]:
    """By kind, the names of the dimensions that go with its quantity, even if renamed."""
    dims = element.vdims if isinstance(element, hv.Dataset) else []
    names = {old: d.name for d in dims if isinstance(d, DataDimension) for old in d.long_names}
    quantity = next(iter(names), "")
    return {kind: names[f"{quantity}_{kind}"] for kind in KINDS if f"{quantity}_{kind}" in names}


def _quantity(element: Any) -> Floats:
    return element.dimension_values(element.vdims[0])


def _has_new_values(element: Any) -> bool:
    if not _errors(element):
        return False
    values = _quantity(element)
    return not (np.isin(values, _quantity(element.dataset)) | np.isnan(values)).all()


def _steps(element: Any) -> Iterator[Step]:
    """Each leads to an element. One such as ``.apply`` is recorded in two parts."""
    parts = []
    for part in element.pipeline.operations:
        parts.append(part)
        if not isinstance(part, hv.operation.factory) or issubclass(part.output_type, hv.Dataset):
            yield hv.operation.chain.instance(operations=parts)
            parts = []


def _retraced(element: Any) -> Any:
    found, followed = element.dataset, set()
    for step in _steps(element):
        before, found = found, step(found)
        if columns := _followers(before, found, step):
            found = found.clone(found.dframe().assign(**columns))
            followed |= {kind for kind, name in _errors(found).items() if name in columns}
    names = [name for kind, name in _errors(found).items() if kind in followed]
    return element.clone(found.data).redim.unit(**dict.fromkeys(names, element.vdims[0].unit))


def _followers(before: Any, after: Any, step: Step) -> dict[str, Floats]:
    """The new values of the errors that ``step`` has left behind."""
    old, new = _quantity(before), _quantity(after)
    if len(old) != len(new) or np.array_equal(np.sort(old), np.sort(new), equal_nan=True):
        return {}
    table, y = before.dframe(), before.vdims[0].name
    was = {kind: table[name].to_numpy() for kind, name in _errors(before).items()}
    behind = {
        kind: name
        for kind, name in _errors(after).items()
        if np.array_equal(after.dimension_values(name), was[kind], equal_nan=True)
    }

    def moved(*ends: Floats) -> Floats:
        """Beside the values themselves, which shows a step that depends on all the points."""
        rows = pd.concat([table.assign(**{y: end}) for end in (old, *ends)], ignore_index=True)
        with np.errstate(all="ignore"):
            found = _quantity(step(before.clone(rows))).reshape(len(ends) + 1, -1)
        if not np.allclose(found[0], new, rtol=1e-9, atol=0, equal_nan=True):
            raise ValueError(
                f"The errors of {y} cannot follow a transform that depends on all its points: "
                f'use a plain number in it, as in {y}=hv.dim("{y}") / 2.5.'
            )
        return np.sort(found[1:], axis=0)

    now: dict[str, Floats] = {}
    if "error" in behind:
        now["error"] = np.ptp(moved(old - was["error"], old + was["error"]), axis=0) / 2
    if {"below", "above"} <= set(behind):
        low, high = moved(old - was["below"], old + was["above"])
        now |= {"below": new - low, "above": high - new}
    if {"low", "high"} <= set(behind):
        now["low"], now["high"] = moved(was["low"], was["high"])
    return {behind[kind]: values for kind, values in now.items()}
