"""Laying the law of a charge on a lattice. Charges are in units of the threshold.

One electron's law first goes on a grid of its own, which is fine at small charges. From there one
fixed matrix multiplies it by every cluster size, and shares it between the lattice's nodes.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, sparse

from rccscan.physics.arrays import Floats

GRID_PER_CELL = 4
PERIOD = 3  # of the Fourier transform, in thresholds
TILT = 5  # e-folds of damping for each threshold, so that e^-15 of the law wraps round
# 1/S above the threshold is a sum of exponentials: the trapezoid rule in ln u, good to 3e-5.
FASTEST_DECAY, DECAY_SPACING = 8.0, 0.75
DECAY_MARGIN = 18  # e-folds by which the slowest outlasts the largest electron's charge
DENSE_ENTRIES = 2**20


class Lattice:
    """Nodes at 0, 1/cells ... 1 + 1/cells, and then geometric ones up to the largest cluster.

    No electron's charge exceeds e^``reach``. ``sizes`` are the shares of clusters of 1, 2, 3...
    """

    def __init__(self, cells: int, reach: int, sizes: tuple[float, ...]) -> None:
        self.cells, self.reach, self.sizes = cells, reach, sizes
        self.grid_per_efold = min(cells / 8, 32)
        self.grid_size = int(self.coordinate(np.exp(reach))) + 3
        per_efold = min(cells / 16, 16)
        n_far = int((reach + 2 + np.log(len(sizes))) * per_efold)
        far = (1 + 1 / cells) * np.exp(np.arange(n_far + 2) / per_efold)
        self.nodes = np.append(np.arange(cells + 1) / cells, far)
        self.tilt = np.exp(-TILT * self.nodes[: cells + 1])

    def coordinate(self, charge: Floats) -> Floats:
        """The place on an electron's grid: like √q under the threshold, and like ln q far above."""
        above = 1 + charge
        near = np.sqrt(charge / above) * (GRID_PER_CELL * self.cells)
        return near + self.grid_per_efold * np.log(above)

    def lay(self, charges: Floats, masses: Floats) -> Floats:
        """The mass at each node, as (node, row, column).

        In each row, electrons' ``charges`` (row, edge) bound segments of the law, whose ``masses``
        are (row, segment, column). Spreading each over its segment keeps results smooth.
        """
        n_rows, n_edges = charges.shape
        # Neighbours get odd and even multiples of 2^-16, so that no segment has zero width.
        place = np.floor(self.coordinate(charges) * 2**15) * 2**-15 + 1
        place[:, 1::2] += 2**-16
        density = masses / np.diff(place)[..., None]
        jumps = np.zeros((n_rows, n_edges, masses.shape[2]))
        jumps[:, 1:] = density
        jumps[:, :-1] -= density
        # A quadratic B-spline of each jump in density, summed from the top, gives linear shares.
        below = place.astype(np.int32)
        fraction = place - below
        shares = np.empty((n_rows, n_edges, 3))
        shares[..., 0], shares[..., 2] = (1 - fraction) ** 2 / 2, fraction**2 / 2
        shares[..., 1] = 1 - shares[..., 0] - shares[..., 2]
        first = (below - 1) * n_rows + np.arange(n_rows, dtype=np.int32)[:, None]
        targets = first[..., None] + np.arange(3, dtype=np.int32) * n_rows
        used = below.max() + 2
        spread = sparse.csc_array(
            (shares.ravel(), targets.ravel(), np.arange(0, shares.size + 1, 3, dtype=np.int32)),
            shape=(used * n_rows, place.size),
        )
        grid = (spread @ jumps.reshape(place.size, -1)).reshape(used, -1)[1:]
        np.cumsum(grid[::-1], axis=0, out=grid[::-1])
        return (self._to_nodes[:, : used - 1] @ grid).reshape(len(self.nodes), n_rows, -1)

    def fourier(self, masses: Floats) -> Floats:
        """The tilted transform of the ``masses`` up to the threshold, as (..., frequency)."""
        tilted = np.moveaxis(masses[: self.cells + 1], 0, -1) * self.tilt
        return fft.rfft(tilted, PERIOD * self.cells)

    def sum_to_threshold(self, transform: Floats) -> Floats:
        """The terms, one a node, of a sum over the law that has this ``transform``."""
        terms = fft.irfft(transform, PERIOD * self.cells)[..., : self.cells + 1] / self.tilt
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
    def laplace(self) -> Floats:
        """e^(−ux) − 1 as (node, rate)."""
        return np.expm1(-np.outer(self.nodes, self.decays[0]))

    @cached_property
    def _to_nodes(self) -> Floats | sparse.csc_array:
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
            # Shared between two neighbours, so that the mean is kept.
            place = np.interp(size * charges, self.nodes, np.arange(len(self.nodes)))
            below = np.minimum(place.astype(int), len(self.nodes) - 2)
            shares = np.append(below + 1 - place, place - below) * self.sizes[size - 1] / n_samples
            where = np.append(below, below + 1), np.tile(columns, 2)
            matrix += sparse.csc_array((shares, where), shape=shape)
        is_dense = len(self.sizes) > 1 and shape[0] * shape[1] <= DENSE_ENTRIES
        return matrix.toarray(order="F") if is_dense else matrix


lattice_of = lru_cache(maxsize=48)(Lattice)
