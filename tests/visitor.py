"""A visitor in a real browser, who clicks, types and hovers as a hand does."""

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
MARKUP = "=<img src=x onerror=console.error('ran')>"
PYTHON = re.compile(r"\bnan\b|\bNaN\b|\binf\b|\bNone\b|\bTrue\b|\bFalse\b|\w+_\w+|\w+=|\w+\(\)")
PATIENCE = 60_000  # ms
PLOTS = """() => [...(window.Bokeh?.index?.all_views() ?? [])]
    .filter(view => view.model.type == "Figure" && view.el.isConnected && view.has_finished())
    .map(view => {
        let box = view.el
        while (box.getRootNode().host && !box.closest("figure")) box = box.getRootNode().host
        const plot = view.model, hover = plot.toolbar.tools.find(tool => tool.type == "HoverTool")
        return {
            id: plot.id,
            title: box.closest("figure")?.querySelector("h3")?.textContent ?? "",
            x: plot.below[0].axis_label,
            y: plot.left[0].axis_label,
            x_range: [plot.x_range.start, plot.x_range.end],
            y_scale: plot.y_scale.type,
            data: Object.fromEntries(Object.entries(hover.renderers[0].data_source.data).map(
                ([name, cells]) => [name, [...cells].map(c => typeof c == "object" ? null : c)])),
        }
    })"""
# Bokeh calls a plot finished a few animation frames before its legend has taken its room.
SETTLED = """async () => {
    const layout = () => JSON.stringify([...(window.Bokeh?.index?.all_views() ?? [])]
        .filter(view => view.model.type == "Figure" && view.el.isConnected)
        .map(view => [view.has_finished(), view.frame.bbox.box, view.el.getBoundingClientRect()]))
    for (let frame = 0, still = 0, before; still < 5; frame++) {
        if (frame > 2000) throw new Error("the plots never came to rest")
        await new Promise(requestAnimationFrame)
        const now = layout()
        still = now == before ? still + 1 : 0
        before = now
    }
}"""
PLACE = """([id, x, y]) => {
    const view = id ? Bokeh.index.get_one_by_id(id)
        : [...Bokeh.index.all_views()].find(view => view.model.type == "Figure")
    view.el.scrollIntoView({block: "nearest"})
    const box = view.el.getBoundingClientRect()
    return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}"""
# Each control is scrolled to, and must then be what a click on its middle would hit.
COVERED = """page => [...page.querySelectorAll("input, select, button, summary, textarea")]
    .filter(control => control.checkVisibility())
    .filter(control => {
        control.scrollIntoView({block: "center"})
        const box = control.getBoundingClientRect()
        const middle = [box.x + box.width / 2, box.y + box.height / 2]
        const hit = page.getRootNode().elementFromPoint(...middle)
        return !control.contains(hit) || box.right > innerWidth
    })
    .map(control => control.outerHTML.slice(0, 120))"""
CUT_OFF = """page => [...page.querySelectorAll("main, aside, th, td, h2, h3, label, .scroller")]
    .filter(part => part.checkVisibility() && part.scrollWidth > part.clientWidth + 1)
    .map(part => part.innerText.slice(0, 80))"""

expect.set_options(timeout=PATIENCE)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@contextmanager
def panel_serve(*arguments, script=ROOT / "dashboards" / "efficiency.py", options=()):
    """The server's process and the dashboard's URL."""
    port = free_port()
    options = [*options, "--address", "127.0.0.1", "--port", port]
    options += ["--allow-websocket-origin", f"127.0.0.1:{port}"]
    options += ["--args", *arguments] if arguments else []
    with background("-m", "panel", "serve", script, *options) as process:
        wait_until(lambda: is_listening(port))
        yield process, f"http://127.0.0.1:{port}/{script.stem}"


def place_in_window(page, x, y, plot_id=None):
    """Where a point of a plot, by default the first, is in the window once nothing moves."""
    page.evaluate(SETTLED)
    return page.evaluate(PLACE, [plot_id, float(x), float(y)])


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
        """Wait until the server has answered all that was done."""
        expect(self.page.locator("[data-waiting=false] .activity")).to_have_text("Ready")

    def plots(self):
        as_text = self.page.evaluate(f"JSON.stringify(({PLOTS})())")  # which is far faster
        return json.loads(as_text)

    def plot(self, title, check=lambda plot: True):
        """The plot whose title begins with ``title``, once ``check`` holds for it."""

        def find():
            return next(
                filter(check, (p for p in self.plots() if p["title"].startswith(title))), None
            )

        self.rest()
        return self.until(find)

    def curves(self, title, labels):
        """Each curve's x and y, once the plot has the curves ``labels`` and no others."""
        return curves_of(self.plot(title, lambda plot: set(curves_of(plot)) == set(labels)))

    def control(self, label):
        """The control of this label, with the section around it opened."""
        found = self.page.get_by_label(re.compile(rf"^\s*{re.escape(label)}")).last
        found.wait_for(state="attached")
        if not found.is_visible():
            self.page.locator("details", has=found).last.locator("summary").first.click()
        return found

    def enter(self, label, text):
        """Click into a field, and type over what it holds."""
        self.control(label).click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.type(text) if text else self.page.keyboard.press("Delete")
        self.page.keyboard.press("Enter")
        self.heard()

    def select(self, label, option):
        self.control(label).select_option(label=option)
        self.heard()

    def tick(self, label):
        self.control(label).click()
        self.heard()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()
        self.heard()

    def heard(self):
        expect(self.page.locator("[data-waiting=false]")).to_be_attached()

    def open_section(self, title):
        self.page.locator("details:not([open]) > summary", has_text=title).first.click()

    def open_sections(self):
        while (closed := self.page.locator("details:not([open]) > summary")).count():
            closed.first.click()

    def place(self, plot, x, y):
        """Where a point of a plot is in the window."""
        return place_in_window(self.page, x, y, plot["id"])

    def click_in(self, plot, x, y):
        self.page.mouse.click(*self.place(plot, x, y))

    def hover(self, plot, x, y):
        """The text of the tooltip that shows with the mouse at a place in a plot."""
        across, down = self.place(plot, x, y)
        self.page.mouse.move(0, 0)
        tooltip = self.page.locator(".bk-tooltip-content").locator("visible=true")
        expect(tooltip).to_have_count(0)
        self.page.mouse.move(across - 1, down)
        self.page.mouse.move(across, down)
        return " ".join(tooltip.first.inner_text().split())

    def upload(self, **files):
        with self.page.expect_file_chooser() as chooser:
            self.page.locator(".upload").click()
        chooser.value.set_files(
            [{"name": n, "mimeType": "text/plain", "buffer": data} for n, data in files.items()]
        )

    def download(self, button):
        with self.page.expect_download() as started:
            self.press(button)
        return started.value

    def reads(self, where, text):
        expect(self.page.locator(where).filter(has_text=text).first).to_be_visible()

    def text(self, where=".rccscan"):
        self.rest()
        return " ".join(self.page.locator(where).first.inner_text().split())

    def table(self):
        """The rows of the table, each as its cells by its name."""
        self.rest()
        rows = [
            row.split("\t")
            for row in self.page.locator(".ranking tbody tr:not(.group)").all_inner_texts()
        ]
        return {row[0].strip(): [cell.strip() for cell in row[1:]] for row in rows}

    def python_on_the_page(self):
        """The names and keywords that a visitor can read, outside the box of Python code."""
        texts = [self.text(), *(plot[axis] or "" for plot in self.plots() for axis in "xy")]
        return PYTHON.findall(" ".join(texts).replace(MARKUP, ""))

    def faults(self):
        """The controls that cannot be clicked, and the texts that are cut off."""
        self.page.evaluate(SETTLED)
        page = self.page.locator(".rccscan")
        return page.evaluate(COVERED) + page.evaluate(CUT_OFF)


def curves_of(plot):
    curves, data = {}, plot["data"]
    for label, *point in zip(data["curve"], data["x"], data["y"], strict=True):
        if not label.endswith("at the target"):
            curves.setdefault(label, []).append(point)
    return {label: np.array(points, dtype=float).T for label, points in curves.items()}
