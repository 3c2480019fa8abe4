"""Every view in Chromium: nothing is covered or cut off, and all of it works by keyboard."""

import numpy as np
import pytest

from rccscan.dashboard.views import VIEWS

pytestmark = pytest.mark.slow

QUICK = "?n_events=1000&values=4500+to+8500+step+250"
CHAMBERS = {
    1: "&polarity=positive",
    40: "&gap=0.75,1,1.25,1.5&radius=2,3,5,10,20",
}
SIZES = [(1366, 768), (800, 1000), (1920, 1080)]


@pytest.mark.parametrize("chambers", CHAMBERS)
def test_with_every_section_open_each_control_can_be_clicked(visit, dashboard_url, chambers):
    visitor = visit(dashboard_url + QUICK + CHAMBERS[chambers])
    visitor.rest()
    for view in VIEWS.values():
        visitor.press(view.title)
        visitor.rest()
        if view.key == "measured":
            visitor.upload(**{"run.csv": b"HV,eff top,eff bottom\n6500,0.2,0.1\n7000,0.9,0.8\n"})
            visitor.reads(".file .error", "eff top")
        visitor.open_sections()
        assert visitor.page.locator("figure:visible").count()
        assert visitor.python_on_the_page() == [], view.key
        for width, height in SIZES:
            visitor.page.set_viewport_size({"width": width, "height": height})
            assert visitor.faults() == [], (view.key, width)
    card = visitor.page.locator(".files").bounding_box()
    assert card["x"] + card["width"] > 1900
    assert card["y"] + card["height"] > 1060


def test_every_plot_has_a_tooltip_with_its_values(visit, dashboard_url):
    visitor = visit(dashboard_url + QUICK + CHAMBERS[1])
    for view in VIEWS.values():
        visitor.press(view.title)
        visitor.rest()
        count = visitor.page.locator("figure:visible").count()
        for plot in visitor.until(lambda n=count: len(found := visitor.plots()) == n and found):
            if plot["title"].startswith("The chamber"):
                continue
            x, y = (np.array(plot["data"][name], dtype=float) for name in "xy")
            known = np.flatnonzero(np.isfinite(x + y) & (y >= np.nanmedian(y)))
            middle = known[len(known) // 2]
            tooltip = visitor.hover(plot, x[middle], y[middle])
            for label in (plot["x"], plot["y"]):
                shown = tooltip.partition(f"{label}: ")[2].split()[0]
                assert np.isfinite(float(shown)), (plot["title"], tooltip)


def test_a_drag_zooms_and_a_double_click_goes_back(visit, dashboard_url):
    visitor = visit(dashboard_url + QUICK)
    plot, mouse = visitor.plot("Efficiency"), visitor.page.mouse
    mouse.move(*visitor.place(plot, 5000, 0.2))
    mouse.down()
    mouse.move(*visitor.place(plot, 6000, 0.8), steps=4)
    mouse.up()
    zoomed = visitor.plot("Efficiency", lambda now: now["x_range"] != plot["x_range"])
    assert zoomed["x_range"] == pytest.approx([5000, 6000], abs=30)
    mouse.dblclick(*visitor.place(zoomed, 5500, 0.5))
    visitor.plot("Efficiency", lambda now: now["x_range"] == plot["x_range"])


def test_a_tab_under_the_mouse_does_not_look_like_the_open_one(visit, dashboard_url):
    visitor = visit(dashboard_url + QUICK)
    visitor.rest()
    tabs = visitor.page.locator("nav button")
    tabs.nth(1).hover()
    lines = tabs.evaluate_all("all => all.map(tab => getComputedStyle(tab).borderBottomColor)")
    open_one, hovered, other = lines[:3]
    assert hovered not in (open_one, other)


def test_the_keyboard_reaches_and_works_every_control(visit, dashboard_url):
    visitor = visit(dashboard_url + QUICK)
    visitor.rest()
    visitor.open_sections()
    page, keys = visitor.page.locator(".rccscan"), visitor.page.keyboard
    page.evaluate("page => page.addEventListener('focusin', e => e.target.reached = true)")
    visitor.control("Preset").focus()
    controls = ":is(input:not([type=radio]), input:checked, select, button, summary):not(:disabled)"
    controls += ":visible"
    for _ in range(page.locator(controls).count() + 10):
        keys.press("Tab")
    missed = "all => all.filter(control => !control.reached).map(control => control.outerHTML)"
    assert page.locator(controls).evaluate_all(missed) == []

    visitor.control("Gap [mm]").focus()
    visitor.reads(".help", "Gap: the thickness of the gas")
    keys.press("End")
    keys.type(".2")
    keys.press("Tab")
    keys.type("3")  # which must survive the server's answer
    visitor.reads("h2", "1.2 mm gap and a 2 mm radius")
    for key in ("0", "Tab", "Space"):
        keys.press(key)
    visitor.reads("h2", "negative tube with a 1.2 mm gap and a 30 mm radius")
    visitor.page.get_by_role("button", name="Events", exact=True).focus()
    keys.press("Enter")
    visitor.reads("h2", "1,000 events in the negative tube")
