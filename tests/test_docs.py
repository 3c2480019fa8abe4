"""The docs' code runs, and their tables and links hold."""

import re
import runpy

import pytest
from gas_files import garfield
from support import ROOT

from rccscan import read_gas
from rccscan.analysis.calibration import STEPS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def run(page):
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    return names


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_readmes_example():
    ds = run("README.md")["ds"]
    assert ds.efficiency.sizes == {"hv": 21, "gap": 2, "radius": 3, "polarity": 2}
    papers = ds.efficiency.sel(hv=5800, gap=1, radius=2).values
    assert papers == pytest.approx([0.91, 0.65], abs=0.035)


def test_the_guide_to_your_own_gas(tmp_path):
    (tmp_path / "mixture.gas").write_text(garfield())
    (tmp_path / "table.csv").write_text(blocks("docs/own-gas.md", "csv")[0])
    names = run("docs/own-gas.md")
    assert (names["ds"].efficiency.isel(field=-1) > 0.95).all()
    from_table = read_gas("table.csv", clusters_per_mm=6.5, cluster_sizes=[1])
    assert from_table.townsend.tolist() == names["gas"].townsend.tolist()


def test_the_guide_to_a_measured_scan(tmp_path):
    (tmp_path / "run.csv").write_text(blocks("docs/measured-scan.md", "csv")[0])
    names = run("docs/measured-scan.md")
    assert names["fit"].curve.efficiency.sel(hv=6800) == pytest.approx(735 / 2000, abs=0.03)
    assert names["predicted"].hv50 < 6800
    guide = (ROOT / "docs" / "measured-scan.md").read_text("utf-8")
    assert all(f"`{name}`" in guide for name in STEPS)


def test_generated_tables_are_current():
    tables = runpy.run_path(ROOT / "docs" / "tables.py")
    assert tables["refreshed"]() == tables["PAGE"].read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / file).is_file()
        if anchor:
            assert (
                f"# {anchor.replace('-', ' ')}\n" in (page.parent / file).read_text("utf-8").lower()
            )
