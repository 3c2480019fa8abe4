"""What a visitor waits for in Chromium, and what visits leave behind in the server.

The aims are a first plot within 1.4 times the bare page, and a redraw within 0.5 times, for
realistic chambers too. The band around a redrawn curve follows a moment after it.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from harness import ROOT, report, seconds

sys.path.insert(0, str(ROOT / "tests"))
from visitor import Visitor, chromium, panel_serve

# The baseline: a page that holds one small plot, and computes nothing.
BARE = """
import hvplot.pandas, pandas, panel
table = pandas.DataFrame({"x": [0, 1], "Efficiency": 1})
panel.panel(table.hvplot(x="x", y="Efficiency")).servable()
"""
PLOTS = 3  # on the first screen
REPEATS = 7
# Each with its link and its first gap, in mm.
REDRAWN = {
    "a realistic tube in both polarities": ("", 1),
    "a realistic double gap": ("?model=realistic&radius=planar&n_layers=2&gap=1.4", 1.4),
    "the paper's tube in both polarities": ("?model=paper", 1),
}
VISITS = 50
SESSION_EXPIRY = 35  # s; Bokeh looks every 17 s for sessions that have been unused for 15 s
# The first frame after every plot is painted, and the efficiency's x axis has moved from `old`.
DRAWN = """([count, old]) => {
    const models = [...(window.Bokeh?.documents[0]?.all_models ?? [])];
    const plots = models.filter(model => model.type == "Figure");
    const start = plots.find(plot => plot.left[0].axis_label == "Efficiency")?.x_range.start;
    const drawn = plots.every(plot => Bokeh.index.find_one_by_id(plot.id)?.has_finished());
    return plots.length == count && drawn && start != old && [start];
}"""


def drawn(visitor: Visitor, count: int = PLOTS, old: float | None = None) -> float:
    return visitor.page.wait_for_function(DRAWN, arg=[count, old]).json_value()[0]


def opening_seconds(browser: Any, url: str, count: int) -> float:
    """In a new browser profile, so with nothing cached."""
    began = time.perf_counter()
    visitor = Visitor(browser, url)
    drawn(visitor, count)
    taken = time.perf_counter() - began
    visitor.context.close()
    return taken


def redraw_seconds(browser: Any, url: str, bare_url: str, gap: float) -> list[float]:
    """From the Enter key after a new gap to its plots, and to the end of all work on them.

    The third time is that of the bare page, opened in turns.
    """
    visitor, times = Visitor(browser, url), []
    start = drawn(visitor)
    for step in range(1, REPEATS + 1):
        visitor.rest()
        bare = opening_seconds(browser, bare_url, 1)
        visitor.control("Gap [mm]").fill(f"{gap + step / 10:.1f}")
        began = time.perf_counter()
        visitor.page.keyboard.press("Enter")
        start = drawn(visitor, old=start)
        redrawn = time.perf_counter() - began
        visitor.rest()
        times.append((redrawn, time.perf_counter() - began, bare))
    visitor.context.close()
    return [statistics.median(column) for column in zip(*times, strict=True)]


def serve_at_once(browser: Any, url: str, count: int) -> None:
    visitors = [Visitor(browser, url) for _ in range(count)]
    for visitor in visitors:
        drawn(visitor)
    for visitor in visitors:
        assert not visitor.complaints
        visitor.context.close()


def main() -> None:
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "bare.py").write_text(BARE)
        with panel_serve(script=script) as (_, bare_url), panel_serve() as (server, url):
            # In turns, so that both meet the same load on the machine.
            turns = [
                (opening_seconds(browser, bare_url, 1), opening_seconds(browser, url, PLOTS))
                for _ in range(REPEATS)
            ]
            bare, first = map(statistics.median, zip(*turns, strict=True))
            report("First plots", f"{first:.2f} s", first / bare, "a bare page of one plot")
            for name, (query, gap) in REDRAWN.items():
                again, whole, bare = redraw_seconds(browser, url + query, bare_url, gap)
                measured = f"{again:.2f} s, and {whole:.2f} s with the band"
                report(f"A new gap, redrawn: {name}", measured, again / bare, "that bare page")
            five = seconds(lambda: serve_at_once(browser, url, 5), 1)
            report(
                "Five visitors at once, all served", f"{five:.1f} s", five / first, "one visitor"
            )
            memory = []
            for _ in range(2):
                for _ in range(VISITS // 2):
                    serve_at_once(browser, url, 1)
                time.sleep(SESSION_EXPIRY)
                memory.append(psutil.Process(server.pid).memory_info().rss / 1e6)
            what = f"Server memory after {VISITS} more visits"
            report(what, f"{memory[1]:.0f} MB", memory[1] / memory[0], f"after {VISITS // 2}")


if __name__ == "__main__":
    main()
