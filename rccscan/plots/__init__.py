"""The standard figures. Each function takes a Dataset and returns a HoloViews object.

Every dimension that is not on an axis is overlaid, so select first what you want to see. For any
other plot, each variable has hvPlot's ``.hvplot``. `save` writes both kinds of figure as HTML, PDF,
SVG, PNG or CSV.
"""

from rccscan.plots.avalanche import fields, profile, response
from rccscan.plots.chamber import cross_section
from rccscan.plots.design import design_map
from rccscan.plots.events import cluster_counts, distribution, ratio_against_charge
from rccscan.plots.gas import cluster_sizes, gas_coefficients
from rccscan.plots.observables import curves, measured_over_simulated
from rccscan.plots.saving import save, to_bytes
from rccscan.plots.timing import signals, time_against_charge, time_resolution
from rccscan.plots.trade_offs import trade_off

__all__ = [
    "cluster_counts",
    "cluster_sizes",
    "cross_section",
    "curves",
    "design_map",
    "distribution",
    "fields",
    "gas_coefficients",
    "measured_over_simulated",
    "profile",
    "ratio_against_charge",
    "response",
    "save",
    "signals",
    "time_against_charge",
    "time_resolution",
    "to_bytes",
    "trade_off",
]
