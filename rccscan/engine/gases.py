"""The tables of several gases side by side, so that points in different gases advance together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from rccscan.physics.arrays import Floats, Integers, batches
from rccscan.physics.gas import Gas
from rccscan.physics.tracks import mean_cluster_size

LOOKUP_CELLS = 8192
GASES_AT_ONCE = 128  # each takes 0.26 MB of lookup


class GasTables:
    """Gases whose tables have the same fields. A point's ``gas`` is an index among them."""

    def __init__(self, gases: tuple[Gas, ...]) -> None:
        self.gases, self.field = gases, gases[0].field
        self.pressure, self.temperature, self.diffusion, self.clusters_per_mm = np.transpose(
            [(gas.pressure, gas.temperature, gas.diffusion, gas.clusters_per_mm) for gas in gases]
        )
        self.cluster_size = np.array([mean_cluster_size(gas.cluster_sizes) for gas in gases])
        # (coefficient, gas, row)
        self.rows = np.array([(gas.townsend, gas.attachment) for gas in gases]).swapaxes(0, 1)

    def __getitem__(self, gas: int) -> Gas:
        return self.gases[gas]

    def __len__(self) -> int:
        return len(self.gases)

    def coefficients(self, field: Floats, gas: Integers) -> tuple[Floats, Floats]:
        """`Gas.coefficients` for each point's own gas. The last axis runs over the points."""
        row = self.field[1:-1].searchsorted(field, side="right")
        beyond = field - self.field.take(row)
        cell, ahead = row + gas * (len(self.field) - 1), np.maximum(beyond, 0)
        townsend, attachment = (
            _polynomial([terms.take(cell) for terms in cubics], ahead) for cubics in self._cubics
        )
        return self._extended(townsend, beyond, gas), attachment

    @cached_property
    def steepness(self) -> Floats:
        """The steepest slope of α − η where it is positive, over its mean slope there."""
        net = np.maximum(np.subtract(*self.rows), 0)
        rises, widths = np.diff(net), np.diff(self.field) * (net[:, 1:] > 0)
        steepest = abs(rises / np.diff(self.field)).max(axis=1)
        return steepest * widths.sum(axis=1) / np.maximum(np.ptp(net, axis=1), 1e-300)

    @cached_property
    def lookup(self) -> Floats:
        """α − η and η as straight lines on equal cells of the field, which need no search.

        It is (coefficient, intercept or slope, cell), with one gas's cells after another's.
        """
        fields = np.linspace(0, self.field[-1], LOOKUP_CELLS + 1)
        values = self._interpolator(np.maximum(fields, self.field[0]))
        below = fields < self.field[0]
        values[0][:, below] = self._extended(
            values[0][:, below], fields[below] - self.field[0], np.arange(len(self))[:, None]
        )
        values[0] -= values[1]
        lines = np.zeros((2, 2, *values.shape[1:]))
        # The end cells are flat, and serve all fields beyond them.
        np.subtract(values[..., 2:], values[..., 1:-1], out=lines[:, 1, :, 1:-1])
        np.subtract(values, lines[:, 1] * np.arange(LOOKUP_CELLS + 1), out=lines[:, 0])
        return lines.reshape(2, 2, -1)

    def _extended(self, townsend: Floats, beyond: Floats, gas: Integers) -> Floats:
        """Where ``beyond`` the first row is negative, α follows the line through the first two."""
        first, second = self.rows[0, gas, 0], self.rows[0, gas, 1]
        slope = np.maximum(second - first, 0) / (self.field[1] - self.field[0])
        return np.maximum(townsend + slope * np.minimum(beyond, 0), 0)

    @cached_property
    def _interpolator(self) -> PchipInterpolator:
        with np.errstate(over="ignore"):  # slopes between rows that are all but zero
            return PchipInterpolator(self.field, self.rows, axis=2)

    @cached_property
    def _cubics(self) -> Floats:
        """As (coefficient, falling power, cell), with one gas's rows after another's."""
        return self._interpolator.c.transpose(2, 0, 3, 1).reshape(2, 4, -1).copy()


def _polynomial(terms: list[Floats], x: Floats) -> Floats:
    value = terms[0]
    for term in terms[1:]:
        value *= x
        value += term
    return value


def side_by_side(
    gases: Sequence[Gas], gas: Integers
) -> Iterator[tuple[Integers, GasTables, Integers]]:
    """Points that can share their tables: their rows, the tables, and each one's gas in them.

    ``gas`` is each point's index among ``gases``.
    """
    alike: dict[bytes, dict[Gas, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index in np.unique(gas).tolist():
        alike[gases[index].field.tobytes()][gases[index]].append(index)
    for indices in alike.values():
        distinct = list(indices)
        for batch in batches(np.arange(len(distinct)), GASES_AT_ONCE):
            some, place = tuple(distinct[i] for i in batch), np.full(len(gases), -1)
            for number, one in enumerate(some):
                place[indices[one]] = number
            rows = np.flatnonzero(place[gas] >= 0)
            yield rows, (_remembered if len(some) == 1 else GasTables)(some), place[gas[rows]]


_remembered = lru_cache(maxsize=16)(GasTables)
