"""The files that a visitor takes away."""

import io
import re

import xarray as xr

from rccscan.dashboard.controls.entries import MOST_POINTS
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.views.base import Card
from rccscan.plots.saving import to_bytes
from rccscan.storage.csv_table import write_csv
from rccscan.storage.files import netcdf_bytes

FIGURE_KINDS = ("pdf", "svg", "png", "csv")


def exported(selection: Selection) -> xr.Dataset:
    """The whole result, or of a large saved one the curves that the first view shows."""
    result = selection.study.result
    is_small = result.status.size <= MOST_POINTS
    return result if is_small else selection.cut([*selection.overlay, selection.along])


def result_file(selection: Selection, kind: str) -> tuple[str, bytes]:
    """The name and the content of the result as "nc" or "csv"."""
    result = exported(selection).compute()
    if kind == "nc":
        return "rccscan.nc", netcdf_bytes(result)
    text = io.StringIO()
    write_csv(result, text)
    return "rccscan.csv", text.getvalue().encode()


def figure_file(card: Card, kind: str) -> tuple[str, bytes]:
    """The name and the content of a plot as one of ``FIGURE_KINDS``."""
    stem = "-".join(re.findall("[a-z0-9]+", card.title.lower()))
    return f"rccscan-{stem}.{kind}", to_bytes(card.chart, kind)
