"""Responses in bins of the start, from which a block of events looks up its charges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtrmm

from rccscan.engine.clusters import Block
from rccscan.engine.gain import FACTOR_CLASSES, FINE_TO_CLASSES, TO_FINE_FACTORS
from rccscan.engine.response import Response, alike, bin_centres, interpolated
from rccscan.engine.stepping import CHARGES, INDUCED, ION, TOTAL
from rccscan.physics.arrays import Floats, Integers
from rccscan.physics.avalanche import event_charge

POINTS_AT_ONCE = 8  # whose tables of fluctuating avalanches stay in the processor's cache


class Avalanches(NamedTuple):
    """A block's avalanches at one point, in the order of their events."""

    events: Integers
    bins: Integers  # of the start
    classes: Integers  # of the gain factor
    induced: Floats  # in the point's unit


class Tables:
    """For responses that have the same number of bins, and all or none of which fluctuate."""

    def __init__(self, found: Sequence[Response]) -> None:
        self.found, self.n_bins = found, found[0].n_bins
        peaks = np.empty((3, len(found)))
        for group in alike(found):
            peaks[:, group] = (
                np.array([found[i].logs.T for i in group]).reshape(len(group), 3, -1).max(axis=2).T
            )
        # In pC: about the largest avalanche, so that squares cannot overflow.
        self.unit = np.exp(np.maximum(peaks[:ION].max(axis=0), 0))
        self.typical_ratio = np.exp(peaks[TOTAL] - peaks[INDUCED])

    def binned(self, some: slice, to_factors: Floats, wanted: Sequence[int]) -> Floats:
        """An electron's charges in ``unit`` at ``some`` points, as (bin, factor, charge, point)."""
        found, log_unit = self.found[some], np.log(self.unit[some])
        parts, order = [], alike(found)
        for group in order:
            logs = np.stack([found[i].logs[..., wanted] for i in group], axis=-1) - log_unit[group]
            logs = to_factors @ logs.reshape(*logs.shape[:2], -1)
            logs = interpolated(logs, found[group[0]].n_steps, bin_centres, self.n_bins)
            parts.append(
                np.exp(logs, out=logs).reshape(self.n_bins, len(to_factors), len(wanted), -1)
            )
        charges = (
            parts[0]
            if len(parts) == 1
            else np.concatenate(parts, -1)[..., np.concatenate(order).argsort()]
        )
        if INDUCED in wanted:
            charges[:, :, wanted.index(INDUCED)] *= 1 - bin_centres(self.n_bins)[:, None, None]
        return charges

    def charges(self, block: Block, wanted: Sequence[int] = CHARGES) -> Floats:
        """The ``wanted`` charges as (charge, point, event), in each point's ``unit``."""
        raise NotImplementedError

    def avalanches(self, block: Block) -> Avalanches:
        """Those of the first point."""
        raise NotImplementedError


def tables_of(found: Sequence[Response]) -> Tables:
    return SmoothTables(found) if found[0].survival is None else _FluctuatingTables(found)


class SmoothTables(Tables):
    """All electrons of a cluster make the same avalanche."""

    def __init__(self, found: Sequence[Response]) -> None:
        super().__init__(found)
        self.tables = self.binned(slice(None), np.ones((1, 1)), CHARGES)[:, 0].swapaxes(0, 1).copy()

    def charges(self, block: Block, wanted: Sequence[int] = CHARGES) -> Floats:
        charges = np.empty((len(wanted), len(self.unit), len(block.path_length)))
        for charge, table in zip(charges, self.tables[list(wanted)], strict=True):
            for events, clusters in block.runs:
                charge[:, events] = event_charge(clusters, table).T
        return charges

    def moments(self, block: Block, charge: int) -> Floats:
        """The sum of one charge over the events, and that of its square, without the events."""
        table, (electrons, pairs) = self.tables[charge], block.moments
        weighted = dtrmm(2.0, pairs, table.T, side=1).T  # half the work of a full product
        return np.array([electrons @ table, np.einsum("bp,bp->p", table, weighted)])

    def avalanches(self, block: Block) -> Avalanches:
        bins = block.clusters.indices.astype(np.intp)
        induced = block.clusters.data * self.tables[INDUCED, :, 0].take(bins)
        return Avalanches(block.cluster_events, bins, np.zeros_like(bins), induced)


class _FluctuatingTables(Tables):
    """Each electron has its own chance to survive, and its own gain factor."""

    def __init__(self, found: Sequence[Response]) -> None:
        super().__init__(found)
        starts = bin_centres(self.n_bins)
        self.survival = np.transpose([response.survival_at(starts) for response in found])
        self._kept: dict[tuple[int, ...], Floats] = {}

    def _table(self, first: int, wanted: Sequence[int], block: Block) -> Floats:
        """For a few points from ``first`` on, as (start and gain factor, charge, point)."""
        if (table := self._kept.get((first, *wanted))) is None:
            some = slice(first, first + POINTS_AT_ONCE)
            charges = self.binned(some, TO_FINE_FACTORS, wanted)
            charges /= self.survival[:, None, None, some]
            table = FINE_TO_CLASSES @ charges.reshape(*charges.shape[:2], -1)
            table = table.reshape(-1, *charges.shape[2:])
            if not block.is_last:
                self._kept[first, *wanted] = table
        return table

    def charges(self, block: Block, wanted: Sequence[int] = CHARGES) -> Floats:
        sorting_pays = len(self.unit) > POINTS_AT_ONCE
        events, bins, cells, draws = block.electrons_by_cell if sorting_pays else block.electrons
        n_events = len(block.path_length)
        charges = np.empty((len(wanted), len(self.unit), n_events))
        for first in range(0, len(self.unit), POINTS_AT_ONCE):
            some = slice(first, first + POINTS_AT_ONCE)
            table, survival = self._table(first, wanted, block), self.survival[:, some]
            # Most avalanches survive at all of these points, or at none.
            always = draws < survival.min(axis=1).take(bins)
            alive = sparse.coo_array((1.0 * always, (events, cells)), (n_events, len(table)))
            sums = event_charge(alive, table.reshape(len(table), -1))
            others = np.flatnonzero((draws < survival.max(axis=1).take(bins)) > always)
            each = table.take(cells[others], axis=0)
            each *= (draws[others, None] < survival.take(bins[others], axis=0))[:, None]
            owners = np.ones(len(others)), events[others], np.arange(len(others) + 1)
            sums += sparse.csc_array(owners, (n_events, len(others))) @ each.reshape(
                len(others), sums.shape[1]
            )
            charges[:, some] = sums.T.reshape(len(wanted), -1, n_events)
        return charges

    def avalanches(self, block: Block) -> Avalanches:
        electrons = block.electrons
        alive = np.flatnonzero(electrons.survival_draws < self.survival[:, 0].take(electrons.bins))
        cells, bins = electrons.cells.take(alive).astype(np.intp), electrons.bins.take(alive)
        return Avalanches(
            electrons.events.take(alive),
            bins,
            cells - bins * FACTOR_CLASSES,
            self._table(0, [INDUCED], block)[:, 0, 0].take(cells),
        )
