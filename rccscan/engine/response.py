"""One electron's charges against where it starts: the curve that serves every event."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from rccscan.engine.gain import LUCK_NODES, survival
from rccscan.engine.points import Points
from rccscan.engine.stepping import advance, disk_area_per_mm
from rccscan.engine.steps import automatic_steps
from rccscan.physics.arrays import Floats, Integers, batches, groups
from rccscan.physics.units import ELECTRON_CHARGE

STEPS_PER_START = 4
FINE_STARTS = 128  # the most that a user's n_steps adds, beyond what the point needs
BATCH_IONS = 2**19  # disks held for a batch of points: about a processor's cache
MOST_IONS = 2**23  # the same for one hard point, whose starts are then split
# Automatic steps are so short that one iteration from the previous step's value converges.
AUTOMATIC_ITERATIONS = 1
CAREFUL_ITERATIONS = 4
TINY = 1e-300
LARGEST_LOG = np.log(1e290)  # pC; leaves room for the sum over an event


@dataclass(frozen=True)
class Response:
    """Charges of one point's avalanches, for each electron that they begin with.

    ``logs`` is (start, luck, 2): the logarithms of the total charge, and of the induced charge over
    the distance to the anode, which stays smooth where that vanishes. Without fluctuations there
    is one luck.
    """

    n_steps: int
    logs: Floats
    survival: Floats | None  # at each step's edge, with fluctuations

    @property
    def overflows(self) -> bool:
        return not self.logs.max() < LARGEST_LOG  # true of NaN too

    def charges(self, starts: Floats) -> Floats:
        """Total and induced charge in pC of a smooth avalanche, as (start, 2)."""
        nodes = start_steps(self.n_steps, len(self.logs) - 1) / self.n_steps
        charges = np.exp(CubicSpline(nodes, self.logs[:, 0])(starts))
        charges[:, 1] *= 1 - starts
        return charges

    def binned_logs(self, n_bins: int) -> Floats:
        """``logs`` at the centres of equal bins of the start."""
        weights = _bin_weights(self.n_steps, len(self.logs) - 1, n_bins)
        return (weights @ self.logs.reshape(len(self.logs), -1)).reshape(n_bins, -1, 2)


def bin_centres(n_bins: int) -> Floats:
    return (np.arange(n_bins) + 0.5) / n_bins


def start_steps(n_steps: int, n_intervals: int) -> Integers:
    """The steps at which computed avalanches begin, with the anode last."""
    return np.arange(n_intervals + 1) * n_steps // n_intervals


@lru_cache(maxsize=32)
def _bin_weights(n_steps: int, n_intervals: int, n_bins: int) -> Floats | sparse.csr_array:
    nodes = start_steps(n_steps, n_intervals) / n_steps
    weights = CubicSpline(nodes, np.eye(len(nodes)))(bin_centres(n_bins))
    if n_intervals <= FINE_STARTS:
        return weights
    return sparse.csr_array(np.where(abs(weights) > 1e-12, weights, 0))


def responses(points: Points, n_steps: int | None) -> list[Response]:
    """The response of each point. ``n_steps=None`` chooses the steps point by point."""
    steps = automatic_steps(points)
    intervals = steps // STEPS_PER_START
    if n_steps:
        steps = np.full_like(steps, n_steps)
        intervals = np.maximum(intervals, np.minimum(steps // STEPS_PER_START, FINE_STARTS))
        intervals = np.minimum(intervals, steps)
    iterations = CAREFUL_ITERATIONS if n_steps else AUTOMATIC_ITERATIONS
    # In a uniform field every smooth avalanche is the beginning of the longest one.
    uniform = (points.curvature == 0) & ~points.fluctuations
    spread = disk_area_per_mm(points) / points.gap

    found: dict[int, Response] = {}
    for group in groups(steps, intervals, uniform, points.fluctuations, points.space_charge):
        first = group[0]
        count = int(steps[first])
        starts = start_steps(count, intervals[first])
        avalanches = 1 if uniform[first] else len(starts)
        avalanches *= len(LUCK_NODES) if points.fluctuations[first] else 1
        # Neighbours with the same spread share one disk kernel.
        ordered = group[np.argsort(spread[group], kind="stable")]
        for batch in batches(ordered, BATCH_IONS // (count * avalanches)):
            with np.errstate(all="ignore"):  # an overflow shows as a non-finite response
                solved = _solve(points[batch], starts, iterations, uniform[first])
            found.update(zip(batch.tolist(), solved, strict=True))
    return [found[i] for i in range(len(points))]


def _solve(points: Points, starts: Integers, iterations: int, uniform: bool) -> list[Response]:
    n_steps = int(starts[-1])
    chances = survival(points, n_steps) if points.fluctuations[0] else None
    if chances is None:
        seeds = np.ones((len(starts) - 1, 1, len(points)))
    else:
        seeds = LUCK_NODES[:, None] / chances[starts[:-1], None]

    charges = np.empty((2, len(starts), *seeds.shape[1:]))
    arriving = {n_steps - start: row for row, start in enumerate(starts.tolist())}
    rows = np.arange(1 if uniform else len(seeds))
    for batch in batches(rows, MOST_IONS // (n_steps * seeds[0].size)):
        fronts = advance(points, n_steps, starts[batch], seeds[batch], iterations=iterations)
        for travelled, front in enumerate(fronts, start=1):
            row = arriving.get(travelled)
            if row is not None and (uniform or row <= batch[-1]):
                charges[:, row] = front.electrons[-1], front.induced[-1]

    charges[:, :-1] /= seeds
    charges[1, :-1] /= 1 - starts[:-1, None, None] / n_steps
    charges[0, -1] = 1
    charges[1, -1] = points.weighting_field(1.0) * points.gap
    logs = np.log(np.maximum(charges, TINY)) + np.log(ELECTRON_CHARGE)
    logs[..., points.hv == 0] = 2 * np.log(TINY)  # nothing drifts: exactly zero charge
    return [
        Response(n_steps, one, None if chances is None else chances[:, i])
        for i, one in enumerate(np.ascontiguousarray(logs.transpose(3, 1, 2, 0)))
    ]
