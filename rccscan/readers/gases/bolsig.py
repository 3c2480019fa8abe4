"""The text that BOLSIG+ saves, in its formats 1 to 4: run by run, combined, E/N and energy."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from rccscan.errors import GasWarning, warn
from rccscan.readers.gases.fortran import NUMBER, to_float
from rccscan.readers.gases.units import UNITS, within_range
from rccscan.readers.source import Source

# BOLSIG+'s label of each quantity, and the unit in that label.
LABELS = {
    "field": (r"E/N \(Td\)|Electric field ?/ ?N \(Td\)", "td"),
    "townsend": (r"Townsend ioniz\. coef\..*\(m2\)", "m2"),
    "attachment": (r"Townsend attach\. coef\..*\(m2\)", "m2"),
    "mobility": (r"Mobility ?\* ?N \(1/m/V/s\)", "1/m/v/s"),
    "diffusion_constant": (r"Diffusion coefficient ?\* ?N \(1/m/s\)", "1/m/s"),
}
ABSCISSA = r"E/N \(Td\)|Energy \(eV\)"
BLOCK_HEADER = re.compile(rf"({ABSCISSA}) (\D.*)")
FIT = "Fit coef"  # follows a block whose third column is a fitted function
CODE = r"[A-Z]\d+"
TEMPERATURE = re.compile(rf"(?:Gas temperature \(K\)|Tgas ?=) ?({NUMBER})")
LARGEST_COEFFICIENT = 1e-16  # m²; a number that has lost part of its exponent is larger

Runs = dict[str, list[float]]  # one value a run, for each quantity


def read_bolsig(source: Source, given: Mapping[str, float]) -> dict[str, Any]:
    """Columns at the ``given`` conditions, or else at the file's temperature and 1013.25 mbar."""
    lines = [" ".join(line.split()) for line in source.text().split("\n") if line.strip()]
    text = "\n".join(lines)
    runs = _combined(source, lines) or _blocks(source, lines) or _run_by_run(source, lines)
    if "townsend" not in runs or "field" not in runs:
        raise source.error(
            "it is BOLSIG+ output without Townsend coefficients against E/N.",
            "Save the transport coefficients, in one of the formats 1 to 4, up to a field at "
            "which the gas ionises.",
        )
    if "attachment" not in runs:
        # For a gas that does not attach, BOLSIG+ goes straight on to the power.
        if not re.search(r"Power ?/ ?N", text):
            raise source.error(
                "it has no attachment coefficients, so it may be truncated.", "Save it again."
            )
        warn(f"{source.name} has no attachment coefficients, so they are taken as 0.", GasWarning)
        runs["attachment"] = [0.0] * len(runs["field"])
    if max(runs["townsend"] + runs["attachment"], default=1) > LARGEST_COEFFICIENT:
        raise source.error("its coefficients are truncated or damaged.", "Save it again.")

    temperatures = {to_float(value) for value in TEMPERATURE.findall(text)}
    _, rows = np.unique(runs["field"], return_index=True)
    if len(temperatures) > 1 or len(rows) < len(
        set(zip(runs["field"], runs["townsend"], strict=True))
    ):
        raise source.error(
            "its runs are for several mixtures or conditions.", "Keep one series of E/N in a file."
        )
    # 0 K is how BOLSIG+ is told to neglect the molecules' motion.
    kelvin = max(temperatures, default=0)
    conditions = ({"temperature": kelvin} if kelvin > 0 else {}) | dict(given)
    columns = {
        name: UNITS[name][LABELS[name][1]].convert(np.array(values)[rows], conditions)
        for name, values in runs.items()
    }
    return within_range(columns) | conditions


def _quantity(label: str) -> str | None:
    matches = (name for name, (known, _) in LABELS.items() if re.fullmatch(known, label, re.I))
    return next(matches, None)


def _rows_under(source: Source, lines: list[str], header: int, width: int) -> list[list[float]]:
    rows = []
    for at in range(header + 1, len(lines)):
        cells = lines[at].split()
        following = lines[at + 1].split()[0] if at + 1 < len(lines) else ""
        is_title = re.search(f"{ABSCISSA}|{FIT}", lines[at]) or not re.fullmatch(NUMBER, following)
        if is_title and not re.fullmatch(NUMBER, cells[0]):
            break
        if len(cells) != width or not all(re.fullmatch(NUMBER, cell) for cell in cells):
            raise source.error(
                f"the row {lines[at][:60]!r} is truncated or damaged: it needs {width} numbers.",
                "Save the file again.",
            )
        rows.append(list(map(to_float, cells)))
    return rows


def _combined(source: Source, lines: list[str]) -> Runs:
    """A legend of codes such as A18, and then a table with a column for each."""
    legend: dict[str, str] = {}
    runs: Runs = defaultdict(list)
    for at, line in enumerate(lines):
        if line.startswith("R#"):
            titles = re.findall(rf"{ABSCISSA}|\S+", line)
            names = [_quantity(legend.get(title, title)) for title in titles]
            if "townsend" in names:
                rows = _rows_under(source, lines, at, len(names))
                for name in filter(None, dict.fromkeys(names)):
                    runs[name] += [row[names.index(name)] for row in rows]
        elif entry := re.fullmatch(rf"({CODE}) (.+)", line):
            legend[entry[1]] = entry[2]
    return {name: values for name, values in runs.items() if len(values) == len(runs["townsend"])}


def _blocks(source: Source, lines: list[str]) -> Runs:
    """A block of two columns for each quantity, against E/N or against the mean energy."""
    blocks: dict[str, list[list[float]]] = defaultdict(list)
    against_field = False
    for at, (line, first_row) in enumerate(pairwise(lines)):
        if (header := BLOCK_HEADER.fullmatch(line)) and (name := _quantity(header[2])):
            width = 3 if len(first_row.split()) == 3 else 2
            blocks[name] += [row[:2] for row in _rows_under(source, lines, at, width)]
            against_field = header[1].startswith("E/N")
    if not blocks.get("townsend"):
        return {}
    abscissa = [x for x, _ in blocks["townsend"]]
    runs = {"field": abscissa} if against_field else {}
    for name, rows in blocks.items():
        if [x for x, _ in rows] == abscissa:
            runs.setdefault(name, [y for _, y in rows])
        elif name == "attachment":
            raise source.error(
                "its blocks of α and η have different rows, so it is truncated or damaged.",
                "Save it again.",
            )
    return runs


def _run_by_run(source: Source, lines: list[str]) -> Runs:
    """For each run, lines of a label and a value. A coefficient that is 0 has no line."""
    runs: list[dict[str, float]] = []
    for line in lines:
        label, _, value = line.rpartition(" ")
        if (name := _quantity(label)) and re.fullmatch(NUMBER, value):
            if name == "field":
                runs.append({})
            if runs:
                runs[-1][name] = to_float(value)
    if len(runs) > 1 and runs[-1]["field"] > runs[-2]["field"] and set(runs[-1]) < set(runs[-2]):
        raise source.error("it is truncated in its last run.", "Save it again.")
    runs = [run for run in runs if len(run) > 1]  # a run that failed has no results
    return {name: [run.get(name, 0.0) for run in runs] for name in set().union(*runs)}
