"""The numbers behind charts, as CSV."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rccscan.plots.old.chart import Chart, Series
from rccscan.storage.csv_table import as_text


def csv_text(charts: Sequence[Chart]) -> str:
    """One row a point, with units in the header. Several charts get a column "Panel"."""
    tables = [table_of(chart) for chart in charts]
    if len(tables) > 1:
        tables = [table.assign(Panel=i + 1)[["Panel", *table]] for i, table in enumerate(tables)]
    return inert_csv(pd.concat(tables, ignore_index=True))


def inert_csv(table: pd.DataFrame) -> str:
    """A table whose texts, in the header too, no spreadsheet runs as formulas."""
    return table.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def table_of(chart: Chart) -> pd.DataFrame:
    """What a chart shows."""
    if chart.table is not None:
        return chart.table
    tables = [_rows(series, chart) for series in chart.series]
    tables += [
        pd.DataFrame(
            {chart.subject: [look.label], chart.xlabel if axis == "x" else chart.ylabel: [value]}
        )
        for axis, value, look in chart.rules
    ]
    return pd.concat(tables, ignore_index=True)


def _rows(series: Series, chart: Chart) -> pd.DataFrame:
    x: Any = [dict(chart.xticks)[place] for place in series.x] if chart.xticks else series.x
    ylabel = chart.ylabel + " (y)" * (chart.ylabel == chart.xlabel)
    columns = {chart.subject: series.point_names, chart.xlabel: x, ylabel: series.y}
    if series.error is not None:
        columns[f"Error of {chart.ylabel[:1].lower()}{chart.ylabel[1:]}"] = series.error
    if series.edges is not None:
        columns |= {"Bin from": series.edges[:-1], "Bin to": series.edges[1:]}
    rows = pd.DataFrame(columns)
    return rows[np.isfinite(series.x + series.y)] if series.kind == "dots" else rows


def _inert(cell: Any) -> Any:
    return as_text(cell) if isinstance(cell, str) else cell
