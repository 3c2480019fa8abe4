"""The exact observables, on lattices that are doubled until each number stands still."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rccscan.engine.exact.chambers import LARGEST_LOG, Chambers, chambers_of
from rccscan.engine.exact.lattice import lattice_of
from rccscan.engine.exact.laws import above, any_signal
from rccscan.engine.exact.paths import Kind, Paths, even_edges
from rccscan.engine.points import Points
from rccscan.engine.response import INDUCED, ION, TOTAL, Response, mean_charges
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Arrays, Flags, Floats, Integers, batches, gathered, groups

FEWEST_CELLS, MOST_CELLS = 8, 2**15
MOST_POINT_CELLS = 2**20  # over all the laws of one point, which bounds the memory
BATCH_CELLS = 2**15  # over all the laws of a batch
BATCH_POINTS = 64
LAWS_AT_ONCE = 256
BINS_PER_STEP = 3
SMALLEST_PROBABILITY = 1e-10  # rounding leaves about 1e-13
# The change between two lattices at which a number stands still.
EFFICIENCY_CHANGE = 2e-4
TAIL_CHANGE = 0.006  # of the probability, or of its distance from 1
MEAN_CHANGE = 4e-4  # relative
CELLS_PER_E_FOLD = 4  # the fewest, for each e-fold by which a probability is under 1
SECOND_ORDER = 2.5  # times those, where the error falls as expected
EARLIER_CHANGE = 20  # times those, so that two lattices do not pass by chance


def observables(points: Points, found: Sequence[Response]) -> Arrays:
    """Every charge observable as (point, threshold, tail threshold), or broadcastable to that."""
    parts = (
        (rows, _observe(chambers, points[rows], [found[i] for i in rows]))
        for rows, chambers in _alike(points, found)
    )
    values = gathered(parts, len(points))
    return values | {f"{name}_error": 0 * value for name, value in values.items()}


def efficiencies(points: Points, found: Sequence[Response]) -> Floats:
    """The efficiency alone, at each point's first threshold."""
    values = np.empty(len(points))
    for rows, chambers in _alike(points, found):
        thresholds = points.least_signal[rows, :1]
        values[rows] = _above(chambers, thresholds, points.hv[rows], with_means=False)[0, :, 0]
    return values


def _alike(points: Points, found: Sequence[Response]) -> Iterator[tuple[Integers, Chambers]]:
    tracks, kinds = Tracks.of(points), defaultdict(list)
    kind_of = {one: Kind.of(one) for one in set(tracks)}
    for row, response in enumerate(found):
        kinds[response.layout, kind_of[tracks[row]], points.gas[row]].append(row)
    for rows in kinds.values():
        paths = Paths.of([tracks[i] for i in rows])
        yield (
            np.array(rows),
            chambers_of(
                [found[i] for i in rows], paths, points.gases[points.gas[rows[0]]].cluster_sizes
            ),
        )


def _observe(chambers: Chambers, points: Points, found: Sequence[Response]) -> Arrays:
    means = _means(chambers, found)
    thresholds = points.least_signal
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


def _means(chambers: Chambers, found: Sequence[Response]) -> Floats:
    """The mean charges over all events, as (point, charge)."""
    n_bins = BINS_PER_STEP * max(chambers.n_steps, 64)
    means = np.empty((len(found), 3))
    for rows in batches(np.arange(len(found)), BATCH_POINTS):
        charges = mean_charges([found[i] for i in rows], [TOTAL, INDUCED, ION], n_bins)
        clusters = chambers.paths.select(rows).mean_clusters_between(even_edges(n_bins))
        means[rows] = np.einsum("pb,bpc->pc", clusters, charges)
    return means * chambers.mean_size


def _above(chambers: Chambers, thresholds: Floats, hv: Floats, with_means: bool) -> Floats:
    """The columns of `above` as (column, point, threshold)."""
    found = np.full((*thresholds.shape, 4 if with_means else 1), np.nan)
    drifts = hv[:, None] > 0
    point, column = np.nonzero(drifts & (thresholds > 0))
    # The e-folds from the threshold to the largest charge, in a few sizes of lattice.
    excess = chambers.log_peak[point] - np.log(thresholds[point, column])
    reaches = np.minimum(2 ** np.ceil(np.log2(np.maximum(excess + 1, 8))), LARGEST_LOG).astype(int)
    for group in (batch for alike in groups(reaches) for batch in batches(alike, LAWS_AT_ONCE)):
        rows, reach = (point[group], column[group]), reaches[group[0]].item()
        aimed = chambers.select(rows[0]).aimed_at(thresholds[rows])
        found[rows] = _refined(aimed, thresholds[rows], reach, with_means)
    point, column = np.nonzero(drifts & (thresholds == 0))
    if point.size:
        rows = point, column
        found[*rows, 0] = any_signal(chambers.select(rows[0]).aimed_at(thresholds[rows]))
    unresolved = ~(found[..., 0] >= SMALLEST_PROBABILITY)
    found[unresolved] = np.nan
    found[..., 0] = np.where(unresolved, 0, np.minimum(found[..., 0], 1))
    return found.transpose(2, 0, 1)


def _refined(chambers: Chambers, thresholds: Floats, reach: int, with_means: bool) -> Floats:
    """A lattice's error falls as its cells squared, so two of them extrapolate to none."""
    shape = len(thresholds), 4 if with_means else 1
    found, history = np.full(shape, np.nan), np.full((2, *shape), np.nan)
    is_open = np.ones(shape, bool)
    cells, laws = FEWEST_CELLS, max(chambers.n_rows, chambers.paths.impacts.shape[1])
    # Each cluster gains a little charge on a coarse lattice, so many would all pass the threshold.
    fewest_cells = 2 * np.sqrt(chambers.paths.mean_clusters_between(even_edges(1)))
    while cells <= min(MOST_CELLS, MOST_POINT_CELLS // laws) and is_open.any():
        lattice = lattice_of(cells, reach, chambers.lattice_sizes, with_means)
        rows = np.flatnonzero(is_open.any(axis=1))
        fine = np.vstack(
            [
                above(chambers.select(batch), thresholds[batch], lattice, with_means)
                for batch in batches(rows, BATCH_CELLS // (cells * laws))
            ]
        )
        coarse, coarser = history[:, rows]
        history[:, rows] = fine, coarse
        found[rows] = np.where(is_open[rows], _extrapolated(fine, coarse), found[rows])
        is_still = _stands_still(fine, coarse, coarser)
        is_still &= found[rows, :1] > np.exp(-cells / CELLS_PER_E_FOLD)
        is_still &= cells >= fewest_cells[rows]
        is_still &= is_still[:, :1] | ~is_open[rows, :1]  # the means wait for their probability
        is_open[rows] &= ~is_still
        is_open[rows[_is_absent(fine[:, 0], coarse[:, 0], cells)]] = False
        cells *= 2
    return found


def _is_absent(fine: Floats, coarse: Floats, cells: int) -> Flags:
    """A coarse lattice widens the law, so a tail that two of them do not show is not there."""
    is_far_under = np.fmax(abs(fine), abs(coarse) / 1000) < SMALLEST_PROBABILITY / 10
    is_under = np.maximum(abs(fine), abs(coarse)) < SMALLEST_PROBABILITY
    return is_far_under | (is_under & (cells > 4 * FEWEST_CELLS))


def _extrapolated(fine: Floats, coarse: Floats) -> Floats:
    """In the logarithm, which suits a far tail."""
    is_positive = (fine > 0) & (coarse > 0)
    return fine * np.cbrt(np.divide(fine, coarse, out=np.ones_like(fine), where=is_positive))


def _stands_still(fine: Floats, coarse: Floats, coarser: Floats) -> Flags:
    best = _extrapolated(fine, coarse)
    with np.errstate(all="ignore"):
        shrinking = np.log(coarse / coarser) / np.log(fine / coarse)
    # Where the changes do shrink fourfold, what the extrapolation leaves shrinks faster still.
    allowed = _allowed_change(best)
    wider = allowed * np.where(abs(shrinking - 4) < 1, SECOND_ORDER, 1)
    extrapolates = abs(best - _extrapolated(coarse, coarser)) <= wider
    extrapolates &= abs(fine - coarse) <= EARLIER_CHANGE * wider
    has_settled = abs(fine - coarse) <= allowed
    has_settled &= abs(coarse - coarser) <= EARLIER_CHANGE * allowed
    return (extrapolates | has_settled) & ~np.isnan(coarser)


def _allowed_change(values: Floats) -> Floats:
    probability = np.maximum(values[:, :1], SMALLEST_PROBABILITY)
    nearest_end = np.minimum(probability, 1 - probability + 1e-4)
    for_means = abs(values[:, 1:]) * (MEAN_CHANGE + 1e-12 / probability)
    return np.hstack([np.minimum(EFFICIENCY_CHANGE, TAIL_CHANGE * nearest_end) + 1e-12, for_means])
