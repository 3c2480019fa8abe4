"""Figures hold the numbers of their Datasets."""

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from support import INF, POLARITIES, RCC, python

from rccscan import Gas, Scan, plots
from rccscan.errors import DataWarning
from rccscan.plots.bokeh_figure import BokehFigure
from rccscan.plots.chamber import cross_section_chart
from rccscan.plots.design import design_map_chart
from rccscan.plots.events import cluster_counts_chart, distribution_chart
from rccscan.plots.gas import gas_coefficients_chart
from rccscan.plots.observables import curves_chart
from rccscan.plots.series import describe
from rccscan.plots.timing import signals_chart, time_against_charge_chart, time_resolution_chart
from rccscan.plots.trade_offs import trade_off_chart

slow = pytest.mark.slow


def by_label(chart):
    return {series.look.label: series for series in chart.series}


def legend(chart):
    return [look.label for look in chart.legend_entries]


def test_curves_keep_their_look_and_polarities_differ_in_shape(ds):
    figures = plots.curves(ds), plots.curves(ds, "mean_total_charge", "efficiency")
    first, second = (figure.traverse(specs=[hv.Scatter])[0].dframe() for figure in figures)
    looks = ["curve", "colour", "shape"]
    assert first[looks].equals(second[looks])
    assert dict(zip(first.curve, first["shape"], strict=True)) == {
        "R 2 mm, positive": "circle",
        "R 2 mm, negative": "triangle",
        "planar": "circle",
    }
    chamber = ds.sel(radius=2, polarity="negative").sortby("hv")
    drawn = second[second.curve == "R 2 mm, negative"]
    np.testing.assert_array_equal(
        [drawn.x, drawn.y], [chamber.efficiency, chamber.mean_total_charge]
    )


@slow
def test_axes_have_units_also_after_composing(ds):
    figure = hv.render(plots.curves(ds, "mean_induced_charge", "field") * hv.HLine(1))
    labels = figure.xaxis.axis_label, figure.yaxis.axis_label
    assert labels == ("Mean field [kV/cm]", "Mean induced charge [pC]")


def test_each_curve_that_reaches_the_target_is_marked_where_it_does():
    efficiency = (("gap", "hv"), [[0, 0.8, 1], [0, 0.5, 0.7]])
    made_up = xr.Dataset({"efficiency": efficiency}, {"gap": [1, 2], "hv": [5000, 6000, 7000]})
    chart = curves_chart(made_up, target=0.9)
    marks = {name: [*s.x, *s.y] for name, s in by_label(chart).items() if s.kind == "points"}
    assert marks == {"gap 1 mm, at the target": pytest.approx([6500, 0.9])}
    assert [(rule.axis, rule.value) for rule in chart.rules] == [("y", 0.9)]
    assert legend(chart) == ["gap 1 mm", "gap 2 mm", "target, 90 %"]
    with pytest.raises(ValueError, match=r"write 0\.9"):
        curves_chart(made_up, target=90)


def test_several_measured_scans_lie_over_the_curves(ds, measured):
    scans = {"May": measured, "June": measured.isel({"threshold [mV]": 0})}
    points = {
        n: s for n, s in by_label(curves_chart(ds, measured=scans)).items() if not s.is_joined
    }
    assert list(points) == ["May, threshold 1 mV", "May, threshold 2 mV", "June"]
    assert len({series.look.marker for series in points.values()}) == len(points)
    holed = points["May, threshold 2 mV"]
    np.testing.assert_array_equal(
        [holed.x, holed.y, holed.error], [[5900, 6500], [0.1, 0.6], [0.02] * 2]
    )
    against_field = by_label(curves_chart(ds, x="field", measured=scans))["June"]
    np.testing.assert_allclose(against_field.x, [59, 62, 65])  # kV/cm in 1 mm


def test_a_measured_scan_that_cannot_be_placed_is_not_dropped_unsaid(ds, measured):
    with pytest.warns(DataWarning, match="gap="):
        curves_chart(ds, measured=measured.rename(hv="field"))


def test_the_legend_tells_forty_curves_apart_in_few_entries(forty):
    chart = curves_chart(forty)
    keys = {(s.look.colour, s.look.dash, s.look.marker) for s in chart.series}
    assert len(keys) == len(chart.series)
    entries = {look.label: look for look in chart.legend_entries}
    assert len(entries) == sum(forty.efficiency.shape[:3])
    for series in chart.series:
        gap, radius, polarity = (entries[words] for words in series.look.label.split(", "))
        look = series.look
        assert (look.marker, look.colour, look.dash) == (gap.marker, radius.colour, polarity.dash)
        assert series.x[series.marked].size


def test_words_and_planar_chambers_get_a_named_place_on_the_axis(designs):
    chart = curves_chart(designs.isel(radius=[1, 0]), "hv", "radius")
    assert chart.xticks == [(0, "2"), (1, "planar")]
    drawn = by_label(chart)["negative"]
    np.testing.assert_array_equal([drawn.x, drawn.y], [[0, 1], designs.hv.sel(polarity="negative")])


def test_a_users_own_dimension_and_a_single_point_are_drawn(ds):
    chamber = ds.sel(radius=2, polarity="positive")
    assert legend(curves_chart(xr.concat([chamber, chamber], "run"))) == ["run 0", "run 1"]
    (point,) = curves_chart(chamber.sel(hv=6000), target=0.9).series
    assert [*point.x, *point.y] == [6000, chamber.efficiency.sel(hv=6000)]


def test_labels_use_no_python_names():
    point = {
        "n_layers": 2,
        "n_gaps": 1,
        "gas": "co2_30",
        "resistivity": 2e10,
        "fluctuations": False,
    }
    assert describe(point) == "2 layers, 1 gap, 30 % CO2, resistivity 2e10 Ω·cm, no fluctuations"


@slow
def test_exact_designs_are_drawn_against_rate_without_errors():
    scan = Scan(target_efficiency=0.9, gap=[1, 2], rate=[0, 500, 1000], method="exact")
    found = scan.compute()
    chart = curves_chart(found, "current_density")
    assert (chart.xlabel, chart.ylabel) == ("Rate [Hz/cm²]", "Current density [nA/cm²]")
    np.testing.assert_array_equal(by_label(chart)["gap 2 mm"].y, found.current_density.sel(gap=2))
    assert not plots.curves(found, "hv").traverse(specs=[hv.Polygons])


def test_histograms_count_the_events(events):
    (counts,) = cluster_counts_chart(events).series
    assert counts.y.sum() == 10_000
    assert np.average(counts.x, weights=counts.y) == pytest.approx(7.3, abs=0.1)
    efficient = (events.induced_charge > 0.02).sum().item()
    (ratios,) = distribution_chart(events, "charge_ratio").series
    assert ratios.y.sum() == pytest.approx(efficient, abs=20)
    rules = distribution_chart(events, "induced_charge", logx=True).rules
    assert {r.look.label: r.value for r in rules} == {
        "threshold 20 fC": 0.02,
        "tail above 10 pC": 10,
    }


def test_gas_coefficients_are_scaled():
    chart = gas_coefficients_chart(Gas.builtin("standard").to_dataset())
    at_50 = [series.y[series.x == 50].item() for series in chart.series]
    assert at_50 == pytest.approx([11.55, 0.914, 10.64], abs=0.01)


def test_a_design_map_has_a_panel_for_each_polarity_and_shows_the_total_charge(designs):
    for panel, polarity in zip(plots.design_map(designs), POLARITIES, strict=True):
        expected = designs.mean_total_charge.sel(polarity=polarity)
        np.testing.assert_array_equal(panel.get(0)["value"], expected)


@slow
@pytest.mark.filterwarnings("ignore::rccscan.errors.NotComputedWarning")
def test_a_map_of_a_target_scan_says_why_a_cell_is_empty():
    found = Scan(target_efficiency=0.9, gap=[1, 0.1], radius=[INF, 0.5], n_events=500).compute()
    chart = design_map_chart(found, "mean_ion_charge", selected=(1, INF))
    charge = found.mean_ion_charge.sel(gap=1, radius=INF).item()
    assert chart.cells.texts == [
        "cannot be built",
        "not reached",
        "cannot be built",
        f"{charge:.3g}",
    ]
    assert chart.design_at(*chart.cells.selected) == {"gap": 1, "radius": INF}
    assert chart.design_at(1.6, 0) is None


def test_a_trade_off_names_the_unbeaten_designs():
    made_up = xr.Dataset(
        {"hv": ("gap", [4, 5, 6, np.nan]), "mean_ion_charge": ("gap", [9, 3, 7, np.nan])},
        {"gap": [1, 2, 3, 4], "target_efficiency": 0.9},
    )
    chart = trade_off_chart(made_up, "charge", "voltage", selected={"gap": 3})
    assert legend(chart) == [
        "beaten by another design",
        "unbeaten",
        "gap 2 mm",
        "gap 1 mm",
        "selected",
    ]
    assert by_label(chart)["beaten by another design"].point_names == ["gap 3 mm"]
    assert chart.design_at(3.05, 5.01) == {"gap": 2}
    assert chart.design_at(8, 5) is None
    assert not legend(trade_off_chart(made_up.isel(gap=[3]), selected={"gap": 4}))


@pytest.mark.parametrize(("polarity", "inside"), [("positive", "Anode"), ("negative", "Cathode")])
def test_a_tube_is_drawn_to_scale(polarity, inside):
    chart = cross_section_chart(Scan(hv=5000, gap=1.5, radius=3, polarity=polarity))
    radii = {s.name: set(np.hypot(s.x, s.y).round(9)) for s in chart.shapes}
    assert (radii[inside], radii["Gas"]) == ({2, 3}, {3, 4.5})
    assert {"Gas gap, 1.5 mm", "Anode, 1 mm", "Radius 3 mm"} < {note.text for note in chart.notes}
    (radius,) = (note for note in chart.notes if note.text == "Radius 3 mm")
    assert np.hypot(*radius.target) == pytest.approx(3)


def test_a_stack_is_drawn_with_its_plates_and_layers():
    chart = cross_section_chart(
        Scan(hv=9000, gap=0.25, n_gaps=2, n_layers=2, electrode_thickness=0.5)
    )
    stack = [
        ("Anode", 0.5),
        ("Gas", 0.25),
        ("Floating plate", 0.5),
        ("Gas", 0.25),
        ("Cathode", 0.5),
    ]
    assert [(shape.name, round(np.ptp(shape.y), 9)) for shape in chart.shapes] == stack * 2
    assert {"2 gaps, 0.25 mm", "2 layers"} < {note.text for note in chart.notes}


@slow
def test_what_the_drawn_walk_leaves_is_the_corrected_resolution(timed):
    result = timed.compute()
    dots, walk = time_against_charge_chart(timed.events()).series
    left = dots.y - np.interp(np.log(dots.x), np.log(walk.x), walk.y)
    assert np.nanstd(left) == pytest.approx(result.time_resolution_corrected.item(), rel=0.01)
    lines = by_label(time_resolution_chart(result))
    assert lines["uncorrected"].y == result.time_resolution.item()
    assert lines["corrected for walk"].y == result.time_resolution_corrected.item()
    (times,) = distribution_chart(timed.events(), "time").series
    assert np.average(times.x, weights=times.y) == pytest.approx(result.mean_time.item(), rel=0.01)


@slow
def test_drawn_signals_cross_the_drawn_threshold_at_their_times(timed):
    chart, times = signals_chart(timed.signal(events=5)), timed.events().time.values[:5]
    (threshold,) = chart.rules
    crossings = [np.interp(threshold.value, s.y, s.x, right=np.nan) for s in chart.series]
    np.testing.assert_allclose(crossings, times, rtol=0.01)


def test_a_live_figure_takes_new_data_unless_its_axes_change_kind(ds):
    live = BokehFigure(curves_chart(ds))
    other = curves_chart(ds.sel(radius=2, polarity="negative"), "mean_total_charge")
    assert live.update(other)
    (points,) = live.figure.hover.renderers
    np.testing.assert_array_equal(points.data_source.data["y"], other.series[0].y)
    assert live.figure.y_range.end > other.series[0].y.max() > 1
    assert live.figure.yaxis.axis_label == "Mean total charge [pC]"
    assert not live.update(other.replace(logy=True))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ds: plots.curves(ds, "charge"), "'charge' is not in the Dataset, which has effic"),
        (lambda ds: plots.curves(ds.efficiency), "not a DataArray"),
        (plots.time_resolution, "timing=True"),
        (plots.distribution, r"scan\.events\(\)"),
        (plots.signals, r"scan\.signal\(\)"),
        (plots.design_map, "at_efficiency"),
        (plots.trade_off, "at_efficiency"),
        (plots.cross_section, r"select one value of \['radius', 'polarity'\]"),
        (lambda _: plots.cross_section({**RCC, "radius": 0.5}), "cannot be built"),
    ],
)
def test_the_wrong_dataset_is_refused_with_the_way_to_the_right_one(ds, call, message):
    with pytest.raises(ValueError, match=message):
        call(ds)


@slow
def test_charts_need_neither_holoviews_nor_matplotlib():
    code = "import sys, rccscan.plots.pages; print({'holoviews', 'matplotlib'} & {*sys.modules})"
    assert python("-c", code).stdout.strip() == "set()"
