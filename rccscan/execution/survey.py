"""Warnings about a grid that can be given before, or without, computing it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from rccscan.engine.operating import foreseen, roughly_operating
from rccscan.engine.points import Points
from rccscan.engine.status import Status
from rccscan.engine.steps import LADDER, steps_needed
from rccscan.errors import AccuracyWarning, NotComputedWarning, ParameterWarning, warn
from rccscan.execution.chunks import chunk_shape, regions
from rccscan.grid.grid import THRESHOLDS, Grid
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.realistic import ELECTRODES
from rccscan.grid.variables import explain_statuses

POINTS_AT_ONCE = 20_000
# Dimensions that change neither an avalanche nor whether it can be computed.
IRRELEVANT = (*THRESHOLDS, "signal_share", "permittivity", "fluctuations")
USUAL_RESISTIVITIES = [
    [PARAMETERS["resistivity"].default],
    *([material["resistivity"]] for material in ELECTRODES.values()),
]


def warn_of_unused(grid: Grid) -> None:
    tracks = set(grid.values["track"].tolist())
    has_tubes = np.isfinite(grid.values["radius"]).any()
    if grid.values["angle"].any() and tracks == {"cosmic"}:
        warn("No point uses angle: cosmic tracks have their own directions.", ParameterWarning)
    if grid.values["impact"].any() and not (has_tubes and "secant" in tracks):
        warn("No point uses impact: it needs track='secant' and a finite radius.", ParameterWarning)
    if not has_tubes and tracks - {"normal"} and "cosmic" not in tracks:
        warn(
            "No point uses track: in a planar chamber 'secant' and 'beam' are as 'normal'.",
            ParameterWarning,
        )
    is_idle = "rate" not in grid.values
    if is_idle and grid.values["resistivity"].tolist() not in USUAL_RESISTIVITIES:
        warn("No point uses resistivity: it needs a rate, in Hz/cm².", ParameterWarning)
    if is_idle and (grid.all_values["background_ionisation"] != 1).any():
        warn("No point uses the background: it needs a rate, in Hz/cm².", ParameterWarning)
    if grid.settings.timing and not grid.values["fluctuations"].all():
        warn(
            "Without fluctuations the time resolution comes out far too good, because gain "
            "fluctuations dominate it: add fluctuations=True.",
            ParameterWarning,
        )
    if not grid.values["threshold"].all():
        _warn_of_zero_threshold(grid)
    if "gas_scale" not in grid.values and len({gas.scale for gas in grid.gases}) > 1:
        scales = ", ".join(f"{gas.name!r} {gas.scale:g}" for gas in grid.gases)
        warn(
            f"The gases' own scales differ ({scales}): give gas_scale to compare them alike.",
            ParameterWarning,
        )


def _warn_of_zero_threshold(grid: Grid) -> None:
    start, fix = "A threshold of 0 is passed by a single electron", "give your readout's, in fC"
    if "target_efficiency" in grid.values:
        warn(f"{start}, so the voltage found there means nothing: {fix}.", ParameterWarning)
    if grid.settings.timing:
        warn(f"{start}, so every time and resolution there is 0: {fix}.", ParameterWarning)


def warn_of_statuses(counts: dict[Status, int], failure: Exception | None = None) -> None:
    if message := explain_statuses(counts):
        cause = f" The first failure was {type(failure).__name__}: {failure}" if failure else ""
        warn(message + cause, NotComputedWarning)


def foreseen_statuses(grid: Grid) -> dict[Status, int]:
    """The statuses that are known without computing: all but those of a search or a failure."""
    counts: Counter[Status] = Counter()
    for points, weight in _distinct_points(grid):
        for flag, count in zip(*np.unique(foreseen(points), return_counts=True), strict=True):
            counts[Status(flag)] += int(count) * weight
    return counts


def warn_of_coarse_steps(grid: Grid) -> None:
    steps = grid.settings.n_steps
    if steps is None and _is_ordinary(grid):
        return
    coarse, most = 0, 0.0
    for points, weight in _distinct_points(grid):
        needed = steps_needed(roughly_operating(points))
        coarse += int((needed > (steps or LADDER[-1])).sum()) * weight
        most = needed.max(initial=most)
    if coarse:
        fix = "Raise it or use 'auto'" if steps else "That is the most that 'auto' takes: raise it"
        warn(
            f"n_steps={steps or LADDER[-1]} is too coarse for 1 % accuracy at {coarse:,} of "
            f"{grid.size:,} points, which need up to {np.ceil(most):.0f} steps. {fix}.",
            AccuracyWarning,
        )


def _is_ordinary(grid: Grid) -> bool:
    """Whether the top of the ladder is sure to suffice, so that no point need be looked at."""
    values = grid.values
    gap = values["gap"].max()
    scale = grid.all_values["gas_scale"].max()
    density = values["pressure"].max() / values["temperature"].min()
    growth = max(
        abs(gas.townsend - gas.attachment).max() * density * gas.temperature / gas.pressure
        for gas in grid.gases
    )
    return bool(growth * scale * gap < LADDER[-1] / 4 and gap / values["radius"].min() < 20)


def _distinct_points(grid: Grid) -> Iterator[tuple[Points, int]]:
    """Batches of points, with the number of grid points that each stands for."""
    distinct = grid[tuple(slice(1 if name in IRRELEVANT else None) for name in grid.dims)]
    for region in regions(distinct, chunk_shape(distinct, POINTS_AT_ONCE)):
        for _, points in distinct[region].points():
            yield points, grid.size // distinct.size
