"""``rccscan validate`` on a user's own measurements."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from support import ROOT, SAMPLES, needs_samples

from rccscan.cli import main
from rccscan.errors import ReadError
from rccscan.studies.measurements import published_chambers, read_chambers

DESIGN = "design = { gap = 1.4, n_layers = 2, electrode_thickness = 1.4, threshold = 60 }"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def voltages(printed, quantity):
    """The measured voltage, and the three predictions, in a row of the printed table."""
    row = re.search(rf"\| {quantity} +\|(.*)", printed)[1]
    return [float(volts) for volts in re.findall(r"(\d+) V", row)]


def test_every_published_chamber_says_where_it_comes_from():
    chambers = published_chambers()
    assert all(chamber.source and chamber.read for chamber in chambers)
    assert {c.name for c in chambers if c.model_read} == {"Ghent CO2", "Camarri", "Six gaps"}
    assert sum(one.quantity == "hv50" for c in chambers for one in c.measurements) == 31


@pytest.mark.slow
def test_the_docs_example_is_scored_and_its_text_stays_text(tmp_path, capsys):
    page = (ROOT / "docs" / "validation.md").read_text("utf-8")
    example = re.search(r"```toml\n(.*?)```", page, re.S)[1]
    (tmp_path / "ours.toml").write_text(example.replace('name = "', 'name = "=<b>'), "utf-8")
    assert main(["validate", "--measurements", "ours.toml"]) == 0
    assert len(voltages(capsys.readouterr().out, "hv50, 30 % CO2")) == 4
    body = (tmp_path / "validation.html").read_text("utf-8").split("</head><body>")[1]
    assert "<td>=&lt;b&gt;" in body
    assert "<b>" not in body
    assert main(["validate", "--measurements", "ours.toml", "--format", "svg"]) == 0
    assert pd.read_csv("validation/table.csv").Chamber[0].startswith("'=<b>")
    assert len(list(tmp_path.glob("validation/*.svg"))) == 2


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("measurements = [{ hv50 = 6.8 }]", "hv50 = 6.8 is not allowed.* in V"),
        ("measurements = [{ hv50 = 6800, plateau = 98 }]", "plateau = 98 .* from 0 to 1"),
        ("measurements = [{ hv50 = '6800' }]", "give a number"),
        ("measurements = [{ hv_50 = 6800 }]", "no parameter 'hv_50'"),
        ("measurements = [{ threshold = 30 }]", "measures nothing"),
        ("measurements = [{ charge_per_hit = 30 }]", "needs a number for above_hv50"),
        ("measurements = [{ threshold = [30, 60], hv50 = 6800 }]", "at one threshold"),
        ("measurements = [{ gas = 'argon', hv50 = 6800 }]", "argon"),
        ("measurements = []", "It needs a name"),
        ("measurements = [{ hv50 = 6800 }]\nsauce = 'ours'", "'sauce' is not a field"),
        ("measurements = [{ hv50 = 6800 ]", "line 4"),
    ],
)
def test_a_mistake_in_a_file_is_named(lines, message, tmp_path):
    (tmp_path / "ours.toml").write_text(f"[[chambers]]\nname = 'A'\n{DESIGN}\n{lines}\n")
    with pytest.raises(ReadError, match=f"ours.toml.*{message}"):
        read_chambers(tmp_path / "ours.toml")


@pytest.mark.slow
def test_a_chamber_that_the_model_cannot_reach_keeps_its_row(tmp_path, capsys):
    far = "measurements = [{ hv50 = 16800 }, { threshold = 1e9, hv50 = 7000 }]"
    (tmp_path / "ours.toml").write_text(f"[[chambers]]\nname = 'A'\n{DESIGN}\n{far}\n")
    assert main(["validate", "--measurements", "ours.toml"]) == 0
    printed = capsys.readouterr().out
    assert "%, outside)" in printed
    assert "cannot be computed" in printed


@pytest.mark.slow
def test_two_scans_are_fitted_and_compared(tmp_path, capsys):
    hv = np.arange(6200, 7601, 100)
    for name, hv50 in (("a.csv", 6900), ("b.csv", 6760)):
        scan = pd.DataFrame({"hv": hv, "efficiency": 0.98 * expit((hv - hv50) / 85)})
        scan.to_csv(name, index=False)
    assert main(["validate", "a.csv", "b.csv", "-o", "out", "--format", "png"]) == 0
    measured, *_, calibrated = voltages(capsys.readouterr().out, "hv50, 30 % CO2")
    assert measured == 6760
    assert calibrated == pytest.approx(6900 * 6646 / 6788, rel=0.005)  # as in the published one
    assert len(list(tmp_path.glob("out/*.png"))) == 2


@needs_samples
@pytest.mark.slow
def test_two_real_scans_give_their_published_sigmoids(tmp_path, capsys):
    files = [str(SAMPLES / "hv_scans" / f"double_gap_{gas}.csv") for gas in ("standard", "co2_30")]
    assert main(["validate", *files, "--output", "page.html"]) == 0
    printed = capsys.readouterr().out
    assert voltages(printed, "hv50, standard gas")[0] == 6788
    measured, *_, calibrated = voltages(printed, "Knee, 30 % CO2")
    assert measured == 6927
    assert calibrated == pytest.approx(measured, rel=0.01)
    assert "<td>6788 V</td>" in (tmp_path / "page.html").read_text("utf-8")


def test_the_docs_prediction_runs_and_leaves_nothing_out():
    page, names = (ROOT / "docs" / "validation.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    assert names["ds"].hv_low < names["ds"].hv < names["ds"].hv_high
    assert names["ds"].band_leaves_out == ""
