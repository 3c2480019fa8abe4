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
DESIGN_STUDY = "?model=realistic&gap=0.75,+1,+1.25,+1.5&radius=2,+3,+5,+10,+planar"

sys.path.insert(0, str(ROOT / "tests"))
from visitor import SETTLED, Visitor, chromium, panel_serve  # noqa: E402


def run_page(page: str) -> dict[str, Any]:
    """The names that a page's blocks of Python define. Its CSV block is the file my_scan.csv."""
    text, names = (ROOT / page).read_text("utf-8"), {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("my_scan.csv").write_text("".join(re.findall(r"```csv\n(.*?)```", text, re.S)))
        exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.S)), names)
    return names


def draw_examples() -> None:
    plots.save(run_page("README.md")["figure"], PICTURES / "example.png")
    figures, design = run_page("docs/figures.md"), run_page("docs/design.md")
    plots.save(figures["figure"] + figures["choice"], PICTURES / "figures.png")
    plots.save(design["walk"] + design["signals"], PICTURES / "timing.png")
    tutorial = run_page("docs/tutorial.md")
    for name in ("first_curve", "choice", "gases", "calibrated"):
        plots.save(tutorial[name], PICTURES / f"{name}.png")


def photograph_dashboard() -> None:
    with chromium() as browser, panel_serve() as (_, url):
        visitor = Visitor(browser, url + DESIGN_STUDY, size=(1440, 860))
        visitor.plot("Efficiency")
        visitor.page.evaluate(SETTLED)
        visitor.page.screenshot(path=PICTURES / "dashboard.png")


if __name__ == "__main__":
    draw_examples()
    photograph_dashboard()
