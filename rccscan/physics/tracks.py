"""What a particle crosses and frees. Lengths are in mm, and angles in degrees."""

from collections.abc import Sequence

import numpy as np

from rccscan.physics.arrays import Floats, Numbers

TRACKS = ("normal", "secant", "beam", "cosmic")
# Mean of 1/cos for a cos² sky, with each direction weighted by the area that the chamber shows it.
PLANAR_COSMIC_STRETCH = 4 / 3
TUBE_COSMIC_STRETCH = 32 / (9 * np.pi)


def tilt_stretch(angle: Numbers) -> Numbers:
    """How much longer a path is at ``angle`` from the normal, 1/cos."""
    return 1 / np.cos(np.radians(angle))


def secant_path(impact: Numbers, radius: Numbers, gap: Numbers) -> Numbers:
    """The gas on a line ``impact`` from a tube's axis, 2 (√(ro² − b²) − √(ri² − b²)).

    The engine's form, which keeps its digits in wide tubes, is `rccscan.engine.tracks.half_chords`.
    """
    inner, outer = (np.sqrt(np.maximum(r**2 - impact**2, 0)) for r in (radius, radius + gap))
    return 2 * (outer - inner)


def mean_beam_path(radius: Numbers, gap: Numbers) -> Numbers:
    """The mean of `secant_path` over all lines that hit the gas, π (ro² − ri²)/(2 ro)."""
    return np.pi * gap * (radius + gap / 2) / (radius + gap)


def mean_cluster_size(shares: Floats | Sequence[float]) -> float:
    """The electrons in a cluster, from the shares of clusters with 1, 2, 3... of them."""
    return float(np.dot(shares, np.arange(1, len(shares) + 1)))
