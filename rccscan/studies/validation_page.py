"""The comparison with measurements as a page."""

from html import escape

from rccscan.plots.observables import measured_over_simulated
from rccscan.plots.pages import page
from rccscan.studies.validation import ASSUMPTIONS, Comparison


def validation_page(comparison: Comparison) -> str:
    figures = [
        measured_over_simulated(
            comparison.simulated.sel(gas=gas), measured, title=gas, legend="bottom_right", width=560
        )
        for gas, measured in comparison.measured.items()
    ]
    introduction = (
        f"<p>{escape(ASSUMPTIONS)}</p><p>On the standard gas alone: "
        f"{escape(repr(comparison.calibration))}</p>"
        f"{comparison.table.to_html(index=False, border=0)}"
    )
    return page("rccscan against a measured double gap", introduction, {"Efficiency": figures})
