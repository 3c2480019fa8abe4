"""The standard figures. Each function takes a Dataset and returns a HoloViews object.

Every dimension that is not on an axis is overlaid, so select first what you want to see.
"""

from rccscan.plots.avalanche import cross_section, fields, profile, response
from rccscan.plots.design import design_map
from rccscan.plots.events import cluster_counts, distribution, ratio_against_charge
from rccscan.plots.gas import cluster_sizes, gas_coefficients
from rccscan.plots.observables import curves, measured_over_simulated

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
]
