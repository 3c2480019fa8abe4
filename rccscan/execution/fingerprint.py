"""Numbers that tell one engine from another, so that their results are never mixed."""

from functools import cache

import numpy as np

from rccscan.engine.tracks import TRACKS
from rccscan.execution import tasks
from rccscan.grid.grid import Grid


@cache
def engine_fingerprint() -> list[float]:
    """Sums over a small scan that takes every path through the engine and the random numbers."""
    probe = {
        "field": [0, 40, 64, 90],
        "gap": 0.6,
        "radius": [2, np.inf],
        "polarity": ["positive", "negative"],
        "space_charge": [True, False],
        "fluctuations": [False, True],
        "track": TRACKS,
        "pressure": 980,
        "n_layers": 2,
        "angle": 20,
        "impact": 2.2,
        "n_events": 50,
    }
    found = tasks.observables(Grid.declare(probe))
    return [float(np.nansum(np.log1p(values, dtype=float))) for values in found.values()]


def is_this_engine(fingerprint: object) -> bool:
    ours = engine_fingerprint()
    if not isinstance(fingerprint, list) or len(fingerprint) != len(ours):
        return False
    return bool(np.allclose(fingerprint, ours, rtol=1e-9, atol=0))
