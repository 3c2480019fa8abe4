"""Sampled events: the sums of all their electrons' avalanches, for many points at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rccscan.engine.clusters import Block, blocks
from rccscan.engine.points import Points
from rccscan.engine.response import Response
from rccscan.engine.settings import Settings
from rccscan.engine.tables import Tables, tables_of
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Integers, batches

BATCH_POINTS = 32  # wider batches leave the processor's cache
BATCH_BINS = 2**15  # over a batch's points, with fluctuations: each bin has 64 classes


class Batch(NamedTuple):
    """Points that share their events."""

    indices: Integers
    tables: Tables
    blocks: Iterator[Block]
    n_sharing: int  # points, in this and other batches


def sample(points: Points, found: Sequence[Response], settings: Settings) -> Iterator[Batch]:
    """The events of every point, from its response."""
    sharing: dict[tuple[Tracks, int, int, bool], list[int]] = defaultdict(list)
    each = zip(found, Tracks.of(points), points.gas.tolist(), strict=True)
    for index, (response, tracks, gas) in enumerate(each):
        sharing[tracks, gas, response.n_bins, response.survival is not None].append(index)
    for (tracks, gas, n_bins, fluctuating), indices in sharing.items():
        most = min(BATCH_POINTS, BATCH_BINS // n_bins) if fluctuating else BATCH_POINTS
        indices.sort(key=lambda i: found[i].layout)
        for batch in batches(np.array(indices), most):
            tables = tables_of([found[i] for i in batch])
            events = blocks(tracks, points.gases[gas], n_bins, settings.n_events, settings.seed)
            yield Batch(batch, tables, events, len(indices))
