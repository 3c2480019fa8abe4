"""The exact observables, on lattices that are doubled until each number converges."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from rccscan.engine.exact.cluster_charges import LARGEST_LOG, ClusterCharges, cluster_charges_of
from rccscan.engine.exact.event_charges import above, any_signal
from rccscan.engine.exact.lattice import lattice_of
from rccscan.engine.exact.paths import PathKind, PathQuadrature, even_edges
from rccscan.engine.points import Points
from rccscan.engine.response import Response, mean_charges
from rccscan.engine.stepping import INDUCED, ION, TOTAL
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Arrays, Flags, Floats, Integers, batches, gathered, groups

FEWEST_CELLS, MOST_CELLS = 8, 2**15
MOST_POINT_CELLS = 2**20  # over all the distributions of one point, which bounds the memory
BATCH_CELLS = 2**15  # over all the distributions of a batch
BATCH_POINTS = 64
THRESHOLDS_AT_ONCE = 256
BINS_PER_STEP = 3
SMALLEST_PROBABILITY = 1e-10  # rounding leaves about 1e-13
# A number has converged once it changes by less than this between two lattices.
EFFICIENCY_CHANGE = 2e-4
TAIL_CHANGE = 0.006  # of the probability, or of its distance from 1
MEAN_CHANGE = 4e-4  # relative
SECOND_ORDER = 2.5  # times as much is allowed where each doubling quarters the change
EARLIER_CHANGE = 20  # times as much bounds the change before, so that none passes by chance
CELLS_PER_E_FOLD = 4  # a probability of e^-n needs at least n times this many cells

Solver = Callable[[ClusterCharges, Floats, int, bool], Floats]


def observables(points: Points, found: Sequence[Response]) -> Arrays:
    """Every charge observable as (point, threshold, tail threshold), or broadcastable to that."""
    parts = (
        (rows, _observe(clusters, points[rows], [found[i] for i in rows]))
        for rows, clusters in _alike(points, found)
    )
    values = gathered(parts, len(points))
    return values | {f"{name}_error": 0 * value for name, value in values.items()}


def efficiencies(points: Points, found: Sequence[Response]) -> Floats:
    """The efficiency alone, at each point's first threshold."""
    return _efficiencies(points, found, _refined)


def rough_efficiencies(points: Points, found: Sequence[Response]) -> Floats:
    """The same from the coarsest lattice alone, to about 0.01."""
    return _efficiencies(points, found, partial(_on_lattice, cells=FEWEST_CELLS))


def _efficiencies(points: Points, found: Sequence[Response], solve: Solver) -> Floats:
    values = np.empty(len(points))
    for rows, clusters in _alike(points, found):
        thresholds = points.least_signal[rows, :1]
        values[rows] = _above(clusters, thresholds, points.hv[rows], False, solve)[0, :, 0]
    return values


def _alike(points: Points, found: Sequence[Response]) -> Iterator[tuple[Integers, ClusterCharges]]:
    tracks, kinds = Tracks.of(points), defaultdict(list)
    kind_of = {one: PathKind.of(one) for one in set(tracks)}
    sizes = [points.gases[gas].cluster_sizes for gas in points.gas.tolist()]
    for row, response in enumerate(found):
        # Smooth avalanches have their cluster sizes built into their lattice.
        of_sizes = sizes[row].tobytes() if response.survival is None else len(sizes[row])
        kinds[response.layout, kind_of[tracks[row]], of_sizes].append(row)
    for rows in kinds.values():
        paths = PathQuadrature.of([tracks[i] for i in rows], points.fluctuations[rows[0]])
        shares = np.array([sizes[i] for i in rows])
        yield np.array(rows), cluster_charges_of([found[i] for i in rows], paths, shares)


def _observe(clusters: ClusterCharges, points: Points, found: Sequence[Response]) -> Arrays:
    means = _means(clusters, found)
    thresholds = points.least_signal
    efficiency, total, induced, ratio = _above(clusters, thresholds, points.hv, True, _refined)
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
    tail = _above(clusters, points.tail_threshold, points.hv, False, _refined)[0]
    return {name: values[..., None] for name, values in by_threshold.items()} | {
        "tail_fraction": tail[:, None]
    }


def _means(clusters: ClusterCharges, found: Sequence[Response]) -> Floats:
    """The mean charges over all events, as (point, charge)."""
    n_bins = BINS_PER_STEP * max(clusters.n_steps, 64)
    means = np.empty((len(found), 3))
    for rows in batches(np.arange(len(found)), BATCH_POINTS):
        charges = mean_charges([found[i] for i in rows], [TOTAL, INDUCED, ION], n_bins)
        counts = clusters.paths.select(rows).mean_clusters_between(even_edges(n_bins))
        means[rows] = np.einsum("pb,bpc->pc", counts, charges)
    return means * clusters.mean_size[:, None]


def _above(
    clusters: ClusterCharges, thresholds: Floats, hv: Floats, with_means: bool, solve: Solver
) -> Floats:
    """The columns of `above` as (column, point, threshold)."""
    found = np.full((*thresholds.shape, 4 if with_means else 1), np.nan)
    drifts = hv[:, None] > 0
    point, column = np.nonzero(drifts & (thresholds > 0))
    # The e-folds from the threshold to the largest charge, in a few sizes of lattice.
    excess = clusters.log_peak[point] - np.log(thresholds[point, column])
    reaches = np.minimum(2 ** np.ceil(np.log2(np.maximum(excess + 1, 8))), LARGEST_LOG).astype(int)
    for some in batches(np.arange(len(point)), THRESHOLDS_AT_ONCE):
        chosen, cuts = clusters.select(point[some]), thresholds[point[some], column[some]]
        n_starts = chosen.starts_needed(cuts, with_means)
        for alike in groups(reaches[some], n_starts):
            aimed, pairs = (
                chosen.select(alike).aimed_at(cuts[alike], n_starts[alike[0]]),
                some[alike],
            )
            found[point[pairs], column[pairs]] = solve(
                aimed, cuts[alike], reaches[pairs[0]].item(), with_means
            )
    point, column = np.nonzero(drifts & (thresholds == 0))
    if point.size:
        rows = point, column
        found[*rows, 0] = any_signal(
            clusters.select(point).aimed_at(thresholds[rows], clusters.logs.shape[1])
        )
    unresolved = ~(found[..., 0] >= SMALLEST_PROBABILITY)
    found[unresolved] = np.nan
    found[..., 0] = np.where(unresolved, 0, np.minimum(found[..., 0], 1))
    return found.transpose(2, 0, 1)


def _refined(clusters: ClusterCharges, thresholds: Floats, reach: int, with_means: bool) -> Floats:
    """A lattice's error falls as its cells squared, so two of them extrapolate to none."""
    shape = len(thresholds), 4 if with_means else 1
    found, history = np.full(shape, np.nan), np.full((2, *shape), np.nan)
    is_open = np.ones(shape, bool)
    cells = FEWEST_CELLS
    # Each cluster gains a little charge on a coarse lattice, so many would all pass the threshold.
    fewest_cells = 2 * np.sqrt(clusters.paths.mean_clusters_between(even_edges(1)))
    while cells <= min(MOST_CELLS, MOST_POINT_CELLS // _width(clusters)) and is_open.any():
        rows = np.flatnonzero(is_open.any(axis=1))
        fine = _on_lattice(clusters.select(rows), thresholds[rows], reach, with_means, cells)
        coarse, coarser = history[:, rows]
        history[:, rows] = fine, coarse
        found[rows] = np.where(is_open[rows], _extrapolated(fine, coarse), found[rows])
        has_converged = _has_converged(fine, coarse, coarser)
        has_converged &= found[rows, :1] > np.exp(-cells / CELLS_PER_E_FOLD)
        has_converged &= cells >= fewest_cells[rows]
        has_converged &= (
            has_converged[:, :1] | ~is_open[rows, :1]
        )  # the means wait for their probability
        is_open[rows] &= ~has_converged
        is_open[rows[_is_absent(fine[:, 0], coarse[:, 0], cells)]] = False
        cells *= 2
    return found


def _on_lattice(
    clusters: ClusterCharges, thresholds: Floats, reach: int, with_means: bool, cells: int
) -> Floats:
    lattice = lattice_of(cells, reach, clusters.lattice_sizes, with_means)
    parts = batches(np.arange(len(thresholds)), BATCH_CELLS // (cells * _width(clusters)))
    return np.vstack(
        [above(clusters.select(rows), thresholds[rows], lattice, with_means) for rows in parts]
    )


def _width(clusters: ClusterCharges) -> int:
    """How many distributions each point holds at once."""
    return max(clusters.n_rows, clusters.paths.impacts.shape[1])


def _is_absent(fine: Floats, coarse: Floats, cells: int) -> Flags:
    """A coarse lattice overstates a tail, so one that two of them do not show is not there."""
    is_far_under = np.fmax(abs(fine), abs(coarse) / 1000) < SMALLEST_PROBABILITY / 10
    is_under = np.maximum(abs(fine), abs(coarse)) < SMALLEST_PROBABILITY
    return is_far_under | (is_under & (cells > 4 * FEWEST_CELLS))


def _extrapolated(fine: Floats, coarse: Floats) -> Floats:
    """In the logarithm, which suits a far tail."""
    is_positive = (fine > 0) & (coarse > 0)
    return fine * np.cbrt(np.divide(fine, coarse, out=np.ones_like(fine), where=is_positive))


def _has_converged(fine: Floats, coarse: Floats, coarser: Floats) -> Flags:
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
