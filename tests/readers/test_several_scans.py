"""Several scans in one file, and files that only look so."""

import numpy as np
import pytest
import xarray as xr
from measured_files import read, sigmoid, text

from rccscan import working_point
from rccscan.errors import DataWarning, ReadError, collected_warnings

HV = np.arange(6400, 7601, 200)


def scan(*labels, hv=HV, hv50=7000, plateau=0.97, seed=0, triggers=1500):
    """Rows of the labels, the voltage, a counted efficiency and its error."""
    found = np.random.default_rng(seed).binomial(triggers, sigmoid(hv, hv50, plateau)) / triggers
    errors = np.sqrt(found * (1 - found) / triggers)
    return [(*labels, v, f"{e:.4f}", f"{s:.4f}") for v, e, s in zip(hv, found, errors, strict=True)]


@pytest.mark.parametrize("has_errors", [True, False])
@pytest.mark.parametrize("stagger", [0, 70, 100])
@pytest.mark.parametrize(
    ("column", "labels", "separator"),
    [
        ("Schwelle (mV)", ("2,5", "10"), ";"),
        ("what", ("std", "eco 2"), "\t"),
        ("x", (3, 1), " "),
        ("Rate [Hz/cm2]", (0, 1000), ","),
        ("gap size", (1.0, 1.4), ","),
        ("source", ("none", "ABS 22"), "|"),
        ("run", ("#3 run", "#4 run"), ","),
    ],
)
def test_curves_that_disagree_are_refused_and_then_read_apart(
    column, labels, separator, stagger, has_errors
):
    rows = scan(labels[0]) + scan(labels[1], hv=HV + stagger, hv50=7090, seed=1)
    rows = [rows[i] for i in np.random.default_rng(2).permutation(len(rows))]
    header = f"{column},HV,eff,err" if has_errors else f"{column},HV,eff"
    content = text(header, [row[: 3 + has_errors] for row in rows], separator)
    with pytest.raises(ReadError, match=r"by=.*by=False") as refusal:
        read(content)
    assert refusal.value.options == (column,)
    assert "=" not in refusal.value.problem
    ds = read(content, by=column)
    assert ds.efficiency.dims == (column, "hv")
    assert np.sort(working_point(ds).hv50) == pytest.approx([7000, 7090], abs=15)


def test_a_threshold_scan_with_a_voltage_that_jitters():
    with pytest.raises(ReadError, match="'level' parts"):
        read("level,HV,eff\n10,7200,.9\n20,7201,.8\n40,7199,.5\n60,7202,.2\n")


def test_curves_whose_voltages_do_not_overlap():
    content = text("d [mm],HV,eff,err", scan(1.4) + scan(2, hv=HV + 3000, hv50=10_000))
    with pytest.raises(ReadError, match=r"'d \[mm\]' parts"):
        read(content)


def test_curves_that_differ_only_in_their_plateau():
    content = text("zone,HV,eff,err", scan(1) + scan(2, plateau=0.92, seed=1))
    with pytest.raises(ReadError, match="'zone' parts"):
        read(content)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("stagger", [0, 100])
def test_true_repeats_are_combined(seed, stagger):
    rows = scan("a", seed=seed) + scan("b", hv=HV + stagger, seed=seed + 100)
    with collected_warnings() as warnings:
        ds = read(text("run,HV,eff,err", rows))
    assert not any("several scans" in warning for warning in warnings)
    assert ds.efficiency.dims == ("hv",)
    np.testing.assert_allclose(ds.efficiency, sigmoid(ds.hv), atol=0.045)


@pytest.mark.parametrize("seed", range(5))
def test_a_column_that_wanders_does_not_split_one_precise_curve(seed):
    hv = np.arange(6200, 7801, 100)
    skewed = 0.95 * np.exp(-np.exp(-(hv - 6800) / 180))
    shifts = np.random.default_rng(seed).integers(1, 4, len(hv))
    ds = read(
        text("shift,HV,eff,err", zip(shifts, hv, skewed.round(4), 0 * hv + 0.001, strict=True))
    )
    assert ds.efficiency.values.tolist() == skewed.round(4).tolist()


def test_one_odd_repeat_is_not_blamed_on_a_time_or_a_current():
    rows = [(f"10:{i}0", i // 3, *row) for i, row in enumerate(scan())] + [
        ("12:00", 2, 7000, 0.7, 0.01)
    ]
    with pytest.warns(DataWarning, match="disagree beyond their errors"):
        assert read(text("time,current,HV,eff,err", rows)).sizes == {"hv": 7}


TWO_BY_TWO = text(
    "n,gas,thr [mV],HV,eff,err",
    [
        (i, *row)
        for i, row in enumerate(
            row
            for gas, shift in (("STD", 0), ("CO2", -150))
            for threshold in (60, 20)
            for row in scan(gas, threshold, hv50=6900 + shift + 3 * threshold, seed=threshold)
        )
    ],
)


def test_two_columns_are_named_together():
    with pytest.raises(ReadError, match=r"by=\['gas', 'thr \[mV\]'\]"):
        read(TWO_BY_TWO)
    with pytest.raises(ReadError, match=r"'thr \[mV\]' parts"):
        read(TWO_BY_TWO, by="gas")
    hv50 = working_point(read(TWO_BY_TWO, by=["gas", "thr"])).hv50
    assert (hv50.gas.values.tolist(), hv50.thr.values.tolist()) == (["STD", "CO2"], [20, 60])
    np.testing.assert_allclose(hv50, [[6960, 7080], [6810, 6930]], atol=15)


def test_pooling_on_purpose():
    content = "gas,HV,hits,triggers\nA,6800,10,100\nA,7000,50,100\nB,6800,50,100\nB,7000,95,100\n"
    assert read(content, by=False).efficiency.values.tolist() == [0.3, 0.725]


def test_merged_cells_and_missing_voltages(tmp_path):
    ds = read("gas,HV,eff,p\nA,6800,.1,970\n,7000,.5,971\nB,7000,.2,972\n,7200,.6,973\n", by=0)
    np.testing.assert_array_equal(ds.efficiency, [[0.1, 0.5, np.nan], [np.nan, 0.2, 0.6]])
    np.testing.assert_array_equal(ds.pressure, [[970, 971, np.nan], [np.nan, 972, 973]])
    ds.to_netcdf(tmp_path / "scans.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "scans.nc"), ds)


def test_scans_at_two_pressures_agree_once_corrected():
    rows = scan(1000, 20) + scan(960, 20, hv50=7000 * 0.96, seed=1)
    content = text("p [mbar],T [°C],HV,eff,err", rows)
    with pytest.raises(ReadError, match=r"'p \[mbar\]' parts"):
        read(content)
    assert working_point(read(content, correct_to=(1000, 293.15))).hv50 == pytest.approx(
        7000, abs=8
    )


@pytest.mark.parametrize(("by", "words"), [("HV", "part of each curve"), (True, "not a column")])
def test_by_must_name_another_column(by, words):
    with pytest.raises(ReadError, match=words):
        read(TWO_BY_TWO, by=by)
