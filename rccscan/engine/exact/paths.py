"""Quadratures over the tracks: across a tube, over the sky, and over the depth in the gap."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import roots_legendre

from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Floats
from rccscan.physics.tracks import tilt_stretch

INNER_IMPACTS = 8  # tracks that cross the gas twice
STEPS_PER_IMPACT = 4  # tracks that graze it, whose signal changes with their depth
MOST_IMPACTS = 512
# With more clusters than this, the outcome depends more sharply on the path, and needs more nodes.
USUAL_CLUSTERS = 30
# Nodes, and the last v in stretch = cosh v, beyond which lies less than 1e-11 of the sky.
PLANAR_SKY, TUBE_SKY = (96, 7.3), (64, 5.8)
FINE_INTERVALS = 1024


class Paths(NamedTuple):
    """An event's track has one of the ``impacts``, and is longer by one of the ``stretches``."""

    tracks: Tracks
    impacts: Floats  # mm
    impact_weights: Floats
    stretches: Floats
    stretch_weights: Floats

    def clusters_between(self, edges: Floats) -> Floats:
        """Mean clusters as (impact, interval), before any stretch."""
        return self.tracks.clusters_between(self.impacts, edges)


@lru_cache(maxsize=1024)
def paths_of(tracks: Tracks, n_steps: int) -> Paths:
    """``n_steps`` tells how fast the response changes across the gap."""
    sharpness = min(max(1, np.sqrt(tracks.mean_clusters / USUAL_CLUSTERS)), 8)
    impacts, impact_weights = np.array([tracks.impact]), np.ones(1)
    if np.isfinite(tracks.radius) and tracks.kind != "secant":
        n_outer = min(_rounded_up(max(n_steps, 64) / STEPS_PER_IMPACT * sharpness), MOST_IMPACTS)
        impacts, impact_weights = _across_tube(
            tracks, _rounded_up(INNER_IMPACTS * sharpness), n_outer
        )
    stretches, stretch_weights = np.array([tilt_stretch(tracks.angle)]), np.ones(1)
    if tracks.kind == "cosmic":
        stretches, stretch_weights = _over_sky(bool(np.isinf(tracks.radius)), round(sharpness))
    return Paths(tracks, impacts, impact_weights, stretches, stretch_weights)


def crowded_starts(n: int) -> Floats:
    """Starts that crowd towards both electrodes, where the far tail and the small signals lie."""
    return np.sin(np.linspace(0, np.pi / 2, n)) ** 2


def clusters_at_starts(paths: Paths, n: int) -> Floats:
    """Weights as (impact, start) that integrate a smooth function of ``crowded_starts(n)``."""
    edges, spline = _fine_intervals(n)
    return paths.clusters_between(edges) @ spline


@lru_cache(maxsize=16)
def _fine_intervals(n: int) -> tuple[Floats, Floats]:
    """Their edges, and the spline from ``n`` crowded starts to their middles."""
    edges = crowded_starts(max(FINE_INTERVALS, 4 * n) + 1)
    return edges, CubicSpline(crowded_starts(n), np.eye(n))((edges[1:] + edges[:-1]) / 2)


def _across_tube(tracks: Tracks, n_inner: int, n_outer: int) -> tuple[Floats, Floats]:
    """Impacts uniform up to the outer radius. As r cos θ, they give paths that are smooth in θ."""
    inner, outer = tracks.radius, tracks.radius + tracks.gap
    grazing = 2 * np.arcsin(np.sqrt(tracks.gap / outer / 2))
    through, through_weights = _gauss(n_inner, np.pi / 2)
    past, past_weights = _gauss(n_outer, grazing)
    impacts = np.append(inner * np.cos(through), outer * np.cos(past))
    weights = np.append(
        inner * np.sin(through) * through_weights, outer * np.sin(past) * past_weights
    )
    return impacts, weights / weights.sum()


@cache
def _over_sky(planar: bool, refinement: int) -> tuple[Floats, Floats]:
    """The laws of `Tracks.draw`: 4 cos³θ in cos θ for a plate, and cos⁴τ in τ for a tube."""
    n, last = PLANAR_SKY if planar else TUBE_SKY
    v, weights = _gauss(n * refinement, last)
    weights = weights * (np.sinh(v) if planar else 1) / np.cosh(v) ** 5
    return np.cosh(v), weights / weights.sum()


def _gauss(n: int, end: float) -> tuple[Floats, Floats]:
    nodes, weights = _legendre(n)
    return (nodes + 1) * end / 2, weights * end / 2


def _rounded_up(count: float) -> int:
    """To a multiple of four, so that many points share a batch."""
    return 4 * int(np.ceil(count / 4))


_legendre = cache(roots_legendre)
