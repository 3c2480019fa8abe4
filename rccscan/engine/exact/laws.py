"""The law of an event's induced charge S, and sums over the events above a threshold.

With ν the mean number of clusters at each charge x, the transform of S is exp(Σ ν (z^x − 1)). By
Mecke's formula, weighting each event by its total charge Y multiplies that by Σ ν y z^x.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import NDArray

from rccscan.engine.exact.lattice import Lattice, lattice_of
from rccscan.engine.exact.paths import Paths, clusters_at_starts, crowded_starts
from rccscan.engine.gain import factor_weights
from rccscan.engine.response import INDUCED, ION, TOTAL, Response, interpolated
from rccscan.physics.arrays import Floats, Integers

SEGMENTS_PER_CELL = 2  # of the start, for smooth avalanches
STARTS_PER_STEP = 0.75  # with fluctuations, whose law changes little over an e-fold of gain
MOST_STARTS = 512
LARGEST_FACTOR = 30  # e^-30 of the avalanches have a larger one
LARGEST_LOG = 650  # of a charge over the threshold
POWERS_AT_ONCE = 8

Transform = NDArray[Any]


class Chambers(NamedTuple):
    """Points whose responses have one layout, and whose paths have the same numbers of nodes."""

    responses: Sequence[Response]
    paths: Sequence[Paths]
    sizes: Floats  # the shares of clusters of 1, 2, 3... electrons

    def select(self, rows: Integers) -> Self:
        return type(self)(
            [self.responses[i] for i in rows], [self.paths[i] for i in rows], self.sizes
        )

    @property
    def n_starts(self) -> int:
        """Those at which a fluctuating law is computed, or 0 for smooth avalanches."""
        first = self.responses[0]
        wanted = min(int(STARTS_PER_STEP * max(first.n_steps, 48)), MOST_STARTS)
        return 0 if first.survival is None else wanted

    @property
    def laws_per_point(self) -> int:
        return max(self.n_starts, len(self.paths[0].impacts))


def above(chambers: Chambers, thresholds: Floats, cells: int, with_means: bool) -> Floats:
    """P(S > threshold) as (point, 1), for one threshold in pC at each point.

    ``with_means`` adds three columns: the means of Y, S and Y/S over those events.
    """
    kind = _Fluctuating if chambers.n_starts else _Smooth
    clusters = kind(chambers, np.log(thresholds), cells, with_means)
    lattice, counts = clusters.lattice, clusters.masses[..., 0]
    counts[0] = 0  # a charge of zero changes nothing, and would only cost digits
    fourier = lattice.fourier(counts) - counts.sum(axis=0)[..., None]
    if not with_means:
        law, _ = _events(chambers.paths, *clusters.transforms(fourier, None))
        return 1 - lattice.sum_to_threshold(law).sum(axis=1, keepdims=True)

    totals = clusters.masses[..., 1] * lattice.nodes[:, None, None]
    laws = _events(chambers.paths, *clusters.transforms(fourier, lattice.fourier(totals)))
    law, total_law = map(lattice.sum_to_threshold, laws)
    mean_total = totals.sum(axis=0)[..., None]
    laplace = np.tensordot(counts, lattice.laplace, (0, 0))
    total_laplace = np.tensordot(totals, lattice.laplace, (0, 0)) + mean_total
    _, total_laplace = _events(chambers.paths, *clusters.transforms(laplace, total_laplace))
    means = np.concatenate([mean_total, np.tensordot(lattice.nodes, counts, 1)[..., None]], axis=-1)
    total, induced = mean_over_paths(chambers.paths, clusters.means(means)).T

    # Each sum over all events, less its part up to the threshold.
    nodes, decay_weights = lattice.nodes[: cells + 1], lattice.decays[1]
    inverse = (1 + lattice.laplace[: cells + 1]) @ decay_weights
    probability = 1 - law.sum(axis=1)
    sums = [
        (total - total_law.sum(axis=1)) * thresholds,
        (induced - law @ nodes) * thresholds,
        total_laplace @ decay_weights - total_law @ inverse,
    ]
    return np.column_stack([probability, *(sums / np.maximum(probability, 1e-20))])


def mean_over_paths(paths: Sequence[Paths], values: Floats) -> Floats:
    """Of ``values`` as (point, impact, ...), which grow in proportion to a track's stretch."""
    weights = np.array([p.impact_weights * (p.stretches @ p.stretch_weights) for p in paths])
    return np.einsum("pi,pi...->p...", weights, values)


def any_signal(chambers: Chambers) -> Floats:
    """P(S > 0): the chance of a cluster in which some avalanche survives."""
    if n := chambers.n_starts:
        dying = 1 - np.array([one.survival_at(crowded_starts(n)) for one in chambers.responses])
        weights = np.array([clusters_at_starts(paths, n) for paths in chambers.paths])
        clusters = weights @ (1 - polyval(dying, np.append(0, chambers.sizes)))[..., None]
    else:
        clusters = np.array([paths.clusters_between(np.arange(2.0)) for paths in chambers.paths])
    return 1 - _events(chambers.paths, -clusters, None)[0][:, 0]


def _events(
    paths: Sequence[Paths], exponent: Transform, totals: Transform | None
) -> tuple[Any, Any]:
    """The transforms of S, plain and weighted by Y, from the clusters' as (point, impact, z)."""
    weights = np.array([p.impact_weights for p in paths])[:, None]
    stretches = np.array([p.stretches for p in paths]).T[..., None, None]
    plain, weighted = 0, 0
    for stretch, share in zip(stretches, paths[0].stretch_weights, strict=True):
        law = np.exp(exponent * stretch)
        plain += (share * weights) @ law
        if totals is not None:
            weighted += (share * stretch * weights) @ (law * totals)
    return np.squeeze(plain, 1), None if totals is None else np.squeeze(weighted, 1)


class _Clusters:
    """``masses`` is (node, point, row, weight): counts, then any counts times Y/S."""

    lattice: Lattice
    masses: Floats

    def transforms(self, counts: Transform, totals: Transform | None) -> tuple[Transform, Any]:
        """Σ ν (z^x − 1) and Σ ν y z^x for each impact, from those of the rows."""
        return counts, totals

    def means(self, means: Floats) -> Floats:
        """Mean charges for each impact, from those of the rows."""
        return means

    def _lay(self, charges: Floats, counts: Floats, cells: int, sizes: Floats) -> Floats:
        """From ``charges`` as (row, edge, charge) and ``counts`` as (row, segment, column)."""
        induced = charges[..., -1]
        reach = 2 ** int(np.ceil(np.log2(np.log(induced.max() + 1) + 4)))
        self.lattice = lattice_of(cells, reach, tuple(sizes.tolist()))
        masses = counts[..., None]
        if charges.shape[-1] > 1:
            middles = charges[:, 1:] + charges[:, :-1]
            ratio = middles[..., TOTAL] / (middles[..., INDUCED] + 1e-300)
            masses = np.stack([counts, counts * ratio[..., None]], axis=-1)
        return self.lattice.lay(induced, masses.reshape(*counts.shape[:2], -1))


def _logs(chambers: Chambers, log_thresholds: Floats, with_means: bool) -> Floats:
    """(start, point, gain factor, charge) in thresholds: any total, and the induced charge."""
    charges = slice(TOTAL if with_means else INDUCED, ION)
    logs = np.stack([response.logs[..., charges] for response in chambers.responses], axis=1)
    return logs - log_thresholds[:, None, None]


def _edges(n: int) -> Floats:
    return np.linspace(0, 1, n + 1)


class _Smooth(_Clusters):
    """A row is the clusters at one impact, whose law runs over the start."""

    def __init__(self, chambers: Chambers, logs: Floats, cells: int, with_means: bool) -> None:
        n = SEGMENTS_PER_CELL * cells
        logs = _logs(chambers, logs, with_means)[:, :, 0]
        logs = interpolated(logs, chambers.responses[0].n_steps, _edges, n).swapaxes(0, 1)
        charges = np.exp(logs.clip(-LARGEST_LOG, LARGEST_LOG), order="C")
        charges[..., -1] *= 1 - _edges(n)
        distinct = {id(paths): paths for paths in chambers.paths}
        between = {key: paths.clusters_between(_edges(n)).T for key, paths in distinct.items()}
        counts = np.array([between[id(paths)] for paths in chambers.paths])
        masses = self._lay(charges, counts, cells, chambers.sizes)
        self.masses = masses.reshape(*masses.shape[:2], counts.shape[2], -1)


class _Fluctuating(_Clusters):
    """A row is one electron at one start, whose law runs over the gain factor."""

    def __init__(self, chambers: Chambers, logs: Floats, cells: int, with_means: bool) -> None:
        n, self.sizes = chambers.n_starts, chambers.sizes
        starts, factors = crowded_starts(n), LARGEST_FACTOR * _edges(cells) ** 3
        survival = np.array([response.survival_at(starts) for response in chambers.responses])
        logs = _logs(chambers, logs, with_means)
        logs = interpolated(logs, chambers.responses[0].n_steps, crowded_starts, n).swapaxes(0, 1)
        logs = factor_weights(factors) @ (logs - np.log(survival)[..., None, None])
        charges = np.exp(logs.clip(-LARGEST_LOG, LARGEST_LOG)) * factors[:, None]
        charges[..., -1] *= np.maximum(1 - starts, 1e-9)[:, None]
        counts = survival.reshape(-1, 1, 1) * -np.diff(np.exp(-factors))[:, None]
        masses = self._lay(charges.reshape(-1, *charges.shape[2:]), counts, cells, np.ones(1))
        self.masses = masses.reshape(len(masses), *survival.shape, -1)
        self.weights = np.array([clusters_at_starts(paths, n) for paths in chambers.paths])

    def transforms(self, counts: Transform, totals: Transform | None) -> tuple[Transform, Any]:
        """A cluster's electrons share their start: its transform is a polynomial in one's."""
        generating = np.append(-self.sizes.sum(), self.sizes)
        if totals is None:
            return self.weights @ _polynomials([generating], 1 + counts)[0], None
        cluster, slope = _polynomials([generating, polyder(generating)], 1 + counts)
        return self.weights @ cluster, self.weights @ (slope * totals)

    def means(self, means: Floats) -> Floats:
        return self.weights @ means * (self.sizes @ np.arange(1, len(self.sizes) + 1))


def _polynomials(coefficients: list[Floats], z: Transform) -> Transform:
    """Several polynomials at ``z``. Blocks of terms go through one matrix product, for speed."""
    n_blocks = -(-len(coefficients[0]) // POWERS_AT_ONCE)
    table = np.array([np.pad(c, (0, n_blocks * POWERS_AT_ONCE - len(c))) for c in coefficients])
    powers = np.ones((POWERS_AT_ONCE + 1, *z.shape), z.dtype)
    for i in range(POWERS_AT_ONCE):
        np.multiply(powers[i], z, out=powers[i + 1])
    low = powers[:-1].reshape(POWERS_AT_ONCE, -1).view(float)
    values = np.zeros((len(table), *z.shape), z.dtype)
    for block in reversed(np.split(table, n_blocks, axis=1)):
        values *= powers[-1]
        values += (block @ low).view(z.dtype).reshape(values.shape)
    return values
