"""Points that are computed together, and the distribution of one cluster's charge at each.

A far tail is a small difference of large sums, so it shows every change in rounding. To keep it
independent of the other points, responses are rounded first, and from there on each point has
matrix products of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from rccscan.engine.exact.lattice import Lattice
from rccscan.engine.exact.paths import PathQuadrature, crowded_starts, even_edges
from rccscan.engine.gain import factor_weights
from rccscan.engine.response import Response, interpolated, start_steps
from rccscan.engine.stepping import INDUCED, ION, TOTAL
from rccscan.physics.arrays import Floats, Integers

SEGMENTS_PER_CELL = 4  # of the start, for smooth avalanches
STARTS_PER_STEP = (
    0.375  # with fluctuations, whose distribution changes little over an e-fold of gain
)
FEWEST_STARTS, MOST_STARTS = 32, 512
LARGEST_FACTOR = 30  # e^-30 of the avalanches have a larger one
FACTOR_CROWDING = 4  # segments are even in this root of the factor
LARGEST_LOG = 650  # of a charge over the threshold
POWERS_AT_ONCE = 11
# An electron adds only its mean charge if that is so many e-folds under the threshold or the
# largest one's. Its total charge, which is reported in means, must be further under the largest.
SMALL_SIGNAL, SMALL_TOTAL = 6, 7.5
STARTS_ROUNDED_TO = 6  # so that many points need equally many

Transform = NDArray[Any]


@dataclass(frozen=True)
class ClusterCharges:
    """For points whose responses have one layout, and whose paths have the same numbers of nodes.

    Each point puts several distributions on a lattice, its rows.
    """

    n_steps: int
    paths: PathQuadrature
    # The rest run along the points first.
    sizes: Floats  # the shares of clusters of 1, 2, 3... electrons
    logs: Floats  # of total and induced charge, as in a response
    log_peak: Floats  # of the largest induced charge of an electron

    def select(self, rows: Integers) -> Self:
        arrays = {field.name: getattr(self, field.name)[rows] for field in fields(self)[2:]}
        return replace(self, paths=self.paths.select(rows), **arrays)

    def starts_needed(self, thresholds: Floats, with_means: bool) -> Integers:
        """How many of the starts, from the cathode on, must be told apart at each threshold."""
        return np.full(len(thresholds), self.logs.shape[1])

    def aimed_at(self, thresholds: Floats, n_starts: int) -> Self:
        """Ready for one threshold in pC at each point. It must be called before the rest below."""
        raise NotImplementedError

    @property
    def mean_size(self) -> Floats:
        return np.vecdot(self.sizes, np.arange(1, self.sizes.shape[1] + 1))

    @property
    def lattice_sizes(self) -> tuple[float, ...]:
        """The shares of cluster sizes, if the lattice is to turn one electron into a cluster."""
        raise NotImplementedError

    @property
    def n_rows(self) -> int:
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


def cluster_charges_of(
    found: Sequence[Response], paths: PathQuadrature, sizes: Floats
) -> ClusterCharges:
    n_steps = found[0].n_steps
    shared = n_steps, paths, sizes
    logs = np.array([response.logs for response in found])[..., :ION]
    if found[0].survival is None:
        return _Smooth(*shared, logs[:, :, 0], logs[..., INDUCED].max(axis=(1, 2)))
    n = int(np.clip(STARTS_PER_STEP * n_steps, FEWEST_STARTS, MOST_STARTS))
    log_survival = _rounded(np.log([response.survival_at(crowded_starts(n)) for response in found]))
    logs = _rounded(interpolated(logs.swapaxes(0, 1), n_steps, crowded_starts, n).swapaxes(0, 1))
    logs = np.ascontiguousarray(logs - log_survival[..., None, None])
    log_peak = logs[:, :, -1, INDUCED].max(axis=1) + np.log(LARGEST_FACTOR)
    usual = factor_weights(np.ones(1))[0] @ logs + log_survival[..., None]
    logs[..., INDUCED] += _to_anode(n)[:, None]
    return _Fluctuating(*shared, logs, log_peak, np.exp(log_survival), usual, np.empty(len(found)))


@dataclass(frozen=True)
class _Smooth(ClusterCharges):
    """A row is the clusters at one impact, whose distribution runs over the start."""

    def aimed_at(self, thresholds: Floats, n_starts: int) -> Self:
        starts = start_steps(self.n_steps, self.logs.shape[1] - 1) / self.n_steps
        excess = _log_excess(self.logs[..., INDUCED], starts, thresholds)
        return replace(self, paths=self.paths.across_tube(starts, excess))

    @property
    def lattice_sizes(self) -> tuple[float, ...]:
        return tuple(self.sizes[0].tolist())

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
class _Fluctuating(ClusterCharges):
    """A row is one electron at one start, whose distribution runs over the gain factor."""

    survival: Floats
    usual: Floats  # ``logs`` of a mean electron, as (point, start, charge)
    weights: Floats  # mean clusters as (point, impact, start)

    def starts_needed(self, thresholds: Floats, with_means: bool) -> Integers:
        total, signal = self.usual[..., TOTAL], self._usual_signal
        ceiling = np.minimum(np.log(thresholds), signal.max(axis=1))
        matters = signal > ceiling[:, None] - SMALL_SIGNAL
        if with_means:
            matters |= total > total.max(axis=1, keepdims=True) - SMALL_TOTAL
        first_small = self.n_rows - matters[:, ::-1].argmax(axis=1)
        return np.minimum((first_small // STARTS_ROUNDED_TO + 1) * STARTS_ROUNDED_TO, self.n_rows)

    def aimed_at(self, thresholds: Floats, n_starts: int) -> Self:
        """The last of ``n_starts`` stands for all later ones, and keeps their mean charge."""
        starts = crowded_starts(self.n_rows)
        excess = _log_excess(self.usual[..., INDUCED], starts, thresholds)
        paths = self.paths.across_tube(starts, excess)
        weights, small = (
            paths.clusters_at_starts(self.n_rows),
            self._usual_signal[:, n_starts - 1 :],
        )
        relative = _exponential(small - small[:, :1])[:, None]
        weights[..., n_starts - 1] = np.vecdot(weights[..., n_starts - 1 :], relative)
        return replace(
            self,
            paths=paths,
            weights=weights[..., :n_starts],
            logs=self.logs[:, :n_starts],
            survival=self.survival[:, :n_starts],
        )

    @property
    def _usual_signal(self) -> Floats:
        return self.usual[..., INDUCED] + _to_anode(self.n_rows)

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
        counts = self.survival[..., None, None] * shares
        ratios = _ratios(charges, lattice) if with_totals else None
        return lattice.lay(charges[-1], counts, ratios).swapaxes(1, 2)

    def transforms(self, counts: Transform, totals: Transform | None) -> tuple[Transform, Any]:
        """A cluster's electrons share their start: its transform is a polynomial in one's."""
        generating = np.zeros((len(counts), 1 if totals is None else 2, self.sizes.shape[1] + 1))
        generating[:, 0] = np.column_stack([-self.sizes.sum(axis=1), self.sizes])
        if totals is None:
            return self._over_starts(_polynomials(generating, 1 + counts)[:, 0]), None
        generating[:, 1, :-1] = self.sizes * np.arange(1, self.sizes.shape[1] + 1)  # its derivative
        both = _polynomials(generating, 1 + counts)
        return self._over_starts(both[:, 0]), self._over_starts(both[:, 1] * totals)

    def means(self, means: Floats) -> Floats:
        return self.weights @ means * self.mean_size[:, None, None]

    def live_clusters(self) -> Floats:
        dying = 1 - self.survival
        all_die = dying * polyval(dying, self.sizes.T[..., None], tensor=False)
        return self.weights @ (1 - all_die)[..., None]

    def _over_starts(self, values: Transform) -> Transform:
        return (self.weights @ values.view(float)).view(values.dtype)


def _to_anode(n_starts: int) -> Floats:
    """The logarithm of the distance to the anode, which a response leaves out of its signal."""
    return np.log(np.maximum(1 - crowded_starts(n_starts), 1e-12))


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


def _polynomials(coefficients: Floats, z: Transform) -> Transform:
    """As (point, polynomial, ...), from ``coefficients`` as (point, polynomial, rising power).

    Blocks of terms go through one matrix product, for speed.
    """
    n_points, n_polynomials, n_terms = coefficients.shape
    n_blocks = -(-n_terms // POWERS_AT_ONCE)
    table = np.zeros((n_points, n_polynomials, n_blocks * POWERS_AT_ONCE))
    table[..., :n_terms] = coefficients
    powers = np.empty((len(z), POWERS_AT_ONCE, *z.shape[1:]), z.dtype)
    powers[:, 0] = 1
    for i in range(1, POWERS_AT_ONCE):
        np.multiply(powers[:, i - 1], z, out=powers[:, i])
    blocks = table.reshape(n_points, -1, POWERS_AT_ONCE) @ powers.reshape(
        *powers.shape[:2], -1
    ).view(float)
    blocks = blocks.view(z.dtype).reshape(n_points, n_polynomials, n_blocks, *z.shape[1:])
    values, stride = blocks[:, :, -1], (powers[:, -1] * z)[:, None]
    for i in reversed(range(n_blocks - 1)):
        values = values * stride
        values += blocks[:, :, i]
    return values
