"""The scoreboard against its targets, against an independent prototype, and in the docs.

The prototype is another implementation of the realistic model, with the packaged constants.
"""

import io
import json
import re
import runpy
from contextlib import chdir, redirect_stdout

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from rccscan import Scan, predict
from rccscan.analysis.prediction import predict_calibrated
from rccscan.analysis.widths import packaged_widths
from rccscan.cli import main
from rccscan.studies import refit, scoreboard
from rccscan.studies.predictions import Constants, Model
from rccscan.studies.scoreboard import in_band, log_errors

pytestmark = pytest.mark.slow

# In per cent: the error of a chamber's first hv50, and then of each shift from it.
PROTOTYPE_HV50 = {
    "RE2-2": [-4.1, -0.6, -0.5],
    "RE4-3": [-0.3, 0.0, 0.0, -0.2],
    "Ghent glass": [15, -0.9, 0.8],
    "Ghent CO2": [2.7, 0.8, 0.8, -0.9, -2.4, -2.5, -2.3],
    "Camarri": [11, -4.3, 2.4, 5.6],
    "KODEL-E": [1.5, -0.1, -0.4, -0.1],
    "RE1/1": [-1.0, 1.6, 0.7],
    "iRPC": [4.5],
    "Lyon double": [-2.4],
    "Lyon single": [13],
}
# The charge per hit over the measured one, by the measured one in pC.
PROTOTYPE_CHARGES = {
    "RE1/1": {43: 1.47, 64: 1.35, 67: 1.44},
    "KODEL-E": {42: 0.57, 46: 0.64},
    "KODEL-C": {17: 1.23},
}
NUMBER = re.compile(r"[+-]?\d+\.?(\d*)")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The scoreboard of the command with no arguments, what that prints, and its page."""
    folder, boards, real = tmp_path_factory.mktemp("validate"), [], scoreboard.published_scoreboard
    with chdir(folder), redirect_stdout(io.StringIO()) as out, pytest.MonkeyPatch.context() as spy:
        spy.setattr(scoreboard, real.__name__, lambda c: boards.append(real(c)) or boards[0])
        assert main(["validate"]) == 0
    return boards[0], out.getvalue(), (folder / "validation.html").read_text("utf-8")


@pytest.fixture(scope="module")
def board(run):
    return run[0]


@pytest.fixture(scope="module")
def packaged(board):
    """The rows of hv50 and of charges, with the model over the measurement at our constants."""
    rows = board.table[board.table.quantity.isin(["hv50", "charge_per_hit"])]
    return rows.assign(ratio=np.exp(board.misses.at(Constants())).to_numpy())


def shifts(rows, ratio):
    """The error of each hv50's shift from its chamber's first."""
    ratio = ratio[rows.quantity == "hv50"]
    return ratio / ratio.groupby(rows.chamber).transform("first") - 1


@pytest.mark.parametrize(("chamber", "errors"), PROTOTYPE_HV50.items())
def test_voltages_are_the_prototypes(packaged, chamber, errors):
    rows = packaged[(packaged.chamber == chamber) & (packaged.quantity == "hv50")]
    # The prototype's errors have two digits, and it took cosmic tracks as one tilted track.
    assert 100 * (rows.ratio.iloc[0] - 1) == pytest.approx(errors[0], abs=0.4, rel=0.07)
    assert list(100 * shifts(rows, rows.ratio))[1:] == pytest.approx(errors[1:], abs=0.35)


def test_charges_stacks_and_rates_are_the_prototypes(board, packaged, client):
    charges = packaged[packaged.kind == "charge"].set_index(["chamber", "measured"]).ratio
    for chamber, ratios in PROTOTYPE_CHARGES.items():
        assert list(charges[chamber][list(ratios)]) == pytest.approx([*ratios.values()], rel=0.05)
    stack = board.table[board.table.quantity == "hv"].set_index("measured").realistic
    assert list(stack[[14_000, 15_000]]) == pytest.approx([13_950, 15_170], rel=0.002)
    rates = board.table[board.table.kind == "rate_shift"].groupby("chamber").measurement.first()
    found = Model(client, Constants()).predict(rates["RE2 under rate"])
    assert found == pytest.approx([155, 390], rel=0.1)


def test_the_papers_settings_are_those_of_an_independent_implementation(board):
    rows = board.table[(board.table.chamber == "KODEL-E") & (board.table.kind == "voltage")]
    assert list(rows.paper[:4]) == pytest.approx([6952, 7159, 6779, 6995], rel=0.002)


def test_the_packaged_constants_are_the_fits(board):
    """To half an error, which leaves room for their rounding."""
    for ours, best, error in zip(Constants(), *board.fit, strict=True):
        assert abs(ours - best) < error / 2 < best / 3


def test_the_fits_shortcuts_agree_with_the_model(board):
    """The table computes in full, at constants that the fit reached by interpolation."""
    rows = board.table[board.table.quantity.isin(["hv50", "charge_per_hit"])]
    for name, models in board.models.items():
        own = (rows.chamber == name).to_numpy()
        differences = board.misses.at(models["realistic"].constants)[own].to_numpy()
        differences = abs(differences - log_errors(rows[own], "realistic"))
        assert (differences < np.where(rows.kind[own] == "charge", 0.03, 0.001)).all(), name


def test_a_chamber_has_no_say_in_its_own_prediction(board, monkeypatch):
    constants = board.models["RE1/1"]["realistic"].constants
    spoilt = board.misses.parabolas.copy()
    spoilt[0, board.misses.rows.chamber == "RE1/1"] += np.linspace(0.02, 0.5, 12)
    whole = board.fit.best
    monkeypatch.setattr(board.misses, "parabolas", spoilt)
    assert board.misses.fit(without="RE1/1").best == constants
    assert board.fit.best != pytest.approx(whole, rel=0.02)


def test_the_targets_on_chambers_that_are_left_out(board):
    table, ratio = board.table, board.table.realistic / board.table.measured
    hv50 = abs(ratio[table.quantity == "hv50"] - 1)
    assert hv50.median() < 0.04
    assert hv50.groupby(table.chamber).first().median() < 0.04
    assert (abs(ratio[table.quantity == "hv"] - 1) < 0.03).all()
    beyond_2 = table[(table.kind == "charge") & ~ratio.between(0.5, 2)]
    assert set(beyond_2.chamber) <= {"KODEL-E"}  # a miss, which the docs report


def test_the_targets_with_the_packaged_constants(packaged):
    with_hfo = shifts(packaged, packaged.ratio)[packaged.change == "hfo"]
    assert len(with_hfo) == 3
    assert (abs(with_hfo) < 0.03).all()
    assert packaged.ratio[packaged.kind == "charge"].between(0.5, 2).all()


def test_the_packaged_widths_are_those_that_the_refit_writes(board, tmp_path, monkeypatch, capsys):
    """After a deliberate change, run python -m rccscan.studies.refit --write."""
    monkeypatch.setattr(refit, "published_scoreboard", lambda client: board)
    monkeypatch.setattr(refit, "WIDTHS_FILE", tmp_path / "widths.json")
    monkeypatch.setattr("sys.argv", ["refit", "--write"])
    refit.main()
    assert re.search(r"Signal share of strips +\| 0.2 +\| 0.\d\d ± ", capsys.readouterr().out)
    written = json.loads((tmp_path / "widths.json").read_text("utf-8"))
    assert packaged_widths()._asdict() == pytest.approx(written, rel=0.03, abs=3e-4)


@pytest.mark.parametrize("model", ["realistic", "calibrated"])
def test_bands_from_the_other_chambers_cover_a_chamber(board, model):
    inside = in_band(board.table, model).dropna()
    assert len(inside) > 50
    for chosen in (inside, inside[board.table.kind == "voltage"]):
        assert 0.55 <= chosen.mean() <= 0.85


def holds(ds, name, measured):
    return bool(ds[f"{name}_low"] <= measured <= ds[f"{name}_high"])


def test_the_bands_of_predict_cover_the_measured_voltages(board, client):
    plain, calibrated = [], []
    for chamber in board.chambers:
        curves = [one for one in chamber.measurements if one.quantity == "hv50"]
        for one in curves:
            scan = Scan.realistic(target_efficiency=0.495, **one.keywords)
            plain.append(holds(predict(scan), "hv", one.value))
            if one is not curves[0]:
                model = board.models[chamber.name]["calibrated"]
                first, other = (model.scan(m, target_efficiency=0.495) for m in (curves[0], one))
                ds = predict_calibrated(other, [first], pd.DataFrame())
                calibrated.append(holds(ds, "hv", one.value))
    assert 0.55 <= np.mean(plain) <= 0.85
    assert 0.55 <= np.mean(calibrated) <= 0.85


def test_the_page_opens_with_the_figure_and_the_short_table(run):
    _, printed, html = run
    body = html.split("</head><body>")[1]
    marks = ("data-root-id", "<th>Typical error, with nothing known</th>", "<th>Measured</th>")
    assert sorted(marks, key=body.index) == list(marks)
    assert all(name in body for name in ("thiagorangel45", "Fagot", "Camarri", "Shao", "Asilar"))
    for text in (printed, body):
        assert "8690 V (model-read)" in text
        assert "9339 V (model-read)" not in text


def test_the_docs_quote_todays_scoreboard(board):
    """After a deliberate change, run docs/validation_table.py and reread the page."""
    script = runpy.run_path(ROOT / "docs" / "validation_table.py")
    texts = script["refreshed"](board), script["PAGE"].read_text("utf-8")
    for ours, theirs in zip(*map(str.splitlines, texts), strict=True):
        for new, old in zip(NUMBER.finditer(ours), NUMBER.finditer(theirs), strict=True):
            last_digit = 10.0 ** -len(old[1])  # which rounding may move
            assert float(new[0]) == pytest.approx(float(old[0]), abs=1.01 * last_digit, rel=1e-3)


def test_the_docs_table_of_polarities_is_the_studys():
    study = runpy.run_path(ROOT / "scans" / "charge_against_timing.py")["scan"].compute()
    page = (ROOT / "docs" / "validation.md").read_text("utf-8")
    for (track, polarity), row in study.to_dataframe(["track", "polarity"]).iterrows():
        cells = re.search(rf"\| `{track}` \| {polarity.title()} \|(.*)", page)[1]
        hv, charge, *times = (float(number[0]) for number in NUMBER.finditer(cells))
        assert hv == pytest.approx(row.hv, abs=10)
        assert charge == pytest.approx(row.mean_ion_charge, rel=0.015)
        assert times == pytest.approx(
            [row.time_resolution, row.time_resolution_corrected], abs=0.02
        )
    charges = study.mean_ion_charge
    assert (charges.sel(polarity="positive") < charges.sel(polarity="negative")).all()
