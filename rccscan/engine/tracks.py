"""Particle tracks: how much gas they cross, and where in the gap their clusters lie."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rccscan.engine.points import Points
from rccscan.physics import tracks as physics
from rccscan.physics.arrays import Floats, Numbers


class DrawnPaths(NamedTuple):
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
            length = 2 * float(half_chords(self.impact, self.radius, self.gap)[1])
        else:
            length = physics.mean_beam_path(self.radius, self.gap)
            length *= physics.TUBE_COSMIC_STRETCH if self.kind == "cosmic" else 1
        return length * stretch * self.n_layers * self.clusters_per_mm

    def draw(self, rng: np.random.Generator, n_events: int) -> DrawnPaths:
        planar = np.isinf(self.radius)
        if planar:
            impact, length = None, np.full(n_events, self.gap)
        else:
            impact = np.full(n_events, self.impact)
            if self.kind != "secant":
                impact = rng.random(n_events) * (self.radius + self.gap)
            length = 2 * half_chords(impact, self.radius, self.gap)[1]
        if self.kind != "cosmic":
            cosine = np.cos(np.radians(self.angle))
        elif planar:
            # cos² sky times the area shown, cos: the density of cos θ is 4 cos³θ.
            cosine = (1 - rng.random(n_events)) ** 0.25
        else:
            # The same for the tilt τ along a horizontal tube: its density goes as cos⁴τ.
            cosine = np.sqrt(rng.beta(2.5, 0.5, n_events))
        return DrawnPaths(length * self.n_layers / cosine, impact)

    def positions(self, impact: Floats, along: Floats) -> Floats:
        """Fraction of the gap from the cathode, ``along`` a crossing from its cathode end."""
        entry, crossing = half_chords(impact, self.radius, self.gap)
        inside = crossing * (1 - along if self.inwards else along)
        nearest = np.maximum(impact, self.radius)
        # r − radius from r² − nearest², which keeps its digits in a wide tube.
        squares = inside * (2 * entry + inside)
        height = nearest - self.radius + squares / (np.sqrt(nearest**2 + squares) + nearest)
        return 1 - height / self.gap if self.inwards else height / self.gap


def half_chords(impact: Numbers, radius: Numbers, height: Numbers) -> tuple[Floats, Floats]:
    """From a track's point nearest the axis: its distance to the gas, and its length in that.

    The gas reaches ``height`` above the inner ``radius``. This is half of `physics.secant_path`,
    in a form that keeps its digits in a wide tube.
    """
    entry = np.sqrt(np.maximum((radius - impact) * (radius + impact), 0))
    nearest = np.maximum(impact, radius)
    height = np.maximum(height - (nearest - radius), 0)
    squares = height * (2 * nearest + height)
    return entry, squares / (np.sqrt(entry**2 + squares) + (entry + 1e-300))
