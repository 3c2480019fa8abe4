"""Particle tracks: how much gas they cross, and where in the gap their clusters lie."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rccscan.engine.points import Points
from rccscan.physics import tracks as physics
from rccscan.physics.arrays import Floats


class Paths(NamedTuple):
    """One entry an event."""

    length: Floats  # mm of gas, over all crossings and layers
    impact: Floats | None  # mm from the axis; None where clusters are uniform in depth


@dataclass(frozen=True)
class Tracks:
    """All that a point's events depend on. Points with equal ``Tracks`` share their events."""

    kind: str
    gap: float
    radius: float
    inwards: bool
    angle: float
    impact: float
    n_layers: int  # gaps in all: those of a stack, times the stacks
    clusters_per_mm: float

    @classmethod
    def of(cls, points: Points) -> list[Self]:
        """The tracks of each point, less the differences that change nothing."""
        cosmic = points.track == "cosmic"
        through_tube = np.isfinite(points.radius) & (points.track != "normal")
        columns = (
            np.where(through_tube | cosmic, points.track, "normal"),
            points.gap,
            np.where(through_tube, points.radius, np.inf),
            through_tube & points.drifts_inwards,
            np.where(cosmic, 0.0, points.angle),
            np.where(through_tube & (points.track == "secant"), points.impact, 0.0),
            points.n_layers * points.n_gaps,
            points.clusters_per_mm,
        )
        return [cls(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]

    @property
    def mean_clusters(self) -> float:
        stretch = physics.tilt_stretch(self.angle)
        if np.isinf(self.radius):
            length = self.gap * (physics.PLANAR_COSMIC_STRETCH if self.kind == "cosmic" else 1)
        elif self.kind == "secant":
            length = 2 * self._half_chords(np.array(self.impact))[1].item()
        else:
            length = physics.mean_beam_path(self.radius, self.gap)
            length *= physics.TUBE_COSMIC_STRETCH if self.kind == "cosmic" else 1
        return length * stretch * self.n_layers * self.clusters_per_mm

    def draw(self, rng: np.random.Generator, n_events: int) -> Paths:
        planar = np.isinf(self.radius)
        if planar:
            impact, length = None, np.full(n_events, self.gap)
        else:
            impact = np.full(n_events, self.impact)
            if self.kind != "secant":
                impact = rng.random(n_events) * (self.radius + self.gap)
            length = 2 * self._half_chords(impact)[1]
        if self.kind != "cosmic":
            cosine = np.cos(np.radians(self.angle))
        elif planar:
            # cos² sky times the area shown, cos: the density of cos θ is 4 cos³θ.
            cosine = (1 - rng.random(n_events)) ** 0.25
        else:
            # The same for the tilt τ along a horizontal tube: its density goes as cos⁴τ.
            cosine = np.sqrt(rng.beta(2.5, 0.5, n_events))
        return Paths(length * self.n_layers / cosine, impact)

    def positions(self, impact: Floats, along: Floats) -> Floats:
        """Fraction of the gap from the cathode, ``along`` a crossing from its cathode end."""
        entry, crossing = self._half_chords(impact)
        inside = crossing * (1 - along if self.inwards else along)
        nearest = np.maximum(impact, self.radius)
        # r − radius from r² − nearest², which keeps its digits in a wide tube.
        squares = inside * (2 * entry + inside)
        height = nearest - self.radius + squares / (np.sqrt(nearest**2 + squares) + nearest)
        return 1 - height / self.gap if self.inwards else height / self.gap

    def clusters_between(self, impact: Floats, edges: Floats) -> Floats:
        """Mean clusters as (impact, interval), between ``edges`` in the gap, of untilted tracks."""
        if np.isinf(self.radius):
            lengths = self.gap * np.diff(edges)[None]
        else:
            height = self.gap * (1 - edges if self.inwards else edges)
            lengths = 2 * abs(np.diff(self._half_chords(impact[:, None], height)[1]))
        return lengths * (self.n_layers * self.clusters_per_mm)

    def _half_chords(self, impact: Floats, height: Floats | None = None) -> tuple[Floats, Floats]:
        """From the point nearest the axis: the distance to the gas, and the length in it.

        Only the gas up to ``height`` above the inner wall counts, which is by default all of it.
        """
        entry = np.sqrt(np.maximum((self.radius - impact) * (self.radius + impact), 0))
        nearest = np.maximum(impact, self.radius)
        height = np.maximum((self.gap if height is None else height) - (nearest - self.radius), 0)
        squares = height * (2 * nearest + height)
        return entry, squares / np.maximum(np.sqrt(entry**2 + squares) + entry, 1e-300)
