"""The scoreboard as figures, and as a page."""

from collections.abc import Mapping, Sequence
from html import escape

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from rccscan.analysis.widths import packaged_widths
from rccscan.plots.dimensions import dimension
from rccscan.plots.elements import lines, overlay, points
from rccscan.plots.naming import GAS_NAMES
from rccscan.plots.observables import curves
from rccscan.plots.pages import page
from rccscan.plots.series import Series
from rccscan.plots.styles import COLOURS, GREY, Style
from rccscan.studies import score_tables as tables
from rccscan.studies.scoreboard import Scoreboard

STYLES = {
    "paper": Style("paper's settings", COLOURS[1], marker="triangle"),
    "realistic": Style("realistic", COLOURS[0]),
}
EQUAL = Style("as measured", GREY, width=1)
BAND = Style("68 % band", GREY, "dotted", width=1)
LOG_TICKS = [(tick, str(tick)) for tick in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)]

LEFT_OUT = (
    "Each chamber's realistic prediction uses constants that were fitted without that chamber."
)
NEW_CHAMBERS = "The realistic predictions use the package's constants and bands."
TYPICAL = (
    "68 % of the measured values lie within the typical error. After one curve, the gap is fitted "
    "to one voltage, the plateau to one plateau, and the ionisation to one charge."
)
TERMS = (
    "hv50 is the voltage at half the plateau efficiency, and the knee that at 95 % of it. Brackets "
    "compare a prediction with the measurement, and say if that lies outside the 68 % band. A "
    "language model read the values marked “model-read” off a figure. Measured times include the "
    "electronics, which the model leaves out."
)


def predicted_against_measured(board: Scoreboard) -> list[hv.Overlay]:
    """One plot of the voltages and one of the charges, if there are any."""
    table, widths = board.table, packaged_widths()
    panels = (
        (table.quantity.isin(["hv50", "hv"]), "Voltage", "V", widths.voltage, False),
        (table.kind == "charge", "Charge per gamma hit", "pC", widths.charge, True),
    )
    return [_panel(table[panel[0]], *panel[1:]) for panel in panels if panel[0].any()]


def _panel(rows: pd.DataFrame, title: str, unit: str, width: float, is_log: bool) -> hv.Overlay:
    names = [f"{row.chamber}: {tables.describe(row.measurement)}" for row in rows.itertuples()]
    measured = rows.measured.to_numpy()
    ends = np.array([measured.min(), measured.max()]) * np.exp([-width, width])
    edges = np.r_[ends * np.exp(-width), np.nan, ends * np.exp(width)]
    axes = dimension("measured", "Measured", unit), dimension("predicted", "Predicted", unit)
    guides = [Series(EQUAL, ends, ends), Series(BAND, np.r_[ends, np.nan, ends], edges)]
    predicted = [
        Series(
            style, measured, rows[model].to_numpy(), names=[f"{n} ({style.label})" for n in names]
        )
        for model, style in STYLES.items()
    ]
    drawn = [*lines(axes, guides, guide=True), *points(axes, predicted)]
    scales = {"logx": True, "logy": True, "xticks": LOG_TICKS, "yticks": LOG_TICKS}
    return overlay(drawn, title=title, **scales if is_log else {})


def measured_curves(board: Scoreboard, scans: Mapping[str, xr.Dataset]) -> list[hv.Overlay]:
    """The scans of the board's one chamber, by gas, over the curve of each model."""
    (chamber,) = board.chambers
    own, figures = board.models[chamber.name], []
    models = {name: own[name] for name in ("realistic", "paper", "calibrated") if name in own}
    for gas, scan in scans.items():
        one = next(one for one in chamber.measurements if one.gas.name == gas)
        volts = np.linspace(scan.hv.min().item(), scan.hv.max().item(), 40)
        found = [
            m.compute(one, hv=volts).efficiency.reset_coords(drop=True) for m in models.values()
        ]
        labels = pd.Index([tables.HEADINGS[name] for name in models], name="model", dtype=object)
        simulated = xr.concat(found, labels).to_dataset()
        figures.append(curves(simulated, measured=scan, title=GAS_NAMES[gas]))
    return figures


def validation_page(board: Scoreboard, figures: Sequence[hv.Overlay]) -> str:
    """The figures and the short table, and then the long table and the sources."""
    after = ""
    if fit := board.fit:
        after += _part("Typical errors", tables.short_table(board), TYPICAL)
    after += _part("Every measurement", tables.long_table(board), TERMS)
    if fit:
        after += _part("The fitted constants", tables.constants_table(fit))
    after += _part("Sources", tables.sources_table(board.chambers))
    introduction = f"<p>{escape(LEFT_OUT if fit else NEW_CHAMBERS)}</p>"
    return page("rccscan against measured chambers", introduction, {"": figures}, after)


def _part(heading: str, table: pd.DataFrame, text: str = "") -> str:
    cells = tables.named_once(table).to_html(index=False, border=0)
    return f"<h2>{heading}</h2>{cells}<p>{escape(text)}</p>"
