"""The comparisons with measurements as pages."""

from collections.abc import Sequence
from html import escape

from rccscan.plots.chart import Chart
from rccscan.plots.observables import curves_chart
from rccscan.plots.pages import page
from rccscan.plots.series import GAS_NAMES
from rccscan.studies.comparison import Study, table_of
from rccscan.studies.validation import ASSUMPTIONS, Comparison

INTRODUCTION = (
    "The model with gain fluctuations, against published chambers. “Nothing fitted” uses the "
    "built-in gas scale. “After the fit” fits that scale, for each chamber, to the values marked "
    "as fitted, and predicts the rest. hv50 is the voltage at half the plateau efficiency, and the "
    "knee that at 95 % of it. Measured times include the electronics, which the model leaves out."
)
SOURCES = (
    "Sources: thiagorangel45/CO2-Analysis on GitHub (1.4 mm double gap); A. Fagot, PhD thesis, "
    "Ghent University (CMS and glass chambers, rate); P. Camarri et al., NIM A 414 (1998) 317 "
    "(SF6); M. Shao et al., NIM A 492 (2002) 344 (six gaps); E. Asilar, PoS ICHEP2022 635 (time "
    "resolution at 1.4 mm). A language model read the SF6 and six-gap values off figures. Several "
    "parameters of these chambers are assumed: rccscan's docs list them under Validation."
)


def published_page(studies: Sequence[Study]) -> str:
    """The table and the figures of every published chamber."""
    table = table_of(studies)
    table["Chamber"] = table.Chamber.mask(table.Chamber.duplicated(), "")
    introduction = f"<p>{INTRODUCTION}</p>{table.to_html(index=False, border=0)}<p>{SOURCES}</p>"
    figures = {"Figures": [chart for study in studies for chart in study.charts]}
    return page("rccscan against published chambers", introduction, figures)


def comparison_charts(comparison: Comparison) -> list[Chart]:
    """The user's two scans over the model's curves."""
    return [
        curves_chart(comparison.simulated.sel(gas=gas), measured=scan).replace(title=GAS_NAMES[gas])
        for gas, scan in comparison.measured.items()
    ]


def validation_page(comparison: Comparison) -> str:
    """The table and the figures of the user's two scans."""
    introduction = (
        f"<p>{escape(ASSUMPTIONS)}</p><p>On the standard gas alone: "
        f"{escape(repr(comparison.calibration))}</p>"
        f"{comparison.table.to_html(index=False, border=0)}"
    )
    figures = {"Efficiency": comparison_charts(comparison)}
    return page("rccscan against a measured double gap", introduction, figures)
