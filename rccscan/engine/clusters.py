"""Random clusters along tracks, a block of events at a time.

A block's tracks are laid end to end, and its clusters are thrown on that one line. A longer path or
a denser gas only adds clusters to those already there, so results are smooth in the gap too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from rccscan.engine.gain import FACTOR_CLASSES, FACTOR_QUANTILES
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Floats, Integers
from rccscan.physics.gas import Gas

BLOCK_EVENTS = 10_000
RUN_EVENTS = 500
BLOCK_CLUSTERS = 400_000  # blocks of long tracks hold fewer events
MOST_CLUSTERS = 1e6  # in a mean event
# One 64-bit draw makes a cluster: 32 bits for its event, 16 for its position, 16 for its size.
LEVELS = 2**16
QUANTILES = (np.arange(LEVELS) + 0.5) / LEVELS
FACTOR_OF_DRAW = np.searchsorted(FACTOR_QUANTILES, QUANTILES).astype(np.int32)


class Electrons(NamedTuple):
    """A block's electrons one by one, for gain fluctuations."""

    events: Integers
    bins: Integers  # of the start
    cells: Integers  # in a table of (start, gain factor)
    survival_draws: Floats  # uniform; the avalanche survives if this is below p


@dataclass(frozen=True)
class Block:
    """Events with their clusters, whose starts are bins of the gap."""

    path_length: Floats
    clusters: sparse.csr_array  # electrons, as (event, start)
    seed: np.random.SeedSequence
    is_last: bool

    @property
    def cluster_events(self) -> Integers:
        """The event of each entry of ``clusters``."""
        return self.clusters.tocoo(copy=False).row

    @cached_property
    def runs(self) -> list[tuple[slice, sparse.csr_array]]:
        """The clusters of a few events at a time, whose charges stay in the processor's cache."""
        spans = (slice(i, i + RUN_EVENTS) for i in range(0, len(self.path_length), RUN_EVENTS))
        return [(span, self.clusters[span]) for span in spans]

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Summed over the events: the electrons in each bin, and their products for two bins.

        The products are symmetric, so they stand in the upper triangle, with half the diagonal.
        """
        pairs = np.triu((self.clusters.T @ self.clusters).toarray())
        pairs[np.diag_indices_from(pairs)] /= 2
        return self.clusters.sum(axis=0), np.asfortranarray(pairs)

    @cached_property
    def electrons(self) -> Electrons:
        """In the order of their events."""
        sizes = self.clusters.data.astype(np.int32)
        events = self.cluster_events.repeat(sizes)
        bins = self.clusters.indices.repeat(sizes)
        draws = np.random.PCG64(self.seed).random_raw(len(bins))
        cells = bins * FACTOR_CLASSES + FACTOR_OF_DRAW.take((draws % LEVELS).view(np.int64))
        return Electrons(events, bins.astype(np.intp), cells, (draws >> 32) / 2**32)

    @cached_property
    def electrons_by_cell(self) -> Electrons:
        """In the order of their cells, in which a large table is read twice as fast."""
        cells = self.electrons.cells
        order = cells.astype(np.min_scalar_type(cells.max(initial=0))).argsort(kind="stable")
        return Electrons._make(values.take(order) for values in self.electrons)


def blocks(tracks: Tracks, gas: Gas, n_bins: int, n_events: int, seed: int) -> Iterator[Block]:
    """All events of a point. Memory does not grow with their number."""
    size = BLOCK_EVENTS
    while size > 1 and size * tracks.mean_clusters > BLOCK_CLUSTERS:
        size //= 2
    for number, first in enumerate(range(0, n_events, size)):
        left = n_events - first
        yield _draw_block(tracks, gas, n_bins, min(size, left), seed, number, left <= size)


@lru_cache(maxsize=4)
def _draw_block(
    tracks: Tracks, gas: Gas, n_bins: int, n_events: int, seed: int, number: int, is_last: bool
) -> Block:
    for_tracks, for_clusters, for_electrons = np.random.SeedSequence([number, seed]).spawn(3)
    paths = tracks.draw(np.random.default_rng(for_tracks), n_events)
    ends = np.append(0, paths.length.cumsum())
    rng = np.random.default_rng(for_clusters)
    count = _poisson_quantile(rng.random(), ends[-1] * tracks.clusters_per_mm)
    draws = (rng.bit_generator.random_raw(count)).view(np.int64)
    draws.sort()
    edges = np.round(ends / (ends[-1] or 1) * 2**32).astype(np.int64) - 2**31
    bounds = np.searchsorted(draws >> 32, edges).astype(np.int32)

    along = (draws >> 16) & (LEVELS - 1)
    if paths.impact is None:
        bins = (along * n_bins) >> 16
    else:
        positions = tracks.positions(paths.impact.repeat(np.diff(bounds)), QUANTILES.take(along))
        bins = np.clip(positions * n_bins, 0, n_bins - 1)
    sizes = _size_of_draw(gas).take(draws & (LEVELS - 1))
    clusters = sparse.csr_array((sizes, bins.astype(np.int32), bounds), shape=(n_events, n_bins))
    return Block(paths.length, clusters, for_electrons, is_last)


def _poisson_quantile(quantile: float, mean: float) -> int:
    """Drawing by the quantile makes the count rise steadily with the mean."""
    if quantile <= np.exp(-mean):
        return 0
    return int(np.ceil(special.pdtrik(quantile, mean)))


@lru_cache(maxsize=16)
def _size_of_draw(gas: Gas) -> Floats:
    return (np.searchsorted(gas.cluster_sizes.cumsum(), QUANTILES) + 1).astype(float)
