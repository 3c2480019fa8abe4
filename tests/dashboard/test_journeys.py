"""The dashboard in Chromium, used by hand. What it shows must be what ``Scan`` gives."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import uproot
import xarray as xr
from gas_files import CSV, TOWNSEND, garfield
from scipy.special import expit
from support import INF, POLARITIES, RCC, assert_same_numbers
from visitor import MARKUP, curves_of

from rccscan import Gas, Scan, predict

pytestmark = pytest.mark.slow

SMALL = "?values=5000+to+7000+step+250"
GASES = ["standard", "co2_30"]


def assert_plotted(curve, name, **chamber):
    hv, values = curve
    np.testing.assert_allclose(values, Scan(hv=hv, **chamber).compute()[name], rtol=1e-9)


def at_target(target=0.95, **chamber):
    return Scan(target_efficiency=target, method="exact", **chamber).compute()


def numbers_in(text):
    return [float(number) for number in re.findall(r"\d+\.?\d*(?:e-?\d+)?", text)]


def test_a_newcomer_leaves_with_a_design_and_a_figure(visit, dashboard_url):
    visitor = visit(dashboard_url)
    real = predict(Scan.realistic(target_efficiency=0.95, **RCC))
    assert visitor.text("h2").startswith(
        "The positive tube with a 1 mm gap and a 2 mm radius reaches 95 % efficiency at "
        f"{round(real.hv.item(), -2):.0f} ± 300 V, with {real.mean_ion_charge.item():.0f} pC ("
    )
    visitor.press("How far to trust it")
    visitor.reads("#trust", "No tube has been compared")
    visitor.press("Close")

    visitor.tick("The paper's")
    assert visitor.table()["positive"][0] == f"{at_target(**RCC).hv.item():.0f}"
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


def test_the_map_and_the_front_select_the_chamber_of_the_other_views(visit, dashboard_url):
    visitor = visit(dashboard_url + SMALL + "&gap=1,1.5&radius=2,5,planar&target=90&view=map")
    designs = at_target(0.9, gap=[1, 1.5], radius=[2, 5, INF], polarity=POLARITIES)
    assert next(iter(visitor.table().values()))[1] == f"{designs.mean_ion_charge.min():#.3g}"
    plot = visitor.plot("Ion charge at 90")
    tooltip = visitor.hover(plot, 1, 1)  # beyond the typed voltages, which do not matter here
    expected = designs.mean_ion_charge.sel(gap=1.5, radius=5, polarity="positive").item()
    assert numbers_in(tooltip)[-1] == pytest.approx(expected, rel=0.006)
    visitor.click_in(plot, 0, 1)
    visitor.reads("h2", "positive tube with a 1 mm gap and a 5 mm radius")

    plot = visitor.plot("Voltage against ion charge")
    pairs = set(zip(designs.mean_ion_charge.values.flat, designs.hv.values.flat, strict=True))
    front = [(q, v) for q, v in pairs if not any(p < q and u < v for p, u in pairs)]
    bold = visitor.page.locator("tr.front td:first-of-type").all_inner_texts()
    assert set(bold) == {f"{v:.0f}" for _, v in front}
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
    visitor.enter("Rate", "2 kHz/cm2")
    visitor.enter("Resistivity", "1e11")
    gas = Gas.mixture(C2H2F4=73.5, CO2=20, iC4H10=4.5, SF6=2)
    chamber = {"gap": 0.3, "n_gaps": 4, "gas": gas, "resistivity": 1e11, "n_events": 2000}
    design = at_target(rate=2000, **chamber)
    assert "flat chamber with 4 gaps of 0.3 mm reaches 95 %" in visitor.text("h2")
    ((name, cells),) = visitor.table().items()
    assert "4 gaps" in name
    assert cells[0] == f"{design.hv.item():.0f}"
    assert float(cells[-1]) == pytest.approx(design.total_current_density.item(), rel=0.006)

    visitor.press("Rate")
    shift = np.diff(at_target(rate=[0, 2000], **chamber).hv).item()
    assert f"needs {float(f'{shift:.2g}'):.0f} V more" in visitor.text("h2")

    visitor.press("Time")
    chamber |= {"rate": 2000, "fluctuations": True}
    timed = Scan(hv=at_target(**chamber).hv.item(), timing=True, **chamber).compute()
    number, unit = re.search(r"resolution of (\S+) (\w+)", visitor.text("h2")).groups()
    shown = float(number) * {"ns": 1, "ps": 1e-3}[unit]
    assert shown == pytest.approx(float(f"{timed.time_resolution.item():.2g}"))
    assert visitor.plot("Signals")["y"] == "Induced charge [pC]"
    visitor.select("Signals as", "current")
    assert visitor.plot("Signals")["y"] == "Induced current [µA]"

    visitor.press("Design")
    visitor.reads(".ranking", "The times are with gain fluctuations")
    (cells,) = visitor.table().values()
    assert float(cells[3]) == pytest.approx(timed.time_resolution.item(), rel=0.02)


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
    for words in (
        "choose from Standard, 30 % CO2, ECO2, ECO3, Own",
        "scan is ignored",
        "'nothing' is ignored",
    ):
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
        assert numbers_in(table[name][1])[0] == pytest.approx(hv50 + 100 * np.log(19) + 150, abs=6)
    assert next(iter(table)) == "gap 1 mm, R 2 mm, positive"
    points = curves_of(visitor.plot("Efficiency"))["run.csv"]
    np.testing.assert_allclose(points, [truth.hv, truth.efficiency])

    visitor.press("Measured")
    visitor.press("Remove two.csv")
    assert "two.csv" not in visitor.text(".upload")
    visitor.press("Remove E.csv")
    visitor.press("Calibrate to this scan")
    assert numbers_in(visitor.text(".calibration"))[0] == pytest.approx(0.9, abs=0.01)
    scale = float(visitor.control("Gas scale").input_value())
    visitor.press("Efficiency")
    visitor.enter("Threshold", "30")
    curve = curves_of(visitor.plot("Efficiency"))["simulated"]
    assert_plotted(curve, "efficiency", threshold=30, gas_scale=scale, **RCC)
    assert "# Calibrated to 'run.csv'." in visitor.page.locator(".code").input_value()
    visitor.enter("Gap [mm]", "1.1")
    visitor.reads(".note", "The calibration is undone")
    curve = curves_of(visitor.plot("Efficiency"))["simulated"]
    assert_plotted(curve, "efficiency", threshold=30, gap=1.1, radius=2)
    assert not visitor.page.locator(".calibration").count()


def test_a_campaign_in_root_and_json_files_narrows_the_band(visit, dashboard_url):
    real = Scan.realistic(hv=range(6000, 7401, 200), gap=1.36, n_layers=2, threshold=60)
    hv, errors = real.parameters["hv"], [0.005] * real.size
    standard, co2 = (0.98 * real.replace(gas=gas).compute().efficiency.values for gas in GASES)
    with uproot.recreate(root := io.BytesIO()) as file:
        file["scan"] = {"hv": np.array(hv), "efficiency": standard, "error": np.array(errors)}
        content = root.getvalue()
    columns = {"hv": hv, "efficiency": co2.tolist(), "efficiency_error": errors}
    query = "?model=realistic&radius=planar&gap=1.75&n_layers=2&threshold=60&view=measured"
    visitor = visit(dashboard_url + query)
    visitor.upload(**{"hv scan.root": content})
    visitor.reads(".upload", "hv scan.root")
    visitor.upload(**{"co2.json": json.dumps(columns).encode()})
    visitor.reads(".upload", "co2.json")
    visitor.select("Its gas", "30 % CO2")  # of the last file
    visitor.press("Calibrate to these 2 scans")
    visitor.reads(".calibration", "Calibrated to 2 scans: gap 1.36")
    visitor.reads(".calibration", "22 % from the 1.75 mm that you entered")
    visitor.rest()
    rows = [numbers_in(row) for row in visitor.page.locator(".ranking td").all_inner_texts()]
    plateaus, hv50s = ([cell[0] for cell in rows[i::4]] for i in (0, 1))
    np.testing.assert_allclose(hv50s[::2], hv50s[1::2], atol=20)
    np.testing.assert_allclose(plateaus[::2], plateaus[1::2], atol=1)
    assert visitor.faults() == []

    visitor.press("Efficiency")
    narrow = int(re.search(r"± (\d+) V", visitor.text("h2"))[1])
    visitor.press("Undo the calibration")
    assert narrow < int(re.search(r"± (\d+) V", visitor.text("h2"))[1]) / 5
    assert visitor.control("Gap [mm]").input_value() == "1.75"


def test_after_back_the_page_is_what_its_address_says(visit, dashboard_url):
    visitor = visit(dashboard_url + SMALL + "&n_events=200")
    first = visitor.text("h2")
    visitor.enter("Gap [mm]", "1.2")
    second = visitor.text("h2")
    visitor.press("Gas")
    visitor.reads("h2", "Gas: Standard")
    visitor.rest()
    for step, headline, gap in [
        ("back", second, "1.2"),
        ("back", first, "1"),
        ("forward", second, "1.2"),
    ]:
        visitor.page.evaluate(f"history.{step}()")
        visitor.until(lambda shown=headline: visitor.text("h2") == shown)
        assert visitor.control("Gap [mm]").input_value() == gap
        assert ("gap=1.2" in visitor.page.url) == (gap == "1.2")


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
