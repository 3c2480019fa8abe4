"""One electron's charges against where it starts: the curve that serves every event."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from rccscan.engine import saturation
from rccscan.engine.clusters import LEVELS
from rccscan.engine.gain import (
    FACTOR_NODES,
    FACTOR_SHARES,
    FINE_TO_CLASSES,
    TO_FINE_FACTORS,
    survival,
)
from rccscan.engine.points import Points
from rccscan.engine.stepping import INDUCED, ION, TINY, disk_area_per_mm, final_charges
from rccscan.engine.steps import automatic_steps
from rccscan.physics.arrays import Flags, Floats, Integers, batches, groups
from rccscan.physics.units import ELECTRON_CHARGE

STEPS_PER_START = 4
ROUGH_STEP, FEWEST_ROUGH_STEPS = 3, 16  # the first in automatic steps
FINE_STARTS = 128  # the most that a user's n_steps adds, beyond what the point needs
BATCH_IONS = 2**21  # disks held for a batch of points; fewer leave each step too little to do
# Automatic steps are so short that one iteration from the previous step's value converges.
AUTOMATIC_ITERATIONS = 1
CAREFUL_ITERATIONS = 4
FEWEST_BINS = 512
MOST_BINS = LEVELS  # a draw cannot tell more starts apart
BINS_PER_STEP = 2  # so that a bin spans at most a quarter of an e-fold of the response
LARGEST_LOG = np.log(1e290)  # pC; leaves room for the sum over an event


@dataclass(frozen=True)
class Response:
    """Charges of one point's avalanches, for each electron that they begin with.

    ``logs`` is (start, gain factor, charge): the logarithms of the total charge, of the induced
    charge over the distance to the anode, which stays smooth where that vanishes, and of the ion
    charge. Without fluctuations there is one gain factor.
    """

    n_steps: int
    logs: Floats
    survival: Floats | None  # at each step's edge, with fluctuations
    overflows: bool

    @property
    def layout(self) -> tuple[int, ...]:
        """Responses of one layout can be stacked, and interpolated together."""
        return self.n_steps, *self.logs.shape

    @property
    def n_bins(self) -> int:
        """Bins of the start: a power of two, so that each takes the same share of the draws."""
        needed = 1 << (BINS_PER_STEP * self.n_steps - 1).bit_length()
        return min(max(needed, FEWEST_BINS), MOST_BINS)

    def charges(self, starts: Floats) -> Floats:
        """The charges in pC of a smooth avalanche, as (start, charge)."""
        nodes = start_steps(self.n_steps, len(self.logs) - 1) / self.n_steps
        charges = np.exp(CubicSpline(nodes, self.logs[:, 0])(starts))
        charges[:, INDUCED] *= 1 - starts
        return charges

    def survival_at(self, starts: Floats) -> Floats:
        assert self.survival is not None
        return np.interp(starts, np.linspace(0, 1, self.n_steps + 1), self.survival)


def alike(found: Sequence[Response]) -> list[Integers]:
    """The indices of the responses of each layout."""
    rows = defaultdict(list)
    for row, response in enumerate(found):
        rows[response.layout].append(row)
    return [np.array(group) for group in rows.values()]


def bin_centres(n_bins: int) -> Floats:
    return (np.arange(n_bins) + 0.5) / n_bins


def start_steps(n_steps: int, n_intervals: int) -> Integers:
    """The steps at which computed avalanches begin, with the anode last."""
    return np.arange(n_intervals + 1) * n_steps // n_intervals


def interpolated(values: Floats, n_steps: int, starts: Callable[[int], Floats], n: int) -> Floats:
    """``values``, whose first axis runs over the computed starts, at ``starts(n)`` instead."""
    weights = _spline_weights(n_steps, len(values) - 1, starts, n)
    return (weights @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


@lru_cache(maxsize=128)
def _spline_weights(
    n_steps: int, n_intervals: int, starts: Callable[[int], Floats], n: int
) -> Floats | sparse.csr_array:
    nodes = start_steps(n_steps, n_intervals) / n_steps
    spline = CubicSpline(nodes, np.eye(len(nodes)))
    if n_intervals <= FINE_STARTS:
        return spline(starts(n))
    parts = (spline(part) for part in np.array_split(starts(n), n // 1024 + 1))
    return sparse.vstack([sparse.csr_array(np.where(abs(w) > 1e-12, w, 0)) for w in parts], "csr")


def mean_charges(found: Sequence[Response], charges: Sequence[int], n_bins: int) -> Floats:
    """One electron's mean ``charges`` in pC as (bin, point, charge), for responses of a layout."""
    first = found[0]
    logs = np.array([response.logs for response in found]).swapaxes(0, 1)[..., charges]
    if first.survival is None:
        logs = logs[:, :, 0]
    else:
        peak = logs.max(axis=2)
        fine = np.exp(np.tensordot(logs - peak[:, :, None], TO_FINE_FACTORS, (2, 1)))
        logs = np.log(fine @ (FACTOR_SHARES @ FINE_TO_CLASSES)) + peak
    means = np.exp(interpolated(logs, first.n_steps, bin_centres, n_bins))
    if INDUCED in charges:
        means[..., charges.index(INDUCED)] *= 1 - bin_centres(n_bins)[:, None]
    return means


def steps_and_intervals(points: Points, n_steps: int | None) -> tuple[Integers, Integers]:
    """Each point's steps across the gap, and its intervals between computed starts."""
    steps = automatic_steps(points)
    intervals = steps // STEPS_PER_START
    if n_steps:
        steps = np.full_like(steps, n_steps)
        intervals = np.maximum(intervals, np.minimum(steps // STEPS_PER_START, FINE_STARTS))
        intervals = np.minimum(intervals, steps)
    return steps, intervals


def iterations_for(n_steps: int | None) -> int:
    """How often each step refines the field at its front."""
    return CAREFUL_ITERATIONS if n_steps else AUTOMATIC_ITERATIONS


def seeds_of(starts: Integers, chances: Floats | None, n_points: int) -> Floats:
    """The electrons that avalanches begin with, as (start, gain factor, point)."""
    if chances is None:
        return np.ones((len(starts), 1, n_points))
    return FACTOR_NODES[:, None] / chances[starts, None]


def responses(points: Points, n_steps: int | None) -> list[Response]:
    """The response of each point. ``n_steps=None`` chooses the steps point by point."""
    return _responses(points, *steps_and_intervals(points, n_steps), n_steps)


def rough_responses(points: Points) -> list[Response]:
    """Responses that are good to a few per cent, for the first trials of a search."""
    steps = np.maximum(automatic_steps(points) // ROUGH_STEP, FEWEST_ROUGH_STEPS)
    return _responses(points, steps, steps // 2, None)


def n_avalanches(
    points: Points, steps: Integers, intervals: Integers, n_steps: int | None
) -> Integers:
    """How many avalanches are stepped for each point."""
    every = (intervals + 1) * np.where(points.fluctuations, len(FACTOR_NODES), 1)
    return np.select(_shortcuts(points, n_steps), [1, saturation.n_avalanches(steps)], every)


def _shortcuts(points: Points, n_steps: int | None) -> list[Flags]:
    """Where one avalanche serves every start, and where `saturation` fills in between a few."""
    uniform = (points.curvature == 0) & ~points.fluctuations
    return [uniform, points.fluctuations & saturation.suits(points) & (n_steps is None)]


def _responses(
    points: Points, steps: Integers, intervals: Integers, n_steps: int | None
) -> list[Response]:
    uniform, is_sparse = _shortcuts(points, n_steps)
    avalanches = n_avalanches(points, steps, intervals, n_steps)
    spread = disk_area_per_mm(points) / points.gap

    found: dict[int, Response] = {}
    ways = uniform, is_sparse, points.fluctuations, points.space_charge
    for group in groups(steps, intervals, *ways):
        first = group[0]
        starts = start_steps(steps[first], intervals[first])
        # Neighbours with the same spread share one disk kernel.
        ordered = group[np.argsort(spread[group], kind="stable")]
        for batch in batches(ordered, BATCH_IONS // (steps[first] * avalanches[first])):
            some = points[batch]
            with np.errstate(all="ignore"):  # an overflow shows as a non-finite response
                chances = survival(some, starts[-1]) if some.fluctuations[0] else None
                if chances is not None and is_sparse[first]:
                    logs = saturation.log_gains(some, starts[:-1], chances)
                else:
                    logs = _log_gains(
                        some, starts, chances, iterations_for(n_steps), uniform[first]
                    )
                solved = _as_responses(some, starts, chances, logs)
            found.update(zip(batch.tolist(), solved, strict=True))
    return [found[i] for i in range(len(points))]


def _log_gains(
    points: Points, starts: Integers, chances: Floats | None, iterations: int, uniform: bool
) -> Floats:
    """ln(charge / first electrons) as (charge, start, gain factor, point), by stepping them all."""
    seeds = seeds_of(starts[:-1], chances, len(points))
    charges = final_charges(
        points, starts[-1], starts[:-1], seeds, iterations=iterations, uniform=uniform
    )
    return np.log(charges / seeds)


def _as_responses(
    points: Points, starts: Integers, chances: Floats | None, log_gains: Floats
) -> list[Response]:
    n_steps, n_factors = int(starts[-1]), 1 if chances is None else len(FACTOR_NODES)
    logs = np.zeros((3, len(starts), n_factors, len(points)))  # nothing grows from the anode
    logs[:, :-1] = log_gains
    logs[INDUCED, :-1] -= np.log1p(-starts[:-1, None, None] / n_steps)
    logs[INDUCED, -1] = np.log(points.weighting_field(1.0) * points.gap)
    logs = np.maximum(logs, np.log(TINY)) + np.log(ELECTRON_CHARGE)
    logs[..., points.hv == 0] = 2 * np.log(TINY)  # nothing drifts: exactly zero charge
    overflows = ~(logs[:ION].max(axis=(0, 1, 2)) < LARGEST_LOG)  # true of NaN too
    return [
        Response(n_steps, one, None if chances is None else chances[:, i], overflows[i])
        for i, one in enumerate(np.ascontiguousarray(logs.transpose(3, 1, 2, 0)))
    ]
