"""What the page says for a link, against what the library gives. No browser is needed for that."""

import re

import numpy as np
import pytest
from screens import cells_of, context_of, numbers_in, screen_at, state_at
from support import INF, POLARITIES, RCC

from rccscan import Scan, predict
from rccscan.dashboard import downloads, link
from rccscan.dashboard.controls.entries import scan_of
from rccscan.dashboard.controls.uploads import Upload
from rccscan.dashboard.quantities import column_texts
from rccscan.dashboard.search import search_of
from rccscan.dashboard.views import VIEWS
from rccscan.dashboard.views.measured import fit_of
from rccscan.errors import collected_warnings
from rccscan.plots.contents import legend_labels
from rccscan.readers.source import Source

pytestmark = pytest.mark.slow

CMS = {"gap": 2, "n_layers": 2, "electrode_thickness": 2, "threshold": 143}
FLAT = "?model=realistic&radius=planar&gap=2&n_layers=2&electrode_thickness=2&threshold=143"


def printed_by(code, capsys):
    with collected_warnings():
        exec(code, {})
    return numbers_in(capsys.readouterr().out)


def assert_printed(texts, printed):
    """Each number in ``texts`` is a printed one, rounded. The page may have ps or per cent."""
    candidates = np.outer([1, 100, 1000], printed)
    for text in texts:
        digits = text.replace(".", "").lstrip("0") if "." in text else text.rstrip("0")
        last_place = 10.0 ** (np.floor(np.log10(float(text))) + 1 - max(len(digits), 1))
        assert abs(candidates - float(text)).min() <= 0.51 * last_place, text


def results_in(content):
    """The computed numbers of a headline."""
    sentence = content.headline.replace("\xa0", " ")
    found = re.findall(r"(?<!± )(?<![\d.])([\d.]+)(?: ± \d+)? (?:V|pC|ns|ps|nA|clusters)", sentence)
    assert found
    return found


def with_scans(query, **chambers):
    """A page that holds these chambers' curves as measured scans."""
    state = state_at(query + "&view=measured")
    for name, scan in chambers.items():
        curve = scan.compute().efficiency.reset_coords(drop=True).to_dataframe().assign(error=0.005)
        upload = Upload("scan", Source(name, curve.to_csv().encode()))
        state.adopt(state.add(upload), upload.read())
    return state


@pytest.mark.parametrize("view", [key for key in VIEWS if key != "measured"])
def test_the_code_prints_what_the_view_shows(view, client, capsys):
    query = f"?model=realistic&view={view}&radius=planar&gap=1,1.4&at_gap=1&n_events=500&rate=300"
    screen, _ = screen_at(query, client)
    shown = results_in(screen.content)
    if screen.content.table:
        shown += [c for row in cells_of(screen.content).values() for c in row.values()]
    assert_printed([text for text in shown if text != "–"], printed_by(screen.code, capsys))


def test_the_code_of_a_timing_trade_off_has_the_fluctuations_that_the_page_adds(client, capsys):
    screen, _ = screen_at("?view=trade&up=time_resolution&n_events=500&target=90", client)
    charge = Scan(target_efficiency=0.9, method="exact", fluctuations=True, **RCC).compute()
    cells = cells_of(screen.content)
    assert cells["positive"]["mean_ion_charge"] == f"{charge.mean_ion_charge.item():#.3g}"
    shown = [cell for row in cells.values() for cell in row.values()]
    assert_printed(shown, printed_by(screen.code, capsys))


def test_a_double_gap_is_shown_and_ranked_by_the_current_of_both_layers(client):
    query = "?radius=planar&gap=2&n_layers=1,2&rate=1000&view=trade&across=current_density"
    cells = cells_of(screen_at(query, client)[0].content)
    one = Scan(target_efficiency=0.95, gap=2, n_layers=2, rate=1000, method="exact").compute()
    shown = float(cells["2 layers"]["total_current_density"])
    assert shown == pytest.approx(2 * one.current_density.item(), rel=0.005)


def test_a_working_point_does_not_depend_on_the_other_chambers(client):
    def of(others, name):
        screen, _ = screen_at(f"?n_events=2000&polarity=negative{others}", client)
        return cells_of(screen.content)[name]["working_point"]

    alone = of("", "gap 1 mm, R 2 mm, negative")
    assert of("&gap=0.5,1,2", "gap 1 mm") == alone
    assert of("&gap=1,2&radius=2,planar&overlay=", "gap 1 mm, R 2 mm") == alone


def test_the_rate_view_answers_for_the_typed_rate_and_background(client):
    headline = screen_at(FLAT + "&rate=0,500&background=gamma&view=rate", client)[
        0
    ].content.headline
    gamma = Scan.realistic(background="gamma", target_efficiency=0.95, rate=[0, 500], **CMS)
    assert headline.startswith("At 500\xa0Hz/cm²")
    shift = float(re.search(r"needs (\d+)", headline)[1])
    assert shift == pytest.approx(np.diff(gamma.compute().hv).item(), rel=0.05)


def test_the_headline_has_its_band_and_no_more_digits(client):
    headline = screen_at(FLAT, client)[0].content.headline
    band = predict(Scan.realistic(target_efficiency=0.95, **CMS))
    half = (band.hv_high - band.hv_low).item() / 2
    assert f"at {round(band.hv.item(), -2):.0f}\xa0±\xa0{round(half, -2):.0f}\xa0V" in headline


def test_a_ranking_has_the_digits_that_tell_its_rows_apart():
    assert column_texts("hv", np.array([9221.0, 9684]), True) == ["9220", "9680"]
    assert column_texts("mean_ion_charge", np.array([18.2, 18.4]), True) == ["18.2", "18.4"]
    assert column_texts("mean_ion_charge", np.array([18.2, 24.4]), True) == ["18", "24"]
    assert column_texts("tail_fraction", np.array([3e-9, 0.0123]), True) == ["–", "1.2"]


def test_a_link_without_a_model_has_the_papers_settings_and_new_links_name_theirs(client):
    tubes = {"hv": range(4900, 8101, 50), "polarity": POLARITIES, **RCC}
    for query, expected in {
        "?automatic=False": Scan(**tubes),
        "?automatic=False&rate=10&rate_resistivity=1e12": Scan(rate=10, **tubes),
        "?automatic=False&model=realistic": Scan.realistic(**tubes),
        "?automatic=False&model=realistic&readout=pads": Scan.realistic("pads", **tubes),
    }.items():
        state = state_at(query)
        assert scan_of(state.entries, state.gases) == expected
    opening = state_at()
    study = context_of(opening, client).selection.study
    assert link.address(study, {}, opening.entries) == ""
    assert link.address(study, {"view": "gas"}, opening.entries) == "?model=realistic&view=gas"


def test_a_winner_that_streams_is_said_to(client):
    query = "?radius=planar&gas=mixture&n_events=200&view=design&SF6="
    assert "Streamers are not modelled" in " ".join(screen_at(query + "0,1", client)[1])
    assert screen_at(query + "0.3,1", client)[1] == []


def test_designs_that_break_a_limit_are_set_apart_in_every_view(client):
    query = "?gap=1,1.5,2&radius=planar&n_events=200&max_hv=8+kV"
    designs = Scan(target_efficiency=0.95, gap=[1, 1.5, 2], method="exact").compute()
    assert (designs.hv <= 8000).values.tolist() == [True, True, False]
    assert designs.mean_ion_charge.argmin(...)["gap"] == 2
    content = screen_at(query + "&view=design", client)[0].content
    assert [(row.name, list(row.over_limit)) for row in content.table.rows] == [
        ("gap 1.5 mm", []),
        ("gap 1 mm", []),
        ("gap 2 mm", ["hv"]),
    ]
    assert [row.group for row in content.table.rows] == ["", "", "These break a limit"]
    lines = downloads.table_file(content.table)[1].decode().splitlines()
    assert lines[0].endswith("GWP,Keeps the limits")
    assert lines[3].startswith("2.0,planar,")
    assert lines[3].endswith(",no")
    assert "a 1.5 mm gap" in screen_at(query + "&view=events", client)[0].content.headline


def test_a_map_of_one_cell_is_not_drawn(client):
    cards = screen_at("?view=map&n_events=200", client)[0].content.cards
    assert [card.title for card in cards] == ["Voltage against ion charge"]


def test_a_search_takes_its_ranges_from_the_form():
    state = state_at("?gap=1+to+2&radius=2,5,planar&n_layers=1,2&threshold=10,40&at_threshold=40")
    state.enter("gas", ["mixture"])
    state.enter("CO2", "0, 30, 60")
    search = search_of(state.entries, state.gases, state.choices | {"max_time_resolution": "1"})
    assert search.vary == {
        "CO2": (0, 60),
        "gap": (1, 2),
        "radius": [(2, 5), "planar"],
        "polarity": POLARITIES,
        "n_layers": [1, 2],
    }
    assert (search.scan.size, search.scan.parameters["threshold"]) == (1, 40)
    assert search.entries_at({"gap": 1.25, "radius": INF, "CO2": 12.5, "C2H2F4": 82.7}) == {
        **{"gas": ["mixture"], "CO2": "12.5", "gap": "1.25", "radius": "planar"},
        "fluctuations": ["on"],
    }
    with pytest.raises(ValueError, match="looks like ps, so write 400 ps"):
        search_of(state.entries, state.gases, {"max_time_resolution": "400"})


def test_a_fit_that_misses_is_refused(client):
    narrow = Scan.realistic(hv=range(6400, 7401, 200), **CMS | {"gap": 1.4})
    with pytest.raises(ValueError, match="The fit is not applied"):
        fit_of(context_of(with_scans(FLAT + "&fit=gas_scale", narrow=narrow), client))


def test_a_calibration_serves_other_gases_but_does_not_outlive_its_chamber(client, capsys):
    real = Scan.realistic(hv=range(8400, 9801, 200), **CMS | {"gap": 1.95})
    state = with_scans(FLAT, first=real, second=real.replace(gas="co2_30", threshold=60))
    state.describe("second", "gas", "co2_30")
    state.describe("second", "threshold", "60 fC")
    fit = fit_of(context_of(state, client))
    state.apply(fit)
    assert float(state.entries["gap"]) == pytest.approx(1.95, abs=0.002)

    state.enter("gas", ["ECO2"])  # which must not move the simulated curves of the scans
    screen, _ = screen_at(state, client)
    measured, simulated = (
        [numbers_in(row.cells[1])[0] for row in screen.content.table.rows[i::2]] for i in (0, 1)
    )
    np.testing.assert_allclose(simulated, measured, atol=30)
    assert_printed([f"{v:g}" for v in measured + simulated], printed_by(screen.code, capsys))

    efficiency = VIEWS["curves"].read(context_of(state, client)).cards[0].figure
    named = {"first, standard, 143 fC, 0 Hz/cm²", "second, co2_30, 60 fC, 0 Hz/cm²"}
    assert named <= set(legend_labels(efficiency))

    state.enter("n_layers", "1")
    assert (state.calibration, state.entries["gap"]) == (None, "2")
    state.apply(fit)
    state.load_preset("Multigap timing chamber")
    assert (state.calibration, state.entries["gap"]) == (None, "0.25")
