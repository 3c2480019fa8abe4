"""Array types, and the splitting of a batch into groups."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Numbers = Any  # a number, or an array of numpy or xarray: the equations take them all
Arrays = dict[str, NDArray[Any]]


def groups(*keys: NDArray[Any]) -> list[Integers]:
    """Indices of the entries that agree in every key, one array for each combination."""
    order = np.lexsort(keys)
    changes = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1) if order.size else []


def batches(indices: Integers, most: int) -> Iterator[Integers]:
    """Nearly equal runs of ``indices``, none longer than ``most`` (or than one)."""
    if len(indices):
        yield from np.array_split(indices, -(-len(indices) // max(most, 1)))


def gathered(parts: Iterable[tuple[Integers, Arrays]], length: int) -> Arrays:
    """Whole arrays from ``parts``, each with its rows' indices. Other rows are NaN."""
    whole: Arrays = {}
    for rows, part in parts:
        for name, values in part.items():
            if name not in whole:
                whole[name] = np.full((length, *values.shape[1:]), np.nan)
            whole[name][rows] = values
    return whole
