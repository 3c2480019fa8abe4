"""The docs' code runs, and their tables and links hold."""

import doctest
import importlib
import inspect
import re
import runpy
from pathlib import Path

import pytest
from doc_pages import blocks, prose, run
from gas_files import garfield
from support import ROOT

from rccscan import open_result, read_gas, read_hv_scan
from rccscan.errors import ParameterWarning, collected_warnings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DOCUMENTED = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "rccscan").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_readmes_example(capsys):
    names = run("README.md")
    assert names["ds"].efficiency.dims == ("hv", "radius", "polarity")
    assert (
        names["ds"].efficiency.min("hv").max() < 0.05 < 0.9 < names["ds"].efficiency.max("hv").min()
    )
    assert "held back by the limit of 6500 V" in " ".join(capsys.readouterr().out.split())
    assert Path("efficiency.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_guide_to_figures():
    assert (run("docs/figures.md")["under_rate"].current_density.diff("rate") > 0).all()
    assert "<svg" in Path("tube.svg").read_text("utf-8")


@pytest.mark.slow
def test_the_guide_to_saved_results():
    assert 10 in run("docs/saved-results.md")["merged"].radius
    assert not open_result("copy.zarr").status.any()


@pytest.mark.parametrize("path", sorted((ROOT / "scans").glob("*.py")), ids=lambda path: path.name)
def test_each_study_is_listed_and_computes(path):
    assert f"`{path.name}`" in prose("docs/design.md")
    scan = runpy.run_path(path)["scan"]
    middle = {name: scan.parameters[name][size // 2] for name, size in scan.sizes.items()}
    with collected_warnings(ParameterWarning):
        assert scan.replace(**middle, n_events=200).compute().efficiency > 0


@pytest.mark.slow
@pytest.mark.parametrize("module", DOCUMENTED)
def test_the_examples_in_docstrings(module):
    assert not doctest.testmod(importlib.import_module(module)).failed


def test_the_model_links_each_equation_to_its_function():
    linked = set(re.findall(r"equations\.md#([\w.]+)", prose("docs/model.md")))
    modules = map(importlib.import_module, re.findall(r"::: (\S+)", prose("docs/equations.md")))
    functions = {
        f"{module.__name__}.{name}"
        for module in modules
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
    }
    helpers = {"chamber.voltage", "mixtures.shifted_log_field", "mixtures.table"}
    assert functions - {f"rccscan.physics.{name}" for name in helpers} == linked


@pytest.mark.slow
def test_the_guide_to_your_own_gas(tmp_path):
    (tmp_path / "mixture.gas").write_text(garfield())
    (tmp_path / "table.csv").write_text(blocks("docs/own-gas.md", "csv")[0])
    names = run("docs/own-gas.md")
    assert (names["ds"].efficiency.isel(field=-1) > 0.95).all()
    from_table = read_gas("table.csv", clusters_per_mm=6.5, cluster_sizes=[1])
    assert from_table.townsend.tolist() == names["gas"].townsend.tolist()


@pytest.mark.slow
def test_the_table_of_gases_is_what_its_study_gives():
    study = runpy.run_path(ROOT / "scans" / "gases.py")["scan"].compute()
    rows = re.findall(r"\| `(\w+)` \| (\d{4}[\d. |]*\d) \|", prose("docs/own-gas.md"))
    assert [gas for gas, _ in rows] == study.gas.values.tolist()
    digits = {
        "hv": 20,
        "mean_ion_charge": 0.6,
        "time_resolution": 0.01,
        "gwp": 0.5,
        "co2_equivalent": 0.5,
    }
    for gas, cells in rows:
        for (name, step), cell in zip(digits.items(), re.findall(r"[\d.]+", cells), strict=True):
            assert study[name].sel(gas=gas).item() == pytest.approx(float(cell), abs=step)


def test_the_page_on_scan_files():
    names = run("docs/scan-files.md")
    assert names["curves"].threshold.values.tolist() == [20, 60]
    assert (names["loaded"].current.sel(hv=7200), names["loaded"].current.units) == (21.5, "uA")
    for example in blocks("docs/scan-files.md", "json"):
        Path("scan.json").write_text(example)
        assert read_hv_scan("scan.json").efficiency.sel(hv=[6800, 7200]).values.tolist() == [
            0.36,
            0.94,
        ]


def test_the_readmes_errors_are_those_of_the_validation():
    readme = (ROOT / "README.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\|.*(?:%|factor).*\|$", readme)
    assert len(rows) == 4
    assert all(row in prose("docs/validation.md") for row in rows)


def test_generated_tables_are_current():
    tables = runpy.run_path(ROOT / "docs" / "tables.py")
    assert tables["refreshed"]() == tables["PAGE"].read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / file).is_file()
        if anchor and not anchor.startswith("rccscan."):  # the docs site makes those
            assert (
                f"# {anchor.replace('-', ' ')}\n" in (page.parent / file).read_text("utf-8").lower()
            )
