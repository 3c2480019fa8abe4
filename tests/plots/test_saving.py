"""Saved figures: their formats, their size, their numbers and their text."""

import csv
import io
import re
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from rccscan import plots
from rccscan.plots.observables import curves_chart
from rccscan.plots.printing import STYLE, matplotlib_figure
from rccscan.plots.recovery import charts_of

slow = pytest.mark.slow
COLUMN = 86.4  # mm


def svg_texts(figure):
    root = ElementTree.fromstring(plots.to_bytes(figure, "svg"))
    return {"".join(text.itertext()) for text in root.iter("{http://www.w3.org/2000/svg}text")}


def table(figure):
    return pd.read_csv(io.BytesIO(plots.to_bytes(figure, "csv")))


@slow
def test_every_figure_saves_with_its_labels_at_a_journals_width(figure, tmp_path):
    charts = charts_of(figure)
    labels = {label for chart in charts for label in (chart.xlabel, chart.ylabel)}
    entries = {look.label for chart in charts for look in chart.legend_entries}
    assert labels | entries <= svg_texts(figure)

    pdf = plots.save(figure, tmp_path / "new" / "figure.PDF").read_bytes()
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72 * 25.4
    assert width == pytest.approx(COLUMN * len(charts), abs=0.1)
    assert b"/Type3" not in pdf

    numbers = table(figure).select_dtypes("number")
    assert numbers.notna().any().sum() >= 2
    assert any("[" in name for name in numbers) or "luster" in "".join(numbers)


@slow
def test_a_png_is_sharp_and_shows_the_curves_colour(ds, tmp_path):
    chart = curves_chart(ds)
    pixels = imread(plots.save(plots.curves(ds), tmp_path / "figure.png"))
    assert pixels.shape[1] == pytest.approx(COLUMN / 25.4 * 300, abs=1)
    colours = {
        "#" + bytes(rgb).hex() for rgb in (pixels[..., :3] * 255).astype("u1").reshape(-1, 3)
    }
    assert {series.look.colour for series in chart.series} < colours


@slow
@pytest.mark.parametrize(
    "names", [None, [f"a long name of one of many gases, {i}" for i in range(40)]]
)
def test_the_legend_of_forty_curves_is_whole_and_covers_nothing(forty, names):
    import matplotlib as mpl

    if names:
        forty = forty.stack(gas=["gap", "radius", "polarity"], create_index=False)
        forty = forty.assign_coords(gas=names)
    with mpl.rc_context(STYLE):
        drawn = matplotlib_figure([curves_chart(forty, target=0.9)])
        drawn.draw_without_rendering()
    (legend,) = (legend for panel in drawn.subfigs for legend in panel.legends)
    box = legend.get_window_extent()
    assert not box.overlaps(drawn.axes[0].get_tightbbox())
    assert all(drawn.bbox.contains(*corner) for corner in box.corners())
    assert min(text.get_fontsize() for text in legend.get_texts()) >= 7
    assert drawn.axes[0].bbox.height / drawn.dpi > 1.9  # inches


def test_the_csv_holds_the_datasets_numbers(ds):
    rows = table(plots.curves(ds, "mean_total_charge")).set_index("Curve").loc["R 2 mm, negative"]
    chamber = ds.sel(radius=2, polarity="negative").sortby("hv")
    expected = {
        "High voltage [V]": chamber.hv,
        "Mean total charge [pC]": chamber.mean_total_charge,
        "Error of mean total charge [pC]": chamber.mean_total_charge_error,
    }
    assert list(rows) == list(expected)
    np.testing.assert_allclose(rows.T, list(expected.values()), rtol=1e-12)


@slow
@pytest.mark.parametrize("name", ["=1+1", "$\\broken{$ <b>&", "_hidden", "@home"])
def test_a_users_text_stays_text(ds, measured, name):
    figure = plots.curves(
        ds, measured={name: measured.isel({"threshold [mV]": 0})}, title=name + "!"
    )
    assert {name, name + "!"} <= svg_texts(figure)
    *_, last = csv.reader(plots.to_bytes(figure, "csv").decode().splitlines())
    assert last[0] == (f"'{name}" if name[0] in "=@" else name)


@slow
def test_what_a_user_composes_and_sets_is_printed(ds):
    tube, planar = (plots.curves(ds.isel(radius=i, polarity=0)) for i in (0, 1))
    own = hv.Curve([(5000, 0.25), (7500, 0.5)], label="mine")
    both = (tube * planar * own * hv.HLine(0.9)).opts(title="Both", xlim=(5500, None))
    layout = both + tube.opts(logy=True, ylabel="Share", show_legend=False, clone=True)
    first, second = charts_of(layout)
    assert first.x_range[0] == 5500
    assert first.x_range[1] > 7500
    assert len({series.look.colour for series in first.series}) == 3
    assert (second.logy, second.ylabel, second.legend_entries) == (True, "Share", [])
    assert {"(a) Both", "mine", "Share"} <= svg_texts(layout)
    rows = table(layout)
    assert rows[rows.Curve == "mine"].Efficiency.tolist() == [0.25, 0.5]
    np.testing.assert_allclose(rows[rows.Panel == 2].Share, second.series[0].y)


@pytest.mark.parametrize(
    ("make", "name", "message"),
    [
        (lambda figure: figure, "figure.jpg", r"must end in one of \.html, \.pdf"),
        (lambda figure: figure, "s3://bucket/figure.pdf", "URL"),
        (lambda figure: figure * hv.Bars([(1, 2)]), "figure.pdf", r"Bars cannot.*\.html"),
        (lambda figure: figure.select(x=(5500, 6000)), "figure.csv", "sliced"),
        (lambda figure: hv.HoloMap({1: figure}), "figure.html", "select a frame"),
    ],
)
def test_what_cannot_be_saved_is_refused_and_the_old_file_stays(
    ds, make, name, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    old = tmp_path / name.rpartition("/")[2]
    old.write_text("old")
    with pytest.raises(ValueError, match=message):
        plots.save(make(plots.curves(ds)), name)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(old, "old")]


def test_a_pickled_figure_still_saves(ds):
    figure = plots.curves(ds)
    assert table(hv.Store.loads(hv.Store.dumps(figure))).equals(table(figure))


def test_a_dataset_is_not_a_figure(ds, tmp_path):
    with pytest.raises(TypeError, match=r"plots\.curves\(ds\)"):
        plots.save(ds, tmp_path / "figure.pdf")
