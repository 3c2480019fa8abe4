"""The ways from responses to observables, behind one interface."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rccscan.engine import exact, sampled
from rccscan.engine.points import Points
from rccscan.engine.response import Response, responses, rough_responses
from rccscan.engine.settings import Settings
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Arrays, Floats

VOLTAGE_TOLERANCE = 1e-4  # relative, at a target efficiency
ROUGH_TOLERANCE = 4e-3


@dataclass(frozen=True)
class Method(ABC):
    """What the engine needs of a method. A new one subclasses this, and joins ``METHODS``."""

    settings: Settings

    # The least relative change of the voltage over which the efficiency shows its slope.
    slope_baseline: ClassVar[float]
    # Whether that slope tells how far away a target is, so that it need not be bracketed.
    is_smooth: ClassVar[bool]
    # A task computes at least so many points, if its time goes into what they share.
    fewest_points: ClassVar[int]

    def responses(self, points: Points) -> list[Response]:
        return responses(points, self.settings.n_steps)

    @abstractmethod
    def observables(self, points: Points, found: Sequence[Response]) -> Arrays:
        """The charge observables, broadcastable to (point, threshold, tail threshold)."""

    @abstractmethod
    def efficiencies(self, points: Points, found: Sequence[Response]) -> Floats:
        """The efficiency alone, at each point's first threshold."""

    @abstractmethod
    def voltage_tolerance(self, steepness: Floats) -> Floats:
        """How closely ln(hv) is found, where the efficiency has this slope against it."""

    @abstractmethod
    def seconds(self, points: Points) -> Floats:
        """Roughly what `observables` takes for each point, on one core."""

    @property
    def rough(self) -> "Method | None":
        """A cheaper method, which leads the search for a fluctuating point close to its target."""
        return None


class Sampled(Method):
    """Counts random events."""

    slope_baseline, is_smooth, fewest_points = 0.003, False, 16

    def observables(self, points: Points, found: Sequence[Response]) -> Arrays:
        return sampled.observables(points, found, self.settings)

    def efficiencies(self, points: Points, found: Sequence[Response]) -> Floats:
        return sampled.efficiencies(points, found, self.settings)

    def voltage_tolerance(self, steepness: Floats) -> Floats:
        return np.full_like(steepness, VOLTAGE_TOLERANCE)

    def seconds(self, points: Points) -> Floats:
        clusters = np.array([tracks.mean_clusters for tracks in Tracks.of(points)])
        return (clusters + 4) * self.settings.n_events * np.where(points.fluctuations, 8e-9, 2.5e-9)


class Exact(Method):
    """Computes the distribution of an event's charge."""

    slope_baseline, is_smooth, fewest_points = VOLTAGE_TOLERANCE / 100, True, 1

    def observables(self, points: Points, found: Sequence[Response]) -> Arrays:
        return exact.observables(points, found)

    def efficiencies(self, points: Points, found: Sequence[Response]) -> Floats:
        return exact.efficiencies(points, found)

    def voltage_tolerance(self, steepness: Floats) -> Floats:
        """On a steep curve, the efficiency is held to the tolerance too."""
        return VOLTAGE_TOLERANCE / np.maximum(steepness, 1)

    def seconds(self, points: Points) -> Floats:
        in_tube = np.isfinite(points.radius)
        paths = np.select([in_tube & (points.track == t) for t in ("beam", "cosmic")], [6, 30], 1)
        thresholds = points.threshold.shape[1] + points.tail_threshold.shape[1]
        return thresholds * np.where(points.fluctuations, 3e-4 * (paths + 1), 1.25e-4 * paths)

    @property
    def rough(self) -> Method:
        return _Rough(self.settings)


class _Rough(Exact):
    """With long steps and one coarse lattice."""

    def responses(self, points: Points) -> list[Response]:
        return rough_responses(points)

    def efficiencies(self, points: Points, found: Sequence[Response]) -> Floats:
        return exact.rough_efficiencies(points, found)

    def voltage_tolerance(self, steepness: Floats) -> Floats:
        return np.full_like(steepness, ROUGH_TOLERANCE)


METHODS: dict[str, type[Method]] = {"sampled": Sampled, "exact": Exact}


def method_of(settings: Settings) -> Method:
    return METHODS[settings.method](settings)
