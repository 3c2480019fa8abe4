"""The engines of earlier releases, to whose stores this one may add points.

A faster way to compute gain fluctuations may move the numbers a little, and with them the
fingerprints. So the data folder records what the released engine gave for each probe with
fluctuations. A store is accepted if it has the fingerprint of that record, and if the engine that
is running stays close to the record. ``tests/data/record_released_probes.py`` made the record.
"""

import json
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from rccscan.physics.arrays import Arrays

SHARES = ("efficiency", "tail_fraction")
SHARE_MOVE = 0.001  # absolute
MEAN_MOVE = 0.002  # relative; voltages, currents and mean times too
SPREAD_MOVE = 0.02  # relative, of errors and resolutions, which follow from a few events
FORMAT_1_SETTINGS = {"method": "sampled", "timing": False}


def may_move(path: str) -> bool:
    """Whether the numbers of a path may differ from those of a release."""
    return "fluctuations" in path.split("_")


def probe(path: str, settings: Mapping[str, Any]) -> Arrays | None:
    """What the engine of format 2 gave for a probe, if that is on record."""
    for entry in _record()["format_2"]:
        if entry["path"] == path and entry["settings"] == settings:
            return {name: np.array(values, dtype=float) for name, values in entry["found"].items()}
    return None


def probes_of_format_1(fingerprint: Sequence[float]) -> dict[str, Arrays]:
    """The probes that stand for format 1's single fingerprint, whose engine format 2 kept.

    Raises ValueError for any fingerprint but the released one.
    """
    known = _record()["format_1"]
    if len(fingerprint) != len(known["fingerprint"]) or not np.allclose(
        fingerprint, known["fingerprint"], rtol=1e-9, atol=0
    ):
        raise ValueError("This is not the fingerprint of a release.")
    return {path: probe(path, FORMAT_1_SETTINGS) or {} for path in known["paths"]}


def moved_too_far(ours: Arrays, earlier: Arrays, names: Collection[str]) -> list[str]:
    """Those of the variables ``names`` that differ by more than a release may move them."""
    return [
        name
        for name, values in earlier.items()
        if name in names
        and not np.allclose(ours[name].ravel(), values, *_allowed_move(name), equal_nan=True)
    ]


def _allowed_move(name: str) -> tuple[float, float]:
    """Relative and absolute."""
    if name.startswith(SHARES):
        return 0, SHARE_MOVE
    return SPREAD_MOVE if name.endswith("_error") or "resolution" in name else MEAN_MOVE, 0


@cache
def _record() -> dict[str, Any]:
    record = files("rccscan.execution") / "data" / "released_probes.json"
    return json.loads(record.read_text("utf-8"))
