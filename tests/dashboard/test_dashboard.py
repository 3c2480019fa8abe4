"""The dashboard in Chromium. What it plots must be what ``Scan`` gives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from gas_files import CSV, TOWNSEND, garfield
from support import INF, POLARITIES, RCC, assert_same_numbers
from visitor import curves_of, panel_serve

from rccscan import Scan, at_efficiency

MARKUP = "=<img src=x onerror=console.error('ran')>"
SMALL = "?values=5000+to+7000+step+250"
SMALL_SCAN = Scan(hv=range(5000, 7001, 250), polarity=POLARITIES, **RCC)


@pytest.fixture(scope="module")
def url(browser):
    with panel_serve() as (_, address):
        yield address


def assert_plotted(curve, name, **chamber):
    hv, values = curve
    np.testing.assert_allclose(values, Scan(hv=hv, **chamber).compute()[name], rtol=1e-9)


def test_it_opens_on_the_papers_rcc_and_follows_the_controls(visit, url):
    visitor = visit(url)
    hv, efficiency = visitor.curves("Efficiency", POLARITIES)["positive"]
    assert np.interp(5800, hv, efficiency) == pytest.approx(0.91, abs=0.035)  # the paper's
    charge = visitor.curves("Mean total charge", POLARITIES)["negative"]
    assert_plotted(charge, "mean_total_charge", polarity="negative", **RCC)

    assert visitor.curves("Efficiency", POLARITIES)["negative"][1][-1] < 0.99
    visitor.enter("Target efficiency", "99")  # which the automatic range follows
    visitor.plot("Efficiency", lambda plot: curves_of(plot)["negative"][1][-1] >= 0.99)

    visitor.enter("Gap [mm]", "2")
    plot = visitor.plot("Efficiency", lambda plot: plot["x_range"][0] > 7000)
    curve = curves_of(plot)["positive"]
    assert curve[1][0] < 0.02
    assert curve[1][-1] > 0.97
    assert_plotted(curve, "efficiency", gap=2, radius=2)

    visitor.select("Preset", "The paper's RPCs, 2, 1 and 0.5 mm")
    plot = visitor.plot("Tail fraction", lambda plot: "gap 0.5 mm" in curves_of(plot))
    field, tail = curves_of(plot)["gap 2 mm"]
    assert_plotted((200 * field, tail), "tail_fraction", gap=2, electrode_thickness=1.8)


def test_axes_slices_the_table_and_a_link_to_them(visit, url):
    visitor = visit(url + SMALL)
    visitor.select("Against", "Efficiency")
    visitor.select("Axes", "log y")
    visitor.plot("Tail", lambda plot: (plot["x"], plot["y_scale"]) == ("Efficiency", "LogScale"))
    visitor.page.locator(".overlay").get_by_text("Polarity").click()
    visitor.curves("Efficiency", ["simulated"])
    visitor.select("Polarity", "negative")
    sliced = visitor.plot("Efficiency", lambda p: curves_of(p)["simulated"][1][-1] < 0.97)
    assert_plotted(curves_of(sliced)["simulated"], "efficiency", polarity="negative", **RCC)

    visitor.enter("Target efficiency", "90")
    at_90 = at_efficiency(SMALL_SCAN.compute(), 0.9)
    for hv in at_90.hv.values:
        visitor.reads(".tabulator-cell", f"{hv:.0f}")
    for first in POLARITIES:  # positive has the lower voltage
        visitor.page.locator(".tabulator-col-title").get_by_text("Voltage [V]").click()
        visitor.reads(".tabulator-row >> nth=0", first)

    shown = visitor.plot("Mean induced charge")
    again = visit(visitor.page.url).plot("Mean induced charge")
    assert (again["x"], again["y_scale"]) == ("Efficiency", "LogScale")
    np.testing.assert_equal(curves_of(again), curves_of(shown))


def test_the_design_map_chooses_the_chamber_of_the_other_views(visit, url):
    visitor = visit(url + SMALL + "&gap=1,1.5&radius=2,5,planar&target=90&view=map")
    scan = SMALL_SCAN.replace(gap=[1, 1.5], radius=[2, 5, INF], polarity="negative")
    expected = at_efficiency(scan.compute(), 0.9).mean_total_charge.values.ravel()
    plot = visitor.plot("Negative polarity")
    tiles = plot["glyphs"][0]
    np.testing.assert_allclose(np.array(tiles["value"], dtype=float), expected)
    assert tiles["text"][3:] == ["not reached"] * 3
    visitor.rest()

    visitor.click_in(plot, 0, 1)
    visitor.reads(".chosen", "gap 1 mm, R 5 mm, negative")
    visitor.press("Events")
    visitor.reads(".point", "gap 1 mm, R 5 mm, negative")


def test_events_and_avalanche_of_the_selected_point(visit, url):
    visitor = visit(url + SMALL + "&view=events&at_hv=7000&at_polarity=negative")
    point = Scan(hv=6000, polarity="negative", **RCC)
    assert visitor.plot("Dotted: threshold")["glyphs"][-1]["x"] == [0.02, 10]
    visitor.select("High voltage", "6000")
    visitor.reads(".point", "6000 V")

    visitor.press("Avalanche")
    growth = visitor.curves("Growth", ["space charge", "no space charge"])
    np.testing.assert_allclose(growth["space charge"][1], point.avalanche().electrons)
    assert growth["no space charge"][1][-1] > 2 * growth["space charge"][1][-1]
    applied = visitor.curves("Fields", ["applied", "at the front"])["applied"][1]
    assert applied[0] == pytest.approx(60 / (2 * np.log(1.5)))
    assert visitor.plot("Cross-section")["glyphs"][0]["color"] == ["cathode", "gas", "anode"]
    response = visitor.curves("Charge against", growth)["space charge"][1]
    np.testing.assert_allclose(response[:-1], point.response().induced_charge[:-1])

    visitor.press("Events")  # and not those that it first showed
    centres, counts = visitor.curves("All events", ["simulated"])["simulated"]
    mean = point.compute().mean_total_charge.item()
    assert np.average(centres, weights=counts) == pytest.approx(mean, rel=0.03)


def test_an_uploaded_gas_is_private_stays_text_and_can_be_taken_away(visit, url):
    visitor = visit(url + SMALL + "&view=gas")
    visitor.plot("Table × 0.8")
    visitor.upload("gas-upload", f"{MARKUP}.gas", garfield().encode())
    table = curves_of(visitor.plot("Table × 1"))
    np.testing.assert_allclose(table["Townsend α"][1], TOWNSEND, rtol=1e-6)
    visitor.reads(".note", "has no ionisation data")
    visitor.rest()

    saved = xr.load_dataset(visitor.download("Get netCDF"), engine="h5netcdf")
    assert saved.gas == MARKUP
    plotted = visitor.curves("The selected chamber", ["simulated"])["simulated"][1]
    np.testing.assert_allclose(plotted, saved.efficiency.sel(polarity="positive"))
    rows = pd.read_csv(visitor.download("Get CSV"))
    np.testing.assert_allclose(rows.efficiency, saved.efficiency.values.ravel())
    assert set(rows.gas) == {f"'{MARKUP}"}
    visitor.press("Python code")
    visitor.press("Copy the code")
    exec(visitor.until(lambda: visitor.page.evaluate("navigator.clipboard.readText()")), made := {})
    assert_same_numbers(made["ds"], saved)

    visitor.press("More parameters")
    visitor.reads(".gas", MARKUP)
    visitor.page.locator(".gas").get_by_text("standard").click()
    visitor.press("Curves")
    visitor.reads(".tabulator-cell", MARKUP)

    other = visit(f"{visitor.page.url}&seed={MARKUP}&view=nothing&file=a.nc&scheduler=nowhere")
    for words in ("choose from standard, co2_30.", "seed=", "view='nothing' is ignored"):
        other.reads(".error", words)
    assert_plotted(other.curves("Efficiency", POLARITIES)["positive"], "efficiency", **RCC)


def test_a_measured_scan_is_drawn_and_calibrated_to(visit, url):
    truth = Scan(hv=range(5000, 6001, 100), gas_scale=0.9, seed=5, **RCC).compute()
    rows = truth[["efficiency", "efficiency_error"]].reset_coords(drop=True).to_dataframe()
    visitor = visit(url + SMALL + "&view=gas")
    visitor.plot("The selected chamber")
    visitor.upload("scan-upload", "run.csv", rows.rename_axis(MARKUP).to_csv().encode())
    visitor.reads(".error", MARKUP)
    visitor.press("Columns and units")
    visitor.enter("hv=", MARKUP)
    points = visitor.curves("The selected chamber", ["simulated", "measured"])["measured"]
    np.testing.assert_allclose(points, [truth.hv, truth.efficiency])

    visitor.press("Calibrate")
    plot = visitor.plot("Table ×", lambda plot: plot["title"] != "Table × 0.8")
    assert float(plot["title"].split()[-1]) == pytest.approx(0.9, abs=0.01)
    visitor.press("Curves")
    hv, efficiency = visitor.curves("Efficiency", [*POLARITIES, "measured"])["positive"]
    assert efficiency[hv == 5500] == pytest.approx(truth.efficiency.sel(hv=5500).item(), abs=0.02)


def test_mistakes_get_a_message_and_the_plots_stay(visit, url):
    visitor = visit(url + SMALL)
    before = visitor.curves("Efficiency", POLARITIES)
    for label, text, words in [
        ("High voltage [V]", "5.8", "looks like kV"),
        ("High voltage [V]", "0 to 15000 step 1", "above the dashboard's limit of 20,000"),
        ("Gap [mm]", MARKUP, f"{MARKUP[:20]}"),
    ]:
        visitor.enter(label, text)
        visitor.reads(".error", words)
        np.testing.assert_equal(visitor.curves("Efficiency", POLARITIES), before)

    visitor.enter("Gap [mm]", "1")
    visitor.enter("High voltage [V]", "6000")
    visitor.enter("Radius [mm]", "1, 2")
    visitor.reads(".note", "2 invalid_geometry: the radius is not above electrode_thickness")
    drawn = visitor.plot("Efficiency", lambda plot: "R 2 mm, positive" in curves_of(plot))
    assert_plotted(curves_of(drawn)["R 2 mm, positive"], "efficiency", **RCC)

    visitor.press("Gas and data")
    visitor.upload("gas-upload", "cut.csv", CSV.replace("[1/mm]", "").encode())
    visitor.reads(".error", "cut.csv: the column 'townsend' needs one of the units")
    visitor.upload("scan-upload", "huge.csv", b"1,2\n" * 2_000_000)
    visitor.reads(".scan-upload", "File is too large")


def test_long_work_shows_progress_blocks_nobody_and_gives_way(visit, url):
    visitor = visit(url + SMALL + "&fluctuations=on")
    before = visitor.curves("Efficiency", POLARITIES)
    many = "2 to 1000 step 1"
    visitor.enter("Radius [mm]", many)
    visitor.reads(".activity", "of 17,982 points")
    visit(url + SMALL).curves("Efficiency", POLARITIES)
    visitor.press("Cancel")
    visitor.reads(".note", "Cancelled")
    np.testing.assert_equal(visitor.curves("Efficiency", POLARITIES), before)

    visitor.enter("Radius [mm]", f"{many}, planar")
    visitor.reads(".activity", "of 18,000 points")
    visitor.enter("Radius [mm]", "planar")
    assert_plotted(
        visitor.curves("Efficiency", ["simulated"])["simulated"],
        "efficiency",
        gap=1,
        fluctuations=True,
    )
    visitor.rest()
