"""Putting the distribution of a charge on a lattice. Charges are in units of the threshold.

One electron's distribution first goes on a grid of its own, which is fine at small charges. From
there one fixed matrix multiplies the charge by every cluster size, and shares it between the
lattice's nodes.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse

from rccscan.physics.arrays import Floats, Integers

GRID_PER_CELL = 4
TILT = 14  # e-folds of damping over the Fourier transform's period, so that little wraps round
COARSE_CELLS = 64
# 1/S above the threshold is a sum of exponentials: the trapezoid rule in ln u, good to 3e-5.
FASTEST_DECAY, DECAY_SPACING = 8.0, 0.75
DECAY_MARGIN = 18  # e-folds by which the slowest outlasts the largest electron's charge
DENSE_ENTRIES = 2**17


class Lattice:
    """Nodes at 0, 1/cells ... 1 + 1/cells, and then geometric ones up to the largest cluster.

    No electron's charge exceeds e^``reach``. ``sizes`` are the shares of clusters of 1, 2, 3...
    A probability needs no nodes far above the threshold, and gets them only ``with_far``.
    """

    def __init__(self, cells: int, reach: int, sizes: tuple[float, ...], with_far: bool) -> None:
        self.cells, self.reach, self.sizes = cells, reach, sizes
        self.grid_per_efold = min(cells / 8, 32)
        self.grid_size = int(self.coordinate(np.exp(reach))) + 3
        per_efold = min(cells / 8, 16)
        n_far = int((reach + 2 + np.log(len(sizes))) * per_efold) if with_far else 0
        far = (1 + 1 / cells) * np.exp(np.arange(n_far + 2) / per_efold)
        self.nodes = np.append(np.arange(cells + 1) / cells, far)
        # A longer period loses fewer digits, which matters for the many clusters of fine lattices.
        self.period = cells * (2 if cells <= COARSE_CELLS else 3)
        self.tilt = np.exp(-TILT * np.arange(cells + 1) / self.period)
        self.least_charge = 1 / (12 * (GRID_PER_CELL * cells) ** 2)  # the first grid point's

    def coordinate(self, charge: Floats) -> Floats:
        """The place on an electron's grid: like √q under the threshold, and like ln q far above."""
        above = 1 + charge
        near = np.sqrt(charge / above) * (GRID_PER_CELL * self.cells)
        return near + self.grid_per_efold * np.log(above)

    def lay(self, charges: Floats, masses: Floats, weights: Floats | None) -> Floats:
        """The mass at each node, as (point, row, column, node).

        The distribution is a histogram, whose bin edges are the ``charges``, as (point, row, edge),
        and whose contents are the ``masses``, as (point, row, column, bin). Each content is spread
        evenly over its bin, which keeps results smooth. With ``weights``, as (point, row, bin), all
        columns come a second time, weighted.
        """
        # Neighbours get odd and even multiples of 2^-16, so that no bin has zero width.
        place = np.floor(self.coordinate(np.minimum(charges, np.exp(self.reach))) * 2**15) * 2**-15
        place[..., 1::2] += 2**-16
        per_width = 1 / np.diff(place)[:, :, None]
        scales = [per_width] if weights is None else [per_width, per_width * weights[:, :, None]]
        density = np.zeros((*place.shape[:2], len(scales), masses.shape[2], place.shape[2] + 1))
        for i, scale in enumerate(scales):
            np.multiply(masses, scale, out=density[:, :, i, :, 1:-1])
        jumps = np.moveaxis(density[..., :-1] - density[..., 1:], -1, 2)
        # A quadratic B-spline of each jump in density, summed from the top, gives linear shares.
        below = place.astype(np.int32)
        fraction = (place - below).ravel()
        shares, targets = np.empty((place.size, 3)), np.empty((place.size, 3), np.int32)
        shares[:, 0], shares[:, 2] = (1 - fraction) ** 2 / 2, fraction**2 / 2
        shares[:, 1] = 1 - shares[:, 0] - shares[:, 2]
        n_rows, width = place[..., 0].size, self.grid_size + 1
        below += np.arange(0, n_rows * width, width, dtype=np.int32).reshape(*place.shape[:2], 1)
        for i in range(3):
            targets[:, i] = below.ravel() + i
        spread = sparse.csc_array(
            (shares.ravel(), targets.ravel(), np.arange(0, shares.size + 1, 3, dtype=np.int32)),
            shape=(n_rows * width, place.size),
        )
        grid = (spread @ jumps.reshape(place.size, -1)).reshape(*place.shape[:2], width, -1)
        return self._to_lattice(grid[:, :, 1:].swapaxes(2, 3))

    def _to_lattice(self, grid: Floats) -> Floats:
        """Sum ``grid`` from the top of its last axis, and multiply it by the matrix."""
        if len(self.nodes) * self.grid_size <= DENSE_ENTRIES:
            laid = grid.reshape(len(grid), -1, self.grid_size) @ self._summed_matrix
        else:
            laid = np.cumsum(grid[..., ::-1], axis=-1)[..., ::-1].reshape(-1, self.grid_size)
            laid = np.ascontiguousarray((self._matrix @ laid.T).T)
        return laid.reshape(*grid.shape[:-1], -1)

    def fourier(self, masses: Floats) -> Floats:
        """The tilted transform of the ``masses`` up to the threshold."""
        return fft.rfft(masses[..., : self.cells + 1] * self.tilt, self.period)

    def sum_to_threshold(self, transform: Floats) -> Floats:
        """The terms, one a node, of a sum over the distribution that has this ``transform``."""
        terms = fft.irfft(transform, self.period)[..., : self.cells + 1] / self.tilt
        terms[..., -1] /= 2
        return terms

    @cached_property
    def decays(self) -> tuple[Floats, Floats]:
        """Rates u and weights w of φ(S) = Σ w e^(−uS), which is 1/S above the threshold."""
        rates = FASTEST_DECAY * np.exp(-np.arange(0, self.reach + DECAY_MARGIN, DECAY_SPACING))
        weights = DECAY_SPACING * rates
        weights[-1] /= -np.expm1(-DECAY_SPACING)  # it stands for all slower ones
        return rates, weights

    @cached_property
    def laplace(self) -> tuple[Floats, Floats]:
        """e^(−ux) as (node, rate), and the same less 1, each to all its digits."""
        exponents = -np.outer(self.nodes, self.decays[0])
        return np.exp(exponents), np.expm1(exponents)

    @cached_property
    def _summed_matrix(self) -> Floats:
        return np.ascontiguousarray(self._matrix.toarray().cumsum(axis=1).T)

    @cached_property
    def _matrix(self) -> sparse.csc_array:
        """The (node, grid point) matrix. Each grid point is sampled across its cell."""
        n_samples = int(np.clip(1024 // self.cells, 1, 8))
        offsets = (np.arange(n_samples) + 0.5) / n_samples - 0.5
        places = abs(np.arange(self.grid_size)[:, None] + offsets).ravel()
        logs = np.arange(-22_500, 500 * (self.reach + 3)) / 500
        charges = np.exp(np.interp(places, self.coordinate(np.exp(logs)), logs))
        columns = np.arange(self.grid_size).repeat(n_samples)
        shape = (len(self.nodes), self.grid_size)
        matrix = sparse.csc_array(shape)
        for size in np.flatnonzero(self.sizes) + 1:
            place = np.interp(size * charges, self.nodes, np.arange(len(self.nodes)))
            nodes, shares = _shared(np.minimum(place, len(self.nodes) - 2), self.cells / 2)
            weights = shares.ravel() * (self.sizes[size - 1] / n_samples)
            matrix += sparse.csc_array((weights, (nodes.ravel(), np.tile(columns, 3))), shape=shape)
        return matrix


def _shared(place: Floats, small: float) -> tuple[Integers, Floats]:
    """Three nodes for each ``place``, and their shares, which keep its mean.

    Two neighbours would do, but they add variance, which matters where many charges make an
    event. So places under ``small`` keep their square too, through a negative third share.
    """
    middle = np.maximum(np.round(place), 1)
    offset = place - middle
    outer = np.where(place < small, offset**2, abs(offset))
    shares = [(outer - offset) / 2, 1 - outer, (outer + offset) / 2]
    return middle.astype(int) + np.arange(-1, 2)[:, None], np.array(shares)


lattice_of = lru_cache(maxsize=48)(Lattice)
