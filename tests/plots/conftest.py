"""Small results, and one figure of each kind, shared by the tests of the plots."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from support import INF, POLARITIES, RCC

from rccscan import Gas, Scan, at_efficiency, plots

NOT_FIGURES = {"save", "to_bytes"}


@pytest.fixture(scope="session")
def ds():
    voltages = range(7000, 4999, -100)
    return Scan(hv=voltages, gap=1, radius=[2, INF], polarity=POLARITIES, n_events=2000).compute()


@pytest.fixture(scope="session")
def designs(ds):
    return at_efficiency(ds, 0.9)


@pytest.fixture(scope="session")
def events():
    return Scan(hv=5800, **RCC).events()


@pytest.fixture(scope="session")
def timed():
    return Scan(hv=6400, **RCC, fluctuations=True, timing=True, n_events=1000)


@pytest.fixture(scope="session")
def measured():
    """Like a file read with by="threshold", one of whose curves lacks a voltage."""
    dims = ("threshold [mV]", "hv")
    efficiency = [[0.2, 0.4, 0.7], [0.1, np.nan, 0.6]]
    return xr.Dataset(
        {"efficiency": (dims, efficiency), "efficiency_error": (dims, np.full((2, 3), 0.02))},
        {"threshold [mV]": [1.0, 2.0], "hv": [5900, 6200, 6500]},
    )


@pytest.fixture(scope="session")
def predicted():
    """Made up, in the form that predict() gives."""
    values = {"efficiency": [0, 0.5, 0.9], "efficiency_error": [0.01] * 3}
    values |= {"efficiency_low": [0, 0.2, 0.8], "efficiency_high": [0.1, 0.7, 1]}
    coords = {"hv": ("hv", [5e3, 6e3, 7e3], {"units": "V"}), "polarity": "positive"}
    ds = xr.Dataset({name: ("hv", each) for name, each in values.items()}, coords)
    ds.efficiency.attrs["long_name"] = "Efficiency"
    return ds


@pytest.fixture(scope="session")
def forty():
    """Forty made-up curves, with the labels of chambers."""
    grid = {"gap": [0.75, 1, 1.25, 1.5], "radius": [2.0, 3, 5, 10, 20], "polarity": POLARITIES}
    middles = xr.DataArray(np.linspace(4500, 7500, 40).reshape(4, 5, 2), grid)
    hv = xr.DataArray(np.arange(4000.0, 8001, 50), dims="hv").assign_coords(hv=lambda v: v)
    return xr.Dataset({"efficiency": 1 / (1 + np.exp((middles - hv) / 100))})


@pytest.fixture(scope="session")
def figure_of(ds, designs, events, timed, measured):
    """The example figure of the function with a name."""
    chamber, gas = Scan(hv=5800, **RCC), Gas.builtin("standard").to_dataset()
    arguments = {
        "cluster_counts": lambda: [events],
        "cluster_sizes": lambda: [gas],
        "cross_section": lambda: [chamber],
        "curves": lambda: [ds, "mean_ion_charge"],
        "design_map": lambda: [designs, "mean_ion_charge"],
        "distribution": lambda: [events, "ion_charge"],
        "fields": lambda: [chamber.avalanche()],
        "gas_coefficients": lambda: [gas],
        "measured_over_simulated": lambda: [ds, measured],
        "profile": lambda: [chamber.avalanche()],
        "ratio_against_charge": lambda: [events.isel(event=slice(30))],
        "response": lambda: [chamber.response()],
        "signals": lambda: [timed.signal(events=3)],
        "time_against_charge": lambda: [timed.events().isel(event=slice(30))],
        "time_resolution": lambda: [timed.replace(hv=[6000, 6400]).compute()],
        "trade_off": lambda: [designs],
    }
    return cache(lambda name: getattr(plots, name)(*arguments[name]()))


@pytest.fixture(params=sorted(set(plots.__all__) - NOT_FIGURES))
def figure(request, figure_of):
    """Each public function's figure in turn. A new function fails until it has an example."""
    return figure_of(request.param)
