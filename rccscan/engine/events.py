"""Events: the sums of all their electrons' avalanches, for many points at once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rccscan.engine.clusters import LEVELS, MOST_CLUSTERS, Block, blocks
from rccscan.engine.gain import LUCK_WEIGHTS, LUCKS
from rccscan.engine.points import Points
from rccscan.engine.response import Response, bin_centres, responses
from rccscan.engine.status import Status
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Floats, Integers, batches

FEWEST_BINS = 512
BINS_PER_STEP = 2  # so that a bin spans at most a quarter of an e-fold of the response
BATCH_POINTS = 32  # wider batches leave the processor's cache
TABLE_CELLS = 2**21  # held for a batch of points


@dataclass(frozen=True)
class Settings:
    n_events: int
    seed: int
    n_steps: int | None  # None chooses for each point


class Charges(NamedTuple):
    """A block of events at some points, as (point, event), in each point's ``unit``."""

    block: Block
    total: Floats
    induced: Floats


class Batch(NamedTuple):
    """Points that share their events."""

    indices: Integers
    unit: Floats  # pC; about the largest avalanche, so that squares cannot overflow
    typical_ratio: Floats  # total over induced charge of that avalanche
    charges: Iterator[Charges]


def simulate(points: Points, settings: Settings) -> tuple[NDArray[np.int8], Iterator[Batch]]:
    """The status of every point, and the events of those that can be computed."""
    status = points.screen()
    valid = np.flatnonzero(status == Status.OK)
    usable = points[valid]
    found = dict(zip(valid.tolist(), responses(usable, settings.n_steps), strict=True))
    sharing: dict[tuple[Tracks, int, bool], list[int]] = defaultdict(list)
    for (index, response), tracks in zip(found.items(), Tracks.of(usable), strict=True):
        if not response.overflows:
            sharing[tracks, _n_bins(response), response.survival is not None].append(index)
        else:
            status[index] = Status.OVERFLOW
    for key in [key for key in sharing if key[0].mean_clusters > MOST_CLUSTERS]:
        status[sharing.pop(key)] = Status.OVERFLOW

    def each_batch() -> Iterator[Batch]:
        for (tracks, n_bins, fluctuating), indices in sharing.items():
            kind = _FluctuatingTables if fluctuating else _SmoothTables
            most = min(BATCH_POINTS, TABLE_CELLS // (n_bins * (len(LUCKS) if fluctuating else 1)))
            for batch in batches(np.array(indices), most):
                tables = kind([found[i] for i in batch], n_bins)
                events = blocks(tracks, points.gas, n_bins, settings.n_events, settings.seed)
                yield Batch(batch, tables.unit, tables.typical_ratio, map(tables.apply, events))

    return status, each_batch()


def _n_bins(response: Response) -> int:
    """A power of two, so that every bin takes the same share of the draws."""
    return min(max(1 << (BINS_PER_STEP * response.n_steps - 1).bit_length(), FEWEST_BINS), LEVELS)


class _Tables:
    """Responses in bins of the start."""

    def __init__(self, found: list[Response], n_bins: int) -> None:
        peaks = np.array([response.logs.max(axis=(0, 1)) for response in found])
        log_unit = np.maximum(peaks.max(axis=1), 0)
        self.unit = np.exp(log_unit)
        self.typical_ratio = np.exp(peaks[:, 0] - peaks[:, 1])
        # (charge, start, luck, point)
        self.logs = (
            np.stack([r.binned_logs(n_bins) for r in found]).transpose(3, 1, 2, 0) - log_unit
        )
        self.logs[1] += np.log(1 - bin_centres(n_bins))[:, None, None]


class _SmoothTables(_Tables):
    def __init__(self, found: list[Response], n_bins: int) -> None:
        super().__init__(found, n_bins)
        self.tables = np.exp(np.ascontiguousarray(self.logs[:, :, 0]))

    def apply(self, block: Block) -> Charges:
        total, induced = (np.ascontiguousarray((block.clusters @ t).T) for t in self.tables)
        return Charges(block, total, induced)


class _FluctuatingTables(_Tables):
    def __init__(self, found: list[Response], n_bins: int) -> None:
        super().__init__(found, n_bins)
        self.survivals, self.tables = [], []
        for point, response in enumerate(found):
            assert response.survival is not None
            edges = np.linspace(0, 1, response.n_steps + 1)
            survival = np.interp(bin_centres(n_bins), edges, response.survival)
            logs = (self.logs[..., point] - np.log(survival)[:, None]) @ LUCK_WEIGHTS.T
            self.survivals.append(survival)
            self.tables.append((np.exp(logs) * LUCKS).reshape(2, -1))

    def apply(self, block: Block) -> Charges:
        electrons = block.electrons
        shape = (len(block.path_length), self.tables[0].shape[1])
        alive = sparse.csr_array(
            (np.empty_like(electrons.fates), electrons.cells, electrons.bounds), shape=shape
        )
        charges = np.empty((2, len(self.tables), shape[0]))
        for point, (survival, table) in enumerate(zip(self.survivals, self.tables, strict=True)):
            np.less(electrons.fates, survival.take(electrons.bins, mode="clip"), out=alive.data)
            charges[:, point] = alive @ table[0], alive @ table[1]
        return Charges(block, charges[0], charges[1])
