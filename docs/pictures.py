"""Redraws the docs' pictures: their examples' figures, and the dashboard as Chromium shows it."""

import re
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

from rccscan import plots

ROOT = Path(__file__).resolve().parents[1]
PICTURES = ROOT / "docs" / "pictures"
DESIGN_STUDY = "?gap=0.75,+1,+1.25,+1.5&radius=2,+3,+5,+10,+planar"
SETTLING = 2000  # ms

sys.path.insert(0, str(ROOT / "tests"))
from visitor import Visitor, chromium, panel_serve  # noqa: E402


def draw_example() -> None:
    """The README's first block of Python must name its plot ``figure``."""
    example = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[0]
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec(example, names)
    plots.save(names["figure"], PICTURES / "example.png")


def draw_figures() -> None:
    """Two of the plots that the code of figures.md makes."""
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/figures.md").read_text("utf-8"), re.S)
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(blocks), names)
    plots.save(names["figure"] + names["choice"], PICTURES / "figures.png")


def photograph_dashboard() -> None:
    with chromium() as browser, panel_serve() as (_, url):
        visitor = Visitor(browser, url + DESIGN_STUDY, size=(1440, 860))
        visitor.plot("Efficiency")
        visitor.page.wait_for_timeout(SETTLING)
        visitor.page.screenshot(path=PICTURES / "dashboard.png")


if __name__ == "__main__":
    draw_example()
    draw_figures()
    photograph_dashboard()
