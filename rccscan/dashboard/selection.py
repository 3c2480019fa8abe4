"""Which part of a result is shown: one value of each dimension, and a target efficiency."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import panel as pn
import xarray as xr

from rccscan.dashboard.entries import choice_text
from rccscan.dashboard.widgets import Changes, offer
from rccscan.engine.status import Status
from rccscan.errors import FitWarning, NotComputedWarning, warn
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.variables import count_statuses, explain_statuses
from rccscan.plots.observables import curve_dimension
from rccscan.plots.series import describe
from rccscan.scan import Scan

AT_TARGET = "at the target"
MOST_OPTIONS = 500
MOST_SHOWN = 500_000  # points read for one view


@dataclass(frozen=True)
class Selected:
    """A snapshot of the selection, for a job to read from. ``result`` may lie on disk."""

    result: xr.Dataset
    along: str | None  # the dimension of the curves
    index: dict[str, int]  # without ``along`` if that is to be at the target
    target: float

    @property
    def is_voltage_scan(self) -> bool:
        return self.along in ("hv", "field")

    def cut(self, keep: Collection[str] = ()) -> xr.Dataset:
        """Whole along the curves and along ``keep``, and still unread."""
        chosen = {d: i for d, i in self.index.items() if d != self.along and d not in keep}
        return self.result.isel(chosen)

    def read(self, keep: Collection[str] = ()) -> xr.Dataset:
        """``cut`` in memory, with a warning that explains its missing points."""
        part = self.cut(keep)
        if part.status.size > MOST_SHOWN:
            raise ValueError(
                f"This view would read {part.status.size:,} points, above the limit of "
                f"{MOST_SHOWN:,}. Overlay less, or save a smaller selection with xarray."
            )
        part = part.compute()
        if message := explain_statuses(count_statuses(part.status.values)):
            warn(f"In this view, {message}", NotComputedWarning)
        # A killed run may have left some of a pending chunk's variables behind.
        return part.drop_vars("status").where(part.status == Status.OK).assign(status=part.status)

    def point(self) -> xr.Dataset:
        """The selected point: by default the first at the target efficiency, or else the best."""
        curve = self.cut().compute()
        if self.along is None:
            return curve
        if self.along in self.index:
            return curve.isel({self.along: self.index[self.along]})
        curve = curve.sortby(self.along)
        reached = curve.efficiency.fillna(0).clip(max=self.target)
        if reached.max() < self.target:
            warn("The target is not reached, so this is the most efficient point.", FitWarning)
        return curve.isel({self.along: int(reached.values.argmax())})

    def chamber(self) -> Scan:
        """The scan of the selected chamber, along its curve."""
        return Scan.from_dataset(self.cut())


def name_point(point: xr.Dataset) -> str:
    """The point's chamber and voltage in words. Not escaped."""
    names = [n for n in ("gap", "radius", "polarity", "gas", "hv") if not point[n].ndim]
    if point.radius.item() == np.inf:
        names.remove("polarity")
    return describe({name: point[name].item() for name in names})


class Selection(pn.viewable.Viewer):
    def __init__(self, on_change: Callable[[], None]) -> None:
        super().__init__()
        self.result: xr.Dataset | None = None
        self.along: str | None = None
        self.changes = Changes(lambda _: on_change())
        self.target = pn.widgets.FloatInput(
            label="Target efficiency [%]",
            value=95,
            start=0.1,
            end=100,
            step=1,
            width=150,
            description="Chambers are compared where they first reach this efficiency.",
        )
        self.pickers: dict[str, Any] = {}
        self.changes.watch([self.target])
        self._layout = pn.FlexBox(self.target, sizing_mode="stretch_width")

    def __panel__(self) -> pn.FlexBox:
        return self._layout

    def adopt(self, result: xr.Dataset) -> None:
        """Offer the values of a new result, keeping the choices that it still has."""
        self.result, self.along = result, curve_dimension(result)
        previous, self.pickers = self.pickers, {}
        for dim in map(str, result.status.dims):
            self.pickers[dim] = picker = previous.get(dim) or self._picker(dim)
            if (result.sizes[dim] > MOST_OPTIONS) != isinstance(picker, pn.widgets.TextInput):
                self.pickers[dim] = picker = self._picker(dim)
            if isinstance(picker, pn.widgets.Select):
                options = [AT_TARGET] * (dim == self.along) + self._labels(dim)
                with self.changes.quietly():
                    offer(picker, options)

    def arrange(self, controls: list[Any], varied: Collection[str | None]) -> None:
        """Show a view's own ``controls``, and a picker for each dimension that it does not vary."""
        pickers = [picker for dim, picker in self.pickers.items() if dim not in varied]
        objects = [self.target, *controls, *pickers]
        if objects != self._layout.objects:
            self._layout.objects = objects

    def choose(self, **values: Any) -> None:
        with self.changes.quietly():
            for dim in values.keys() & self.pickers.keys():
                self.pickers[dim].value = choice_text(values[dim])

    def snapshot(self) -> Selected:
        assert self.result is not None
        index = {
            dim: self._index(dim, picker.value)
            for dim, picker in self.pickers.items()
            if picker.value != AT_TARGET or dim != self.along
        }
        return Selected(self.result, self.along, index, (self.target.value or 95) / 100)

    def _labels(self, dim: str) -> list[str]:
        assert self.result is not None
        return list(map(choice_text, self.result[dim].values.tolist()))

    def _index(self, dim: str, text: str) -> int:
        assert self.result is not None
        if self.result.sizes[dim] <= MOST_OPTIONS:
            return self._labels(dim).index(text)
        values = self.result[dim].values
        with suppress(ValueError):
            wanted = float(text.replace("planar", "inf"))
            return int(values.argmax() if wanted == np.inf else abs(values - wanted).argmin())
        return 0

    def _picker(self, dim: str) -> Any:
        assert self.result is not None
        about = PARAMETERS[dim]
        label = f"{about.label} [{about.unit}]" if about.unit else about.label
        if self.result.sizes[dim] > MOST_OPTIONS:
            first = AT_TARGET if dim == self.along else choice_text(self.result[dim][0].item())
            picker = pn.widgets.TextInput(label=f"{label}, nearest", value=first, width=160)
        else:
            picker = pn.widgets.Select(label=label, width=125)
        self.changes.watch([picker])
        return picker
