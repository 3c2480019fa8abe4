"""A visitor in a real browser, who can read the data behind the plots."""

import json
import re
import shutil
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect, sync_playwright
from support import ROOT, background, free_port, is_listening, wait_until

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
OUTSIDE = re.compile(r"^(?!file:|http://127\.0\.0\.1:)")
PATIENCE = 60_000  # ms
PLOTS = """() => [...(window.Bokeh?.index?.all_views() ?? [])].map(view => view.model)
    .filter(model => model.type == "Figure")
    .map(plot => ({
        id: plot.id,
        title: plot.title?.text,
        x: plot.below[0].axis_label,
        y: plot.left[0].axis_label,
        x_range: [plot.x_range.start, plot.x_range.end],
        y_scale: plot.y_scale.type,
        glyphs: plot.renderers.map(renderer => ({
            type: renderer.glyph.type,
            ...Object.fromEntries(Object.entries(renderer.data_source.data).map(
                ([name, cells]) => [name, [...cells].map(c => typeof c == "object" ? null : c)])),
        })),
    }))"""
PLACE = """([id, x, y]) => {
    const view = Bokeh.index.get_one_by_id(id), box = view.el.getBoundingClientRect();
    return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)];
}"""

expect.set_options(timeout=PATIENCE)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@contextmanager
def panel_serve(*arguments, script=ROOT / "dashboards" / "efficiency.py"):
    """The server's process and the dashboard's URL."""
    port = free_port()
    options = ["--address", "127.0.0.1", "--port", port]
    options += ["--allow-websocket-origin", f"127.0.0.1:{port}"]
    options += ["--args", *arguments] if arguments else []
    with background("-m", "panel", "serve", script, *options) as process:
        wait_until(lambda: is_listening(port))
        yield process, f"http://127.0.0.1:{port}/{script.stem}"


class Visitor:
    def __init__(self, browser, url, size=(1366, 768)):
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]},
            permissions=["clipboard-read", "clipboard-write"],
        )
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE)
        self.complaints = []
        self.page.on("pageerror", lambda error: self.complaints.append(error.stack or error))
        self.page.on("console", lambda m: m.type == "error" and self.complaints.append(m.text))
        self.context.route(OUTSIDE, self._refuse)
        self.page.goto(url)

    def _refuse(self, route):
        self.complaints.append(f"fetched {route.request.url}")
        route.abort()

    def until(self, condition):
        return wait_until(lambda: self.page.wait_for_timeout(100) or condition(), PATIENCE / 1000)

    def rest(self):
        expect(self.page.locator(".activity")).to_have_text("Ready")

    def plots(self):
        return json.loads(
            self.page.evaluate(f"JSON.stringify(({PLOTS})())")
        )  # as text is far faster

    def plot(self, y, check=lambda plot: True):
        """The plot whose y label or title begins with ``y``, once ``check`` holds for it."""

        def find():
            named = (p for p in self.plots() if p["y"].startswith(y) or p["title"].startswith(y))
            return next(filter(check, named), None)

        return self.until(find)

    def curves(self, y, labels):
        """Each curve's x and y, once the plot has the curves ``labels`` and no others."""
        return curves_of(self.plot(y, lambda plot: set(curves_of(plot)) == set(labels)))

    def enter(self, label, text):
        box = self.page.get_by_label(label, exact=False).first
        box.fill(text)
        box.press("Enter")

    def select(self, label, option):
        self.page.get_by_label(label).locator("visible=true").last.select_option(label=option)

    def press(self, name):
        self.page.get_by_role("button", name=name).click()

    def click_in(self, plot, x, y):
        self.page.mouse.click(*self.page.evaluate(PLACE, [plot["id"], x, y]))

    def upload(self, where, name, content):
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        self.page.locator(f".{where} input[type=file]").set_input_files(file)

    def download(self, button):
        with self.page.expect_download() as started:
            self.press(button)
        return started.value.path()

    def reads(self, where, text):
        expect(self.page.locator(where).filter(has_text=text).first).to_be_visible()


def curves_of(plot):
    curves = {}
    for glyph in plot["glyphs"]:
        if glyph["type"] == "Scatter":
            for label, *point in zip(glyph["curve"], glyph["x"], glyph["y"], strict=True):
                curves.setdefault(label, []).append(point)
    return {label: np.array(points, dtype=float).T for label, points in curves.items()}
