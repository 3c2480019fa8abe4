"""``rccscan figures``."""

from functools import cache

import pandas as pd
import pytest

from rccscan.cli import main
from rccscan.studies import paper

figures = cache(paper.paper_figures)


@pytest.fixture
def computed_once(monkeypatch):
    monkeypatch.setattr(paper, "paper_figures", figures)


@pytest.mark.slow
@pytest.mark.usefixtures("computed_once")
def test_a_folder_gets_the_papers_figures_and_is_not_overwritten_unasked(tmp_path, capsys):
    command = ["figures", "--output", str(tmp_path / "paper"), "--format", "csv"]
    assert main(command) == 0
    tables = {path.stem[3:]: pd.read_csv(path) for path in (tmp_path / "paper").iterdir()}
    # The paper's tube at 5800 V is 91 % efficient in positive polarity, and 65 % in negative.
    curves = tables["rccs-against-voltage-and-efficiency-efficiency"]
    at_5800 = curves[curves["High voltage [V]"].round() == 5800].set_index("Curve").Efficiency
    found = at_5800[["gap 1 mm, positive", "gap 1 mm, negative"]].tolist()
    assert found == pytest.approx([0.91, 0.65], abs=0.03)
    assert main(command) == 1
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.usefixtures("computed_once")
def test_one_page_holds_the_papers_studies_and_links_to_nothing(tmp_path):
    assert main(["figures", "--output", str(tmp_path / "figures.html")]) == 0
    head, body = (tmp_path / "figures.html").read_text("utf-8").split("</head><body>")
    assert "<script src" not in head + body
    for heading in ("Gas coefficients", "Events in a 2 mm RPC at 10 kV", "RCCs against field"):
        assert f"<h2>{heading}</h2><section><div " in body


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("figures -o figures.pdf", "give a folder"),
        ("figures -o figures.html --format png", "--output figures --format png"),
        ("figures -o taken", "not a writable folder"),
        ("validate only_one.csv", "Give two scans"),
    ],
)
def test_a_mistake_is_refused_before_any_work(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("mine")
    assert main(arguments.split()) == 1
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
