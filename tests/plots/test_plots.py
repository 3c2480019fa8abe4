"""Figures hold the numbers of their Datasets, and their pages open offline."""

import re

import holoviews as hv
import numpy as np
import pytest
from support import INF, POLARITIES, RCC

from rccscan import Gas, Scan, at_efficiency, plots
from rccscan.cli import main
from rccscan.plots.pages import page


def points(figure):
    return figure.traverse(specs=[hv.Scatter])[0].dframe()


@pytest.fixture(scope="module")
def ds():
    return Scan(hv=range(7000, 4999, -250), gap=1, radius=[2, INF], polarity=POLARITIES).compute()


def test_curves_keep_their_look_and_polarities_differ_in_shape(ds):
    first = points(plots.curves(ds))
    second = points(plots.curves(ds, "mean_total_charge", "efficiency"))
    looks = ["curve", "colour", "shape"]
    assert first[looks].equals(second[looks])
    shapes = dict(zip(first.curve, first["shape"], strict=True))
    assert shapes == {
        "R 2 mm, positive": "circle",
        "R 2 mm, negative": "triangle",
        "planar": "circle",
    }
    chamber = ds.sel(radius=2, polarity="negative").sortby("hv")
    drawn = second[second.curve == "R 2 mm, negative"]
    np.testing.assert_array_equal(
        [drawn.x, drawn.y], [chamber.efficiency, chamber.mean_total_charge]
    )


def test_axes_have_units(ds):
    figure = hv.render(plots.curves(ds, "mean_induced_charge", "field"))
    labels = figure.xaxis.axis_label, figure.yaxis.axis_label
    assert labels == ("Mean field [kV/cm]", "Mean induced charge [pC]")


def test_histograms_count_the_events():
    events = Scan(hv=5800, **RCC).events()
    counts = points(plots.cluster_counts(events))
    assert counts.y.sum() == 10_000
    assert np.average(counts.x, weights=counts.y) == pytest.approx(7.3, abs=0.1)
    efficient = (events.induced_charge > 0.02).sum().item()
    assert points(plots.distribution(events, "charge_ratio")).y.sum() == pytest.approx(
        efficient, abs=20
    )


def test_gas_coefficients_are_scaled():
    drawn = points(plots.gas_coefficients(Gas.builtin("standard").to_dataset()))
    assert drawn[drawn.x == 50].y.tolist() == pytest.approx([11.55, 0.914, 10.64], abs=0.01)


def test_a_design_map_has_a_panel_for_each_polarity(ds):
    designs = at_efficiency(ds, 0.9)
    for panel, polarity in zip(plots.design_map(designs, "hv"), POLARITIES, strict=True):
        np.testing.assert_array_equal(panel.get(0)["value"], designs.hv.sel(polarity=polarity))


def test_one_command_writes_the_papers_figures(tmp_path):
    assert main(["figures", "--output", str(tmp_path / "figures.html")]) == 0
    html = (tmp_path / "figures.html").read_text("utf-8")
    assert len(re.findall(r'<div id="[^"]*" data-root-id', html)) == 43


def test_a_page_of_figures_opens_offline(ds, visit, tmp_path):
    chamber = ds.sel(radius=2).sortby("hv")
    html = page("A page", "", {"<b>Curves": [plots.curves(chamber)]})
    (tmp_path / "page.html").write_text(html, "utf-8")
    visitor = visit((tmp_path / "page.html").as_uri())
    visitor.reads("h2", "<b>Curves")
    drawn = visitor.curves("Efficiency", POLARITIES)["negative"]
    np.testing.assert_array_equal(drawn[1], chamber.efficiency.sel(polarity="negative"))
