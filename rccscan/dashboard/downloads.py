"""The files that a visitor takes away."""

import io
import re

from rccscan.dashboard.controls.entries import MOST_POINTS
from rccscan.dashboard.views.base import Card, Context, ResultTable
from rccscan.plots.saving import to_bytes
from rccscan.plots.tables import inert_csv
from rccscan.storage.csv_table import write_csv
from rccscan.storage.files import netcdf_bytes

FIGURE_KINDS = ("pdf", "svg", "png", "csv")


def result_file(context: Context, kind: str) -> tuple[str, bytes]:
    """The name and the content of the result as "nc" or "csv".

    Of a large saved result it holds the curves that the first view shows.
    """
    selection, study = context.selection, context.selection.study
    if study.scan:
        result = context.computer.run(study.scan)
    elif study.result.status.size <= MOST_POINTS:
        result = study.result.compute()
    else:
        result = selection.cut([*selection.overlay, selection.along]).compute()
    if kind == "nc":
        return "rccscan.nc", netcdf_bytes(result)
    text = io.StringIO()
    write_csv(result, text)
    return "rccscan.csv", text.getvalue().encode()


def figure_file(card: Card, kind: str) -> tuple[str, bytes]:
    """The name and the content of a plot as one of ``FIGURE_KINDS``."""
    stem = "-".join(re.findall("[a-z0-9]+", card.title.lower()))
    return f"rccscan-{stem}.{kind}", to_bytes(card.figure, kind)


def table_file(table: ResultTable) -> tuple[str, bytes]:
    """The name and the content of a ranking as CSV."""
    assert table.numbers is not None
    return "rccscan-designs.csv", inert_csv(table.numbers).encode()
