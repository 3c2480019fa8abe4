"""Computing candidate designs in batches, and keeping all that were tried."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client

from rccscan.analysis.optimisation.goal import OF_THE_GAS, QUANTITIES, Goal
from rccscan.analysis.optimisation.space import Box, Design, Space
from rccscan.execution.progress import Report
from rccscan.execution.scattered import compute_each
from rccscan.grid.grid import Grid, field_of, hv_of
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.variables import STATUS_ATTRS
from rccscan.physics.arrays import Floats
from rccscan.physics.composition import LARGEST_SHARES

Candidate = tuple[Box, Floats]  # a position in a box


@dataclass(frozen=True, eq=False)
class Trial:
    """One design that was computed."""

    box: Box
    design: Design
    position: Floats
    figures: dict[str, Any]
    scores: Floats  # see Goal.scores

    @cached_property
    def is_computed(self) -> bool:
        return bool(self.figures["status"] == 0 and np.isfinite(self.scores).all())

    @cached_property
    def violation(self) -> float:
        """The sum of the relative amounts by which it breaks limits."""
        return float(np.maximum(self.scores[1:], 0).sum()) if self.is_computed else np.inf

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. Keeping the limits comes first."""
        return self.violation, float(self.scores[0]) if self.is_computed else np.inf


class Trials:
    """All designs tried so far. None is computed twice."""

    def __init__(self, space: Space, goal: Goal, client: Client, report: Report) -> None:
        self.space, self.goal, self._client, self._report = space, goal, client, report
        self._tried: dict[tuple[Any, ...], Trial] = {}
        self._by_box: dict[Box, list[Trial]] = {box: [] for box in space.boxes}

    def __len__(self) -> int:
        return len(self._tried)

    @property
    def all(self) -> list[Trial]:
        return list(self._tried.values())

    def within(self, box: Box) -> list[Trial]:
        return self._by_box[box]

    def compute(self, candidates: Iterable[Candidate], to_follow: int = 0) -> None:
        """Compute one batch. About ``to_follow`` more designs are expected after it."""
        new = {}
        for box, position in candidates:
            design = box.design(position)
            key = (box, *(design[name] for name in box.ranges))
            if key not in self._tried and not (box.blend and min(box.blend.room(design)) < 0):
                new[key] = box, design
        if not new:
            return
        grids = [Grid.declare(self.space.keywords_of(*one), PARAMETERS) for one in new.values()]
        before = len(self)
        total = before + len(new) + to_follow
        self._report(before, total)
        found = compute_each(
            grids, self._client, lambda done, _: self._report(before + done, total)
        )
        for row, ((key, (box, design)), grid) in enumerate(zip(new.items(), grids, strict=True)):
            figures = _coordinates(grid) | {name: values[row] for name, values in found.items()}
            trial = Trial(box, design, box.position(design), figures, self.goal.scores(figures))
            self._tried[key] = trial
            self._by_box[box].append(trial)

    def to_dataset(self, grid: Grid) -> xr.Dataset:
        """The trials along ``trial``, with the variables of ``grid``."""

        def column(name: str) -> xr.Variable:
            attrs = (QUANTITIES[name] if name in QUANTITIES else PARAMETERS[name]).attrs
            return xr.Variable("trial", [trial.figures[name] for trial in self.all], attrs)

        status = np.array([trial.figures["status"] for trial in self.all], np.int8)
        keeps = [trial.violation == 0 for trial in self.all]
        data = {name: column(name) for name in grid.variables} | {
            "status": xr.Variable("trial", status, STATUS_ATTRS),
            "keeps_limits": xr.Variable("trial", keeps, {"long_name": "Keeps the limits"}),
        }
        named = [*self.space.options, *self.goal.names, "hv", "gas", "gwp", "co2_equivalent"]
        named += LARGEST_SHARES if self.space.components else []
        coords = {name: column(name) for name in named if name not in data}
        for name in grid.values.keys() & {"target_efficiency"} - coords.keys():
            coords[name] = column(name)[0]
        numbers = xr.Variable("trial", np.arange(len(self)), {"long_name": "Trial"})
        return xr.Dataset(data, {"trial": numbers} | coords)


def _coordinates(grid: Grid) -> dict[str, Any]:
    """What is known of a design before it is computed."""
    known = {name: values.item() for name, values in grid.all_values.items()}
    if grid.voltage != "target_efficiency":
        other, convert = ("field", field_of) if grid.voltage == "hv" else ("hv", hv_of)
        known[other] = convert(known[grid.voltage], known["gap"], known["n_gaps"]).item()
    gas = known["gas"]
    known |= dict.fromkeys(OF_THE_GAS, np.nan) | {"gas": gas.name}
    if shares := gas.composition:
        known |= dict.fromkeys(LARGEST_SHARES, 0.0) | shares
        known |= {"gwp": gas.gwp, "co2_equivalent": gas.co2_equivalent}
    return known
