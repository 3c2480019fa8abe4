"""The Pareto front, against a comparison of every pair."""

import numpy as np
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from rccscan.analysis.trade_off import pareto_front, unbeaten

VALUES = st.sampled_from([0.0, 1.0, 2.0, 3.0, np.nan])  # few, so that ties are common


@settings(max_examples=60)
@given(st.lists(st.tuples(VALUES, VALUES), min_size=1, max_size=10))
def test_no_other_design_is_better_in_one_and_as_good_in_the_other(pairs):
    expected = [
        not np.isnan(x + y) and not any(u <= x and v <= y and (u, v) != (x, y) for u, v in pairs)
        for x, y in pairs
    ]
    hv, tail = np.transpose(pairs)
    designs = xr.Dataset({"hv": ("gap", hv), "tail_fraction": ("gap", tail)})
    assert pareto_front(designs, "hv", "tail_fraction").values.tolist() == expected


def test_designs_compete_only_at_the_same_rate_and_a_higher_efficiency_is_better():
    dims = ("gap", "rate")
    designs = xr.Dataset(
        {"hv": (dims, [[1, 6], [2, 5]]), "efficiency": (dims, [[0.9, 0.7], [0.8, 0.8]])}
    )
    assert unbeaten(designs, "hv", "efficiency").values.tolist() == [[True, False], [False, True]]


def test_round_off_decides_nothing():
    twin = 1 + 5e-15
    hv, time = [6000, 6000, 6000 * twin, 7000, 5000], [0.6, 0.6 * twin, 0.6, 0.6 / twin, 0.7]
    designs = xr.Dataset({"hv": ("gap", hv), "time_resolution": ("gap", time)})
    front = pareto_front(designs, "hv", "time_resolution")
    assert front.values.tolist() == [True, True, True, False, True]
    designs["tail_fraction"] = "gap", [2e-10, 2.001e-10, 3e-10, 1, 1]
    assert pareto_front(designs, "hv", "tail_fraction").values[:3].tolist() == [True, True, False]
