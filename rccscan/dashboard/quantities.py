"""The quantities by which chambers are compared, and the digits that each deserves."""

import math
from typing import NamedTuple

import numpy as np

from rccscan.physics.arrays import Floats

SMALLEST_TAIL = 1e-4  # one event in 10,000. The model says little about rarer ones
TOO_CLOSE = 0.002  # values that differ by less than this share need not be told apart


class ShownQuantity(NamedTuple):
    """``digits`` are the significant ones of a value that stands alone."""

    name: str
    unit: str
    digits: int
    meaning: str

    @property
    def heading(self) -> str:
        return self.name + f" [{self.unit}]" * bool(self.unit)

    @property
    def noun(self) -> str:
        """The name within a sentence."""
        return self.name if self.name.isupper() else self.name.lower()


QUANTITIES = {
    "hv": ShownQuantity(
        "Voltage", "V", 3, "The lowest voltage at which the chamber reaches the target efficiency."
    ),
    "working_point": ShownQuantity(
        "Working point",
        "V",
        3,
        "The working point is 150 V above the knee, where a sigmoid fitted to the efficiency "
        "reaches 95 % of its plateau.",
    ),
    "mean_ion_charge": ShownQuantity(
        "Ion charge",
        "pC",
        2,
        "The ion charge is what one particle frees in all gaps together. Less of it means less "
        "current and less ageing. A stack's gaps are in series, so it draws that of one gap.",
    ),
    "mean_total_charge": ShownQuantity(
        "Total charge", "pC", 2, "The total charge is that of the electrons which reach the anode."
    ),
    "tail_fraction": ShownQuantity(
        "Tail", "%", 2, "The tail is the share of events whose signal is above the tail threshold."
    ),
    "total_current_density": ShownQuantity(
        "Current", "nA/cm²", 2, "The current of all layers together, in each cm² of the chamber."
    ),
    "time_resolution": ShownQuantity(
        "Time resolution",
        "ns",
        2,
        "The standard deviation of the time at which signals cross the threshold.",
    ),
    "time_resolution_corrected": ShownQuantity(
        "Corrected resolution",
        "ns",
        2,
        "The time resolution, once the walk with charge is taken out.",
    ),
    "gwp": ShownQuantity(
        "GWP", "", 3, "The global warming potential of a kg of the gas, over that of a kg of CO2."
    ),
}


def significant(value: float, digits: int) -> str:
    """``value`` to so many significant digits, without an exponent.

    Examples
    --------
    >>> significant(9221.4, 3), significant(0.06304, 2), significant(9.96, 2)
    ('9220', '0.063', '10')
    """
    rounded = float(f"{value:.{digits}g}")
    if not rounded:
        return "0"
    return f"{rounded:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def amount(key: str, value: float) -> str:
    """One value with its unit, for a sentence."""
    _, unit, digits, _ = QUANTITIES[key]
    if key == "gwp" and value >= 100:  # which is arithmetic, and no prediction
        return f"{value:.0f}"
    if unit == "ns" and value < 1:
        value, unit = 1000 * value, "ps"
    return f"{significant(value, digits)}\u00a0{unit}".strip()


def column_texts(key: str, values: Floats, is_realistic: bool) -> list[str]:
    """A column of a ranking. It has a digit more than ``amount`` if that tells its rows apart.

    The paper's settings always have it, since their numbers are compared with calculations.
    """
    digits, is_tail = QUANTITIES[key].digits, key == "tail_fraction"
    known = np.unique(values[np.isfinite(values)])
    are_alike = np.diff([float(significant(value, digits)) for value in known]) == 0
    needs_more = (are_alike & (np.diff(known) > TOO_CLOSE * known[1:])).any()
    digits += bool(needs_more or not is_realistic) and not is_tail

    def text(value: float) -> str:
        if not np.isfinite(value):
            return "no knee" if key == "working_point" else "unknown"
        if key == "gwp":
            return amount(key, value)
        if is_tail:
            return significant(100 * value, digits) if value >= SMALLEST_TAIL else "–"
        is_whole = QUANTITIES[key].unit == "V" and not is_realistic
        return f"{value:.0f}" if is_whole else significant(value, digits)

    return list(map(text, values))
