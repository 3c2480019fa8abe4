"""Bands, against chambers that are drawn or moved by hand. Their coverage is in tests/studies."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm, qmc
from support import POLARITIES, SINGLES, assert_same_numbers

from rccscan import Gas, Scan, predict
from rccscan.analysis.digits import rounded, with_band
from rccscan.analysis.prediction import add_bands, predict_calibrated
from rccscan.analysis.widths import gas_change, packaged_widths
from rccscan.errors import NotComputedWarning
from rccscan.physics.gas import gas_named

WIDTHS = packaged_widths()
DESIGN = {"gap": 1.4, "n_layers": 2, "electrode_thickness": 1.4, "threshold": 60}
CHAMBER = Scan.realistic(target_efficiency=0.9, **DESIGN)
QUICK = CHAMBER.replace(fluctuations=False)
NO_ERRORS = pd.DataFrame()


def width(ds, name="hv"):
    return np.log(ds[f"{name}_high"] / ds[f"{name}_low"]) / 2


def covariance(**errors):
    return pd.DataFrame(np.diag([*errors.values()]) ** 2, list(errors), list(errors))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "sampled"])
@pytest.mark.parametrize(
    "voltage", [{"hv": [0, 6900, 7400]}, {"field": 52}, {"target_efficiency": [0.5, 0.9]}], ids=str
)
def test_a_prediction_is_the_result_with_ordered_edges(voltage, method, tmp_path):
    scan = QUICK.replace(
        **voltage, rate=[0, 2000], gas=["standard", "ECO3"], method=method, n_events=500
    )
    ds, result = predict(scan), scan.compute()
    xr.testing.assert_equal(ds[list(result)], result)
    banded = {name.removesuffix("_low") for name in ds if name.endswith("_low")}
    assert banded >= {"efficiency", "mean_ion_charge", "total_current_density", "gas_hv"}
    assert ("hv" in banded) == ("target_efficiency" in voltage)
    for name in banded:
        low, value, high = (ds[name + end] for end in ("_low", "", "_high"))
        assert (
            ((low >= 0) & (low <= value) & (value <= high) & (high < np.inf)) == value.notnull()
        ).all()
        assert high.dims == value.dims
        assert high.attrs.get("units") == value.attrs.get("units")
    assert (ds.efficiency_high <= 1).all()
    assert (ds.gas_hv_high <= ds.get("hv_high", ds.hv)).all()
    ds.to_netcdf(tmp_path / "bands.nc")
    assert Scan.from_dataset(xr.load_dataset(tmp_path / "bands.nc")) == scan


@pytest.mark.slow
def test_the_band_of_a_curve_is_that_of_drawn_chambers():
    """Chambers whose voltage, plateau and charge scatter by the widths, each computed in full."""
    hv = np.array([6700, 7000, 7300, 7600, 8200])
    ds = predict(CHAMBER.replace(hv=hv))
    fine = CHAMBER.replace(hv=np.geomspace(5400, 10_500, 90)).compute()
    scale, plateau, charge = norm.ppf(qmc.Sobol(3, rng=1).random(2**13)).T[..., None]
    drawn = fine.interp(hv=(("chamber", "at"), hv * np.exp(WIDTHS.voltage * scale)))
    efficiency = (drawn.efficiency * (1 + WIDTHS.plateau * plateau)).clip(max=1)
    charges = drawn.mean_ion_charge * np.exp(WIDTHS.charge * charge)
    for end, share in (("low", norm.cdf(-1)), ("high", norm.cdf(1))):
        expected = efficiency.quantile(share, "chamber").values
        assert ds[f"efficiency_{end}"].values == pytest.approx(expected, abs=0.02)
        expected = charges.quantile(share, "chamber").values
        assert ds[f"mean_ion_charge_{end}"].values == pytest.approx(expected, rel=0.2)


@pytest.mark.slow
def test_a_curves_band_crosses_the_target_where_the_targets_band_ends():
    target = predict(CHAMBER.replace(target_efficiency=0.5))
    curve = predict(CHAMBER.replace(hv=[target.hv_low.item(), target.hv_high.item()]))
    assert [curve.efficiency_high[0], curve.efficiency_low[1]] == pytest.approx([0.5] * 2, abs=0.02)


def test_a_band_does_not_depend_on_the_rest_of_the_grid():
    grid = predict(QUICK.replace(rate=[0, 500], hv=[6800, 7050, 7100], threshold=[30, 60]))
    point = {"hv": 7050, "rate": 500, "threshold": 60}
    assert_same_numbers(grid.sel(point), predict(QUICK.replace(**point)))


def test_bands_cost_no_points_at_a_target_and_few_on_a_fine_grid():
    def points(scan):
        totals = {}
        predict(scan, progress=lambda done, total: totals.setdefault(total))
        return sum(totals)

    assert points(QUICK.replace(gap=[1, 2])) == 2
    assert points(QUICK.replace(hv=range(6200, 7801, 25))) < 1.35 * 65


def test_the_band_ends_with_the_gas_table():
    with pytest.warns(NotComputedWarning, match="1 of 2 points") as given:
        ds = predict(
            Scan(
                field=Gas.builtin("standard").field[-1] * np.array([0.99, 1.01]),
                gap=0.1,
                method="exact",
            )
        )
    assert len(given) == 1
    assert ds.efficiency_low[0] < ds.efficiency[0] < ds.efficiency_high[0]
    assert ds.efficiency_high[1].isnull()


def test_a_rate_widens_the_voltages_band_upwards():
    ds = predict(QUICK.replace(rate=[0, 5000]))
    idle, loaded = (ds.isel(rate=i) for i in range(2))
    assert loaded.hv_high - loaded.hv > 2 * (idle.hv_high - idle.hv)
    assert width(loaded, "gas_hv") == pytest.approx(width(idle))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"radius": [5, np.inf]}, "No tube"),
        ({"gas_scale": 0.8}, "paper's"),
        ({"gas": SINGLES, "target_efficiency": 0.3}, r"own gas table \(singles\)"),
        ({"gas": "C2H2F4/iC4H10 95/5"}, "streamers"),
        ({"gap": 4}, "gap outside"),
        ({"rate": 100}, "plateaus sink"),
        ({"target_efficiency": 0.99}, "never reach"),
        ({"gas": ["standard", "ECO2", Gas.mixture(C2H2F4=90, iC4H10=5, SF6=5, name="ours")]}, "^$"),
    ],
)
def test_a_result_says_what_its_band_leaves_out(changes, words):
    assert pd.Series(predict(CHAMBER.replace(**changes)).band_leaves_out).str.contains(words).item()


@pytest.mark.parametrize("voltage", [{"hv": 7000}, {"target_efficiency": 0.9}], ids=str)
def test_a_result_that_lacks_variables_gets_the_other_bands(voltage):
    scan, lacking = QUICK.replace(**voltage, rate=100), ["mean_ion_charge", "current_density"]
    ds = add_bands(scan.compute().drop_vars(lacking), scan)
    edges = [name + end for name in lacking for end in ("", "_low", "_high")]
    xr.testing.assert_identical(ds, predict(scan).drop_vars(edges))


def test_a_result_is_not_a_scan():
    with pytest.raises(TypeError, match=r"Scan\.from_dataset"):
        predict(xr.Dataset())


@pytest.mark.slow
def test_a_calibration_is_surest_of_what_it_measured():
    gases = ["standard", "co2_30", "C2H2F4/iC4H10/SF6 90/5/5", "ECO2"]
    scan = QUICK.replace(gas=gases, threshold=[60, 30])
    found = width(predict_calibrated(scan, [QUICK], covariance(gap=0.002)))
    assert (found.diff("gas") > 0).all()
    assert (found.diff("threshold") > 0).all()
    assert (found < width(predict(scan))).all()
    assert found.sel(gas="ECO2", threshold=60) > 3 * found.sel(gas="standard", threshold=60)
    with_eco2 = width(predict_calibrated(scan, [QUICK, QUICK.replace(gas="ECO2")], NO_ERRORS))
    assert with_eco2.sel(gas="ECO2").values == pytest.approx(with_eco2.sel(gas="standard").values)


def test_the_fits_covariance_adds_in_quadrature():
    """A thicker gap and a lower pressure nearly cancel, so their correlation matters."""
    errors = covariance(gap=0.014, pressure=10)
    errors.loc["gap", "pressure"] = errors.loc["pressure", "gap"] = -0.9 * 0.014 * 10
    hv = np.log(QUICK.replace(gap=[1.4, 1.414], pressure=[1013.25, 1023.25]).compute().hv.values)
    of_gap, of_pressure = hv[1, 0] - hv[0, 0], hv[0, 1] - hv[0, 0]
    expected = of_gap**2 + of_pressure**2 - 2 * 0.9 * of_gap * of_pressure + WIDTHS.shape**2
    assert width(predict_calibrated(QUICK, [QUICK], errors)) ** 2 == pytest.approx(
        expected, rel=0.05
    )


def test_a_calibration_says_nothing_of_another_design_or_from_an_undetermined_fit():
    scan = QUICK.replace(gap=[1.4, 2], polarity=POLARITIES)
    ds = predict_calibrated(scan, [QUICK], NO_ERRORS)
    assert width(ds).values == pytest.approx(np.array([[WIDTHS.shape] * 2, [WIDTHS.voltage] * 2]))
    assert "another design" in ds.band_leaves_out
    ds = predict_calibrated(QUICK, [QUICK], covariance(gap=np.inf))
    assert width(ds) == pytest.approx(WIDTHS.voltage)
    assert "does not determine" in ds.band_leaves_out


def test_a_measured_rate_and_current_narrow_their_bands():
    loaded = QUICK.replace(rate=1000, background="gamma", background_ionisation=2)
    scan, errors = loaded.replace(rate=[0, 1000, 3000]), covariance(background_ionisation=0.02)
    ds = predict_calibrated(scan, [loaded], errors, has_currents=True)
    assert width(ds).argmin("rate") == 1
    blind = predict_calibrated(scan, [loaded], errors)
    assert width(ds, "current_density")[1] < width(blind, "current_density")[1] / 3
    gases = predict_calibrated(
        loaded.replace(gas=["standard", "ECO2"]), [loaded], errors, has_currents=True
    )
    measured, with_hfo = np.ravel(width(gases, "current_density"))
    assert with_hfo > 1.2 * measured


def test_the_plateau_factor_scales_the_efficiency_and_its_band():
    scan = QUICK.replace(hv=9000)
    ds = predict_calibrated(scan, [scan], covariance(plateau_factor=0.01), plateau_factors=0.9)
    found = [ds[f"efficiency{end}"].item() for end in ("_low", "", "_high")]
    assert found == pytest.approx([0.89, 0.9, 0.91], abs=0.001)


def test_the_plateau_factor_follows_the_measured_rates():
    scan = QUICK.replace(hv=9500, rate=[0, 500, 1000, 2000])
    measured = [scan.replace(rate=rate) for rate in (1000, 0, 0)]
    ds = predict_calibrated(scan, measured, NO_ERRORS, plateau_factors=[0.9, 0.98, 0.5])
    assert ds.efficiency.values == pytest.approx([0.98, 0.94, 0.9, 0.9], abs=0.001)


@pytest.mark.parametrize(
    ("measured", "gas", "change"),
    [
        ("standard", "standard", None),
        ("standard", "C2H2F4/CO2/iC4H10/SF6 54/40/5/1", "similar_gas"),
        ("standard", "C2H2F4/iC4H10 95.5/4.5", "other_gas"),
        ("standard", "CO2/iC4H10/SF6 95.2/4.5/0.3", "other_gas"),
        ("ECO2", "ECO3", "hfo"),
        ("ECO2", "standard", "hfo"),
    ],
)
def test_the_kind_of_a_change_of_gas(measured, gas, change):
    assert gas_change(gas_named(measured), gas_named(gas)) == change


@pytest.mark.parametrize(
    ("band", "text"),
    [
        ((9221, 8810, 9650, "V"), "9200 ± 400 V"),
        ((9221, 9100, 9345, "V"), "9220 ± 120 V"),
        ((6788, 6760, 6815, "V"), "6790 ± 30 V"),
        ((9639, 9125, 10_660, "V"), "9600 V (9100 to 10700)"),
        ((0.0448, 0.0238, 0.0843, "pC"), "0.045 pC (0.024 to 0.084)"),
        ((3.14e-7, 1e-7, 9e-7), "3.1e-07 (1.0e-07 to 9.0e-07)"),
        ((0.95, 0.95, 0.95), "0.950"),
        ((9221, np.nan, np.nan, "V"), "9220 V"),
        ((0, 0, 0), "0"),
        ((np.nan, np.nan, np.nan), "nan"),
    ],
)
def test_a_value_has_the_digits_that_its_band_deserves(band, text):
    assert with_band(*band) == text
    assert rounded(*band[:3]) == text.split()[0]
