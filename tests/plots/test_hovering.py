"""Saved pages in Chromium: they fetch nothing, and their tooltips give real values."""

import re

import holoviews as hv
import numpy as np
import pytest
from playwright.sync_api import expect
from visitor import place_in_window

from rccscan import plots
from rccscan.plots.observables import curves_chart
from rccscan.plots.recovery import charts_of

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

    def show(figure):
        tab.goto(plots.save(figure, path).as_uri())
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


def test_every_tooltip_gives_real_values_with_units(figure, show):
    check_tooltip(show(figure), charts_of(figure)[0])


@pytest.mark.parametrize("name", ["cross_section", "design_map", "response", "trade_off"])
def test_plain_bokeh_gives_the_same_tooltips(name, figure_of, show):
    chart = charts_of(figure_of(name))[0]
    check_tooltip(show(chart), chart)


def check_tooltip(tab, chart):
    if chart.shapes:
        assert hover(tab, 0, 2.5) == [("Part", "Gas"), ("Size", "radius 2 mm to 3 mm")]
    elif chart.cells:
        rows = hover(tab, 0.2, 1.2)
        assert rows[:2] == [("Gap [mm]", "1"), ("Radius [mm]", "planar")]
        assert rows[2] == ("Mean ion charge [pC]", f"{chart.cells.values[0, 1]:.3g}")
    else:
        series = chart.series[-1]
        highest = np.nanargmax(series.y)
        name, x, y = hover(tab, series.x[highest], series.y[highest])[:3]
        assert [name[0], x[0], y[0]] == [chart.subject, chart.xlabel, chart.ylabel]
        # Where points crowd, the tooltip may begin with a neighbour.
        (named,) = (s for s in chart.series if name[1] in s.point_names and not s.is_guide)
        is_read = np.isclose(named.x, number(x[1]), rtol=1e-4, atol=0)
        assert np.isclose(named.y[is_read], number(y[1]), rtol=1e-3, atol=0).any()
        assert number(y[1]) == pytest.approx(series.y[highest], rel=0.5)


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


@pytest.mark.parametrize("library", ["holoviews", "bokeh"])
def test_a_users_text_stays_text_in_a_page(ds, measured, library, show):
    name = "</script><b id=bold>@x {y} $$z$$</b>"
    scans = {name: measured.isel({"threshold [mV]": 0})}
    if library == "holoviews":
        tab = show(plots.curves(ds, measured=scans, title="$${x}$$"))
    else:
        tab = show(curves_chart(ds, measured=scans).replace(title="$${x}$$"))
    assert hover(tab, 6200, 0.4)[0] == ("Curve", name)
    expect(tab.locator(".bk-Legend")).to_contain_text(name)
    expect(tab.locator("#bold")).to_have_count(0)
    title = tab.evaluate("Bokeh.documents[0].roots()[0].title.text")
    assert "$$" not in title
    assert re.sub("\u200b", "", title) == "$${x}$$"
