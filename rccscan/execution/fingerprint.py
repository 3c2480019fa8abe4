"""Numbers that tell one engine from another, so that their results are never mixed.

A version number does not do that: two installations from a git URL share one. So each path through
the engine has a tiny scan, its probe, and the path's fingerprint is what the probe gives. A scan is
held only to the paths that it takes and to the variables that it has, so an engine may gain either.
The probes run with the scan's own method and timing, and so cover those too.

Stores keep these numbers. Never change a probe: add one under a new name.
"""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Self

import numpy as np
import xarray as xr

from rccscan.execution.tasks import avalanche, events, observables, response, signal
from rccscan.execution.worker import tuned
from rccscan.grid.grid import Grid
from rccscan.grid.variables import OBSERVABLES
from rccscan.physics.arrays import Arrays
from rccscan.physics.gas import Gas
from rccscan.storage.folder import FINGERPRINT

Fingerprint = dict[str, float]  # one number for each variable
TOLERANCE = 1e-9

# Made up, so that the probes do not change with the built-in gases.
GAS = {
    "name": "probe",
    "field": [20, 40, 50, 60, 80, 120],
    "townsend": [0.2, 6, 14, 24, 47, 98],
    "attachment": [4, 3.6, 3.2, 2.8, 2.2, 1.5],
    "drift_velocity": [50, 105, 130, 150, 190, 250],
    "pressure": 1000,
    "temperature": 290,
    "diffusion": 0.012,
    "clusters_per_mm": 5,
    "cluster_sizes": [0.7, 0.2, 0.1],
    "scale": 0.9,
}
CHAMBERS = {
    "field": 72,
    "gap": 0.6,
    "radius": [2, np.inf],
    "pressure": 980,
    "n_layers": 2,
    "angle": 20,
    "tail_threshold": 0.5,
    "n_events": 40,
}
PLAIN = "plain"


@dataclass(frozen=True)
class Feature:
    """An optional part of the engine: whether a grid uses it, and how its probe differs.

    Some code runs only where features meet, such as a rate with fluctuations. So those that a scan
    uses are also probed together, each with its ``joined`` keywords.
    """

    is_used: Callable[[Grid], Any]
    alone: dict[str, Any]
    joined: dict[str, Any] | None = None


FLUCTUATING = {"fluctuations": True}
UNDER_RATE = {"rate": 2000, "resistivity": 3e11}
AT_TARGET = {"field": None, "target_efficiency": 0.8}
FEATURES = {
    PLAIN: Feature(
        lambda grid: True,
        {"field": [0, 68, 80], "polarity": ["positive", "negative"], "space_charge": [True, False]},
    ),
    "fluctuations": Feature(
        lambda grid: grid.values["fluctuations"].any(), FLUCTUATING, FLUCTUATING
    ),
    "tracks": Feature(
        lambda grid: (grid.values["track"] != "normal").any(),
        {"track": ["secant", "beam", "cosmic"], "impact": 2.2},
        {"track": "beam"},
    ),
    "stacks": Feature(lambda grid: grid.values["n_gaps"].max() > 1, {"n_gaps": 3}),
    "rate": Feature(lambda grid: np.any(grid.values.get("rate", 0)), UNDER_RATE, UNDER_RATE),
    "target": Feature(lambda grid: grid.voltage == "target_efficiency", AT_TARGET, AT_TARGET),
}
STARTS = np.array([0.0, 0.3])
TASKS: dict[str, Callable[[Grid], Arrays]] = {
    "observables": observables,
    "events": events,
    "signal": partial(signal, n_events=3),
    "response": partial(response, starts=STARTS),
    "avalanche": partial(avalanche, starts=STARTS),
}


@dataclass(frozen=True)
class Probes:
    """The paths that a task takes on a grid. It travels to the workers, who run the probes."""

    task: str
    paths: tuple[str, ...]
    settings: tuple[tuple[str, Any], ...]
    variables: frozenset[str]

    @classmethod
    def of(cls, grid: Grid, task: str = "observables", names: Iterable[str] | None = None) -> Self:
        """The probes for the variables ``names`` of a task, by default those of ``compute``."""
        paths = [name for name, feature in FEATURES.items() if feature.is_used(grid)]
        if len(meeting := [name for name in paths if FEATURES[name].joined]) > 1:
            paths.append("_".join(meeting))
        settings = tuple(
            (name, value)
            for name, value in grid.setting_values.items()
            if name in ("method", "timing")
        )
        return cls(task, tuple(paths), settings, frozenset([*(names or grid.variables), "status"]))

    def run(self) -> dict[str, Fingerprint]:
        """The fingerprint of each path, computed now."""
        return {name: _probe(self.task, name, self.settings) for name in self.paths}

    def ours(self) -> dict[str, Fingerprint]:
        """The same, computed once in each process."""
        return {name: _remembered(self.task, name, self.settings) for name in self.paths}

    def match(self, theirs: Mapping[str, Fingerprint], among: Iterable[Any] = ()) -> bool:
        """Whether another engine gives our numbers, in all the variables or those ``among``."""
        names = self.variables.intersection(among or self.variables)
        if not agree(self.ours(), theirs, names):
            _remembered.cache_clear()  # our own code may have been reloaded since
        return agree(self.ours(), theirs, names)

    def attributes(self) -> dict[str, str]:
        """One attribute for each path, so that stores which take different paths still merge."""
        return {_attribute(name): json.dumps(found) for name, found in self.ours().items()}

    def computed(self, stored: xr.Dataset) -> bool:
        """Whether this engine gives the numbers of the one that began a store."""
        try:
            if not isinstance(stored.attrs[FINGERPRINT], str):
                return _is_format_1_engine(stored.attrs[FINGERPRINT])
            theirs = {
                name: json.loads(stored.attrs[_attribute(name)])
                for name in self.paths
                if _attribute(name) in stored.attrs
            }
            return self.match(theirs, stored.data_vars)
        except (AttributeError, TypeError, ValueError):  # not a fingerprint at all
            return False


def _attribute(path: str) -> str:
    return FINGERPRINT if path == PLAIN else f"{FINGERPRINT}_{path}"


def _probe(task: str, path: str, settings: tuple[tuple[str, Any], ...]) -> Fingerprint:
    keywords = CHAMBERS | {"gas": Gas.from_dict(GAS)} | dict(settings)
    for name in path.split("_"):
        keywords |= FEATURES[name].alone if name == path else FEATURES[name].joined or {}
    with tuned():
        found = TASKS[task](Grid.declare(keywords))
    return {name: _digest(values) for name, values in found.items()}


_remembered = cache(_probe)


def _digest(values: Any) -> float:
    """A sum in which every value counts, whatever its size, and so does its place."""
    terms = np.nan_to_num(np.arcsinh(values, dtype=float), nan=-1, posinf=-2, neginf=-3).ravel()
    return float(f"{(terms * np.linspace(1, 2, terms.size)).sum():.11g}")


def agree(
    ours: Mapping[str, Fingerprint], theirs: Mapping[str, Fingerprint], names: frozenset[str]
) -> bool:
    """Whether two engines give the same variables ``names``, on each path that both have run."""
    return all(
        math.isclose(number, theirs[path].get(name, math.nan), rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        for path in ours.keys() & theirs.keys()
        for name, number in ours[path].items()
        if name in names
    )


def _is_format_1_engine(fingerprint: list[float]) -> bool:
    ours = _format_1_fingerprint()
    return len(fingerprint) == len(ours) and np.allclose(fingerprint, ours, rtol=TOLERANCE, atol=0)


@cache
def _format_1_fingerprint() -> list[float]:
    """Format 1 has one probe for all its paths, and a sum for each of its variables."""
    probe = {
        "field": [0, 40, 64, 90],
        "gap": 0.6,
        "radius": [2, np.inf],
        "polarity": ["positive", "negative"],
        "space_charge": [True, False],
        "fluctuations": [False, True],
        "track": ["normal", "secant", "beam", "cosmic"],
        "pressure": 980,
        "n_layers": 2,
        "angle": 20,
        "impact": 2.2,
        "n_events": 50,
    }
    found = observables(Grid.declare(probe))
    names = [name for name, about in OBSERVABLES.items() if about.since == 1]
    return [float(np.nansum(np.log1p(found[name], dtype=float))) for name in (*names, "status")]
