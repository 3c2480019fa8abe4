"""The numbers in figures, as CSV."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import pandas as pd

from rccscan.plots import contents
from rccscan.plots.dimensions import DataDimension
from rccscan.plots.tooltips import NAMING, point_names
from rccscan.storage.csv_table import as_text


def csv_text(panels: Sequence[Any]) -> str:
    """One row a point, with units in the header. Several panels get a column "Panel"."""
    tables = [table_of(panel) for panel in panels]
    if len(tables) > 1:
        tables = [table.assign(Panel=i + 1)[["Panel", *table]] for i, table in enumerate(tables)]
    return inert_csv(pd.concat(tables, ignore_index=True))


def inert_csv(table: pd.DataFrame) -> str:
    """A table whose texts, in the header too, no spreadsheet runs as formulas."""
    return table.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def table_of(figure: Any) -> pd.DataFrame:
    """The numbers of every element of one panel, but for its bands, notes and texts."""
    axes = dict(zip(contents.axis_dimensions(figure), contents.axis_labels(figure), strict=False))
    subject = "Design" if "design" in figure.dimensions() else "Curve"
    tables = [
        _rows(element, name, subject, axes)
        for name, element in contents.named_elements(figure)
        if element.group != contents.GUIDE and not isinstance(element, hv.Text | hv.Arrow)
    ]
    return pd.concat(tables or [pd.DataFrame()], ignore_index=True)


def _rows(element: Any, name: str, subject: str, axes: dict[Any, str]) -> pd.DataFrame:
    x, y, *_ = *axes.values(), ""
    if isinstance(element, hv.HLine | hv.VLine | hv.HLines | hv.VLines):
        label = y if isinstance(element, hv.HLine | hv.HLines) else x
        values = element.dimension_values(0) if isinstance(element, hv.Dataset) else [element.data]
        return pd.DataFrame({subject: name, label: values})
    if not isinstance(element, hv.Dataset):
        raise ValueError(f"A {type(element).__name__} has no table of numbers: save a picture.")
    dims, is_own = element.dimensions(), isinstance(element.kdims[0], DataDimension)
    if is_own and isinstance(element, hv.Polygons):  # a cross-section's parts, for one layer
        parts = {dim.pprint_label: element.dimension_values(dim, False) for dim in element.vdims}
        return pd.DataFrame(parts).drop_duplicates()
    columns: dict[str, Any] = {subject: point_names(element, name)}
    if is_own and isinstance(element, hv.Rectangles):  # a map's cells
        columns, dims = {}, [*element.kdims[:2], *element.vdims]
    elif not is_own:  # what the user added lies on the figure's axes, whatever it calls them
        axes = dict(zip(dims, (x, y), strict=False))
    for dim in (dim for dim in dims if not (is_own and dim.name in (*NAMING, "text"))):
        label, values = (
            axes.get(dim, contents.plain(dim.pprint_label)),
            element.dimension_values(dim),
        )
        if getattr(dim, "levels", None):
            values = pd.Series(values).map(dim.level_at, na_action="ignore")
        columns[label + " (y)" * (label in columns)] = values
    return pd.DataFrame(columns)


def _inert(cell: Any) -> Any:
    return as_text(cell) if isinstance(cell, str) else cell
