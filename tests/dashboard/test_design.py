"""A designer's two questions, asked of a cold page in Chromium."""

import re

import pandas as pd
import pytest

from rccscan import Gas, Scan
from rccscan.errors import collected_warnings

pytestmark = pytest.mark.slow


def found(visitor, *labels):
    """Click Find the best, and read these fields of the form once the answer is in them."""
    visitor.press("Find the best")
    visitor.reads(".search", "This is the best design over")
    visitor.rest()
    return [visitor.control(label).input_value() for label in labels]


def test_the_least_charge_under_limits(visit, dashboard_url):
    visitor = visit(dashboard_url)
    visitor.press("Design")
    visitor.enter("Target efficiency", "97")
    visitor.enter("Max. voltage", "8")
    visitor.reads(".error", "it looks like kV")
    visitor.enter("Max. voltage", "8 kV")
    visitor.enter("Max. resolution", "400 ps")
    visitor.enter("Rate", "2 kHz")
    visitor.enter("Inner radius", "planar")
    visitor.enter("Layers", "2")
    visitor.enter("Gap [mm]", "0.6 to 1.8")
    visitor.reads("tr.group", "These break a limit")
    rows = pd.read_csv(visitor.download("The table as CSV").path())
    keeps = (rows["Voltage [V]"] <= 8000) & (rows["Time resolution [ns]"] <= 0.4)
    assert (rows["Keeps the limits"] == "yes").tolist() == keeps.tolist()
    assert 0 < keeps.sum() < len(rows) == 5

    (gap,) = found(visitor, "Gap [mm]")
    chamber = {"target_efficiency": 0.97, "n_layers": 2, "rate": 2000, "timing": True}
    best = Scan.realistic(gap=float(gap), **chamber).compute()
    assert best.hv <= 8000
    assert 0.37 < best.time_resolution <= 0.4  # a wider gap has less charge, but times worse
    assert best.mean_ion_charge < rows["Ion charge [pC]"][keeps].min()
    visitor.reads(".note", "resolution")
    assert visitor.python_on_the_page() == []

    again = visit(visitor.page.url)
    assert again.text("h2") == visitor.text("h2")
    assert again.table() == visitor.table()
    with collected_warnings():
        exec(again.page.locator(".code").input_value(), made := {})
    assert made["best"].scan.parameters["gap"] == float(gap)

    again.enter("Max. voltage", "2 kV")
    again.press("Find the best")
    again.reads(".error", "voltage")
    again.press("Back to these ranges")
    assert len(again.table()) == 5


def test_the_greenest_gas_under_a_voltage(visit, dashboard_url):
    visitor = visit(dashboard_url)
    visitor.select("Preset", "CMS double gap")
    visitor.press("Design")
    visitor.select("Best has the least", "GWP")
    visitor.enter("Max. voltage", "10 kV")
    visitor.press("Try greener gases in this chamber")
    visitor.reads("tr.group", "These break a limit")
    on_the_grid = float(next(iter(visitor.table().values()))[-1])
    rows = pd.read_csv(visitor.download("The table as CSV").path())
    assert "Current at 1 kHz/cm² [nA/cm²]" in rows  # a rate that the form does not have

    visitor.press("Find the best")
    visitor.press("Cancel")
    visitor.reads(".note", "The search is cancelled")
    assert visitor.control("CO2 [%]").input_value() == "0, 30, 70"

    hfo, co2, sf6 = map(float, found(visitor, "HFO [%]", "CO2 [%]", "SF6 [%]"))
    rest = round(95.5 - hfo - co2 - sf6, 9)
    gas = Gas.mixture(C2H2F4=rest, HFO1234ze=hfo, CO2=co2, iC4H10=4.5, SF6=sf6)
    cms = {"gap": 2, "n_layers": 2, "electrode_thickness": 2, "threshold": 143, "pressure": 965}
    assert Scan.realistic(target_efficiency=0.95, gas=gas, **cms).compute().hv <= 10_000
    assert gas.gwp < on_the_grid
    (cells,) = visitor.table().values()
    assert float(cells[-1]) == pytest.approx(gas.gwp, rel=0.005)
    assert re.search(r"HFO.* reaches 95 % efficiency at \d+00 ± \d00 V", visitor.text("h2"))
