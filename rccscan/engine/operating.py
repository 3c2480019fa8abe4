"""From what a scan declares to what the gas sees: each point's voltage, response and status."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rccscan.engine.clusters import MOST_CLUSTERS
from rccscan.engine.methods import method_of
from rccscan.engine.points import Points
from rccscan.engine.rate import currents, under_rate
from rccscan.engine.response import Response, responses
from rccscan.engine.settings import Settings
from rccscan.engine.status import Status
from rccscan.engine.target import first_guess, reach_target
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Arrays, Flags, Floats, Integers
from rccscan.physics.chamber import HIGHEST_HV, mean_field
from rccscan.physics.tracks import tilt_stretch

LARGEST_CURRENT = 1e300  # nA/cm²; leaves room for the sum over the layers


@dataclass(frozen=True)
class Operating:
    """The ``status`` of all points, and the rest for those ``rows`` that can be computed."""

    status: NDArray[np.int8]
    rows: Integers
    points: Points  # with the voltage that lies across the gas
    responses: list[Response]
    current: Floats  # nA/cm²

    @property
    def voltages(self) -> Arrays:
        hv = self.points.hv + self.points.drop(self.current)
        field = mean_field(hv, self.points.gap, self.points.n_gaps)
        return {
            "hv": hv,
            "field": field,
            "gas_hv": self.points.hv,
            "current_density": self.current,
            "total_current_density": self.current * self.points.n_layers,
        }


def operate(points: Points, settings: Settings) -> Operating:
    """Solve for a target or a rate where there is one, and compute the avalanches."""
    status = foreseen(points)
    gas_hv, current = points.hv.copy(), np.zeros(len(points))
    found: dict[int, Response] = {}

    def computable(chosen: Flags | bool = True) -> list[int]:
        return np.flatnonzero((status == Status.OK) & chosen).tolist()

    if rows := computable(np.isnan(points.hv)):
        # The gas needs the same voltage at any rate, and the supply then adds the drop.
        gas_hv[rows], status[rows], reached = reach_target(points[rows], method_of(settings))
        found = {rows[i]: response for i, response in reached.items()}
        if rows := computable(points.rate > 0):
            current[rows] = currents(points[rows], [found[row] for row in rows])
        status[computable(gas_hv + points.drop(current) > HIGHEST_HV)] = Status.TARGET_NOT_REACHED
    elif rows := computable(points.rate > 0):
        gas_hv[rows], current[rows], loaded, _ = under_rate(points[rows], settings.n_steps)
        status[rows] = points[rows].at(gas_hv[rows]).screen()
        found = dict(zip(rows, loaded, strict=True))

    status[computable(~(current < LARGEST_CURRENT))] = Status.OVERFLOW
    points = points.at(gas_hv)
    rest = [row for row in computable() if row not in found]
    found.update(zip(rest, responses(points[rest], settings.n_steps), strict=True))
    status[[row for row in computable() if found[row].overflows]] = Status.OVERFLOW
    rows = computable()
    kept = [found[row] for row in rows]
    return Operating(status, np.array(rows, int), points[rows], kept, current[rows])


def foreseen(points: Points) -> NDArray[np.int8]:
    """The status of each point, as far as it is known before its voltage is solved for."""
    status = points.at(np.where(points.rate > 0, np.nan, points.hv)).screen()
    # No path is longer than this, unless it is a cosmic ray's.
    longest = 4 * np.sqrt(points.gap * (points.gap + np.nan_to_num(points.radius, posinf=0)))
    most = longest * tilt_stretch(points.angle) * points.n_layers * points.n_gaps
    rows = np.flatnonzero((status == Status.OK) & (most * points.clusters_per_mm > MOST_CLUSTERS))
    clusters = np.array([tracks.mean_clusters for tracks in Tracks.of(points[rows])])
    status[rows[clusters > MOST_CLUSTERS]] = Status.OVERFLOW
    return status


def roughly_operating(points: Points) -> Points:
    """The points that may be computed, near the voltages that their gas will see."""
    points = points[foreseen(points) == Status.OK]
    hv = first_guess(points) if np.isnan(points.hv).any() else points.hv
    return points.at(np.minimum(hv, points.highest_hv))
