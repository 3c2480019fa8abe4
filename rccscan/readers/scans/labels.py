"""The columns that tell several scans in one file apart."""

import re
from collections.abc import Collection, Iterator
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rccscan.physics.arrays import Integers, groups
from rccscan.readers.scans.columns import READINGS, describe, role
from rccscan.readers.scans.comparison import disagree
from rccscan.readers.scans.measurements import Measurements
from rccscan.readers.tables.headings import word_set
from rccscan.readers.tables.table import FileTable

# Names of settings. Of several columns that part the rows, these are offered first.
SETTINGS = word_set(
    "threshold thr th thresh vth soglia schwelle seuil umbral limiar gas mixture mix miscela "
    "gemisch melange mezcla chamber detector rpc camera kammer chambre camara layer gap source "
    "abs attenuation filter flux polarity mode angle position co sf"
)
SERIAL = word_set("run scan series sweep direction date day id name label")
RESULT = 3
FIXED_VOLTAGE = 0.002  # the share by which the reading of one voltage may vary
MOST_PAIRS = 100  # of curves that are compared for one column


def label_values(table: FileTable, column: int, rows: Integers) -> NDArray[Any]:
    """A column's labels in ``rows``: numbers if they all are, and otherwise text."""
    cells = np.array(table.cells(column))[rows]
    numbers = table.numbers(column)[0][rows]
    filled = cells != ""
    # A spreadsheet's merged cells name only the first row of each scan.
    if filled[0] and not (filled[1:] & filled[:-1]).any():
        source = np.maximum.accumulate(np.where(filled, np.arange(len(rows)), 0))
        cells, numbers = cells[source], numbers[source]
    if not np.isfinite(numbers).all():
        return cells
    is_whole = not (numbers % 1).any() and abs(numbers).max() < 2**53
    return numbers.astype(np.int64) if is_whole else numbers


def curves_of(table: FileTable, columns: list[int], points: Measurements) -> list[Integers]:
    """The indices of the points, for each combination of labels in ``columns``."""
    labels = [label_values(table, column, points.row) for column in columns]
    return groups(*labels) if labels else [np.arange(len(points.row))]


def check_one_scan_each(
    table: FileTable, points: Measurements, by: list[int], used: Collection[int]
) -> None:
    """Refuse a file in which a column besides ``by`` parts the rows into curves that disagree."""
    candidates = [i for i in range(len(table.names)) if i not in used]
    found = _parting(table, points, by, candidates)
    if not found:
        return
    needed = [*by, found[0]]
    while more := _parting(table, points, needed, found):
        needed.append(more[0])
    new = needed[len(by) :]
    names = [table.option(column) for column in needed]
    pooling = "" if by else ", or by=False to pool all rows"
    raise table.source.error(
        f"it holds several scans: {table.quoted(new)} part{'s' * (len(new) == 1)} its rows into "
        "curves that disagree beyond their errors.",
        f"Give by={names if len(names) > 1 else names[0]!r} for one curve each{pooling}.",
        "by",
        map(table.option, dict.fromkeys(new + found)),
    )


def _rank(name: str) -> int:
    """From 0 for the name of a setting to RESULT for that of something measured."""
    words = describe(name).words
    if words & READINGS - {"cm"} or role(name) in ("efficiency", "error", "hits", "triggers"):
        return RESULT
    return 0 if words & SETTINGS else 1 if words & SERIAL else 2


def _parting(
    table: FileTable, points: Measurements, by: list[int], candidates: list[int]
) -> list[int]:
    """The candidates that part a curve of ``by`` into ones that disagree, likeliest first."""
    curves = curves_of(table, by, points)
    found = {}
    for column in candidates:
        labels = label_values(table, column, points.row)
        rank, n_labels = _rank(table.names[column]), len(np.unique(labels))
        if rank == RESULT and n_labels > len(labels) / 3:
            continue
        pairs = [
            pair
            for curve in curves
            for pair in islice(_pairs(points.take(curve), labels[curve], rank == 0), MOST_PAIRS)
        ]
        if any(disagree(*pair, n_comparisons=len(pairs)) for pair in pairs):
            is_time = bool(re.search(r"\d:\d\d", str(labels[0])))
            found[column] = (is_time, rank, n_labels)
    return sorted(found, key=found.__getitem__)


def _pairs(
    points: Measurements, labels: NDArray[Any], is_setting: bool
) -> Iterator[tuple[Measurements, Measurements, int]]:
    """Curves to compare, and at how many voltages they must meet.

    A column that merely differs from row to row, such as a time, makes no curves. One row counts
    as a curve only under the name of a setting, or in a scan at one fixed voltage.
    """
    parts = groups(labels)
    if is_fixed := np.ptp(points.voltage) <= FIXED_VOLTAGE * points.voltage.max():
        points = points._replace(voltage=np.zeros(len(labels)))
    fewest = 1 if is_setting or (is_fixed and len(labels) > 2) else 2
    parts = sorted((part for part in parts if len(part) >= fewest), key=len, reverse=True)
    if len(parts) < 2:
        return
    if fewest == 2 and labels.dtype.kind != "U" and 2 * sum(map(len, parts)) < len(labels):
        return
    curves = [points.take(part).combined() for part in parts[:MOST_PAIRS]]
    for one, other in combinations(curves, 2):
        yield one, other, fewest
