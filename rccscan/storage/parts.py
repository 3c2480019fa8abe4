"""Cutting any set of a grid's points into parts that are grids themselves."""

import math
from collections.abc import Iterator

import numpy as np

from rccscan.grid.grid import Region
from rccscan.physics.arrays import Flags, Integers

Part = tuple[slice | Integers, ...]  # for each dimension, the places of the values that it takes


def parts_of(wanted: Flags, region: Region) -> Iterator[Part]:
    """Parts that hold each ``wanted`` point of ``region`` once, and no other point."""
    inside = np.asarray(wanted[region])
    if inside.all():
        yield region
    elif inside.any():
        for box in _boxes(inside):
            yield tuple(cut.start + places for cut, places in zip(region, box, strict=True))


def part_size(part: Part) -> int:
    """The number of points."""
    return math.prod(cut.stop - cut.start if isinstance(cut, slice) else len(cut) for cut in part)


def _boxes(wanted: Flags) -> Iterator[tuple[Integers, ...]]:
    """Rows that want the same points share their boxes."""
    if wanted.ndim == 1:
        if wanted.any():
            yield (np.flatnonzero(wanted),)
        return
    alike: dict[bytes, list[int]] = {}
    for place, row in enumerate(wanted):
        alike.setdefault(row.tobytes(), []).append(place)
    for places in alike.values():
        for box in _boxes(wanted[places[0]]):
            yield np.array(places), *box
