"""Which part of a study is shown: the curves that are overlaid, and one selected chamber."""

import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from rccscan.analysis.equal_efficiency import at_efficiency
from rccscan.analysis.voltage_range import TurnOn
from rccscan.dashboard import words
from rccscan.dashboard.computer import restated
from rccscan.dashboard.controls.entries import choice_text
from rccscan.dashboard.controls.fields import Field, Value, Values
from rccscan.dashboard.controls.numbers import read_numbers
from rccscan.dashboard.study import ChamberStudy
from rccscan.engine.status import Status
from rccscan.errors import collected_warnings
from rccscan.grid.parameters import PARAMETERS
from rccscan.plots.observables import curve_dimension
from rccscan.scan import Scan

# What a designer chooses, and the table ranks. The other parameters are conditions.
DESIGN = (*words.SHAPE, "gas", "electrode_thickness", "permittivity")
MOST_OVERLAID = 60
MOST_BY_DEFAULT = 12
MOST_OPTIONS = 500
MOST_READ = 500_000  # points, for one view


def picker_key(dim: str) -> str:
    """The key of the control that selects a value of ``dim``."""
    return f"at_{dim}"


@dataclass(frozen=True, eq=False)
class Selection:
    """A study under a visitor's ``choices``. It reads from disk, so it is for use in a job.

    Wherever the visitor has picked no value, the selected chamber is the best one. That is the one
    of least ``merit``, which is NaN where a design breaks a limit, and by default is the charge.
    """

    study: ChamberStudy
    choices: Mapping[str, Value]
    merit: xr.DataArray | None = None

    @cached_property
    def sweep(self) -> str | None:
        """The dimension of the voltage, if there is one."""
        return next((dim for dim in ("hv", "field") if dim in self.study.result.status.dims), None)

    @cached_property
    def along(self) -> str | None:
        """The dimension along which curves run."""
        return self.sweep or curve_dimension(self.study.result)

    @cached_property
    def is_at_target(self) -> bool:
        """Whether the result itself was computed at a target efficiency."""
        return "target_efficiency" in self.study.result.coords and self.sweep is None

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The dimensions that tell chambers apart."""
        return {str(d): n for d, n in self.study.result.status.sizes.items() if d != self.sweep}

    @cached_property
    def overlay_field(self) -> Field:
        """The tick boxes of the dimensions whose curves are drawn together."""
        dims = [dim for dim in self.sizes if dim not in (self.along, "target_efficiency")]
        few: list[str] = []
        for dim in sorted(dims, key=lambda dim: dim != "polarity"):
            if self._count([*few, dim]) <= MOST_BY_DEFAULT:
                few.append(dim)
        options = {d: words.dimension_label(self.study.result, d).split(" [")[0] for d in dims}
        return Field("overlay", "Draw every", "ticks", options, few)

    @cached_property
    def overlay(self) -> list[str]:
        return list(self.overlay_field.value_in(self.choices))

    @cached_property
    def listed(self) -> list[str]:
        """The dimensions over which chambers are ranked."""
        wanted = {*DESIGN, *self.overlay, self.along} - {"target_efficiency"}
        dims = [dim for dim in self.sizes if dim in wanted]
        n_voltages = self.study.result.sizes.get(self.sweep, 1)
        while dims and self._count(dims) * n_voltages > MOST_READ:
            dims.remove(max(dims, key=lambda dim: self.sizes[dim]))
        return dims

    @cached_property
    def conditions(self) -> dict[str, int]:
        """The place along each condition. Only chambers under the same ones compete for best."""
        dims = [dim for dim in self.sizes if dim in PARAMETERS and dim not in DESIGN]
        return {dim: self.picked(dim) or 0 for dim in dims}

    @property
    def target(self) -> float:
        if self.is_at_target:
            return float(
                self.study.result.target_efficiency.isel(self.sliced, missing_dims="ignore").item()
            )
        return self.study.target

    @cached_property
    def designs(self) -> xr.Dataset | None:
        """The listed chambers at the target; None for a result at one voltage."""
        if self.study.designs is not None:
            return self.study.designs.isel(self.sliced)
        if self.is_at_target:
            return self.listed_curves
        if self.sweep is None:
            return None
        with collected_warnings():  # the table says why a row has no numbers
            return at_efficiency(self.listed_curves, self.target)

    @cached_property
    def listed_curves(self) -> xr.Dataset:
        """A saved result's listed chambers, in memory."""
        return loaded(self.study.result.isel(self.sliced))

    @cached_property
    def charge(self) -> str:
        """The charge by which chambers are ranked. Results of the first release have no ions."""
        if self.study.designs is not None:
            return "mean_ion_charge"
        saved = self.listed_curves
        if "mean_ion_charge" not in saved:
            return "mean_total_charge"
        lacks_some = (saved.mean_ion_charge.isnull() & saved.mean_total_charge.notnull()).any()
        return "mean_total_charge" if lacks_some else "mean_ion_charge"

    @cached_property
    def index(self) -> dict[str, int]:
        """The selected chamber's place along each dimension."""
        picked = {dim: i for dim in self.sizes if (i := self.picked(dim)) is not None}
        return self.sliced | self.best(picked) | self.conditions | picked

    def best(self, picked: Mapping[str, int]) -> dict[str, int]:
        """The place of the best chamber among those at ``picked``."""
        if self.designs is None:
            return dict.fromkeys(self.listed, 0)
        charge = self.designs[self.charge].variable
        merit = charge if self.merit is None else self.merit.variable.set_dims(charge.sizes)
        at = {**self.conditions, **picked}
        merit, charge = (array.isel(at, missing_dims="ignore") for array in (merit, charge))
        # NaN comes last, and the charge decides between designs of equal merit.
        first = np.lexsort([charge.values.ravel(), merit.values.ravel()])[0]
        place = np.unravel_index(first, charge.shape)
        return dict(zip(map(str, charge.dims), map(int, place), strict=True))

    def picked(self, dim: str) -> int | None:
        """The place along ``dim`` that the visitor has picked, if any."""
        text, values = str(self.choices.get(picker_key(dim), "")), self.study.result[dim].values
        if len(values) <= MOST_OPTIONS or values.dtype.kind not in "if":
            texts = list(map(choice_text, values.tolist()))
            return texts.index(text) if text in texts else None
        with suppress(ValueError):
            wanted = read_numbers(text, infinity="planar")[0]
            return int(values.argmax() if wanted == np.inf else abs(values - wanted).argmin())
        return None

    def picks(self, index: Mapping[str, int]) -> Values:
        """The choices that select the chamber at ``index``."""
        result = self.study.result
        return {
            picker_key(dim): choice_text(result[dim].values[i : i + 1].tolist()[0])
            for dim, i in index.items()
        }

    def picker(self, dim: str) -> Field:
        """The control that selects a value of ``dim``."""
        label = words.dimension_label(self.study.result, dim)
        values = self.study.result[dim].values.tolist()
        labels = words.value_labels(dim, values)
        if dim == self.sweep:
            unpicked = "at the target"
        elif dim in self.listed and dim not in self.conditions and self.designs is not None:
            others = {d: i for d in self.sizes if d != dim and (i := self.picked(d)) is not None}
            unpicked = f"best: {labels[self.best(others)[dim]]}"
        else:
            unpicked = ""
        if len(values) > MOST_OPTIONS:
            first = unpicked or labels[0]
            return Field(picker_key(dim), f"{label}, nearest", placeholder=first)
        options = dict(zip(map(choice_text, values), labels, strict=True))
        options = ({"": unpicked} if unpicked else {}) | options
        return Field(picker_key(dim), label, "select", options, next(iter(options)))

    def pickers(self, but: Collection[str | None] = ()) -> list[Field]:
        """A picker for each dimension of the chambers that is not in ``but``."""
        return [self.picker(dim) for dim in self.sizes if dim not in but]

    def cut(self, keep: Collection[str | None] = ()) -> xr.Dataset:
        """The selected chamber's curve, whole also along ``keep``, and still unread."""
        return self.study.result.isel({d: i for d, i in self.index.items() if d not in keep})

    def check_count(self, keep: Collection[str]) -> None:
        """Refuse to draw more curves than can be told apart."""
        if (n_curves := self._count(keep)) > MOST_OVERLAID:
            raise ValueError(
                f"That would draw {n_curves:,} curves, and the limit is {MOST_OVERLAID}. "
                "Untick a box under Draw every."
            )

    def values(self, dims: Iterable[str]) -> dict[str, Any]:
        """The selected chamber's value along each of ``dims``."""
        return {d: self.study.result[d].values[self.index[d] :][:1].tolist()[0] for d in dims}

    def rise(
        self, keep: Collection[str] = (), at: Mapping[str, int] | None = None
    ) -> TurnOn | None:
        """The own voltages of ``chamber(keep, at)``, if the range is automatic."""
        if (rise := self.study.rise) is None:
            return None
        place = {dim: i for dim, i in {**self.index, **(at or {})}.items() if dim not in keep}
        return replace(rise, low=rise.low.isel(place), high=rise.high.isel(place))

    def crossings(self, keep: Collection[str] = ()) -> xr.Dataset | None:
        """The exact voltages at the target, for the curves of ``cut(keep)``."""
        designs = self.study.designs
        chosen = {dim: i for dim, i in self.index.items() if dim not in keep}
        return None if designs is None else designs.isel(chosen)

    @cached_property
    def design(self) -> xr.Dataset | None:
        """The selected chamber at the target."""
        return (
            None if self.designs is None else self.designs.isel(self.index, missing_dims="ignore")
        )

    @property
    def name(self) -> str:
        """The selected chamber in words."""
        varied = [dim for dim in self.sizes if dim != "target_efficiency"]
        is_searched = "gas" not in varied and "gas=" in str(self.choices.get("ranges"))
        return words.chamber_in_words(self.cut(), varied + ["gas"] * is_searched)

    @property
    def is_planar(self) -> bool:
        """Whether the selected chamber has flat plates."""
        return bool(np.isinf(self.cut().radius.item()))

    @property
    def is_realistic(self) -> bool:
        """Whether the selected chamber's numbers stand for a real one's, and not the paper's."""
        chamber = self.cut()
        return chamber.gas_scale.item() == 1 and bool(chamber.fluctuations.item())

    def chamber(self, keep: Collection[str] = (), at: Mapping[str, int] | None = None) -> Scan:
        """The scan of the selected chamber, or of the one ``at`` a place, whole along ``keep``."""
        place = {dim: i for dim, i in {**self.index, **(at or {})}.items() if dim not in keep}
        if (scan := self.study.scan) is None:
            return Scan.from_dataset(self.study.result.isel(place))
        given = scan.parameters
        return restated(scan, **{dim: given[dim][i] for dim, i in place.items()})

    @cached_property
    def sliced(self) -> dict[str, int]:
        """The place along each dimension that is not listed."""
        return {dim: self.picked(dim) or 0 for dim in self.sizes if dim not in self.listed}

    def _count(self, dims: Collection[str]) -> int:
        return math.prod(self.sizes[dim] for dim in dims)


def loaded(part: xr.Dataset) -> xr.Dataset:
    """Part of a saved result, in memory."""
    if part.status.size > MOST_READ:
        raise ValueError(
            f"This view would read {part.status.size:,} points, above the limit of "
            f"{MOST_READ:,}. Draw fewer curves, or save a smaller selection."
        )
    part = part.compute()
    if not part.status.values.any():
        return part
    # A killed run may have left some of a pending chunk's variables behind.
    return part.drop_vars("status").where(part.status == Status.OK).assign(status=part.status)
