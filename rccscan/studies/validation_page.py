"""The comparison with measurements as a page."""

from html import escape

from rccscan.plots.observables import curves_chart
from rccscan.plots.pages import page
from rccscan.studies.validation import ASSUMPTIONS, Comparison


def validation_page(comparison: Comparison) -> str:
    figures = [
        curves_chart(comparison.simulated.sel(gas=gas), measured=measured).replace(title=gas)
        for gas, measured in comparison.measured.items()
    ]
    introduction = (
        f"<p>{escape(ASSUMPTIONS)}</p><p>On the standard gas alone: "
        f"{escape(repr(comparison.calibration))}</p>"
        f"{comparison.table.to_html(index=False, border=0)}"
    )
    return page("rccscan against a measured double gap", introduction, {"Efficiency": figures})
