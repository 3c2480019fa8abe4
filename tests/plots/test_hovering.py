"""Saved pages in Chromium: they fetch nothing, and their tooltips give real values."""

import re

import holoviews as hv
import numpy as np
import pytest
from bokeh.embed import file_html
from playwright.sync_api import expect
from visitor import place_in_window

from rccscan import plots
from rccscan.plots.contents import axis_labels
from rccscan.plots.live import LivePlot
from rccscan.plots.tables import table_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def tab(browser):
    page = browser.new_page()
    yield page
    page.close()


@pytest.fixture
def show(tab, tmp_path):
    """Saves a figure and opens it. An error, or a request for anything else, fails the test."""
    path, complaints = tmp_path / "figure.html", []
    listeners = {
        "pageerror": lambda error: complaints.append(error),
        "console": lambda line: line.type == "error" and complaints.append(line.text),
        "request": lambda asked: asked.url == path.as_uri() or complaints.append(asked.url),
    }

    def show(figure, live=False):
        if live:
            html = file_html(LivePlot(figure).figure, "inline")
            path.write_text(re.sub(r'<script[^>]* src="[^>]*></script>', "", html), "utf-8")
        tab.goto((path if live else plots.save(figure, path)).as_uri())
        tab.wait_for_function("window.Bokeh?.documents?.[0]?.is_idle")
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield show
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not complaints


def hover(tab, x, y):
    """The tooltips' rows as a person reads them, with the mouse at (x, y) on the axes."""
    tab.mouse.move(*place_in_window(tab, x, y), steps=2)
    labels = tab.locator(".bk-tooltip-row-label")
    expect(labels.first).to_be_visible(timeout=10_000)
    values = tab.locator(".bk-tooltip-row-value").all_inner_texts()
    pairs = zip(labels.all_inner_texts(), values, strict=True)
    return [(label.strip().removesuffix(":"), value) for label, value in pairs]


def number(text):
    return float(text.split(" ± ")[0])


def first_panel(figure):
    return figure.traverse(specs=[hv.Overlay])[0]


def test_every_tooltip_gives_real_values_with_units(figure, show, designs):
    check_tooltip(show(figure), first_panel(figure), designs)


@pytest.mark.parametrize("name", ["cross_section", "design_map", "response", "trade_off"])
def test_the_dashboards_plots_give_the_same_tooltips(name, figure_of, show, designs):
    panel = first_panel(figure_of(name))
    check_tooltip(show(panel, live=True), panel, designs)


def check_tooltip(tab, panel, designs):
    if isinstance(panel.get(0), hv.Polygons):
        assert hover(tab, 0, 2.5) == [("Part", "Gas"), ("Size", "radius 2 mm to 3 mm")]
    elif isinstance(panel.get(0), hv.Rectangles):
        charge = designs.mean_ion_charge.sel(radius=np.inf, polarity="positive").item()
        assert hover(tab, 0.2, 1.2) == [
            ("Gap [mm]", "1"),
            ("Radius [mm]", "planar"),
            ("Mean ion charge [pC]", f"{charge:.3g}"),
        ]
    else:
        table = table_of(panel).iloc[:, :3].dropna()
        names, xs, ys = (table[column].to_numpy() for column in table)
        name, x, y = hover(tab, xs[ys.argmax()], ys.max())[:3]
        assert [name[0], x[0], y[0]] == [table.columns[0], *axis_labels(panel)]
        # Where points crowd, the tooltip may begin with a neighbour.
        is_read = (names == name[1]) & np.isclose(xs, number(x[1]), rtol=1e-4, atol=0)
        assert np.isclose(ys[is_read], number(y[1]), rtol=1e-3, atol=0).any()
        assert number(y[1]) == pytest.approx(ys.max(), rel=0.5)


def test_a_tooltip_follows_an_edit_and_gives_the_band(predicted, show):
    figure = plots.curves(predicted).apply.transform(hv=hv.dim("hv") / 1000)
    assert hover(show(figure.redim.unit(hv="kV").redim.label(hv="U")), 6, 0.5) == [
        ("Curve", "simulated"),
        ("U [kV]", "6"),
        ("Efficiency", "0.5 (0.2 to 0.7)"),
    ]


def test_a_curves_tooltip_reads_as_the_dataset_does_also_in_an_overlay(ds, show):
    point = ds.sel(hv=5700, radius=2, polarity="negative")
    efficiency, error = point.efficiency.item(), point.efficiency_error.item()
    other = plots.curves(ds.sel(radius=2, polarity="positive"))
    tab = show(other * plots.curves(ds) * hv.HLine(0.1))
    assert hover(tab, 5700, efficiency) == [
        ("Curve", "R 2 mm, negative"),
        ("High voltage [V]", "5700"),
        ("Efficiency", f"{efficiency:.4g} ± {error:.2g}"),
    ]


@pytest.mark.parametrize("live", [False, True])
def test_a_users_text_stays_text_in_a_page(ds, measured, live, show):
    name = "</script><b id=bold>@x {y} $$z$$</b>"
    scans = {name: measured.isel({"threshold [mV]": 0})}
    tab = show(plots.curves(ds, measured=scans, title="$${x}$$"), live)
    assert hover(tab, 6200, 0.4)[0] == ("Curve", name)
    expect(tab.locator(".bk-Legend")).to_contain_text(name)
    expect(tab.locator("#bold")).to_have_count(0)
    if not live:
        title = tab.evaluate("Bokeh.documents[0].roots()[0].title.text")
        assert "$$" not in title
        assert re.sub("\u200b", "", title) == "$${x}$$"
