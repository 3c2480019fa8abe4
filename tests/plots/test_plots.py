"""Figures hold the numbers of their Datasets."""

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from support import INF, POLARITIES, RCC

from rccscan import Gas, Scan, plots, predict
from rccscan.errors import DataWarning
from rccscan.plots.contents import GUIDE, axis_labels, legend_labels, options_of, vertical_ends
from rccscan.plots.limits import broken_limits
from rccscan.plots.live import LivePlot
from rccscan.plots.naming import describe, gas_labels

slow = pytest.mark.slow
MIXTURES = [
    f"C2H2F4/CO2/iC4H10/SF6 {95 - co2 - sf6}/{co2}/5/{sf6}"
    for co2 in (10, 20, 30, 40)
    for sf6 in (0.5, 1, 2)
]


def by_label(figure, kind=hv.Curve):
    return {part.label: part for part in figure if type(part) is kind and part.group != GUIDE}


def style(element, *names):
    return tuple(options_of(element, "style").get(name) for name in names)


def xy(element):
    return [element.dimension_values(0).tolist(), element.dimension_values(1).tolist()]


def rules(figure):
    found = figure.traverse(specs=[hv.HLines, hv.VLines])
    return {rule.label: (rule.kdims[0].name, rule.dimension_values(0).item()) for rule in found}


@pytest.fixture
def four_designs():
    values = {"hv": [4, 5, 6, np.nan], "mean_ion_charge": [9, 3, 7, np.nan]}
    values["efficiency"] = [0.9, 0.8, 0.9, np.nan]
    coords = {"gap": [1, 2, 3, 4], "radius": 2.0, "target_efficiency": 0.9}
    return xr.Dataset({name: ("gap", each) for name, each in values.items()}, coords)


def test_dimensions_are_named_after_the_data(figure):
    names = {dim.name for part in figure.traverse(specs=[hv.Element]) for dim in part.dimensions()}
    assert not names & {"x", "y", "colour"}


def test_curves_keep_their_style_and_polarities_share_a_colour(ds):
    figures = plots.curves(ds), plots.curves(ds, "mean_total_charge", "efficiency")
    for figure in figures:
        assert {n: style(c, "color", "line_dash") for n, c in by_label(figure).items()} == {
            "R 2 mm, positive": ("#0072b2", "solid"),
            "R 2 mm, negative": ("#0072b2", "dashed"),
            "planar": ("#d55e00", "solid"),
        }
    chamber = ds.sel(radius=2, polarity="negative").sortby("hv")
    for name in ("efficiency", "mean_total_charge"):
        np.testing.assert_array_equal(by_label(figures[1])["R 2 mm, negative"][name], chamber[name])


def test_only_measurements_have_filled_markers(ds, forty, measured):
    assert not plots.curves(ds).traverse(specs=[hv.Scatter])
    for figure in (plots.curves(forty, target=0.9), plots.curves(ds.sel(hv=6000), x="radius")):
        assert {style(s, "fill_color") for s in figure.traverse(specs=[hv.Scatter])} == {
            ("#ffffff",)
        }
    sets = by_label(plots.curves(measured), hv.Scatter).values()
    assert [style(each, "fill_color") for each in sets] == [(None,)] * 2


def test_the_selected_curve_stands_out_and_alone_has_a_band(ds):
    figure = plots.curves(ds, selected={"radius": INF, "polarity": "negative", "gap": 1})
    widths = {name: style(curve, "line_width", "alpha") for name, curve in by_label(figure).items()}
    assert widths.pop("planar") == (3, 1)
    assert set(widths.values()) == {(1.5, 0.5)}
    assert len(figure.traverse(specs=[hv.Spread])) == 1
    unknown = plots.curves(ds, selected={"radius": 7})
    assert {style(curve, "alpha") for curve in by_label(unknown).values()} == {(1,)}


def test_a_prediction_is_drawn_with_its_band(predicted):
    figure = plots.curves(predicted)
    (band,) = figure.traverse(specs=[hv.Spread])
    np.testing.assert_allclose(vertical_ends(band), [[0, 0.2, 0.8], [0.1, 0.7, 1]])
    assert legend_labels(figure) == ["simulated", "68 % band"]
    (bar,) = plots.curves(predicted.sel(hv=6000)).traverse(specs=[hv.ErrorBars])
    np.testing.assert_allclose(vertical_ends(bar), [[0.2], [0.7]])


@slow
def test_a_real_prediction_has_bands_but_not_against_what_has_its_own():
    found = predict(Scan.realistic(hv=[8500, 9000, 9500], gap=2, electrode_thickness=2))
    (band,) = plots.curves(found, "mean_ion_charge").traverse(specs=[hv.Spread])
    expected = found.mean_ion_charge_low, found.mean_ion_charge_high
    np.testing.assert_allclose(vertical_ends(band), expected)
    assert legend_labels(plots.curves(found, "mean_ion_charge", "efficiency")) == ["simulated"]


@pytest.mark.parametrize("polarities", [["positive"], POLARITIES])
def test_a_dozen_mixtures_are_told_apart_by_what_varies(polarities):
    grid = {"gas": MIXTURES, "polarity": polarities, "hv": [1.0, 2]}
    figure = plots.curves(xr.DataArray(0.5, grid, list(grid)).to_dataset(name="efficiency"))
    assert legend_labels(figure)[:2] == ["CO2 10 %, SF6 0.5 %", "CO2 10 %, SF6 1 %"]
    styles = [style(curve, "color", "line_dash") for curve in by_label(figure).values()]
    assert len(set(styles)) == 12 * len(polarities)
    assert len({colour for colour, _ in styles}) == 12


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (MIXTURES[:2], ["SF6 0.5 %", "SF6 1 %"]),
        (MIXTURES[:1], MIXTURES[:1]),
        (["standard", "C2H2F4/iC4H10 95.5/4.5"], ["standard gas", "SF6 0 %"]),
        (
            ["HFO1234ze/CO2 30/70", "HFO1234ze/CO2 40/60", "mine 2"],
            ["HFO 30 %", "HFO 40 %", "mine 2"],
        ),
        (["CO2/SF6 99/1", "SF6/CO2 1/99"], ["CO2/SF6 99/1", "SF6/CO2 1/99"]),
    ],
)
def test_labels_of_gases_are_short_and_differ(names, labels):
    assert list(gas_labels(names).values()) == labels


@slow
def test_axes_have_units_also_after_composing(ds):
    figure = hv.render(plots.curves(ds, "mean_induced_charge", "field") * hv.HLine(1))
    labels = figure.xaxis.axis_label, figure.yaxis.axis_label
    assert labels == ("Mean field [kV/cm]", "Mean induced charge [pC]")


def test_each_curve_that_reaches_the_target_is_marked_where_it_does():
    efficiency = (("gap", "hv"), [[0, 0.8, 1], [0, 0.5, 0.7]])
    made_up = xr.Dataset({"efficiency": efficiency}, {"gap": [1, 2], "hv": [5000, 6000, 7000]})
    figure = plots.curves(made_up, target=0.9)
    (rings,) = by_label(figure, hv.Scatter).values()
    assert rings.data.values.tolist() == [[pytest.approx(6500), 0.9, "gap 1 mm, at the target"]]
    assert rules(figure) == {"target, 90 %": ("efficiency", 0.9)}
    assert legend_labels(figure) == ["gap 1 mm", "gap 2 mm", "target, 90 %"]
    known = xr.Dataset({"hv": ("gap", [6400, 7900]), "efficiency": ("gap", [0.9, 0.9])})
    (rings,) = by_label(plots.curves(made_up, target=0.9, crossings=known), hv.Scatter).values()
    assert rings["hv"].tolist() == [6400, 7900]
    with pytest.raises(ValueError, match=r"write 0\.9"):
        plots.curves(made_up, target=90)


def test_several_measured_scans_lie_over_the_curves(ds, measured):
    scans = {"May": measured, "June": measured.isel({"threshold [mV]": 0})}
    points = by_label(plots.curves(ds, measured=scans), hv.Scatter)
    assert list(points) == ["May, threshold 1 mV", "May, threshold 2 mV", "June"]
    assert len({style(each, "marker") for each in points.values()}) == len(points)
    holed = points["May, threshold 2 mV"].array().T
    np.testing.assert_array_equal(holed, [[5900, 6500], [0.1, 0.6], [0.02] * 2])
    against_field = by_label(plots.curves(ds, x="field", measured=scans), hv.Scatter)["June"]
    np.testing.assert_allclose(against_field["field"], [59, 62, 65])  # kV/cm in 1 mm


def test_a_measured_scan_takes_the_colour_of_its_simulated_namesake(ds, measured):
    figure = plots.curves(ds, measured={"planar": measured.isel({"threshold [mV]": 0})})
    assert style(by_label(figure, hv.Scatter)["planar"], "color") == ("#d55e00",)


def test_a_measured_scan_that_cannot_be_placed_is_not_dropped_unsaid(ds, measured):
    with pytest.warns(DataWarning, match="gap="):
        plots.curves(ds, measured=measured.rename(hv="field"))


def test_the_legend_tells_forty_curves_apart_in_few_entries(forty):
    figure = plots.curves(forty)
    assert len(legend_labels(figure)) == sum(forty.efficiency.shape[:3])
    keys = {part.label: part for part in figure if part.group == GUIDE}
    marks = [part for part in figure if isinstance(part, hv.Scatter) and not part.label]
    marked = {style(part, "marker"): set(zip(*xy(part), strict=True)) for part in marks}
    assert len(by_label(figure)) == 40
    for label, curve in by_label(figure).items():
        gap, radius, polarity = (keys[words] for words in label.split(", "))
        assert style(curve, "color", "line_dash") == style(radius, "color") + style(
            polarity, "line_dash"
        )
        assert len(marked[style(gap, "marker")] & set(zip(*xy(curve), strict=True))) >= 4
    assert (
        len({style(keys[label], "color", "line_dash", "marker") for label in legend_labels(figure)})
        == 11
    )


def test_words_and_planar_chambers_get_a_named_place_on_the_axis(designs):
    figure = plots.curves(designs.isel(radius=[1, 0]), "hv", "radius")
    assert options_of(figure.get(0))["xticks"] == [(0, "2"), (1, "planar")]
    assert xy(by_label(figure)["negative"]) == [[0, 1], list(designs.hv.sel(polarity="negative"))]


def test_a_curve_against_a_coordinate_of_the_gas_runs_along_the_gas():
    coords = {"gap": [1, 2], "gas": ["a", "b", "c"], "gwp": ("gas", [1400, 500, 900])}
    made_up = xr.Dataset({"hv": (("gap", "gas"), [[1, 2, 3], [4, 5, 6]])}, coords)
    assert xy(by_label(plots.curves(made_up, "hv", "gwp"))["gap 2 mm"]) == [
        [500, 900, 1400],
        [5, 6, 4],
    ]


def test_a_users_own_dimension_and_a_single_point_are_drawn(ds):
    chamber = ds.sel(radius=2, polarity="positive")
    assert legend_labels(plots.curves(xr.concat([chamber, chamber], "run"))) == ["run 0", "run 1"]
    (point,) = plots.curves(chamber.sel(hv=6000), target=0.9).traverse(specs=[hv.Scatter])
    assert xy(point) == [[6000], [chamber.efficiency.sel(hv=6000)]]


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
def test_exact_designs_are_drawn_against_rate_and_currents_say_whose_they_are():
    scan = Scan(target_efficiency=0.9, gap=[1, 2], n_layers=2, rate=[0, 1000], method="exact")
    found = scan.compute()
    figure = plots.curves(found, "current_density")
    assert axis_labels(figure) == ["Rate [Hz/cm²]", "Current density per layer [nA/cm²]"]
    per_layer = found.current_density.sel(gap=2)
    np.testing.assert_array_equal(by_label(figure)["gap 2 mm"]["current_density"], per_layer)
    assert not figure.traverse(specs=[hv.Spread])
    figure = plots.trade_off(found.sel(gap=[2], rate=1000), "current")
    assert figure.get(0)["total_current_density"] == pytest.approx(2 * per_layer[1].item())


def test_histograms_count_the_events(events):
    (counts,) = plots.cluster_counts(events)
    assert counts["events"].sum() == 10_000
    assert np.average(counts["n_clusters"], weights=counts["events"]) == pytest.approx(7.3, abs=0.1)
    efficient = (events.induced_charge > 0.02).sum().item()
    (ratios,) = plots.distribution(events, "charge_ratio")
    assert ratios["events"].sum() == pytest.approx(efficient, abs=20)
    assert rules(plots.distribution(events, "induced_charge", logx=True)) == {
        "threshold 20 fC": ("induced_charge", 0.02),
        "tail above 10 pC": ("induced_charge", 10),
    }


def test_the_drawn_threshold_parts_the_events_as_a_channel_with_a_share_does():
    scan = Scan(hv=5800, **RCC, signal_share=0.2)
    events, efficiency = scan.events(), scan.compute().efficiency.item()
    (_, at), *_ = rules(plots.distribution(events, "induced_charge")).values()
    assert at == pytest.approx(0.1)
    (counts,) = plots.distribution(events, efficient_only=True)
    assert counts["events"].sum() == pytest.approx(10_000 * efficiency, abs=20)


def test_gas_coefficients_are_scaled():
    figure = plots.gas_coefficients(Gas.builtin("standard").to_dataset())
    assert [curve[50] for curve in figure] == pytest.approx([11.55, 0.914, 10.64], abs=0.01)


def test_a_design_map_has_a_panel_for_each_polarity_and_shows_the_total_charge(designs):
    for panel, polarity in zip(plots.design_map(designs), POLARITIES, strict=True):
        expected = designs.mean_total_charge.sel(polarity=polarity)
        np.testing.assert_array_equal(panel.get(0)["mean_total_charge"], expected)


@slow
@pytest.mark.filterwarnings("ignore::rccscan.errors.NotComputedWarning")
def test_a_map_of_a_target_scan_says_why_a_cell_is_empty():
    found = Scan(target_efficiency=0.9, gap=[1, 0.1], radius=[INF, 0.5], n_events=500).compute()
    figure = plots.design_map(found, "mean_ion_charge", selected=(1, INF))
    charge = found.mean_ion_charge.sel(gap=1, radius=INF).item()
    texts = ["cannot be built", "not reached", "cannot be built", f"{charge:.3g}"]
    assert figure.get(0)["text"].tolist() == texts
    assert figure.values()[-1].array().tolist() == [[0.5, 0.5, 1.5, 1.5]]
    live = LivePlot(figure)
    assert live.design_at(1.2, 0.8) == {"gap": 1, "radius": INF}
    assert live.design_at(1.6, 0) is None


def test_a_trade_off_names_the_designs_of_its_front(four_designs):
    figure = plots.trade_off(four_designs, "charge", "voltage", selected={"gap": 3})
    named = ["off the front", "Pareto front", "gap 2 mm", "gap 1 mm", "selected"]
    assert legend_labels(figure) == named
    assert by_label(figure, hv.Scatter)["off the front"]["design"].tolist() == ["gap 3 mm"]
    assert xy(figure.values()[-1]) == [[7], [6]]
    live = LivePlot(figure)
    assert live.design_at(3.05, 5.01) == {"gap": 2}
    assert live.design_at(8, 5) is None
    assert not legend_labels(plots.trade_off(four_designs.isel(gap=[3]), selected={"gap": 4}))


def test_the_front_is_that_of_the_designs_that_keep_the_limits(four_designs):
    limits = {"at_most": {"hv": 6}, "at_least": {"efficiency": 0.85}}
    figure = plots.trade_off(four_designs, **limits)
    gaps = {name: points["gap"].tolist() for name, points in by_label(figure, hv.Scatter).items()}
    assert gaps == {"breaks a limit": [2], "gap 3 mm": [3], "gap 1 mm": [1]}
    assert rules(figure) == {"at most 6": ("hv", 6)}


def test_a_map_strikes_out_the_designs_that_break_a_limit_and_says_why(four_designs):
    figure = plots.design_map(four_designs, "mean_ion_charge", at_most={"hv": 5})
    assert figure.get(0)["text"].tolist() == ["9", "3", "7, with hv above 5", "not reached"]
    (stroke,) = figure.traverse(specs=[hv.Curve])
    np.testing.assert_array_equal(xy(stroke), [[1.5, 2.5, np.nan], [-0.5, 0.5, np.nan]])
    assert not plots.design_map(four_designs, "hv", at_most={"hv": 6}).traverse(specs=[hv.Curve])


def test_every_broken_limit_is_named_and_an_unknown_value_keeps_none(four_designs):
    said = broken_limits(four_designs, {"hv": 4.5}, {"efficiency": 0.85}).values.tolist()
    both = "hv above 4.5, efficiency below 0.85"
    assert said == ["", both, "hv above 4.5", "hv not known, efficiency not known"]
    assert broken_limits(four_designs, None, {}).values.tolist() == [""] * 4


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"voltage": 5}, "'voltage' is not in"),
        (5, "names no variable"),
        ({"hv": "5"}, "one number"),
    ],
)
def test_a_wrong_limit_is_refused(four_designs, limits, message):
    with pytest.raises(ValueError, match=message):
        plots.trade_off(four_designs, at_most=limits)


@pytest.mark.parametrize(("polarity", "inside"), [("positive", "Anode"), ("negative", "Cathode")])
def test_a_tube_is_drawn_to_scale(polarity, inside):
    parts, leaders, notes = plots.cross_section(Scan(hv=5000, gap=1.5, radius=3, polarity=polarity))
    radii = {p["part"]: set(np.hypot(p["width"], p["height"]).round(9)) for p in parts.data}
    assert (radii[inside], radii["Gas"]) == ({2, 3}, {3, 4.5})
    texts = [text.strip() for text in notes["text"]]
    assert {"Gas gap, 1.5 mm", "Anode, 1 mm", "Radius 3 mm"} < set(texts)
    assert np.hypot(*leaders.array()[3 * texts.index("Radius 3 mm")]) == pytest.approx(3)


def test_a_stack_is_drawn_with_its_plates_and_layers():
    scan = Scan(hv=9000, gap=0.25, n_gaps=2, n_layers=2, electrode_thickness=0.5)
    parts, _, notes = plots.cross_section(scan)
    gas = ("Gas", 0.25)
    stack = [("Anode", 0.5), gas, ("Floating plate", 0.5), gas, ("Cathode", 0.5)]
    assert [(part["part"], round(np.ptp(part["height"]), 9)) for part in parts.data] == stack * 2
    assert {" 2 gaps, 0.25 mm", " 2 layers"} < set(notes["text"])


@slow
def test_what_the_drawn_walk_leaves_is_the_corrected_resolution(timed):
    result = timed.compute()
    (charges, times), (x, walk) = map(xy, plots.time_against_charge(timed.events()))
    left = times - np.interp(np.log(charges), np.log(x), walk)
    assert np.std(left) == pytest.approx(result.time_resolution_corrected.item(), rel=0.01)
    lines = by_label(plots.time_resolution(result))
    assert xy(lines["uncorrected"])[1] == [result.time_resolution.item()]
    assert xy(lines["corrected for walk"])[1] == [result.time_resolution_corrected.item()]
    (counts,) = plots.distribution(timed.events(), "time")
    mean = np.average(counts["time"], weights=counts["events"])
    assert mean == pytest.approx(result.mean_time.item(), rel=0.01)


@slow
def test_drawn_signals_cross_the_drawn_threshold_at_their_times(timed):
    figure, times = plots.signals(timed.signal(events=5)), timed.events().time.values[:5]
    ((_, threshold),) = rules(figure).values()
    signals = by_label(figure).values()
    crossings = [
        np.interp(threshold, s["induced_charge"], s["time"], right=np.nan) for s in signals
    ]
    np.testing.assert_allclose(crossings, times, rtol=0.01)


def test_a_live_plot_takes_new_data_unless_its_axes_change_kind(ds, measured):
    live = LivePlot(plots.curves(ds, target=0.9, measured=measured))
    chamber = ds.sel(radius=2, polarity="negative").sortby("hv")
    assert live.update(plots.curves(chamber, "mean_total_charge"))
    (points,) = live.figure.hover.renderers
    np.testing.assert_array_equal(points.data_source.data["y"], chamber.mean_total_charge)
    assert live.figure.y_range.end > chamber.mean_total_charge.max() > 1
    assert live.figure.yaxis.axis_label == "Mean total charge [pC]"
    assert not live.update(plots.curves(chamber, logy=True))
    assert not live.update(plots.curves(chamber), legend=False)


def test_every_figure_can_be_a_live_plot(figure):
    for panel in figure.traverse(specs=[hv.Overlay]):
        plot = LivePlot(panel).figure
        assert [plot.xaxis.axis_label, plot.yaxis.axis_label] == axis_labels(panel)
        for renderer in plot.renderers:
            assert len({len(column) for column in renderer.data_source.data.values()}) == 1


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
