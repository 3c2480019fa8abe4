"""Efficiency, mean charges and tail fraction, from running sums over blocks of events."""

from collections.abc import Sequence

import numpy as np

from rccscan.engine.events import Batch, sample
from rccscan.engine.points import Points
from rccscan.engine.response import FEWEST_BINS, Response
from rccscan.engine.settings import Settings
from rccscan.engine.stepping import INDUCED, ION, TOTAL
from rccscan.engine.tables import SmoothTables
from rccscan.physics.arrays import Arrays, Floats, gathered
from rccscan.physics.statistics import wilson_error

FEW_THRESHOLDS = 10  # above this, one histogram is quicker than a pass for each
POINTS_AT_ONCE = 4  # whose events stay in the processor's cache
MANY_POINTS = 100  # from which on a block's moments take less time than its events' ion charges


def observables(points: Points, found: Sequence[Response], settings: Settings) -> Arrays:
    """Every charge observable as (point, threshold, tail threshold), or broadcastable to that."""
    parts = (
        (batch.indices, _observe(batch, points.least_signal, points.tail_threshold, settings))
        for batch in sample(points, found, settings)
    )
    return gathered(parts, len(points))


def efficiencies(points: Points, found: Sequence[Response], settings: Settings) -> Floats:
    """The efficiency alone, at each point's first threshold."""
    counts = np.zeros(len(points))
    for indices, tables, blocks, _ in sample(points, found, settings):
        cuts = points.least_signal[indices, 0] / tables.unit
        for block in blocks:
            counts[indices] += (tables.charges(block, [INDUCED])[0] > cuts[:, None]).sum(axis=1)
    return counts / settings.n_events


def _observe(
    batch: Batch, thresholds: Floats, tail_thresholds: Floats, settings: Settings
) -> Arrays:
    unit, typical_ratio = batch.tables.unit, batch.tables.typical_ratio
    cuts = thresholds[batch.indices].T / unit
    tail_cuts = tail_thresholds[batch.indices].T / unit
    n_points = len(batch.indices)
    n_events = settings.n_events
    overall = np.zeros((3, 2, 1, n_points))
    efficient = np.zeros((7, len(cuts), n_points))
    tail = np.zeros((len(tail_cuts), n_points))
    tables = batch.tables
    is_crowded = batch.n_sharing >= MANY_POINTS and tables.n_bins == FEWEST_BINS
    for block in batch.blocks:
        is_only_block = len(block.path_length) == n_events
        if is_crowded and is_only_block and isinstance(tables, SmoothTables):
            overall[ION, :, 0] += tables.moments(block, ION)
            charges = tables.charges(block, [TOTAL, INDUCED])
        else:
            charges = tables.charges(block)
        ones = np.ones(charges.shape[-1])
        for first in range(0, n_points, POINTS_AT_ONCE):
            some = slice(first, first + POINTS_AT_ONCE)
            few = charges[:, some]
            overall[: len(few), 0, 0, some] += few @ ones
            overall[: len(few), 1, 0, some] += np.vecdot(few, few)
            total, induced = few[:ION]
            ratio = np.maximum(induced, 1e-300)
            np.divide(total, ratio, out=ratio)
            # About a typical value, since it can be so nearly constant that its variance cancels.
            ratio -= typical_ratio[some, None]
            efficient[..., some] += _sums_above(induced, cuts[:, some], (total, induced, ratio))
            tail[:, some] += _sums_above(induced, tail_cuts[:, some], ())[0]

    count = efficient[0]
    found = {"efficiency": count / n_events, "efficiency_error": wilson_error(count, n_events)}
    for name, n, sums, scale in (
        ("mean_total_charge", n_events, overall[0], unit),
        ("mean_induced_charge", n_events, overall[1], unit),
        ("mean_ion_charge", n_events, overall[2], unit),
        ("mean_total_charge_efficient", count, efficient[1:3], unit),
        ("mean_induced_charge_efficient", count, efficient[3:5], unit),
        ("mean_charge_ratio", count, efficient[5:7], 1.0),
    ):
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = sums[0] / n
            variance = np.maximum(sums[1] - sums[0] * mean, 0) / np.where(n > 1, n - 1, np.nan)
            found[name], found[f"{name}_error"] = mean * scale, np.sqrt(variance / n) * scale
    found["mean_charge_ratio"] += typical_ratio
    return {name: values.T[:, :, None] for name, values in found.items()} | {
        "tail_fraction": tail.T[:, None] / n_events,
        "tail_fraction_error": wilson_error(tail.T[:, None], n_events),
    }


def _sums_above(induced: Floats, cuts: Floats, values: tuple[Floats, ...]) -> Floats:
    """Over the events above each cut: their count, then each value's sum and sum of squares."""
    sums = np.empty((1 + 2 * len(values), *cuts.shape))
    if len(cuts) <= FEW_THRESHOLDS:
        kept = np.empty_like(induced)
        for row, cut in enumerate(cuts):
            is_above = induced > cut[:, None]
            sums[0, row] = [np.count_nonzero(events) for events in is_above]
            above = is_above.astype(float) if values else is_above
            for i, value in enumerate(values):
                sums[1 + 2 * i, row] = np.vecdot(above, value)
                sums[2 + 2 * i, row] = np.vecdot(np.multiply(above, value, out=kept), value)
        return sums
    order = np.argsort(cuts[:, 0])
    for point in range(cuts.shape[1]):
        passed = np.searchsorted(cuts[order, point], induced[point])
        weights = [None, *(value[point] ** power for value in values for power in (1, 2))]
        histograms = np.array([np.bincount(passed, w, len(cuts) + 1) for w in weights])
        sums[:, order, point] = histograms[:, :0:-1].cumsum(axis=1)[:, ::-1]
    return sums
