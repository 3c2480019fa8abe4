"""``rccscan validate``, and the page of the docs that quotes it."""

import io
import re
from contextlib import chdir, redirect_stdout

import pandas as pd
import pytest
from support import ROOT, SAMPLES, needs_samples

from rccscan.cli import main
from rccscan.studies.validation import MODELS

pytestmark = pytest.mark.slow

NUMBER = re.compile(r"[+-]?\d+\.?(\d*)")


def rows_of(markdown):
    lines = re.search(r"^\| Chamber +\| Quantity.*?\n(?!\|)", markdown, re.S | re.M)[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "---" not in line]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """What the command prints and writes, with no arguments, in an empty folder."""
    folder = tmp_path_factory.mktemp("validate")
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        assert main(["validate"]) == 0
    return rows_of(printed.getvalue()), (folder / "validation.html").read_text("utf-8")


@pytest.fixture(scope="module")
def value(run):
    """The first number in a cell of the printed table."""
    table = pd.DataFrame(run[0][1:], columns=run[0][0])
    table["Chamber"] = table.Chamber.where(table.Chamber != "").ffill()
    cells = table.set_index(["Chamber", "Quantity"])
    return lambda *row, column: float(NUMBER.search(cells.loc[row, column])[0])


def test_the_docs_table_is_the_commands(run):
    """If this fails after a deliberate change, run docs/validation_table.py and reread the page."""
    documented = rows_of((ROOT / "docs" / "validation.md").read_text("utf-8"))
    for ours, theirs in zip(run[0], documented, strict=True):
        assert ours[:3] == theirs[:3]
        ours, theirs = " | ".join(ours[3:]), " | ".join(theirs[3:])
        assert NUMBER.sub("", ours) == NUMBER.sub("", theirs)
        for new, old in zip(NUMBER.finditer(ours), NUMBER.finditer(theirs), strict=True):
            last_digit = 10.0 ** -len(old[1])  # which rounding may move
            assert float(new[0]) == pytest.approx(float(old[0]), abs=1.01 * last_digit), theirs


def test_the_page_holds_the_table_and_the_sources(run):
    rows, html = run
    assert all(f"<td>{cell}</td>" in html for row in rows[1:] for cell in row)
    assert all(name in html for name in ("thiagorangel45", "Fagot", "Camarri", "Shao", "Asilar"))


def test_predictions_agree_with_an_independent_implementation(value):
    chamber = "Double gap, 1.4 mm"
    reference = {"standard gas": (6973, 7225), "30 % CO2": (6807, 7077)}
    for gas, voltages in reference.items():
        found = [value(chamber, f"{n}, {gas}", column="Nothing fitted") for n in ("hv50", "Knee")]
        assert found == pytest.approx(voltages, rel=0.002)
    assert value(chamber, "Gas scale", column="After the fit") == pytest.approx(0.90, abs=0.01)
    one, two, five = (
        value("Single gap, 2 mm, with SF6", f"hv50, {sf6} % SF6", column="Nothing fitted")
        for sf6 in (1, 2, 5)
    )
    assert [two / one, five / one] == pytest.approx([1.048, 1.145], abs=0.003)


@needs_samples
def test_two_measured_files_are_compared_as_before(tmp_path, capsys):
    files = [str(SAMPLES / "hv_scans" / f"double_gap_{gas}.csv") for gas in ("standard", "co2_30")]
    assert main(["validate", *files, "--output", str(tmp_path / "page.html")]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"standard +measured +0\.990 +6788 +7030", printed)
    published = {"standard": (6788, 7030), "co2_30": (6647, 6927)}  # hv50 and knee
    for gas, (hv50, knee) in published.items():
        plain, calibrated = (
            [
                float(v)
                for v in re.search(rf"{gas} +{model} +\S+ +(\d+) +\S+ +(\d+)", printed).groups()
            ]
            for model in map(re.escape, MODELS)
        )
        assert plain[0] == pytest.approx(hv50, rel=0.03)
        assert calibrated[0] == pytest.approx(hv50, rel=0.005)
        assert calibrated[1] == pytest.approx(knee, rel=0.01)
    assert "gas_scale = 0.9" in (tmp_path / "page.html").read_text("utf-8")
