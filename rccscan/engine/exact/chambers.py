"""Points that are computed together, and the law of one cluster's charge at each.

A far tail is a small difference of large sums, so it shows every change in rounding. To keep it
independent of the other points, responses are rounded first, and from there on each point has
matrix products of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import NDArray

from rccscan.engine.exact.lattice import Lattice
from rccscan.engine.exact.paths import Paths, crowded_starts, even_edges
from rccscan.engine.gain import factor_weights
from rccscan.engine.response import INDUCED, ION, TOTAL, Response, interpolated, start_steps
from rccscan.physics.arrays import Floats, Integers
from rccscan.physics.tracks import mean_cluster_size

SEGMENTS_PER_CELL = 4  # of the start, for smooth avalanches
STARTS_PER_STEP = 0.5  # with fluctuations, whose law changes little over an e-fold of gain
FEWEST_STARTS, MOST_STARTS = 32, 512
LARGEST_FACTOR = 30  # e^-30 of the avalanches have a larger one
FACTOR_CROWDING = 4  # segments are even in this root of the factor
LARGEST_LOG = 650  # of a charge over the threshold
POWERS_AT_ONCE = 8

Transform = NDArray[Any]


@dataclass(frozen=True)
class Chambers:
    """Their responses have one layout, and their paths have the same numbers of nodes."""

    n_steps: int
    sizes: tuple[float, ...]  # the shares of clusters of 1, 2, 3... electrons
    paths: Paths
    # The rest run along the points first.
    logs: Floats  # of total and induced charge, as in a response
    log_peak: Floats  # of the largest induced charge of an electron

    def select(self, rows: Integers) -> Self:
        arrays = {field.name: getattr(self, field.name)[rows] for field in fields(self)[3:]}
        return replace(self, paths=self.paths.select(rows), **arrays)

    def aimed_at(self, thresholds: Floats) -> Self:
        """With the paths that suit one threshold in pC at each point. It must be called first."""
        raise NotImplementedError

    @property
    def mean_size(self) -> float:
        return mean_cluster_size(self.sizes)

    @property
    def lattice_sizes(self) -> tuple[float, ...]:
        """The shares of the sizes that the lattice is to multiply a row's law by."""
        raise NotImplementedError

    @property
    def n_rows(self) -> int:
        """How many laws each point lays on the lattice."""
        raise NotImplementedError

    def lay(self, lattice: Lattice, log_thresholds: Floats, with_totals: bool) -> Floats:
        """Masses as (point, weight, row, node): counts, then any counts times total/induced."""
        raise NotImplementedError

    def transforms(self, counts: Transform, totals: Transform | None) -> tuple[Transform, Any]:
        """Σ ν (z^x − 1) and Σ ν y z^x of the clusters at each impact, from those of the rows."""
        return counts, totals

    def means(self, means: Floats) -> Floats:
        """The mean charges at each impact, from those of the rows."""
        return means

    def live_clusters(self) -> Floats:
        """The mean number of clusters that give any charge, as (point, impact, 1)."""
        raise NotImplementedError


def chambers_of(found: Sequence[Response], paths: Paths, sizes: Floats) -> Chambers:
    n_steps = found[0].n_steps
    shared = n_steps, tuple(sizes.tolist()), paths
    logs = np.array([response.logs for response in found])[..., :ION]
    if found[0].survival is None:
        return _Smooth(*shared, logs[:, :, 0], logs[..., INDUCED].max(axis=(1, 2)))
    n = int(np.clip(STARTS_PER_STEP * n_steps, FEWEST_STARTS, MOST_STARTS))
    log_survival = _rounded(np.log([response.survival_at(crowded_starts(n)) for response in found]))
    logs = _rounded(interpolated(logs.swapaxes(0, 1), n_steps, crowded_starts, n).swapaxes(0, 1))
    logs = np.ascontiguousarray(logs - log_survival[..., None, None])
    log_peak = logs[:, :, -1, INDUCED].max(axis=1) + np.log(LARGEST_FACTOR)
    return _Fluctuating(*shared, logs, log_peak, np.exp(log_survival), np.empty(len(found)))


@dataclass(frozen=True)
class _Smooth(Chambers):
    """A row is the clusters at one impact, whose law runs over the start."""

    def aimed_at(self, thresholds: Floats) -> Self:
        starts = start_steps(self.n_steps, self.logs.shape[1] - 1) / self.n_steps
        excess = _log_excess(self.logs[..., INDUCED], starts, thresholds)
        return replace(self, paths=self.paths.across_tube(starts, excess))

    @property
    def lattice_sizes(self) -> tuple[float, ...]:
        return self.sizes

    @property
    def n_rows(self) -> int:
        return self.paths.impacts.shape[1]

    def lay(self, lattice: Lattice, log_thresholds: Floats, with_totals: bool) -> Floats:
        n = SEGMENTS_PER_CELL * lattice.cells
        logs = self.logs[..., TOTAL if with_totals else INDUCED :].transpose(1, 2, 0)
        logs = _rounded(interpolated(logs, self.n_steps, even_edges, n) - log_thresholds)
        charges = _exponential(logs.transpose(1, 2, 0))
        charges[-1] *= 1 - even_edges(n)
        counts = self.paths.clusters_between(even_edges(n))
        ratios = _ratios(charges[:, :, None], lattice) if with_totals else None
        masses = lattice.lay(charges[-1][:, None], counts[:, None], ratios)
        return masses.reshape(len(masses), len(charges), self.n_rows, -1)

    def live_clusters(self) -> Floats:
        return self.paths.clusters_between(even_edges(1))


@dataclass(frozen=True)
class _Fluctuating(Chambers):
    """A row is one electron at one start, whose law runs over the gain factor."""

    survival: Floats
    weights: Floats  # mean clusters as (point, impact, start)

    def aimed_at(self, thresholds: Floats) -> Self:
        starts = crowded_starts(self.n_rows)
        usual = self.logs[..., INDUCED] @ factor_weights(np.ones(1))[0] + np.log(self.survival)
        paths = self.paths.across_tube(starts, _log_excess(usual, starts, thresholds))
        return replace(self, paths=paths, weights=paths.clusters_at_starts(self.n_rows))

    @property
    def lattice_sizes(self) -> tuple[float, ...]:
        return (1.0,)

    @property
    def n_rows(self) -> int:
        return self.survival.shape[1]

    def lay(self, lattice: Lattice, log_thresholds: Floats, with_totals: bool) -> Floats:
        factors, to_factors, shares = _factor_segments(lattice.cells)
        logs = np.moveaxis(self.logs[..., TOTAL if with_totals else INDUCED :], -1, 0)
        charges = _exponential((logs - log_thresholds[:, None, None]) @ to_factors) * factors
        charges[-1] *= 1 - crowded_starts(self.n_rows)[:, None]
        counts = self.survival[..., None, None] * shares
        ratios = _ratios(charges, lattice) if with_totals else None
        return lattice.lay(charges[-1], counts, ratios).swapaxes(1, 2)

    def transforms(self, counts: Transform, totals: Transform | None) -> tuple[Transform, Any]:
        """A cluster's electrons share their start: its transform is a polynomial in one's."""
        generating = np.append(-sum(self.sizes), self.sizes)
        if totals is None:
            return self._over_starts(_polynomials([generating], 1 + counts)[:, 0]), None
        both = _polynomials([generating, polyder(generating)], 1 + counts)
        return self._over_starts(both[:, 0]), self._over_starts(both[:, 1] * totals)

    def means(self, means: Floats) -> Floats:
        return self.weights @ means * self.mean_size

    def live_clusters(self) -> Floats:
        return self.weights @ (1 - polyval(1 - self.survival, (0, *self.sizes)))[..., None]

    def _over_starts(self, values: Transform) -> Transform:
        return (self.weights @ values.view(float)).view(values.dtype)


def _rounded(logs: Floats) -> Floats:
    return np.round(logs * 2**22) * 2**-22


def _log_excess(logs: Floats, starts: Floats, thresholds: Floats) -> Floats:
    """ln(induced charge / threshold), kept finite at the anode and at threshold 0."""
    return _rounded(logs + np.log(1.001 - starts) - np.log(thresholds[:, None] + 1e-300))


def _exponential(logs: Floats) -> Floats:
    return np.exp(logs.clip(-LARGEST_LOG / 2, LARGEST_LOG), order="C")


@cache
def _factor_segments(n: int) -> tuple[Floats, Floats, Floats]:
    """Their edges, the matrix that interpolates a response to those, and their shares."""
    factors = LARGEST_FACTOR * even_edges(n) ** FACTOR_CROWDING
    return factors, np.ascontiguousarray(factor_weights(factors).T), -np.diff(np.exp(-factors))


def _ratios(charges: Floats, lattice: Lattice) -> Floats:
    """Total over induced charge in each segment, as the lattice will hold the induced one."""
    total, induced = charges[..., 1:] + charges[..., :-1]
    return total / (induced + 2 * lattice.least_charge)


def _polynomials(coefficients: list[Floats], z: Transform) -> Transform:
    """As (point, polynomial, ...). Blocks of terms go through one matrix product, for speed."""
    n_blocks = -(-len(coefficients[0]) // POWERS_AT_ONCE)
    table = np.zeros((len(coefficients), n_blocks * POWERS_AT_ONCE))
    for row, given in zip(table, coefficients, strict=True):
        row[: len(given)] = given
    powers = np.empty((len(z), POWERS_AT_ONCE, *z.shape[1:]), z.dtype)
    powers[:, 0] = 1
    for i in range(1, POWERS_AT_ONCE):
        np.multiply(powers[:, i - 1], z, out=powers[:, i])
    blocks = table.reshape(-1, POWERS_AT_ONCE) @ powers.reshape(*powers.shape[:2], -1).view(float)
    blocks = blocks.view(z.dtype).reshape(len(z), len(table), n_blocks, *z.shape[1:])
    values, stride = blocks[:, :, -1], (powers[:, -1] * z)[:, None]
    for i in reversed(range(n_blocks - 1)):
        values = values * stride
        values += blocks[:, :, i]
    return values
