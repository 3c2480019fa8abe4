"""The distribution of an event's induced charge S, and sums over the events above a threshold.

With ν the mean number of clusters at each charge x, the transform of S is exp(Σ ν (z^x − 1)). By
Mecke's formula, weighting each event by its total charge Y multiplies that by Σ ν y z^x.
"""

from typing import Any

import numpy as np

from rccscan.engine.exact.cluster_charges import ClusterCharges, Transform
from rccscan.engine.exact.lattice import Lattice
from rccscan.engine.exact.paths import PathQuadrature
from rccscan.physics.arrays import Floats


def above(
    clusters: ClusterCharges, thresholds: Floats, lattice: Lattice, with_means: bool
) -> Floats:
    """P(S > threshold) as (point, 1), for one threshold in pC at each point.

    ``with_means`` adds three columns: the means of Y, S and Y/S over those events.
    """
    masses = clusters.lay(lattice, np.log(thresholds), with_means)
    counts = masses[:, 0]
    counts[..., 0] = 0  # a charge of zero changes nothing, and would only cost digits
    fourier = lattice.fourier(counts) - counts.sum(axis=-1, keepdims=True)
    if not with_means:
        distribution, _ = _events(clusters.paths, *clusters.transforms(fourier, None))
        return 1 - lattice.sum_to_threshold(distribution).sum(axis=1, keepdims=True)

    totals = masses[:, 1] * lattice.nodes
    distributions = _events(clusters.paths, *clusters.transforms(fourier, lattice.fourier(totals)))
    distribution, with_totals = map(lattice.sum_to_threshold, distributions)
    means = np.stack([totals.sum(axis=-1), np.vecdot(counts, lattice.nodes)], axis=-1)
    decayed, decayed_less_one = lattice.laplace
    laplace = counts @ decayed_less_one, totals @ decayed
    _, total_laplace = _events(clusters.paths, *clusters.transforms(*laplace))
    weights = clusters.paths.impact_weights * clusters.paths.mean_stretch
    total, induced = (weights[:, None] @ clusters.means(means))[:, 0].T

    # Each sum over all events, less its part up to the threshold.
    near, decay_weights = slice(lattice.cells + 1), lattice.decays[1]
    inverse = decayed[near] @ decay_weights
    probability = 1 - distribution.sum(axis=1)
    sums = [
        (total - with_totals.sum(axis=1)) * thresholds,
        (induced - np.vecdot(distribution, lattice.nodes[near])) * thresholds,
        np.vecdot(total_laplace, decay_weights) - np.vecdot(with_totals, inverse),
    ]
    return np.column_stack([probability, *(sums / np.maximum(probability, 1e-15))])


def any_signal(clusters: ClusterCharges) -> Floats:
    """P(S > 0): the chance of a cluster in which some avalanche survives."""
    return 1 - _events(clusters.paths, -clusters.live_clusters(), None)[0][:, 0]


def _events(
    paths: PathQuadrature, exponent: Transform, totals: Transform | None
) -> tuple[Any, Any]:
    """The transforms of S, plain and weighted by Y, from the clusters' as (point, impact, z)."""
    plain, weighted = np.zeros((2, len(exponent), 1, exponent.shape[-1]), exponent.dtype)
    for stretch, share in zip(
        paths.stretches.T[..., None, None], paths.stretch_weights, strict=True
    ):
        weights = share * paths.impact_weights[:, None]
        distribution = np.exp(exponent * stretch)
        plain += (weights @ distribution.view(float)).view(distribution.dtype)
        if totals is not None:
            distribution *= totals
            weighted += (weights * stretch @ distribution.view(float)).view(distribution.dtype)
    return plain[:, 0], weighted[:, 0]
