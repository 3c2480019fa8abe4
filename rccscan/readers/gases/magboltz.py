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
FINAL_SECTION = "COLL. FREQ."
MIXTURE = re.compile(r"PERCENTAGE USED(.*?)GAS TEMPERATURE", re.DOTALL | re.IGNORECASE)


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
    runs = [_run(field, body) for field, body in zip(parts[::2], parts[1::2], strict=True)]
    # A last run that stops short of where the others end may lack its steady-state solution.
    *earlier, last = [FINAL_SECTION in body.upper() for body in parts[1::2]] or [True]
    if earlier and all(earlier) and not last:
        runs[-1] = runs[-1]._replace(townsend=np.nan)
    whole = [run for run in runs if np.isfinite(run.field + run.townsend + run.attachment)]
    if len({run.field for run in whole}) < 2:
        raise source.error(
            f"it has {len(whole)} finished Magboltz run{'s' * (len(whole) != 1)}, and a gas needs "
            "runs at two or more fields.",
            "Join the output for several fields into one file.",
        )
    if len({" ".join(mixture.split()) for mixture in MIXTURE.findall(text)}) > 1:
        raise source.error("its runs are for several mixtures.", "Keep one gas in a file.")
    conditions = {
        "pressure": _common(source, text, "pressure", "Torr") * MBAR_PER_TORR,
        "temperature": _common(source, text, "temperature", "degrees") + ZERO_CELSIUS,
    }
    if unfinished := [f"{run.field:g}" for run in runs if run not in whole]:
        message = f"has no results at {', '.join(unfinished)} kV/cm, so those runs are left out."
        warn(f"{source.name} {message}", GasWarning)
    if weakest := min(run.tesla for run in whole):
        message = f"has no run at zero magnetic field, so those at {weakest:g} T are used."
        warn(f"{source.name} {message}", GasWarning)

    table = np.array([run for run in whole if run.tesla == weakest])
    repeats = groups(table[:, 0])
    if len(repeats) < len(table):
        warn(f"{source.name} has several runs at one field, and their mean is used.", GasWarning)
    means = np.array([table[same].mean(axis=0) for same in repeats])
    columns = dict(zip(Run._fields[:-1], means.T[:-1], strict=True))
    return {
        name: column for name, column in columns.items() if np.isfinite(column).any()
    } | conditions


def _run(field: str, text: str) -> Run:
    def value(before: str, after: str = "") -> float:
        match = re.search(before + VALUE + after, text, re.IGNORECASE)
        return to_float(match[1]) if match else np.nan

    # Where α or η is large, Magboltz goes on to a steady-state Townsend solution, which replaces
    # its first estimates. The "ALPHA" of the pulsed solution after that is a rate per second.
    if re.search("STEADY STATE TOWNSEND|SST TOWNSEND", text, re.IGNORECASE):
        townsend, attachment = value(STEADY_STATE), value(rf"{STEADY_STATE}[^\n]*?ATT")
    else:
        townsend, attachment = (
            value(r"IONI[SZ]ATION RATE ?/CM\.?"),
            value(r"ATTACHMENT RATE ?/CM\.?"),
        )
    spread = value(r"TRANSVERSE DIFFUSION\s*=.*\n.*\n", r"\s*MICRONS/CENTIMETER")
    return Run(
        field=to_float(field) / 1000,
        townsend=townsend / 10,
        attachment=attachment / 10,
        drift_velocity=value("Z DRIFT VELOCITY", r"\s*MICRONS/NANOSECOND"),
        diffusion=spread * 1e-4,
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
