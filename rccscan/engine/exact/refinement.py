"""The exact observables, on lattices that are doubled until each number stands still."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rccscan.engine.exact.laws import Chambers, above, any_signal, mean_over_paths
from rccscan.engine.exact.paths import paths_of
from rccscan.engine.points import Points
from rccscan.engine.response import INDUCED, ION, TOTAL, Response, mean_charges
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Arrays, Floats, Integers, batches, gathered
from rccscan.physics.units import FC_PER_PC

FEWEST_CELLS, MOST_CELLS = 16, 2**15
MOST_POINT_CELLS = 2**20  # over all the laws of one point, which bounds the memory
BATCH_CELLS = 2**13  # over all the laws of a batch: about a processor's cache
BATCH_POINTS = 64
SMALLEST_PROBABILITY = 1e-10  # rounding leaves about 1e-13
# The change between two lattices at which a number stands still.
EFFICIENCY_CHANGE = 1.5e-4
TAIL_CHANGE = 0.005  # of the probability, or of its distance from 1
MEAN_CHANGE = 3e-4  # relative
UNEXTRAPOLATED = 8  # times those, so that two lattices do not pass by chance


def observables(points: Points, found: Sequence[Response]) -> Arrays:
    """Every charge observable as (point, threshold, tail threshold), or broadcastable to that."""
    parts = ((rows, _observe(chambers, points[rows])) for rows, chambers in _alike(points, found))
    values = gathered(parts, len(points))
    return values | {f"{name}_error": 0 * value for name, value in values.items()}


def efficiencies(points: Points, found: Sequence[Response]) -> Floats:
    """The efficiency alone, at each point's first threshold."""
    values = np.empty(len(points))
    for rows, chambers in _alike(points, found):
        thresholds = points.threshold[rows, :1] / FC_PER_PC
        values[rows] = _above(chambers, thresholds, points.hv[rows], with_means=False)[0, :, 0]
    return values


def _alike(points: Points, found: Sequence[Response]) -> Iterator[tuple[Integers, Chambers]]:
    paths = [paths_of(t, r.n_steps) for t, r in zip(Tracks.of(points), found, strict=True)]
    kinds = defaultdict(list)
    for row, (response, one) in enumerate(zip(found, paths, strict=True)):
        kinds[response.layout, len(one.impacts), one.stretch_weights.tobytes()].append(row)
    everything = Chambers(found, paths, points.gas.cluster_sizes)
    for rows in map(np.array, kinds.values()):
        yield rows, everything.select(rows)


def _observe(chambers: Chambers, points: Points) -> Arrays:
    means = np.vstack(
        [_means(chambers.select(rows)) for rows in batches(np.arange(len(points)), BATCH_POINTS)]
    )
    thresholds = points.threshold / FC_PER_PC
    efficiency, total, induced, ratio = _above(chambers, thresholds, points.hv, with_means=True)
    # At threshold 0 only events without charge are left out, and the ratio has no finite mean.
    some = np.where(efficiency > 0, efficiency, np.nan)
    by_threshold = {
        "efficiency": efficiency,
        "mean_total_charge": means[:, [TOTAL]],
        "mean_induced_charge": means[:, [INDUCED]],
        "mean_ion_charge": means[:, [ION]],
        "mean_total_charge_efficient": np.where(thresholds, total, means[:, [TOTAL]] / some),
        "mean_induced_charge_efficient": np.where(thresholds, induced, means[:, [INDUCED]] / some),
        "mean_charge_ratio": ratio,
    }
    tail = _above(chambers, points.tail_threshold, points.hv, with_means=False)[0]
    return {name: values[..., None] for name, values in by_threshold.items()} | {
        "tail_fraction": tail[:, None]
    }


def _means(chambers: Chambers) -> Floats:
    """The mean charges over all events, as (point, charge)."""
    charges = mean_charges(chambers.responses, [TOTAL, INDUCED, ION]).swapaxes(0, 1)
    edges = np.linspace(0, 1, charges.shape[1] + 1)
    distinct = {id(paths): paths for paths in chambers.paths}
    clusters = {
        key: mean_over_paths([paths], paths.clusters_between(edges)[None])
        for key, paths in distinct.items()
    }
    size = chambers.sizes @ np.arange(1, len(chambers.sizes) + 1)
    return size * (np.array([clusters[id(paths)] for paths in chambers.paths]) @ charges)[:, 0]


def _above(chambers: Chambers, thresholds: Floats, hv: Floats, with_means: bool) -> Floats:
    """The columns of `above` as (column, point, threshold)."""
    found = np.full((*thresholds.shape, 4 if with_means else 1), np.nan)
    drifts = hv[:, None] > 0
    if (rows := np.nonzero(drifts & (thresholds > 0)))[0].size:
        found[rows] = _refined(chambers.select(rows[0]), thresholds[rows], with_means)
    if (rows := np.nonzero(drifts & (thresholds == 0)))[0].size:
        found[*rows, 0] = any_signal(chambers.select(rows[0]))
    unresolved = ~(found[..., 0] >= SMALLEST_PROBABILITY)
    found[unresolved] = np.nan
    found[..., 0] = np.where(unresolved, 0, np.minimum(found[..., 0], 1))
    return found.transpose(2, 0, 1)


def _refined(chambers: Chambers, thresholds: Floats, with_means: bool) -> Floats:
    """A lattice's error falls as its cells squared, so two of them extrapolate to none."""
    shape = len(thresholds), 4 if with_means else 1
    found, plain, extrapolated = np.full((3, *shape), np.nan)
    is_open = np.ones(shape, bool)
    cells, laws = FEWEST_CELLS, chambers.laws_per_point
    while cells <= min(MOST_CELLS, MOST_POINT_CELLS // laws) and is_open.any():
        for rows in batches(np.flatnonzero(is_open.any(axis=1)), BATCH_CELLS // (cells * laws)):
            new = above(chambers.select(rows), thresholds[rows], cells, with_means)
            change = np.nan_to_num(new - plain[rows])
            # In the logarithm where that is safe, which suits a far tail better.
            is_positive = (new > 0) & (plain[rows] > 0)
            growth = np.divide(new, plain[rows], out=np.ones_like(new), where=is_positive)
            best = new * np.cbrt(growth)
            allowed = _allowed_change(best)
            is_still = (abs(best - extrapolated[rows]) <= allowed) & (cells >= 4 * FEWEST_CELLS)
            is_still &= abs(change) <= UNEXTRAPOLATED * allowed
            found[rows] = np.where(is_open[rows], best, found[rows])
            plain[rows], extrapolated[rows] = new, best
            is_open[rows] &= ~is_still
            # A coarse lattice widens the law, so a tail that it does not show is not there.
            is_open[rows] &= found[rows, :1] > SMALLEST_PROBABILITY / 10
        cells *= 2
    return found


def _allowed_change(values: Floats) -> Floats:
    probability = np.maximum(values[:, :1], SMALLEST_PROBABILITY)
    nearest_end = np.minimum(probability, 1 - probability + 1e-4)
    for_means = abs(values[:, 1:]) * (MEAN_CHANGE + 1e-12 / probability)
    return np.hstack([np.minimum(EFFICIENCY_CHANGE, TAIL_CHANGE * nearest_end) + 1e-12, for_means])
