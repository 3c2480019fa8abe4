"""Gas tables as columns of field, Townsend and attachment, with units in the header."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rccscan.physics.arrays import Floats
from rccscan.readers.conditions import (
    CONDITIONS,
    condition_columns,
    condition_values,
    noted_condition,
)
from rccscan.readers.gases.units import UNITS, Unit, find_unit, within_range
from rccscan.readers.source import Source
from rccscan.readers.tables.headings import heading, word_set
from rccscan.readers.tables.search import read_table
from rccscan.readers.tables.table import FileTable

# The words for each quantity. Those of the second set count only where no column has the first.
REQUIRED = {
    "field": (word_set("field e efield"), word_set("campo champ feld feldstarke en eovern")),
    "townsend": (word_set("townsend alpha α"), word_set("alfa ionisation ionization ioniz")),
    "attachment": (
        word_set("attachment eta η"),
        word_set("attach att attachement attaccamento anlagerung"),
    ),
}
OPTIONAL = {
    "diffusion": word_set("diffusion dt"),
    "mobility": word_set("mobility"),
    "drift_velocity": word_set(
        "drift velocity speed vd vdrift vel v vz ve w wv driftvelocity velocita vitesse velocidad "
        "driftgeschwindigkeit"
    ),
}
SPOKEN = {
    "field": "field",
    "townsend": "Townsend coefficient",
    "attachment": "attachment coefficient",
    "diffusion": "transverse diffusion",
    "mobility": "mobility",
    "drift_velocity": "drift velocity",
}
OTHER_QUANTITIES = word_set(
    "error err uncertainty sigma eff effective net magnetic b longitudinal dl"
)
NOT_TRANSPORT = word_set("ion ions bulk energy longitud x y vx vy exb time")
KNOWN_UNITS = {unit for units in UNITS.values() for unit in units} - {"townsend"}
USUAL_UNITS = {"field": "kV/cm, V/cm or Td"} | dict.fromkeys(
    ("townsend", "attachment"), "1/mm, 1/cm, 1/m, m2 or cm2"
)
EXAMPLE = "field [kV/cm],townsend [1/mm],attachment [1/mm]"
LARGEST_REDUCED = 1e6  # 1/mm; more comes from a power of ten that the header does not state


def read_gas_table(source: Source, sheet: str | None, given: Mapping[str, float]) -> dict[str, Any]:
    """The columns and conditions of a table. Reduced units are converted at those conditions."""
    table = read_table(source, lambda names: all(_named(names, q) for q in REQUIRED), sheet)
    townsend = _required_column(table, "townsend", reduced=False)
    unit = _unit(table.names[townsend], "townsend")
    reduced = bool(unit and unit.is_reduced)
    columns = {quantity: _required_column(table, quantity, reduced) for quantity in REQUIRED}
    units = {name: _required_unit(table, name, column) for name, column in columns.items()}
    for quantity in OPTIONAL:
        for name, (column, unit) in _optional_column(
            table, quantity, list(columns.values())
        ).items():
            columns[name], units[name] = column, unit

    conditions = dict(given) | _conditions(table, given, all(units[q].is_reduced for q in REQUIRED))
    values = np.column_stack(
        [_converted(table, column, units[name], conditions) for name, column in columns.items()]
    )
    used = list(columns.values())
    usable = table.keep(np.isfinite(abs(values[:, :3]).max(axis=1)), used[:3])
    for i, quantity in enumerate(REQUIRED):
        table.refuse_rows(used[i], usable & (values[:, i] < 0), "which is below 0.", "Correct it.")
        if quantity != "field" and units[quantity].density:
            advice = "Write its power of ten into the unit, as in [1e-18 cm2]."
            table.refuse_rows(used[i], values[:, i] > LARGEST_REDUCED, "far too much.", advice)
    table.check_ending(usable, used)
    # Sorts by field, and drops rows that are mere copies.
    _, distinct = np.unique(values[usable, :3], axis=0, return_index=True)
    again = np.flatnonzero(usable)[distinct[1:][np.diff(values[usable][distinct, 0]) == 0]]
    table.refuse_rows(
        used[0],
        np.isin(np.arange(len(usable)), again),
        "and another row has other coefficients at that field.",
        "Keep one gas in a file, and give each field once.",
    )
    found = dict(zip(columns, values[usable][distinct].T, strict=True)) | conditions
    return within_range(found) if units["field"].is_reduced else found


def _words(name: str) -> frozenset[str]:
    # BOLSIG+ calls both coefficients Townsend's, and a townsend is also a unit of field.
    name = re.sub(r"(?i)townsend(?=\s+attach)|(?<=[\[(])townsend(?=[\])])", "", name)
    return heading(name, KNOWN_UNITS).words


def _named(names: list[str], quantity: str) -> list[int]:
    """The columns whose names speak of this required quantity, and of no other."""
    others = set().union(*(REQUIRED[other][0] for other in REQUIRED if other != quantity))
    for known in REQUIRED[quantity]:
        found = [
            i
            for i, words in enumerate(map(_words, names))
            if words & known and not words & (others | OTHER_QUANTITIES)
        ]
        if found:
            return found
    return []


def _unit(name: str, quantity: str) -> Unit | None:
    unit = find_unit(quantity, heading(name, KNOWN_UNITS).unit)
    title = re.split(r"[\[({]", name)[0]
    says_reduced = re.search(r"/\s*[NnPp]\b|[Rr]educed", title)
    has_factor = re.search(r"[x×*/]\s*(10\s*(\^|\*\*|-)|1[eE][-+]?\d|100)", title)
    return None if has_factor or (says_reduced and unit and not unit.is_reduced) else unit


def _required_column(table: FileTable, quantity: str, reduced: bool) -> int:
    """Where a quantity is there twice, as E and E/N, the column that is ``reduced`` or not."""
    named = _named(table.names, quantity)
    units = {i: unit for i in named if (unit := _unit(table.names[i], quantity))}
    fitting = [i for i, unit in units.items() if unit.is_reduced == reduced]
    return table.only(fitting or list(units) or named, SPOKEN[quantity])


def _required_unit(table: FileTable, quantity: str, column: int) -> Unit:
    if unit := _unit(table.names[column], quantity):
        return unit
    raise table.source.error(
        f"the column {table.quoted([column])} needs one of the units {USUAL_UNITS[quantity]}.",
        f"Write it in the header, as in {EXAMPLE}, or as in E/N [Td],alpha/N [m2],eta/N [m2].",
    )


def _optional_column(
    table: FileTable, quantity: str, taken: list[int]
) -> dict[str, tuple[int, Unit]]:
    """The column and unit of a quantity that a gas can do without, under the name of its kind."""
    named = [
        i
        for i, words in enumerate(map(_words, table.names))
        if words & OPTIONAL[quantity] and not words & (OTHER_QUANTITIES | NOT_TRANSPORT)
        if i not in taken and table.has_numbers(i)
    ]
    kinds = [quantity, "diffusion_constant"] if quantity == "diffusion" else [quantity]
    for kind in kinds:
        found = [(i, unit) for i in named if (unit := _unit(table.names[i], kind))]
        if len(found) > 1:
            table.warn(
                f"{table.quoted(i for i, _ in found)} could each be the {SPOKEN[quantity]}, and "
                "the first is used."
            )
        if found:
            return {kind: found[0]}
    spelled_out = [i for i in named if _words(table.names[i]) & OPTIONAL[quantity] - {"v", "w"}]
    if spelled_out and quantity != "mobility":
        example = "sqrt(cm)" if quantity == "diffusion" else "um/ns], [cm/us] or [m/s"
        table.warn(
            f"{table.quoted(spelled_out)} is not read. For a {SPOKEN[quantity]}, write a unit "
            f"such as [{example}] in the header."
        )
    return {}


def _converted(
    table: FileTable, column: int, unit: Unit, conditions: Mapping[str, float]
) -> Floats:
    spelling = heading(table.names[column], KNOWN_UNITS).unit
    values, _ = table.numbers(column, large=spelling in ("v/cm", "v/m", "m/s", "cm/s"))
    return unit.convert(values, conditions)


def _conditions(table: FileTable, given: Mapping[str, float], reduced: bool) -> dict[str, float]:
    """What the notes or a column state. A table that is all ``reduced`` holds at any density."""
    found = {}
    for name in CONDITIONS.keys() - given.keys():
        value, mentioned = noted_condition(table, name)
        for column in condition_columns(table, name)[:1] if value is None else []:
            values = condition_values(table, name, column)
            if values is not None and np.nanmax(values) <= 1.005 * np.nanmin(values):
                value = float(np.nanmedian(values))
            elif values is not None and not reduced:
                raise table.source.error(
                    f"its rows are at several {name}s, in {table.quoted([column])}.",
                    "Keep one gas in a file.",
                )
        if value is not None and value > 0:
            found[name] = value
        elif mentioned and not reduced:
            table.warn(f"its {name} is unclear, so the standard one is assumed: give {name}=.")
    return found
