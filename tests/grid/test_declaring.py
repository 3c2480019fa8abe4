"""What ``Scan(...)`` accepts and refuses."""

import ast
import inspect
import re

import numpy as np
import pint
import pytest
import xarray as xr
from support import INF, POLARITIES, python

from rccscan import Gas, Scan
from rccscan.grid.keywords import Keywords

units = pint.UnitRegistry()


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"hv": -5800}, "polarity"),
        ({"hv": 5.8}, "write 5800"),
        ({"hv": [5.0, 5.5]}, "kV"),
        ({"hv": np.nan}, "hv=nan"),
        ({"hv": INF}, "hv=inf"),
        ({"hv": "5800"}, "not a number"),
        ({"hv": True}, "not a number"),
        ({"hv": []}, "at least one"),
        ({"hv": [[5000, 6000]]}, "flat list"),
        ({"hv": [[5000, 6000], 7000]}, "flat list"),
        ({"hv": {5000, 6000}}, "order"),
        ({"hv": None}, "exactly one"),
        ({"field": 50}, "exactly one"),
        ({"hv": None, "field": 58_000}, "write 58"),
        ({"gap": -1}, "gap=-1 is not allowed: give 0.01 to 20 mm"),
        ({"gap": 0.002}, "write 2"),
        ({"gap": 250}, "write 0.25"),
        ({"gap": None}, "Give the gap"),
        ({"gap": [0.3, 0.1 + 0.2]}, "0.3 repeated"),
        ({"radius": 0}, "radius=0"),
        ({"polarity": "+"}, "'positive' or 'negative'"),
        ({"polarity": ["positive"] * 2}, "repeated"),
        ({"space_charge": "no"}, "True or False"),
        ({"permittivity": 0.5}, "at least 1"),
        ({"pressure": 1}, "pressure=1000"),
        ({"pressure": 101_325}, "pressure=1013.25"),
        ({"temperature": 20}, "temperature=293.15"),
        ({"gas": "argon"}, "co2_30"),
        ({"angle": 90}, "below 90"),
        ({"n_layers": 1.5}, "whole number"),
        ({"n_gaps": 0}, "n_gaps=0"),
        ({"rate": -1}, "rate=-1"),
        ({"rate": 1, "resistivity": 0}, "resistivity=0"),
        ({"rate": 1, "resistivity": 10}, "write 1e+10"),
        ({"target_efficiency": 0.9}, "exactly one"),
        ({"hv": None, "target_efficiency": 95}, "write 0.95"),
        ({"hv": None, "target_efficiency": 1}, "below 1"),
        ({"method": "analytic"}, "'sampled' or 'exact'"),
        ({"method": ["sampled", "exact"]}, "never a dimension"),
        ({"timing": "yes"}, "False or True"),
        ({"n_events": 0}, "n_events=0"),
        ({"n_events": [10, 20]}, "never a dimension"),
        ({"n_steps": "many"}, "'auto'"),
        ({"seed": -1}, "seed=-1"),
        ({"gap": 1 * units.kV}, "cannot be converted"),
        ({"gap": xr.DataArray(0.1, attrs={"units": "cm"})}, "convert it to mm"),
        ({"n_events": 10**10}, "limit"),
        ({"hv": range(10**12)}, "limit"),
        ({"hv": range(5000, 20_000), "threshold": range(10_000)}, "split it"),
    ],
)
def test_refusals_name_the_value_and_the_fix(parameters, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        Scan(**{"hv": 5800, "gap": 1} | parameters)


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(TypeError, match="Did you mean 'radius'"):
        Scan(hv=5800, gap=1, radii=2)


def test_quantities_are_converted():
    scan = Scan(
        hv=np.array([5.5, 6]) * units.kV,
        gap=[500 * units.um, 0.1 * units.cm],
        temperature=units.Quantity(20, "degC"),
        pressure=1 * units.atm,
        threshold=0.02 * units.pC,
        angle=np.pi / 6 * units.radian,
        rate=2 * units.kHz / units.cm**2,
        resistivity=3e8 * units.ohm * units.m,
    )
    assert scan == Scan(hv=[5500, 6000], gap=[0.5, 1], angle=30, rate=2000, resistivity=3e10)


def test_sequences_of_every_kind():
    expected = Scan(hv=[5000, 5100], gap=[0.3], radius=[2, INF])
    for hv in (range(5000, 5200, 100), iter([5000, 5100]), xr.DataArray([5000, 5100])):
        assert Scan(hv=hv, gap=np.float32([0.3]), radius=(2, "planar")) == expected


def test_results_too_large_are_refused_before_any_work():
    scan = Scan(hv=range(5000, 10_000), gap=1, threshold=range(10_000))
    with pytest.raises(ValueError, match="compute into a store"):
        scan.compute()
    for call in (scan.events, scan.response, scan.avalanche):
        with pytest.raises(ValueError, match="select fewer points"):
            call()


def test_replace_keeps_the_order_and_swaps_the_voltage():
    scan = Scan(polarity=POLARITIES, hv=[5000, 6000], gap=[1, 2]).replace(field=[40, 50, 60], gap=1)
    assert list(scan.sizes.items()) == [("polarity", 2), ("field", 3)]
    assert Scan(**scan.parameters) == scan


def test_repr_shows_the_grid_and_keeps_names_as_text():
    gas = Gas.from_dict(Gas.builtin("standard").to_dict() | {"name": "<b>mine</b>"})
    scan = Scan(hv=range(5000, 7001, 100), gap=[0.5, 1], gas=gas)
    for text in (repr(scan), scan._repr_html_()):
        assert all(words in text for words in ("42 points", "hv (21)", "0.5, 1 [mm]", "20 fC"))
    assert "&lt;b&gt;mine" in scan._repr_html_()


@pytest.mark.slow
def test_importing_loads_no_plotting_library():
    code = "import sys; from rccscan import *; print({'panel', 'holoviews'} & set(sys.modules))"
    assert python("-c", code).stdout == "set()\n"


def test_editors_and_help_show_every_keyword_with_its_default():
    tree = ast.parse(inspect.getsource(Scan))
    typed = next(n for n in ast.walk(tree) if getattr(n, "name", "") == "__init__").args
    defaults = [eval(ast.unparse(default)) for default in typed.kw_defaults]
    described = {name: p.default for name, p in inspect.signature(Scan).parameters.items()}
    assert dict(zip((a.arg for a in typed.kwonlyargs), defaults, strict=True)) == described
    assert Scan(hv=5800, gap=1).parameters.keys() <= described.keys()
    assert all(f"\n{name} : " in Scan.__doc__ for name in described)
    assert list(Keywords.__annotations__) == list(described)
    realistic = {
        name: p.default for name, p in inspect.signature(Scan.realistic).parameters.items()
    }
    assert list(realistic) == ["readout", "electrodes", *described]
    assert (realistic["signal_share"], realistic["method"]) == (0.2, "exact")
