"""The files in cases/, against the values that they were made from."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from gas_files import IONISATION

import rccscan
from rccscan import Scan, read_gas, read_hv_scan, working_point
from rccscan.errors import GasWarning, NotComputedWarning, RccscanWarning, ReadError

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
SIMULATED = ("mixture_by_shares.txt", "gas_ends_low.csv", "calibrate_poor_fit.csv")


def knee(name, **keywords):
    return working_point(read_hv_scan(CASES / name, **keywords)).knee.values


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in SIMULATED)) for name in EXPECTED],
)
def test_a_case_gives_what_is_expected_of_it(name):
    case = EXPECTED[name]
    names = {name: getattr(rccscan, name) for name in rccscan.__all__}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RccscanWarning)
        try:
            result = eval(case["call"], names | {"path": CASES / name, "Path": Path})
        except ReadError as error:
            word = case.get("refusal_contains") or case.get("or_refusal_contains")
            assert word and word.lower() in error.problem.lower(), error
            return
    said = " ".join(str(warning.message) for warning in caught)
    assert "refusal_contains" not in case
    assert case.get("warning_contains", "") in said
    assert "no_warning_contains" not in case or case["no_warning_contains"] not in said
    if "value" in case and result != pytest.approx(case["value"], abs=case["tolerance"]):
        assert case.get("or_warning") in [warning.category.__name__ for warning in caught], result


@pytest.mark.slow
def test_a_gas_that_starts_above_the_chambers_field():
    with pytest.warns(GasWarning, match="starts at 80"):
        gas = read_gas(CASES / "gas_starts_high.csv", **IONISATION)
    with pytest.warns(NotComputedWarning):
        ds = Scan(field=[44, 46, 48], gap=2, gas=gas).compute()
    assert ds.efficiency.isnull().all()
    assert (ds.status == 6).all()


@pytest.mark.parametrize("name", ["townsend_units.csv", "bolsig_blocks.txt", "bolsig_coded.txt"])
def test_reduced_gas_tables(name):
    gas = read_gas(CASES / f"gas_{name}", **IONISATION)
    assert (gas.pressure, gas.temperature) == (1013.25, 293.15)
    assert gas.field[[0, 3, 5]] == pytest.approx([20.03, 50.07, 125.17], abs=0.005)
    np.testing.assert_allclose(gas.townsend, 450 * np.exp(-170 / gas.field), rtol=5e-4)
    np.testing.assert_allclose(gas.attachment, 0.6 + 40 * np.exp(-gas.field / 12), rtol=5e-4)


def test_magboltz_output():
    gas = read_gas(CASES / "gas_magboltz.txt", **IONISATION)
    assert gas.field.tolist() == [25, 45, 70, 120]
    assert gas.townsend == pytest.approx([0.5012, 10.29, 39.67, 109.1])
    assert gas.attachment == pytest.approx([5.581, 1.541, 0.7171, 0.6018])
    assert (gas.pressure, gas.temperature) == pytest.approx((999.92, 295.15), abs=0.005)


@pytest.mark.parametrize(
    ("name", "column", "knees"),
    [
        ("several_scans.csv", "threshold [mV]", [7045, 7345]),
        ("several_scans_staggered.csv", "gas", [7118, 7268]),
        ("threshold_scan.csv", "threshold [mV]", None),
    ],
)
def test_several_scans(name, column, knees):
    with pytest.raises(ReadError, match="by=") as refusal:
        read_hv_scan(CASES / name)
    assert repr(column) in refusal.value.problem
    assert (refusal.value.keyword, refusal.value.options) == ("by", (column,))
    if knees:
        assert knee(name, by=column) == pytest.approx(knees, abs=2)


def test_a_threshold_scan():
    ds = read_hv_scan(CASES / "threshold_scan.csv", by="threshold").sel(hv=7200)
    assert ds.threshold.values.tolist() == [10, 20, 40, 60, 80, 120]
    assert ds.threshold.units == "mV"
    assert ds.efficiency.values.tolist() == [0.955, 0.944, 0.896, 0.776, 0.552, 0.121]


def test_step_numbers():
    with pytest.raises(ReadError, match=r"step numbers.*voltages="):
        read_hv_scan(CASES / "hv_steps.tsv")
    assert knee("hv_steps.tsv", voltages=range(6500, 7701, 150)) == pytest.approx(7245, abs=1)


@pytest.mark.parametrize(
    ("name", "expected"), [("starts_halfway", (7295, 11)), ("short_plateau", (7138, 16))]
)
def test_knees(name, expected):
    fit = working_point(read_hv_scan(CASES / f"knee_{name}.csv"))
    assert (fit.knee.item(), fit.knee_error.item()) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("name", ["plus_minus", "named", "asymmetric"])
def test_errors(name):
    errors = read_hv_scan(CASES / f"errors_{name}.csv").efficiency_error.values * 1000
    assert errors == pytest.approx([2, 3, 7, 12, 11, 7, 5, 4, 4])
    assert knee(f"errors_{name}.csv") == pytest.approx(7245, abs=1)


def test_errors_for_each_chamber():
    ds = read_hv_scan(CASES / "errors_for_each_chamber.tsv", efficiency="Eff_bottom")
    assert ds.efficiency_error.values[:4].tolist() == [0.002, 0.004, 0.008, 0.016]
    assert working_point(ds).knee == pytest.approx(7388, abs=1)


@pytest.mark.parametrize("keywords", [{}, {"hv": 0}])
def test_against_field(keywords):
    by_field = read_hv_scan(CASES / "against_field.csv", **keywords)
    assert by_field.field.values[[0, -1]].tolist() == [44, 54]
    with pytest.raises(ValueError, match="gap="):
        working_point(by_field)
    ds = read_hv_scan(CASES / "against_field.csv", gap=2, **keywords)
    assert ds.hv.values[[0, -1]].tolist() == [8800, 10_800]
    assert ds.field.values.tolist() == by_field.field.values.tolist()
    assert working_point(ds).knee == pytest.approx(10_068, abs=1)


def test_pressure_in_each_row():
    name = "pressure_in_each_row.csv"
    for correct_to, expected in ((None, 6909), ((1013.25, 293.15), 7368)):
        ds = read_hv_scan(CASES / name, correct_to=correct_to)
        assert (ds.pressure[-1], ds.temperature[-1]) == (951, 298.15)
        assert working_point(ds).knee == pytest.approx(expected, abs=1)
