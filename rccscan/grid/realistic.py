"""The defaults that describe real chambers, where those of ``Scan`` reproduce the paper."""

from collections.abc import Mapping
from typing import Any

from rccscan.physics.fitted import STRIP_SHARE

MODEL = {"gas_scale": 1.0, "fluctuations": True, "method": "exact"}
READOUTS = {"strips": {"signal_share": STRIP_SHARE}, "pads": {"signal_share": 1.0}}
# Typical values. Resistivities, in Ω·cm, vary tenfold between batches.
ELECTRODES = {
    "bakelite": {"permittivity": 5.0, "resistivity": 2e10},
    "glass": {"permittivity": 7.0, "resistivity": 5e12},
}


def realistic_defaults(readout: str = "strips", electrodes: str = "bakelite") -> dict[str, Any]:
    """The keywords that ``Scan.realistic`` adds to the user's."""
    return (
        MODEL
        | _chosen("readout", readout, READOUTS)
        | _chosen("electrodes", electrodes, ELECTRODES)
    )


def _chosen(name: str, given: Any, choices: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    if isinstance(given, str) and given.lower() in choices:
        return choices[given.lower()]
    instead = " and ".join(next(iter(choices.values())))
    raise ValueError(
        f"{name}={given!r} is not allowed: give {' or '.join(map(repr, choices))}. "
        f"For another kind, or to scan several, give {instead}."
    )
