"""Saved figures: their formats, their size, their numbers and their text."""

import csv
import io
import re
from xml.etree import ElementTree

import holoviews as hv
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from rccscan import plots
from rccscan.plots.contents import axis_labels, legend_labels, vertical_ends
from rccscan.plots.printing import STYLE, matplotlib_figure
from rccscan.plots.transforms import with_errors_transformed

slow = pytest.mark.slow
COLUMN = 86.4  # mm


def svg_texts(figure):
    root = ElementTree.fromstring(plots.to_bytes(figure, "svg"))
    return {"".join(text.itertext()) for text in root.iter("{http://www.w3.org/2000/svg}text")}


def printed_axes(figure):
    return matplotlib_figure([figure]).axes[0]


def table(figure):
    return pd.read_csv(io.BytesIO(plots.to_bytes(figure, "csv")))


@slow
def test_every_figure_saves_with_its_labels_at_a_journals_width(figure, tmp_path):
    panels = figure.traverse(specs=[hv.Overlay])
    labels = {label for panel in panels for label in axis_labels(panel)}
    entries = {label for panel in panels for label in legend_labels(panel)}
    assert labels | entries <= svg_texts(figure)

    pdf = plots.save(figure, tmp_path / "new" / "figure.PDF").read_bytes()
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72 * 25.4
    assert width == pytest.approx(COLUMN * len(panels), abs=0.1)
    assert b"/Type3" not in pdf

    numbers = table(figure).select_dtypes("number")
    assert numbers.notna().any().sum() >= 2
    assert any("[" in name for name in numbers) or "luster" in "".join(numbers)


@slow
def test_a_png_is_sharp_and_shows_the_curves_colour(ds, tmp_path):
    pixels = imread(plots.save(plots.curves(ds), tmp_path / "figure.png"))
    assert pixels.shape[1] == pytest.approx(COLUMN / 25.4 * 300, abs=1)
    colours = {
        "#" + bytes(rgb).hex() for rgb in (pixels[..., :3] * 255).astype("u1").reshape(-1, 3)
    }
    assert {"#0072b2", "#d55e00"} < colours


@slow
@pytest.mark.parametrize(
    "names", [None, [f"a long name of one of many gases, {i}" for i in range(40)]]
)
def test_the_legend_of_forty_curves_is_whole_and_covers_nothing(forty, names):
    if names:
        forty = forty.stack(gas=["gap", "radius", "polarity"], create_index=False)
        forty = forty.assign_coords(gas=names)
    with mpl.rc_context(STYLE):
        drawn = matplotlib_figure([plots.curves(forty, target=0.9)])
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
    drawn = matplotlib_figure(layout.values())
    first, second = drawn.axes
    assert first.get_xlim()[0] == 5500
    assert first.get_xlim()[1] > 7500
    assert len({line.get_color() for line in first.lines[:3]}) == 3
    assert (second.get_yscale(), second.get_ylabel()) == ("log", "Share")
    (legend,) = (legend for panel in drawn.subfigs for legend in panel.legends)
    assert [text.get_text() for text in legend.texts] == ["simulated", "simulated (2)", "mine"]
    assert "(a) Both" in svg_texts(layout)
    rows = table(layout)
    assert rows[rows.Curve == "mine"].Efficiency.tolist() == [0.25, 0.5]
    np.testing.assert_allclose(
        rows[rows.Panel == 2].Share, ds.efficiency.isel(radius=0, polarity=0).sortby("hv")
    )


def test_new_labels_ranges_and_values_are_saved(predicted):
    figure = plots.curves(predicted, target=0.7).apply.transform(hv=hv.dim("hv") / 1000)
    figure = figure.redim.unit(hv="kV").redim.label(efficiency="Share").redim.range(hv=(5.5, 6.5))
    axes = printed_axes(figure)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("hv [kV]", "Share")
    assert axes.get_xlim() == (5.5, 6.5)
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), [5, 6, 7])
    rows = table(figure).set_index("Curve")
    assert rows.loc["simulated", "hv [kV]"].tolist() == [5, 6, 7]
    assert rows.loc["simulated, at the target", ["hv [kV]", "Share"]].tolist() == [6.5, 0.7]


def drawn_band(figure):
    """The ends of the first band in a saved figure, as (low or high, point)."""
    (band, *_) = with_errors_transformed(figure).traverse(specs=[hv.Spread, hv.ErrorBars])
    return np.array(vertical_ends(band))


SHARE = hv.dim("efficiency")


@pytest.mark.parametrize(
    "edit",
    [
        lambda figure: figure.apply.transform(efficiency=100 * SHARE),
        lambda figure: figure.map(lambda e: e.transform(efficiency=100 * SHARE), hv.Dataset),
        lambda figure: figure.redim(efficiency="e").apply.transform(e=100 * hv.dim("e")),
        lambda figure: figure.apply.transform(efficiency=4 * SHARE).apply.transform(
            efficiency=25 * SHARE, hv=hv.dim("hv") / 1000
        ),
    ],
)
def test_errors_and_bands_follow_their_quantity_into_per_cent(predicted, edit):
    figure = edit(plots.curves(predicted, target=0.7))
    figure = figure.redim.unit(**{figure.get(0).vdims[0].name: "%"})
    rows = table(figure).set_index("Curve").loc["simulated"]
    np.testing.assert_allclose(rows["Error of efficiency [%]"], 1)
    np.testing.assert_allclose(rows["Low end of efficiency [%]"], [0, 20, 80])
    np.testing.assert_allclose(drawn_band(figure), [[0, 20, 80], [10, 70, 100]])


def test_a_band_follows_a_transform_that_is_curved_and_falls(predicted):
    figure = (
        plots.curves(predicted).apply.transform(efficiency=1 - SHARE**2).select(hv=(5500, None))
    )
    np.testing.assert_allclose(drawn_band(figure), [[0.51, 0], [0.96, 0.36]], atol=1e-12)


def test_error_bars_follow_too_and_the_figure_keeps_its_options(predicted):
    data = predicted[["efficiency", "efficiency_error"]].drop_vars("polarity")
    figure = plots.curves(data, title="March").apply.transform(efficiency=100 * SHARE)
    np.testing.assert_allclose(drawn_band(figure), [[-1, 49, 89], [1, 51, 91]])
    assert {"March", "measured"} <= svg_texts(figure)


def test_an_error_that_was_transformed_too_is_left_as_it_is(predicted):
    curve = plots.curves(predicted).get(0)
    both = curve.transform(
        efficiency=100 * SHARE, efficiency_error=200 * hv.dim("efficiency_error")
    )
    np.testing.assert_allclose(table(both)["Error of efficiency"], 2)


def test_a_transform_that_errors_cannot_follow_is_refused(predicted):
    figure = plots.curves(predicted).apply.transform(efficiency=SHARE / SHARE.max())
    with pytest.raises(ValueError, match="errors of efficiency cannot follow"):
        table(figure)


def test_a_later_panels_target_leaves_the_first_panels_labels(predicted):
    first, _ = matplotlib_figure(
        [plots.curves(predicted), plots.curves(predicted, target=0.7)]
    ).axes
    assert (first.get_xlabel(), first.get_ylabel()) == ("hv [V]", "Efficiency")


@slow
def test_chosen_ticks_and_both_quantities_of_an_overlay_are_named(ds):
    chamber = ds.isel(radius=0, polarity=0)
    both = plots.curves(chamber) * plots.curves(chamber, "tail_fraction")
    assert "Efficiency; Tail fraction" in svg_texts(both)
    ticks = {"".join(text.split()) for text in svg_texts(both.opts(xticks=[5123, 6456]))}
    assert {"5123", "6456"} <= ticks
    assert {"Efficiency", "Tail fraction"} <= set(table(both))


def test_a_cut_and_a_new_name_are_saved(predicted):
    figure = plots.curves(predicted).select(hv=(5500, 8000)).relabel("March", depth=1).redim(hv="U")
    assert table(figure)[["Curve", "U [V]"]].values.tolist() == [["March", 6000], ["March", 7000]]
    np.testing.assert_array_equal(printed_axes(figure).lines[0].get_xdata(), [6000, 7000])


@slow
def test_a_figures_label_is_its_title_but_a_lone_curves_is_not(predicted):
    figure = plots.curves(predicted[["efficiency"]])
    for shown, title in ((figure, ""), (figure * hv.HLine(1), ""), (figure.relabel("May"), "May")):
        assert printed_axes(shown).get_title() == hv.render(shown).title.text.strip() == title


def test_styles_are_printed_for_whichever_back_end_they_were_set(predicted):
    figure = plots.curves(predicted).opts(hv.opts.Curve(color="red", line_dash="dotted"))
    figure = figure.opts(hv.opts.Curve(linewidth=5, backend="matplotlib"))
    axes = printed_axes(figure.opts(invert_yaxis=True, fontsize={"ylabel": "14pt"}))
    line = axes.lines[0]
    assert (line.get_color(), line.get_linestyle(), line.get_linewidth()) == ("red", ":", 5)
    assert axes.yaxis_inverted()
    assert axes.yaxis.label.get_fontsize() == 14


def test_a_band_is_printed_in_its_curves_colour_and_saved_in_the_csv(predicted):
    (band,) = printed_axes(plots.curves(predicted)).collections
    assert mpl.colors.to_hex(band.get_facecolor()[0]) == "#0072b2"
    corners = {tuple(corner) for corner in band.get_paths()[0].vertices.round(9)}
    assert corners == {(5e3, 0), (6e3, 0.2), (7e3, 0.8), (5e3, 0.1), (6e3, 0.7), (7e3, 1)}
    assert table(plots.curves(predicted))["High end of efficiency"].tolist() == [0.1, 0.7, 1]


@slow
def test_an_edited_map_is_saved(designs):
    figure = plots.design_map(designs.sel(polarity="positive"), "hv")
    figure = figure.redim.label(hv="Working point", radius="Bore").redim.range(hv=(1000, 9000))
    axes, bar = matplotlib_figure([figure]).axes
    assert (axes.get_ylabel(), bar.get_ylabel()) == ("Bore [mm]", "Working point [V]")
    assert bar.get_ylim() == (1000, 9000)
    both = matplotlib_figure(plots.design_map(designs, "hv").values()).axes
    scales = {each.get_ylim() for each in both if each.get_label() == "<colorbar>"}
    assert scales == {(designs.hv.min().item(), designs.hv.max().item())}
    assert table(figure)["Bore [mm]"].tolist() == [2, np.inf]


@slow
def test_hvplots_figures_and_other_elements_are_saved(ds):
    tube = ds.efficiency.sel(radius=2)
    figure = tube.hvplot(x="hv", by="polarity") * hv.VSpan(5200, 5400) * hv.Text(6e3, 0.5, "$knee")
    assert {"positive", "negative", "Efficiency", "$knee"} <= svg_texts(figure)
    rows = table(tube.hvplot(x="hv", by="polarity"))
    np.testing.assert_allclose(rows[rows.Curve == "negative"].Efficiency, tube[:, 1])
    assert [bar.get_height() for bar in printed_axes(hv.Bars([("a", 3)])).patches] == [3]


@slow
def test_printing_leaves_the_figure_and_the_users_settings_alone(ds):
    figure = plots.curves(ds, logy=True)
    with mpl.rc_context({"font.size": 20}):
        first = plots.to_bytes(figure, "svg")
        assert (mpl.rcParams["font.size"], hv.Store.current_backend) == (20, "bokeh")
    assert plots.to_bytes(figure, "svg") == first


@pytest.mark.parametrize(
    ("make", "name", "message"),
    [
        (lambda figure: figure, "figure.jpg", r"must end in one of \.html, \.pdf"),
        (lambda figure: figure, "s3://bucket/figure.pdf", "URL"),
        (lambda figure: figure * hv.Div("a"), "figure.pdf", r"Div cannot.*\.html"),
        (lambda figure: figure.opts(hooks=[print]), "figure.png", r"hooks=.*\.html"),
        (lambda figure: figure * hv.Scatter([1]).opts(jitter=1), "figure.svg", "jitter=1"),
        (lambda figure: figure.opts(hv.opts.Curve(line_cap="round")), "figure.pdf", "line_cap"),
        (lambda figure: figure * hv.Slope(1, 0), "figure.csv", "Slope has no table"),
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
