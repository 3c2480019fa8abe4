"""Quadratures over the tracks: across a tube, over the sky, and over the depth in the gap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import roots_legendre

from rccscan.engine.tracks import Tracks, half_chords
from rccscan.physics.arrays import Floats, Integers
from rccscan.physics.tracks import tilt_stretch

# Nodes for the tracks that cross a tube's gas twice, and for those that graze it.
POSITIVE_IMPACTS, NEGATIVE_IMPACTS = (8, 16), (14, 24)
# With more clusters than this, the outcome depends more sharply on the path, and needs more nodes.
USUAL_CLUSTERS = 30
MOST_REFINEMENT = 8
# Nodes, and the last v in stretch = cosh v, beyond which lies less than 1e-11 of the sky.
PLANAR_SKY, TUBE_SKY = (96, 7.3), (64, 5.8)
FLUCTUATING_SKY = 0.625  # of those nodes: fluctuations smooth the tilt, but far tails need these
FINE_INTERVALS = 1024


class PathKind(NamedTuple):
    """What the tracks of points must share to be integrated together."""

    name: str
    in_tube: bool
    inwards: bool
    refinement: float  # a factor on the numbers of nodes

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        refinement = 1.0
        if tracks.kind in ("beam", "cosmic"):
            needed = np.sqrt(tracks.mean_clusters / USUAL_CLUSTERS)
            refinement = min(max(round(2 * needed) / 2, 1), MOST_REFINEMENT)
        return cls(tracks.kind, tracks.radius < np.inf, tracks.inwards, refinement)

    @property
    def is_spread(self) -> bool:
        """Whether tracks come at all distances from a tube's axis."""
        return self.in_tube and self.name != "secant"


@dataclass(frozen=True)
class PathQuadrature:
    """An event's track has one of the ``impacts``, and is longer by one of the ``stretches``.

    Arrays are (point, node), and lengths are in mm.
    """

    kind: PathKind
    stretch_weights: Floats  # the same for every point
    stretches: Floats
    radius: Floats
    gap: Floats
    clusters_per_mm: Floats  # over all layers
    impacts: Floats
    impact_weights: Floats

    @classmethod
    def of(cls, tracks: Sequence[Tracks], fluctuating: bool) -> Self:
        """For tracks of one `PathKind`. If that is spread, `across_tube` gives their impacts."""
        kind = PathKind.of(tracks[0])
        rows = [
            (t.radius, t.gap, t.clusters_per_mm * t.n_layers, t.impact, t.angle) for t in tracks
        ]
        radius, gap, density, impact, angle = np.array(rows).T[..., None]
        stretches, weights = tilt_stretch(angle), np.ones(1)
        if kind.name == "cosmic":
            nodes, weights = _over_sky(kind, FLUCTUATING_SKY if fluctuating else 1)
            stretches = stretches * nodes
        return cls(kind, weights, stretches, radius, gap, density, impact, np.ones_like(impact))

    def select(self, rows: Integers) -> Self:
        return type(self)(
            self.kind, self.stretch_weights, *(v[rows] for v in [*vars(self).values()][2:])
        )

    @property
    def mean_stretch(self) -> Floats:
        return np.vecdot(self.stretches, self.stretch_weights)[:, None]

    def across_tube(self, starts: Floats, log_excess: Floats) -> Self:
        """With impacts that are uniform up to the outer radius, where the tracks are spread.

        ``log_excess`` is ln(an electron's charge / the threshold), as (point, start).
        """
        if not self.kind.is_spread:
            return self
        n_inner, n_outer = POSITIVE_IMPACTS if self.kind.inwards else NEGATIVE_IMPACTS
        # Inside, b = ri cos θ. Paths grow quickly towards the wall, so the nodes crowd there.
        scale = np.sqrt(self.gap / (self.radius + self.gap))
        angle, weights = self._crowded(
            n_inner, 0, scale if self.kind.inwards else scale / 3, np.pi / 2
        )
        inner, inner_weights = self.radius * np.cos(angle), self.radius * np.sin(angle) * weights
        # In the gas, a path grows as u, the root of its depth under the outer wall.
        centre, width = (
            (0, np.ones_like(scale)) if self.kind.inwards else self._edge(starts, log_excess)
        )
        u, weights = self._crowded(n_outer, centre, width, 1)
        weights = np.hstack([inner_weights, 2 * self.gap * u * weights])
        impacts = np.hstack([inner, self.radius + self.gap * (1 - u**2)])
        return replace(
            self, impacts=impacts, impact_weights=weights / weights.sum(1, keepdims=True)
        )

    def clusters_between(self, edges: Floats) -> Floats:
        """Mean clusters as (point, impact, interval) between ``edges``, before any stretch."""
        if not self.kind.in_tube:
            return (self.clusters_per_mm * self.gap * np.diff(edges))[:, None]
        height = (self.gap * (1 - edges if self.kind.inwards else edges))[:, None]
        _, inside = half_chords(self.impacts[..., None], self.radius[..., None], height)
        return np.diff(inside) * (
            self.clusters_per_mm[..., None] * (-2 if self.kind.inwards else 2)
        )

    def mean_clusters_between(self, edges: Floats) -> Floats:
        """The same over all tracks, as (point, interval)."""
        if not self.kind.is_spread:
            return self.clusters_between(edges)[:, 0] * self.mean_stretch
        middles = (edges[1:] + edges[:-1]) / 2
        r = self.radius + self.gap * (1 - middles if self.kind.inwards else middles)
        lengths = (
            np.pi * r * self.gap * np.diff(edges) / (self.radius + self.gap)
        )  # area over width
        return lengths * self.clusters_per_mm * self.mean_stretch

    def clusters_at_starts(self, n: int) -> Floats:
        """Weights as (point, impact, start), which integrate a function of `crowded_starts`."""
        edges, spline = _fine_intervals(n)
        each = np.array_split(np.arange(len(self.gap)), self.impacts.size // 256 + 1)
        return np.vstack([self.select(rows).clusters_between(edges) @ spline for rows in each])

    def _edge(self, starts: Floats, log_excess: Floats) -> tuple[Floats, Floats]:
        """The place and the width in u of the edge beyond which a track gives no signal.

        In negative polarity a track sees only the gas outside its impact, where the gain is lower.
        Its charge then falls by an e-fold within a small fraction of the gap.
        """
        e_fold = np.diff(starts) / np.maximum(-np.diff(log_excess), np.diff(starts))
        r = self.radius + self.gap * starts[1:]
        clusters = 2 * self.clusters_per_mm * self.mean_stretch * np.sqrt(2 * r * self.gap * e_fold)
        excess = log_excess[:, :-1] + np.log1p(clusters)
        beyond = starts[:-1] + np.minimum(excess * e_fold, np.diff(starts))
        last = np.where(excess > 0, beyond, -starts[:-1]).argmax(axis=1, keepdims=True)
        place, e_fold, clusters = (
            np.take_along_axis(v, last, 1) for v in (beyond, e_fold, clusters)
        )
        u = np.sqrt(1 - place.clip(0, 1))
        width = e_fold / np.sqrt(1 + clusters / USUAL_CLUSTERS)
        return u, width / (2 * u + np.sqrt(width))

    def _crowded(
        self, n: int, centre: Floats | float, width: Floats, end: float
    ) -> tuple[Floats, Floats]:
        """Gauss's nodes and weights from 0 to ``end``, as centre + width · sinh v."""
        nodes, weights = _gauss(int(n * self.kind.refinement))
        low, high = np.arcsinh(-centre / width), np.arcsinh((end - centre) / width)
        v = low + (high - low) * nodes
        return centre + width * np.sinh(v), width * np.cosh(v) * (high - low) * weights


@cache
def crowded_starts(n: int) -> Floats:
    """Starts that crowd towards both electrodes, where the far tail and the small signals lie."""
    return np.sin(np.linspace(0, np.pi / 2, n)) ** 2


@cache
def even_edges(n: int) -> Floats:
    return np.linspace(0, 1, n + 1)


@lru_cache(maxsize=16)
def _fine_intervals(n: int) -> tuple[Floats, Floats]:
    """Their edges, and the spline from ``n`` crowded starts to their middles."""
    edges = crowded_starts(max(FINE_INTERVALS, 4 * n) + 1)
    return edges, CubicSpline(crowded_starts(n), np.eye(n))((edges[1:] + edges[:-1]) / 2)


def _over_sky(kind: PathKind, share: float) -> tuple[Floats, Floats]:
    """As `Tracks.draw` has them: 4 cos³θ in cos θ for a plate, and cos⁴τ in τ for a tube."""
    n, last = TUBE_SKY if kind.in_tube else PLANAR_SKY
    nodes, weights = _gauss(int(n * share * kind.refinement))
    v = last * nodes
    weights = weights * (1 if kind.in_tube else np.sinh(v)) / np.cosh(v) ** 5
    return np.cosh(v), weights / weights.sum()


@cache
def _gauss(n: int) -> tuple[Floats, Floats]:
    """From 0 to 1."""
    nodes, weights = roots_legendre(n)
    return (nodes + 1) / 2, weights / 2
