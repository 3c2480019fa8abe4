"""Numbers that tell one engine from another, so that their results are never mixed.

A version number does not do that: two installations from a git URL share one. So each path through
the engine has a tiny scan, its probe, and the path's fingerprint is what the probe gives. A scan is
held only to the paths that it takes and to the variables that it has, so an engine may gain either.
The probes take over each setting that is a choice, such as the method, and so cover those too.

Stores keep these numbers. Never change a probe: add one under a new name. Workers must give the
very same fingerprints, and so must a store, unless `released` vouches for the engine that began it.
"""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from rccscan.execution import released
from rccscan.execution.tasks import avalanche, events, observables, response, signal
from rccscan.execution.worker import tuned
from rccscan.grid.grid import Grid
from rccscan.grid.parameters import SETTINGS, Choice
from rccscan.physics.arrays import Arrays
from rccscan.physics.gas import Gas
from rccscan.storage.folder import FINGERPRINT

Fingerprint = dict[str, float]  # one number for each variable
ProbeSettings = tuple[tuple[str, Any], ...]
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
SHARED = {"signal_share": 0.3}
OF_GAMMAS = {"background": "gamma", "background_ionisation": 2.5}
OTHER_CHAMBER = {
    "field": None,
    "hv": 4100,
    "electrode_thickness": 0.7,
    "permittivity": 7,
    "threshold": 35,
    "gas_scale": 1.05,
    "temperature": 300,
    "seed": 3,
}


def _has_rate(grid: Grid) -> bool:
    return bool(grid.all_values["rate"].any())


def _has_background(grid: Grid) -> bool:
    """Whether the rate counts anything but muons."""
    kinds, ionisations = (grid.all_values[name] for name in OF_GAMMAS)
    return _has_rate(grid) and ((kinds != "charged").any() or (ionisations != 1).any())


# A name is one word, since "_" joins those of features that meet.
FEATURES = {
    PLAIN: Feature(
        lambda grid: True,
        {"field": [0, 68, 80], "polarity": ["positive", "negative"], "space_charge": [True, False]},
    ),
    "chamber": Feature(lambda grid: True, OTHER_CHAMBER),
    "steps": Feature(lambda grid: grid.settings.n_steps, {"n_steps": 70}),
    "fluctuations": Feature(
        lambda grid: grid.values["fluctuations"].any(), FLUCTUATING, FLUCTUATING
    ),
    "tracks": Feature(
        lambda grid: (grid.values["track"] != "normal").any(),
        {"track": ["secant", "beam", "cosmic"], "impact": 2.2},
        {"track": "beam"},
    ),
    "stacks": Feature(lambda grid: grid.values["n_gaps"].max() > 1, {"n_gaps": 3}),
    "rate": Feature(_has_rate, UNDER_RATE, UNDER_RATE),
    "target": Feature(lambda grid: grid.voltage == "target_efficiency", AT_TARGET, AT_TARGET),
    "share": Feature(lambda grid: (grid.values["signal_share"] != 1).any(), SHARED, SHARED),
    "background": Feature(_has_background, UNDER_RATE | OF_GAMMAS, OF_GAMMAS),
    # The default ionisation is fitted, and a new fit concerns only the scans that rely on it.
    "fitted": Feature(
        lambda grid: _has_background(grid) and "background_ionisation" not in grid.values,
        UNDER_RATE | {"background": "gamma"},
    ),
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
    settings: ProbeSettings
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
            if isinstance(SETTINGS[name], Choice)
        )
        return cls(task, tuple(paths), settings, frozenset([*(names or grid.variables), "status"]))

    def run(self) -> dict[str, Fingerprint]:
        """The fingerprint of each path, computed now."""
        return {name: _probe(self.task, name, self.settings).fingerprint for name in self.paths}

    def ours(self) -> dict[str, Fingerprint]:
        """The same, computed once in each process."""
        return {
            name: _remembered(self.task, name, self.settings).fingerprint for name in self.paths
        }

    def match(self, theirs: Mapping[str, Fingerprint]) -> bool:
        """Whether a worker's engine gives our numbers."""
        if not agree(self.ours(), theirs, self.variables):
            _remembered.cache_clear()  # our own code may have been reloaded since
        return agree(self.ours(), theirs, self.variables)

    def attributes(self) -> dict[str, str]:
        """One attribute for each path, so that stores which take different paths still merge."""
        return {_attribute(name): json.dumps(found) for name, found in self.ours().items()}

    def computed(self, stored: xr.Dataset) -> bool:
        """Whether this engine may add points to those of the one that began a store."""
        names = self.variables.intersection(stored.data_vars)
        try:
            # A store that is to grow may have met fewer features, in a probe of their own.
            theirs = {
                path: fingerprint
                for path, fingerprint in _stored_fingerprints(stored.attrs).items()
                if set(path.split("_")) <= set(self.paths)
            }
            if not (accepted := self._accepts(theirs, names)):
                _remembered.cache_clear()  # our own code may have been reloaded since
            return accepted or self._accepts(theirs, names)
        except (AttributeError, TypeError, ValueError):  # not a fingerprint at all
            return False

    def _accepts(self, theirs: Mapping[str, Fingerprint], names: frozenset[str]) -> bool:
        for path, fingerprint in theirs.items():
            ours = _remembered(self.task, path, self.settings)
            if not _same(ours.fingerprint, fingerprint, names):
                earlier = released.probe(path, dict(self.settings))
                if not (
                    released.may_move(path)
                    and earlier is not None
                    and _same(_fingerprint(earlier), fingerprint, names)
                    and not released.moved_too_far(ours.found, earlier, names)
                ):
                    return False
        return True


def _attribute(path: str) -> str:
    return FINGERPRINT if path == PLAIN else f"{FINGERPRINT}_{path}"


def _stored_fingerprints(attrs: Mapping[str, Any]) -> dict[str, Fingerprint]:
    if not isinstance(attrs[FINGERPRINT], str):
        found = released.probes_of_format_1(attrs[FINGERPRINT])
        return {path: _fingerprint(arrays) for path, arrays in found.items()}
    return {
        name.removeprefix(FINGERPRINT).removeprefix("_") or PLAIN: json.loads(text)
        for name, text in attrs.items()
        if name.startswith(FINGERPRINT)
    }


def probe_keywords(path: str, settings: ProbeSettings) -> dict[str, Any]:
    """The keywords of the scan that probes a path."""
    keywords = CHAMBERS | {"gas": Gas.from_dict(GAS)} | dict(settings)
    for name in path.split("_"):
        keywords |= FEATURES[name].alone if name == path else FEATURES[name].joined or {}
    return keywords


class _Probed(NamedTuple):
    found: Arrays
    fingerprint: Fingerprint


def _probe(task: str, path: str, settings: ProbeSettings) -> _Probed:
    with tuned():
        found = TASKS[task](Grid.declare(probe_keywords(path, settings)))
    return _Probed(found, _fingerprint(found))


_remembered = cache(_probe)


def _fingerprint(found: Arrays) -> Fingerprint:
    return {name: _digest(values) for name, values in found.items()}


def _digest(values: Any) -> float:
    """A sum in which every value counts, whatever its size, and so does its place."""
    terms = np.nan_to_num(np.arcsinh(values, dtype=float), nan=-1, posinf=-2, neginf=-3).ravel()
    return float(f"{(terms * np.linspace(1, 2, terms.size)).sum():.11g}")


def agree(
    ours: Mapping[str, Fingerprint], theirs: Mapping[str, Fingerprint], names: frozenset[str]
) -> bool:
    """Whether two engines give the same variables ``names``, on each path that both have run."""
    return all(_same(ours[path], theirs[path], names) for path in ours.keys() & theirs.keys())


def _same(ours: Fingerprint, theirs: Fingerprint, names: frozenset[str]) -> bool:
    return all(
        math.isclose(number, theirs.get(name, math.nan), rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        for name, number in ours.items()
        if name in names
    )
