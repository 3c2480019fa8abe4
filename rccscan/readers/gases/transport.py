"""The drift velocity and the diffusion of a gas file. A flaw in them never refuses it."""

from typing import Any

import numpy as np

from rccscan.errors import GasWarning, warn
from rccscan.physics.arrays import Floats
from rccscan.physics.gas_checks import FASTEST_DRIFT, SLOWEST_DRIFT
from rccscan.readers.source import Source

WORKING_GROWTH = 10  # α − η in 1/mm, where diffusion is read
LARGEST_DIFFUSION = 1  # √cm
NEIGHBOURS = 2  # rows on each side, against which a diffusion value is checked
NOISY = 2  # a factor from their median
MOST_FILLED = 1 / 3  # of the rows, whose drift velocity may be interpolated


def with_derived_columns(columns: dict[str, Any]) -> dict[str, Any]:
    """With a mobility turned into a drift velocity, and a diffusion constant into √cm."""
    columns = dict(columns)
    mobility, constant = columns.pop("mobility", None), columns.pop("diffusion_constant", None)
    with np.errstate(all="ignore"):  # what is not finite is left out later
        if mobility is not None:
            columns.setdefault("drift_velocity", mobility * columns["field"])
        if constant is not None and "drift_velocity" in columns:
            cm_per_second = abs(columns["drift_velocity"]) * 1e5
            columns.setdefault("diffusion", np.sqrt(2 * constant / cm_per_second))
    return columns


def working_diffusion(source: Source, diffusion: Floats, growth: Floats) -> float | None:
    """The value in the row nearest to a working chamber's α − η, passing over noisy rows."""
    rows = np.flatnonzero(diffusion > 0)
    for tried, at in enumerate(np.argsort(abs(growth[rows] - WORKING_GROWTH), kind="stable")):
        value = float(diffusion[rows[at]])
        first = max(min(at - NEIGHBOURS, len(rows) - 2 * NEIGHBOURS - 1), 0)
        usual = np.median(diffusion[rows[first : first + 2 * NEIGHBOURS + 1]])
        if value <= LARGEST_DIFFUSION and (len(rows) < 3 or usual / NOISY < value < usual * NOISY):
            if tried:
                warn(
                    f"{source.name} has a noisy diffusion value at the working field, so "
                    f"{value:.3g} √cm from a nearby row is used.",
                    GasWarning,
                )
            return value
    return None


def usable_velocity(source: Source, velocity: Floats, field: Floats) -> Floats | None:
    """Drift velocities above 0 for every field, with a few holes filled, or else None."""
    if not (velocity > 0).any():  # some programs give the sign of the electron's charge
        velocity = -velocity
    good = (velocity <= FASTEST_DRIFT) & ((velocity > 0) | ((velocity == 0) & (field == 0)))
    if good.mean() < 1 - MOST_FILLED or not good[-1] or velocity[good].max() < SLOWEST_DRIFT:
        warn(
            f"{source.name} has no usable drift velocity, so this gas cannot give times. "
            "Check the values and their unit, or pass drift_velocity in µm/ns.",
            GasWarning,
        )
        return None
    if not good.all():
        fields = ", ".join(f"{value:g}" for value in field[~good][:10])
        warn(
            f"{source.name} has no usable drift velocity at {fields} kV/cm, so it is interpolated.",
            GasWarning,
        )
    return np.where(good, velocity, np.interp(field, [0, *field[good]], [0, *velocity[good]]))
