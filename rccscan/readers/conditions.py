"""Pressure and temperature in a user's table: in columns, or in the notes around it."""

import re
from typing import NamedTuple

import numpy as np

from rccscan.physics.arrays import Floats
from rccscan.readers.tables.headings import heading, word_set
from rccscan.readers.tables.table import FileTable

MBAR_PER_TORR = 1013.25 / 760
ZERO_CELSIUS = 273.15  # K
VALUE = r"((?<![\w.])-?\d{1,9}(?:[.,]\d+)?(?:[eE][-+]\d\d)?)"
THOUSANDS = re.compile(r"\b(1)[,.' ](0\d\d)(?=(?:[.,]\d+)?\s?(?:mbar|hPa)\b)")  # 1,013.25 mbar
_SPELLINGS = {"torr": "Torr", "mbar": "mbar", "hpa": "hPa"}


class Condition(NamedTuple):
    """How files name and measure one condition."""

    unit: str
    words: set[str]
    symbol: str
    units: dict[str, tuple[float, float]]  # the factor and the offset to ``unit``
    usual: dict[str, tuple[float, float]]  # a laboratory's values, which reveal an unstated unit
    possible: tuple[float, float]  # in ``unit``


_CELSIUS, _FAHRENHEIT = (1, ZERO_CELSIUS), (5 / 9, ZERO_CELSIUS - 32 * 5 / 9)
CONDITIONS = {
    "pressure": Condition(
        "mbar",
        word_set(
            "pressure press pres patm pamb penv baro barometer pressione pression presion pressao "
            "druck luftdruck druk cisnienie давление 气压"
        ),
        "p",
        {"mbar": (1, 0), "hPa": (1, 0), "kPa": (10, 0), "Pa": (0.01, 0), "bar": (1000, 0)}
        | {"atm": (1013.25, 0), "Torr": (MBAR_PER_TORR, 0), "mmHg": (MBAR_PER_TORR, 0)},
        # 760 may be Torr, or mbar on a mountain, and 0.98 may be bar or atm.
        {"mbar": (800, 1100), "kPa": (80, 110), "Pa": (80_000, 110_000)},
        (100, 20_000),
    ),
    "temperature": Condition(
        "K",
        word_set("temperature temp tamb tenv temperatura temperatur temperatuur температура 温度"),
        "t",
        {"K": (1, 0), "kelvin": (1, 0), "°F": _FAHRENHEIT, "F": _FAHRENHEIT, "degF": _FAHRENHEIT}
        | dict.fromkeys(("°C", "C", "degC", "oC", "Celsius", "deg", "°"), _CELSIUS),
        {"K": (240, 340), "°C": (-30, 50)},
        (150, 600),
    ),
}
QUALIFIERS = word_set("atm amb ambient env gas lab room air ext mean avg abs in")
NOT_THE_VALUE = word_set(
    "err error unc uncertainty sigma std rms delta diff differential over overpressure ref "
    "reference corr correction factor dew"
)


def condition_columns(table: FileTable, name: str) -> list[int]:
    """The columns of numbers that hold the condition ``name`` in every row."""
    about = CONDITIONS[name]
    units = {unit.lower() for unit in about.units}
    found = []
    for column, title in enumerate(table.names):
        words, unit, numbers = heading(title, units)
        spelled_out = bool(words & about.words) and not words & NOT_THE_VALUE
        # P0 and T0 are the reference conditions.
        abbreviated = words - QUALIFIERS == {about.symbol} and "0" not in numbers
        if (spelled_out or abbreviated) and table.has_numbers(column):
            values = condition_values(table, name, column)
            if spelled_out or unit in units or (not unit and values is not None):
                found.append(column)
    return found


def condition_values(table: FileTable, name: str, column: int) -> Floats | None:
    """A column in mbar or K, or None if its unit is unclear."""
    about = CONDITIONS[name]
    units = {unit.lower(): scale for unit, scale in about.units.items()}
    unit = heading(table.names[column], units).unit
    values = table.numbers(column, large=unit in ("mbar", "hpa", "pa"))[0]
    if not np.isfinite(values).any():
        return None
    typical = np.nanmedian(values)
    shown = [one.lower() for one, (low, high) in about.usual.items() if low <= typical <= high]
    if unit not in units and not shown:
        return None
    factor, offset = units[unit if unit in units else shown[0]]
    return values * factor + offset


def noted_condition(table: FileTable, name: str) -> tuple[float | None, bool]:
    """What the notes state in mbar or K, as in "970 mbar", and whether they speak of it at all."""
    known = CONDITIONS[name].units
    units = "|".join(unit for unit in known if unit not in ("F", "deg", "°"))
    notes = re.sub(
        r"(?i)\b(torr|mbar|hpa)\b", lambda unit: _SPELLINGS[unit[1].lower()], table.notes
    )
    notes = THOUSANDS.sub(r"\1\2", notes)
    stated = re.findall(rf"{VALUE}[\s,;|]?({units})\b", notes)
    stated += [
        (value, unit)
        for unit, value in re.findall(rf"[\[(]({units})[\])][ \t,;|:=]+{VALUE}", notes)
    ]
    # A hyphen before a pressure is no sign.
    noted = [abs(float(v.replace(",", ".")) * known[u][0] + known[u][1]) for v, u in stated]
    mention = rf"(?i)\b({name[:4]}\w*|(?<!/){name[0]} ?[=:\[(])"
    mentioned = bool(noted or re.search(mention, " ".join([table.notes, *table.names])))
    return (noted[0] if noted and np.ptp(noted) <= 0.005 * noted[0] else None), mentioned
