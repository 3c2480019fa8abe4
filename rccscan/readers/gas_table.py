"""Gas tables as columns of field, Townsend and attachment, with units in the header."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from rccscan.physics.arrays import Floats
from rccscan.readers.cells import heading, word_set
from rccscan.readers.source import Source
from rccscan.readers.table import Table, read_table

PER_LENGTH = {"1/mm": 1.0, "1/cm": 0.1, "1/m": 0.001}
UNITS = {
    "field": {"kv/cm": 1.0, "v/cm": 0.001, "kv/mm": 10.0, "v/mm": 0.01, "kv/m": 0.01, "v/m": 1e-5},
    "townsend": PER_LENGTH,
    "attachment": PER_LENGTH,
    "diffusion": {"sqrt(cm)": 1.0, "√cm": 1.0, "cm0.5": 1.0, "cm1/2": 1.0},
}
NAMES = {
    "field": {"field", "e", "efield"},
    "townsend": {"townsend", "alpha", "α"},
    "attachment": {"attachment", "eta", "η"},
    "diffusion": {"diffusion", "dt"},
}
OTHER_QUANTITIES = word_set(
    "error err uncertainty sigma eff effective net magnetic b reduced longitudinal dl"
)
EXAMPLE = "field [kV/cm],townsend [1/mm],attachment [1/mm]"
KNOWN_UNITS = {unit for units in UNITS.values() for unit in units}
# Conditions noted around the table, with the factor and offset to mbar or K.
CONDITIONS: dict[str, dict[str, tuple[float, float]]] = {
    "pressure": {
        "mbar": (1, 0),
        "hPa": (1, 0),
        "bar": (1000, 0),
        "atm": (1013.25, 0),
        "Torr": (1013.25 / 760, 0),
    },
    "temperature": {"K": (1, 0), "°C": (1, 273.15), "C": (1, 273.15)},
}
VALUE = r"(\d{1,9}(?:[.,]\d+)?(?:e[-+]\d\d)?)"


def read_gas_table(source: Source, sheet: str | None, given: Collection[str]) -> dict[str, Any]:
    """Arguments of ``Gas`` but those ``given``, with ``diffusion`` as a column if it has one."""
    required = ("field", "townsend", "attachment")
    table = read_table(source, lambda names: set(required) <= set(map(_role, names)), sheet)
    roles = list(map(_role, table.names))
    columns = {
        quantity: table.only(
            [i for i, role in enumerate(roles) if role == quantity], f"{quantity} column"
        )
        for quantity in NAMES
        if quantity in required or quantity in roles
    }
    values = np.column_stack([_converted(table, *item) for item in columns.items()])
    used = list(columns.values())
    usable = table.keep(np.isfinite(values[:, :3].sum(axis=1)), used[:3])
    table.check_ending(used)
    # Sorts by field, and drops rows that are mere copies.
    _, distinct = np.unique(values[usable, :3], axis=0, return_index=True)
    conditions = _conditions(table, [name for name in CONDITIONS if name not in given])
    return dict(zip(columns, values[usable][distinct].T, strict=True)) | conditions


def _role(name: str) -> str:
    words = heading(name, KNOWN_UNITS).words
    roles = [quantity for quantity, names in NAMES.items() if words & names]
    return roles[0] if len(roles) == 1 and not words & OTHER_QUANTITIES else ""


def _converted(table: Table, quantity: str, column: int) -> Floats:
    unit = heading(table.names[column], KNOWN_UNITS).unit
    if unit not in UNITS[quantity]:
        known = ", ".join(UNITS[quantity]).replace("v", "V")
        raise table.error(
            f"the column {table.names[column]!r} needs one of the units {known} in its header, "
            f"as in {EXAMPLE}."
        )
    return table.numbers(column, large=unit in ("v/cm", "v/m"))[0] * UNITS[quantity][unit]


def _conditions(table: Table, wanted: Collection[str]) -> dict[str, float]:
    """What the notes around the table state, as in "970 mbar" or "p [mbar],970"."""
    found = {}
    for name in wanted:
        units = "|".join(CONDITIONS[name])
        stated = re.findall(rf"(?<![\w.]){VALUE}[\s,;|]?({units})\b", table.notes)
        stated += [
            (value, unit)
            for unit, value in re.findall(rf"[\[(]({units})[\])][ \t,;|:=]+{VALUE}", table.notes)
        ]
        noted = []
        for value, unit in stated:
            factor, offset = CONDITIONS[name][unit]
            noted.append(float(value.replace(",", ".")) * factor + offset)
        mention = rf"(?i)\b({name[:4]}\w*|{name[0]} ?[=:\[(])"
        if noted and np.ptp(noted) <= 0.005 * noted[0]:
            found[name] = noted[0]
        elif noted or re.search(mention, " ".join([table.notes, *table.names])):
            table.warn(f"its {name} is unclear, so the standard one is assumed: give {name}=.")
    return found
