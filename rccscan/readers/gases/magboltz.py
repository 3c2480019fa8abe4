"""The text that Magboltz prints, with one run for each field."""

import re
from typing import Any, NamedTuple

import numpy as np

from rccscan.errors import GasWarning, warn
from rccscan.physics.arrays import groups
from rccscan.readers.conditions import MBAR_PER_TORR, ZERO_CELSIUS
from rccscan.readers.gases.fortran import NUMBER, to_float
from rccscan.readers.source import Source

VALUE = rf"\s*=\s*({NUMBER})(?=[\s+])"  # what follows shows that the number is whole
FIELD = re.compile(rf"ELECTRIC FIELD{VALUE}\s*VOLTS/CM", re.IGNORECASE)
STEADY_STATE = r"SST TOWNSEND COEF+ICIENTS\s+ALPHA"
PULSED = r"PT IONI[SZ]ATION AND ATTACHMENT RATES.*\s+ALPHA"
FINAL_SECTION = "COLL. FREQ."
# What all runs must share, as it is called in a refusal.
SETTINGS = {
    "for several mixtures": r"PERCENTAGE USED((?s:.){,1500}?)GAS TEMPERATURE",
    "with and without Penning transfer": r"PENNING EFFECTS (NOT|INCLUDED)",
    "with several Penning probabilities": (
        r"PENNING EFFECTS INCLUDED(?:(?!PENNING)(?s:.))*PENNING PROBABILITY\s*=\s*(\S+)"
    ),
}


class Run(NamedTuple):
    """The results at one field, in the units of ``Gas``; NaN for what the run lacks."""

    field: float
    townsend: float
    attachment: float
    drift_velocity: float
    diffusion: float
    tesla: float


def read_magboltz(source: Source) -> dict[str, Any]:
    """Arguments of ``Gas``, with ``diffusion`` as a column."""
    text = source.text().replace("\xa0", " ")
    _, *parts = FIELD.split(text)
    fields, bodies = parts[::2], parts[1::2]
    runs = list(map(_run, fields, bodies))
    # A run that stops short of where others end may lack its last solution for α and η.
    ended = [FINAL_SECTION in body.upper() for body in bodies]
    whole = [
        run
        for run, has_ended in zip(runs, ended, strict=True)
        if np.isfinite(run.field + run.townsend + run.attachment) and has_ended == any(ended)
    ]
    if len({run.field for run in whole}) < 2:
        cut = f" Its run at {_fields(runs, whole)} kV/cm is cut short." * (whole != runs)
        raise source.error(
            f"it has {len(whole)} finished Magboltz run{'s' * (len(whole) != 1)}, and a gas needs "
            f"runs at two or more fields.{cut}",
            "Join the output for several fields into one file.",
        )
    for difference, pattern in SETTINGS.items():
        if len({" ".join(found.split()) for found in re.findall(pattern, text, re.I)}) > 1:
            raise source.error(f"its runs are {difference}.", "Keep one gas in a file.")
    conditions = {
        "pressure": _common(source, text, "pressure", "Torr") * MBAR_PER_TORR,
        "temperature": _common(source, text, "temperature", "degrees") + ZERO_CELSIUS,
    }

    def say(message: str) -> None:
        warn(f"{source.name} has {message}.", GasWarning)

    if whole != runs:
        say(f"no results at {_fields(runs, whole)} kV/cm, so those runs are left out")
    if weakest := min(run.tesla for run in whole):
        say(f"no run at zero magnetic field, so those at {weakest:g} T are used")
    used = [run for run in whole if run.tesla == weakest]
    if {run.field for run in used} != {run.field for run in whole}:
        say(
            f"runs in a stronger magnetic field at {_fields(whole, used)} kV/cm, which are left out"
        )
    table = np.array(used)
    repeats = groups(table[:, 0])
    if len(repeats) < len(table):
        say("several runs at one field, and their mean is used")
    means = np.array([table[same].mean(axis=0) for same in repeats])
    columns = dict(zip(Run._fields[:-1], means.T[:-1], strict=True))
    if np.isnan(columns["drift_velocity"]).all():
        del columns["drift_velocity"]
    if "DIFFUSION" not in text.upper():
        del columns["diffusion"]
    return columns | conditions


def _fields(runs: list[Run], apart_from: list[Run]) -> str:
    return ", ".join(f"{run.field:g}" for run in runs if run not in apart_from)


def _run(field: str, text: str) -> Run:
    def has(pattern: str) -> bool:
        return bool(re.search(pattern, text, re.IGNORECASE))

    def value(before: str, after: str = "") -> float:
        match = re.search(before + VALUE + after, text, re.IGNORECASE)
        return to_float(match[1]) if match else np.nan

    # Where α or η is large, Magboltz goes on to a solution that replaces its first estimates: a
    # steady-state one, or in a magnetic field a pulsed one, which gives rates per picosecond.
    if has("STEADY STATE TOWNSEND|SST TOWNSEND"):
        per_cm = [value(STEADY_STATE), value(rf"{STEADY_STATE}.*?ATT")]
    elif has("PULSED TOWNSEND|PT IONI|ALPHAST"):
        cm_per_picosecond = value(r"TOF DRIFT VELOCITY\s+WRZ?") * 1e-7 or np.nan
        per_cm = [value(rate) / cm_per_picosecond for rate in (PULSED, rf"{PULSED}.*?ATT")]
    else:
        per_cm = [value(rf"{name} RATE ?/CM\.?") for name in ("IONI[SZ]ATION", "ATTACHMENT")]
    velocity = value("Z DRIFT VELOCITY", r"\s*MICRONS/NANOSECOND")
    spread = value(r"TRANSVERSE DIFFUSION\s*=.*\n.*\n", r"\s*MICRONS/CENTIMETER") * 1e-4
    # In a magnetic field there is only the constant in cm²/s, and at some angles only its tensor.
    constant = value("TRANSVERSE DIFFUSION" if has(r"TRANSVERSE DIFFUSION\s*=") else "DIFXX")
    if np.isnan(spread) and constant > 0 and velocity > 0:
        spread = (2 * constant / (velocity * 1e5)) ** 0.5
    return Run(
        field=to_float(field) / 1000,
        townsend=per_cm[0] / 10,
        attachment=per_cm[1] / 10,
        drift_velocity=velocity,
        diffusion=spread,
        tesla=float(abs(np.nan_to_num(value("MAGNETIC FIELD")))) / 10,
    )


def _common(source: Source, text: str, name: str, unit: str) -> float:
    """A condition that all runs share, in Magboltz's unit."""
    found = re.findall(rf"GAS {name}{VALUE}\s*{unit}", text, re.IGNORECASE)
    values = sorted(set(map(to_float, found)))
    if not values:
        raise source.error(f"it does not state the gas {name}.", "Keep Magboltz's whole output.")
    if len(values) > 1:
        raise source.error(
            f"its runs are at several {name}s, from {values[0]:g} to {values[-1]:g} {unit}.",
            "Keep one gas in a file.",
        )
    return values[0]
