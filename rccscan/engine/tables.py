"""Responses in bins of the start, from which a block of events looks up its charges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtrmm

from rccscan.engine.clusters import Block
from rccscan.engine.gain import CLASS_WEIGHTS, FACTOR_CLASSES, FACTORS
from rccscan.engine.response import INDUCED, ION, TOTAL, Response, alike, bin_centres, interpolated
from rccscan.physics.arrays import Floats, Integers
from rccscan.physics.avalanche import event_charge


class Avalanches(NamedTuple):
    """A block's avalanches at one point, in the order of their events."""

    events: Integers
    bins: Integers  # of the start
    classes: Integers  # of the gain factor
    induced: Floats  # in the point's unit


class Tables:
    """For responses that have the same number of bins, and all or none of which fluctuate."""

    def __init__(self, found: Sequence[Response]) -> None:
        self.n_bins = n_bins = found[0].n_bins
        # (charge, start, gain factor, point)
        self.logs = np.empty((3, n_bins, found[0].logs.shape[1], len(found)))
        peaks = np.empty((3, len(found)))
        for group in alike(found):
            logs = np.array([found[i].logs for i in group]).transpose(1, 3, 2, 0).copy()
            peaks[:, group] = logs.max(axis=(0, 2))
            logs -= np.maximum(peaks[:ION, group].max(axis=0), 0)
            binned = interpolated(logs, found[group[0]].n_steps, bin_centres, n_bins)
            self.logs[..., group] = binned.swapaxes(0, 1)
        self.logs[INDUCED] += np.log(1 - bin_centres(n_bins))[:, None, None]
        # In pC: about the largest avalanche, so that squares cannot overflow.
        self.unit = np.exp(np.maximum(peaks[:ION].max(axis=0), 0))
        self.typical_ratio = np.exp(peaks[TOTAL] - peaks[INDUCED])

    def charges(self, block: Block, wanted: Sequence[int] = (TOTAL, INDUCED, ION)) -> Floats:
        """The ``wanted`` charges as (charge, point, event), in each point's ``unit``."""
        raise NotImplementedError

    def avalanches(self, block: Block, point: int) -> Avalanches:
        raise NotImplementedError


def tables_of(found: Sequence[Response]) -> Tables:
    return SmoothTables(found) if found[0].survival is None else _FluctuatingTables(found)


class SmoothTables(Tables):
    """All electrons of a cluster make the same avalanche."""

    def __init__(self, found: Sequence[Response]) -> None:
        super().__init__(found)
        self.tables = np.exp(self.logs[:, :, 0])

    def charges(self, block: Block, wanted: Sequence[int] = (TOTAL, INDUCED, ION)) -> Floats:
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

    def avalanches(self, block: Block, point: int) -> Avalanches:
        bins = block.clusters.indices.astype(np.intp)
        induced = block.clusters.data * self.tables[INDUCED, :, point].take(bins)
        return Avalanches(_owners(block.clusters.indptr), bins, np.zeros_like(bins), induced)


class _FluctuatingTables(Tables):
    """Each electron has its own chance to survive, and its own gain factor."""

    def __init__(self, found: Sequence[Response]) -> None:
        super().__init__(found)
        self.survivals = [response.survival_at(bin_centres(self.n_bins)) for response in found]
        self._tables: dict[tuple[int, int], Floats] = {}

    def table(self, charge: int, point: int) -> Floats:
        """Along (start, class of the gain factor), flat. It is made when it is first needed."""
        if (charge, point) not in self._tables:
            logs = self.logs[charge, ..., point] - np.log(self.survivals[point])[:, None]
            self._tables[charge, point] = (np.exp(logs @ CLASS_WEIGHTS.T) * FACTORS).ravel()
        return self._tables[charge, point]

    def charges(self, block: Block, wanted: Sequence[int] = (TOTAL, INDUCED, ION)) -> Floats:
        electrons = block.electrons
        shape = (len(block.path_length), self.n_bins * FACTOR_CLASSES)
        alive = sparse.csr_array(
            (np.empty(len(electrons.cells)), electrons.cells, electrons.bounds), shape=shape
        )
        charges = np.empty((len(wanted), len(self.unit), shape[0]))
        for point, survival in enumerate(self.survivals):
            chances = survival.take(electrons.bins, mode="clip")
            np.less(electrons.survival_draws, chances, out=alive.data)
            charges[:, point] = [event_charge(alive, self.table(which, point)) for which in wanted]
        return charges

    def avalanches(self, block: Block, point: int) -> Avalanches:
        electrons = block.electrons
        chances = self.survivals[point].take(electrons.bins)
        alive = np.flatnonzero(electrons.survival_draws < chances)
        cells, bins = electrons.cells.take(alive).astype(np.intp), electrons.bins.take(alive)
        return Avalanches(
            _owners(electrons.bounds).take(alive),
            bins,
            cells - bins * FACTOR_CLASSES,
            self.table(INDUCED, point).take(cells),
        )


def _owners(bounds: Integers) -> Integers:
    """The event of each entry, from each event's range of entries."""
    return np.arange(len(bounds) - 1).repeat(np.diff(bounds))
