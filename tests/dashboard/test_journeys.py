"""The dashboard in Chromium, used by hand. What it shows must be what ``Scan`` gives."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from gas_files import CSV, TOWNSEND, garfield
from scipy.special import expit
from support import INF, POLARITIES, RCC, assert_same_numbers
from visitor import MARKUP, curves_of

from rccscan import Gas, Scan

pytestmark = pytest.mark.slow

SMALL = "?values=5000+to+7000+step+250"


def assert_plotted(curve, name, **chamber):
    hv, values = curve
    np.testing.assert_allclose(values, Scan(hv=hv, **chamber).compute()[name], rtol=1e-9)


def at_target(target=0.95, **chamber):
    return Scan(target_efficiency=target, method="exact", **chamber).compute()


def numbers_in(text):
    return [float(number) for number in re.findall(r"\d+\.?\d*(?:e-?\d+)?", text)]


def test_a_newcomer_leaves_with_a_design_and_a_figure(visit, dashboard_url):
    visitor = visit(dashboard_url)
    best = at_target(**RCC)
    assert visitor.text("h2") == (
        "The positive tube with a 1 mm gap and a 2 mm radius reaches 95 % efficiency at "
        f"{best.hv.item():.0f} V, with {best.mean_ion_charge.item():#.3g} pC of ion charge."
    )
    plot = visitor.plot("Efficiency")
    hv, efficiency = curves_of(plot)["positive"]
    assert np.interp(5800, hv, efficiency) == pytest.approx(0.91, abs=0.035)  # the paper's
    half = abs(efficiency - 0.5).argmin()
    tooltip = visitor.hover(plot, hv[half], efficiency[half])
    assert f"positive High voltage [V]: {hv[half]:.0f} Efficiency:" in tooltip
    assert numbers_in(tooltip)[1] == pytest.approx(efficiency[half], abs=1e-3)
    assert "Gas" in visitor.hover(visitor.plot("The chamber"), 0, 2.5)

    visitor.enter("Target efficiency", "99")  # which the automatic range follows
    assert visitor.curves("Efficiency", POLARITIES)["negative"][1][-1] >= 0.988

    visitor.enter("Target efficiency", "95")
    visitor.enter("Gap [mm]", "1, 1.5")
    visitor.enter("Inner radius", "2; 5; planar")
    designs = at_target(gap=[1, 1.5], radius=[2, 5, INF], polarity=POLARITIES)
    best = designs.isel(designs.mean_ion_charge.argmin(...))
    first, cells = next(iter(visitor.table().items()))
    assert first == f"gap {best.gap.item():g} mm, R {best.radius.item():g} mm, positive"
    assert cells[0] == f"{best.hv.item():.0f}"
    visitor.press("Voltage [V]")
    volts = [float(cells[0]) for cells in visitor.table().values()]
    assert volts == sorted(set(designs.hv.values.round().ravel()))

    pdf = visitor.download("Efficiency as PDF")
    assert (pdf.suggested_filename, pdf.path().read_bytes()[:4]) == (
        "rccscan-efficiency.pdf",
        b"%PDF",
    )
    assert "High voltage [V]" in visitor.download("Efficiency as SVG").path().read_text()
    assert visitor.download("The chamber, to scale as PNG").path().read_bytes()[1:4] == b"PNG"
    data = pd.read_csv(visitor.download("Ion charge as CSV").path())
    rows = data[data.iloc[:, 0] == "gap 1 mm, R 2 mm, negative"]
    charge = rows["High voltage [V]"], rows["Mean ion charge [pC]"]
    assert_plotted(charge, "mean_ion_charge", polarity="negative", **RCC)


def test_the_map_and_the_trade_off_select_the_chamber_of_the_other_views(visit, dashboard_url):
    visitor = visit(dashboard_url + SMALL + "&gap=1,1.5&radius=2,5,planar&target=90&view=map")
    designs = at_target(0.9, gap=[1, 1.5], radius=[2, 5, INF], polarity=POLARITIES)
    assert f"with {designs.mean_ion_charge.min().item():#.3g} pC" in visitor.text("h2")
    plot = visitor.plot("Ion charge at 90")
    tooltip = visitor.hover(plot, 1, 1)  # beyond the typed voltages, which do not matter here
    expected = designs.mean_ion_charge.sel(gap=1.5, radius=5, polarity="positive").item()
    assert "Mean ion charge [pC]" in tooltip
    assert numbers_in(tooltip)[-1] == pytest.approx(expected, rel=0.006)
    visitor.click_in(visitor.plot("Ion charge at 90\xa0%, negative"), 0, 1)
    visitor.reads("h2", "negative tube with a 1 mm gap and a 5 mm radius")

    visitor.press("Trade-off")
    plot = visitor.plot("Voltage against ion charge")
    pairs = set(zip(designs.mean_ion_charge.values.flat, designs.hv.values.flat, strict=True))
    unbeaten = [(q, v) for q, v in pairs if not any(p < q and u < v for p, u in pairs)]
    visitor.reads("h2", f"{len(unbeaten)} of 10 designs")
    first = list(visitor.table().values())[: len(unbeaten)]
    assert {cells[1] for cells in first} == {f"{v:.0f}" for _, v in unbeaten}
    point = designs.sel(gap=1, radius=2, polarity="negative")
    place = point.mean_ion_charge.item(), point.hv.item()
    assert "gap 1 mm, R 2 mm, negative" in visitor.hover(plot, *place)
    visitor.click_in(plot, *place)
    visitor.reads(".answer", "negative tube with a 1 mm gap and a 2 mm radius")

    visitor.press("Events")
    visitor.reads("h2", f"a 2 mm radius, at {point.hv.item():.0f} V")
    visitor.select("High voltage", "6000")
    visitor.reads("h2", "at 6000 V")
    point = Scan(hv=6000, polarity="negative", **RCC)
    centres, counts = visitor.curves("Total charge", ["simulated"])["simulated"]
    mean = point.compute().mean_total_charge.item()
    assert np.average(centres, weights=counts) == pytest.approx(mean, rel=0.03)
    visitor.press("Avalanche")
    growth = visitor.curves("Growth", ["space charge", "no space charge"])
    np.testing.assert_allclose(growth["space charge"][1], point.avalanche().electrons)
    applied = visitor.curves("Fields", ["applied", "at the front"])["applied"][1]
    assert applied[0] == pytest.approx(60 / (2 * np.log(1.5)))

    again = visit(visitor.page.url)
    assert again.text("h2") == visitor.text("h2")


def test_a_link_of_the_first_release(visit, dashboard_url):
    query = "&gap=1%2C2&sweep=hv&automatic=False&fluctuations=on&seed=3&view=curves&target=90.0"
    query += "&x=efficiency&axes=log+y&overlay=gap&at_polarity=negative"
    visitor = visit(dashboard_url + SMALL + query)
    curve = visitor.curves("Efficiency", ["gap 1 mm", "gap 2 mm"])["gap 1 mm"]
    assert_plotted(curve, "efficiency", polarity="negative", fluctuations=True, seed=3, **RCC)
    charge = visitor.plot("Ion charge")
    assert (charge["x"], charge["y_scale"]) == ("Efficiency", "LogScale")
    assert "At 90 % efficiency" in visitor.text("table")
    assert not visitor.page.locator(".notice:visible").count()


def test_a_mixture_in_a_stack_under_rate_and_its_timing(visit, dashboard_url):
    visitor = visit(dashboard_url + "?n_events=2000")
    assert visitor.control("Gaps in a stack").is_disabled()
    visitor.enter("Inner radius", "planar")
    visitor.enter("Gap [mm]", "300 µm")
    visitor.enter("Gaps in a stack", "4")
    assert visitor.control("positive").is_disabled()
    visitor.tick("Own mixture")
    visitor.tick("Standard")
    visitor.enter("CO2 [%]", "20")
    visitor.enter("SF6", "2 %")
    assert visitor.control("Resistivity").is_disabled()
    visitor.enter("Rate", "2 kHz/cm2")
    visitor.enter("Resistivity", "1e11")
    gas = Gas.mixture(C2H2F4=73.5, CO2=20, iC4H10=4.5, SF6=2)
    chamber = {"gap": 0.3, "n_gaps": 4, "gas": gas, "resistivity": 1e11, "n_events": 2000}
    design = at_target(rate=2000, **chamber)
    assert f"4 gaps of 0.3 mm reaches 95 % efficiency at {design.hv.item():.0f} V" in visitor.text(
        "h2"
    )
    (cells,) = visitor.table().values()
    assert float(cells[-1]) == pytest.approx(design.current_density.item(), rel=0.006)

    visitor.press("Rate")
    designs = at_target(rate=[0, 10_000], **chamber)
    assert f"needs {np.diff(designs.hv).item():.0f} V more" in visitor.text("h2")

    visitor.press("Time")
    chamber |= {"rate": 2000, "fluctuations": True}
    timed = Scan(hv=at_target(**chamber).hv.item(), timing=True, **chamber).compute()
    number, unit = re.search(r"resolution of (\S+) (\w+)", visitor.text("h2")).groups()
    shown = float(number) * {"ns": 1, "ps": 1e-3}[unit]
    assert shown == pytest.approx(timed.time_resolution.item(), rel=0.02)
    assert visitor.plot("Signals")["y"] == "Induced charge [pC]"
    visitor.select("Signals as", "current")
    assert visitor.plot("Signals")["y"] == "Induced current [µA]"

    visitor.press("Trade-off")
    visitor.select("Upwards", "Time resolution")
    visitor.reads(".answer", "Gain fluctuations are turned on here")
    (cells,) = visitor.table().values()
    assert float(cells[1]) == pytest.approx(timed.time_resolution.item(), rel=0.02)


def test_an_uploaded_gas_is_private_stays_text_and_can_be_taken_away(visit, dashboard_url):
    visitor = visit(dashboard_url + SMALL + "&view=gas")
    visitor.reads(".upload", "No file is loaded")
    visitor.upload(**{"cut.csv": CSV.replace("[1/mm]", "").encode()})
    visitor.reads(".file .error", "'townsend'")
    visitor.upload(**{"huge.csv": b"1,2\n" * 2_000_000})
    visitor.reads(".error", "'huge.csv' is too large")
    visitor.reads(".upload", "No file is loaded")

    visitor.upload(**{f"{MARKUP}.gas": garfield().encode()})
    visitor.reads(".upload", f"Loaded: {MARKUP}.gas")
    visitor.reads(".note", "has no ionisation data")
    table = curves_of(visitor.plot("Coefficients, times the gas scale of 1"))
    np.testing.assert_allclose(table["Townsend α"][1], TOWNSEND, rtol=1e-6)
    visitor.enter("Clusters per mm", "6,5")
    visitor.reads("h2", "6.5 clusters")

    visitor.open_section("Results and Python code")
    saved = xr.load_dataset(visitor.download("Get netCDF").path(), engine="h5netcdf")
    assert saved.gas == MARKUP
    rows = pd.read_csv(visitor.download("Get CSV").path())
    np.testing.assert_allclose(rows.efficiency, saved.efficiency.values.ravel())
    assert set(rows.gas) == {f"'{MARKUP}"}
    visitor.press("Copy the code")
    exec(visitor.until(lambda: visitor.page.evaluate("navigator.clipboard.readText()")), made := {})
    assert_same_numbers(made["ds"], saved)

    visitor.tick("Standard")
    visitor.press("Efficiency")
    volts = made["designs"].hv.sel(polarity="positive").item()
    assert visitor.table()[f"positive, {MARKUP}"][0] == f"{volts:.0f}"
    plot = visitor.plot("Efficiency")
    hv, efficiency = curves_of(plot)[f"negative, {MARKUP}"]
    half = abs(efficiency - 0.6).argmin()
    assert MARKUP in visitor.hover(plot, hv[half], efficiency[half])

    other = visit(f"{visitor.page.url}&seed={MARKUP}&view=nothing&file=a.nc&scheduler=nowhere")
    for words in ("choose from Standard, 30 % CO2, Own", "scan is ignored", "'nothing' is ignored"):
        other.reads(".error", words)
    assert_plotted(other.curves("Efficiency", POLARITIES)["positive"], "efficiency", **RCC)


def test_measured_scans_are_asked_about_drawn_and_calibrated_to(visit, dashboard_url):
    truth = Scan(hv=range(5000, 6001, 100), gas_scale=0.9, seed=5, **RCC).compute()
    rows = truth[["efficiency", "efficiency_error"]].reset_coords(drop=True).to_dataframe()
    hv = np.arange(5000, 7001, 200)
    two = "chamber,HV [V],efficiency,error\n" + "".join(
        f"{name},{v},{0.98 * expit((v - hv50) / 100):.4f},0.005\n"
        for name, hv50 in (("A", 5600), (MARKUP, 6000))
        for v in hv
    )
    fields = "field [kV/cm],efficiency\n" + "".join(
        f"{v / 100},{expit((v - 5800) / 100):.4f}\n" for v in hv
    )
    visitor = visit(dashboard_url + SMALL + "&view=measured&polarity=positive")
    visitor.upload(
        **{"run.csv": rows.to_csv().encode(), "two.csv": two.encode(), "E.csv": fields.encode()}
    )
    visitor.reads(".upload", "Loaded: run.csv")
    visitor.tick("chamber")
    visitor.enter("Gas that the voltage spans", "1 mm")
    for name in ("run.csv", "two.csv", "E.csv"):
        visitor.reads(".upload", name)

    visitor.press("Efficiency")
    table = visitor.table()
    for name, hv50 in (("two.csv, A", 5600), (f"two.csv, {MARKUP}", 6000), ("E.csv", 5800)):
        assert float(table[name][1]) == pytest.approx(hv50 + 100 * np.log(19) + 150, abs=3)
    points = curves_of(visitor.plot("Efficiency"))["run.csv"]
    np.testing.assert_allclose(points, [truth.hv, truth.efficiency])

    visitor.press("Measured")
    visitor.press("Remove two.csv")
    assert "two.csv" not in visitor.text(".upload")
    visitor.press("Calibrate to run.csv")
    scale = numbers_in(visitor.text(".calibration"))[0]
    assert scale == pytest.approx(0.9, abs=0.01)
    visitor.press("Efficiency")
    visitor.enter("Gap [mm]", "1.1")
    curve = curves_of(visitor.plot("Efficiency"))["simulated"]
    assert_plotted(curve, "efficiency", gap=1.1, radius=2, gas_scale=scale)
    code = visitor.page.locator(".code").input_value()
    assert f"# Calibrated to 'run.csv'.\n    gas_scale={scale}," in code
    visitor.press("Undo the calibration")
    curve = curves_of(visitor.plot("Efficiency"))["simulated"]
    assert_plotted(curve, "efficiency", gap=1.1, radius=2)
    assert not visitor.page.locator(".calibration").count()


def test_units_commas_and_mistakes(visit, dashboard_url):
    visitor = visit(dashboard_url + SMALL)
    before = visitor.curves("Efficiency", POLARITIES)
    for label, text, words in [
        ("High voltage [V]", "5.8", "Voltage 5.8 looks like kV"),
        ("High voltage [V]", "0 to 15000 step 1", "above the dashboard's limit of 20,000"),
        ("Gap [mm]", MARKUP, MARKUP[:20]),
    ]:
        visitor.enter(label, text)
        visitor.reads(".error", words)
        np.testing.assert_equal(visitor.curves("Efficiency", POLARITIES), before)
    visitor.reads(".note", "still those of the last scan")

    visitor.enter("High voltage [V]", "5.8 kV")
    visitor.enter("Gap [mm]", "1,5")
    visitor.reads(".doubt", "Read as 2 values: 1 and 5 mm.")
    visitor.press("I meant 1.5")
    visitor.reads("h2", "a 1.5 mm gap")
    assert visitor.curves("Efficiency", POLARITIES)["positive"][0].tolist() == [5800]

    visitor.enter("Gap [mm]", "0.1, 2 mm")
    visitor.enter("Inner radius", "1, 2")
    visitor.reads(".note", "the chamber cannot be built")
    table = visitor.table()
    assert table["gap 2 mm, R 1 mm, positive"] == ["cannot be built"]
    assert table["gap 0.1 mm, R 2 mm, positive"] == ["does not reach 95\xa0% at any voltage"]
    assert visitor.python_on_the_page() == []


def test_long_work_shows_progress_blocks_nobody_and_gives_way(visit, dashboard_url):
    visitor = visit(dashboard_url + SMALL + "&fluctuations=on")
    before = visitor.curves("Efficiency", POLARITIES)
    visitor.enter("Inner radius", "2 to 1000 step 1")
    visitor.reads(".activity", " points")
    visit(dashboard_url).reads("h2", "reaches 95")
    visitor.press("Cancel")
    visitor.reads(".note", "Cancelled")
    np.testing.assert_equal(visitor.curves("Efficiency", POLARITIES), before)
    assert visitor.control("Inner radius").input_value() == "2"

    visitor.enter("Inner radius", "3 to 1000 step 1")
    visitor.reads(".activity", " points")
    visitor.enter("Inner radius", "planar")
    curve = visitor.curves("Efficiency", ["simulated"])["simulated"]
    assert_plotted(curve, "efficiency", gap=1, fluctuations=True)
