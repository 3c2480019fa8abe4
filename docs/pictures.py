"""Redraws the pictures in Chromium. Give the page of ``rccscan validate`` to redraw its figure."""

import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import hvplot

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs" / "pictures"
SETTLING = 2000  # ms

sys.path.insert(0, str(ROOT / "tests"))
from visitor import Visitor, chromium, panel_serve  # noqa: E402


def photograph(browser: Any, html: Path, selector: str, name: str) -> None:
    page = browser.new_page(viewport={"width": 1210, "height": 900})
    page.goto(html.resolve().as_uri())
    page.wait_for_timeout(SETTLING)
    page.locator(selector).first.screenshot(path=PICTURES / name)


def main(validation: str | None = None) -> None:
    example, names = (
        re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[0],
        {},
    )
    exec(example, names)
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        hvplot.save(names["figure"], html := Path(folder) / "example.html", resources="inline")
        photograph(browser, html, ".bk-Figure", "example.png")
        if validation:
            photograph(browser, Path(validation), "section", "validation.png")
        with panel_serve() as (_, url):
            visitor = Visitor(browser, f"{url}?gap=0.75,1,1.25,1.5&radius=2,3,5,10,planar")
            visitor.plot("Efficiency")
            visitor.page.wait_for_timeout(SETTLING)
            visitor.page.screenshot(path=PICTURES / "dashboard.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
