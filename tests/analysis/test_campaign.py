"""One fit to several curves and their currents."""

import numpy as np
import pytest
import xarray as xr
from support import SAMPLES, needs_samples

from rccscan import Scan, calibrate, read_hv_scan, working_point
from rccscan.errors import DataWarning, FitWarning

SHAPE = {"gap": 1.4, "n_layers": 2, "electrode_thickness": 1.4, "threshold": 60, "pressure": 990}
SMOOTH = Scan(hv=range(6500, 7901, 200), **SHAPE, method="exact")
CURRENT = "total_current_density"


def pretend(scan, live_area=1.0, names=("efficiency",)):
    ds = scan.compute()[list(names)].reset_coords(drop=True).drop_attrs()
    efficiency = ds.efficiency * live_area
    return ds.assign(efficiency=efficiency, efficiency_error=xr.full_like(efficiency, 0.01))


@pytest.mark.slow
def test_currents_fix_the_ionisation_and_each_curve_has_its_plateau():
    scans = [SMOOTH, SMOOTH.replace(gas="co2_30", rate=500, background="gamma")]
    curves = [
        pretend(scans[0].replace(gap=1.35), 0.98),
        pretend(scans[1].replace(gap=1.35, background_ionisation=3), 0.9, ["efficiency", CURRENT]),
    ]
    curves[1][CURRENT][:3] = np.nan
    fit = calibrate(scans, curves, ["gap", "background_ionisation"])
    truth = {"gap": 1.35, "background_ionisation": 3, "plateau_factor": 0.98}
    assert fit.parameters == pytest.approx(truth | {"plateau_factor_1": 0.9}, rel=0.003)
    # Five currents of 10 % each, which follow the ionisation in proportion.
    assert fit.errors["background_ionisation"] == pytest.approx(0.3 / 5**0.5, rel=0.25)
    assert np.sqrt(np.diag(fit.covariance)).tolist() == list(fit.errors.values())
    for fitted, curve in zip(fit.curves, curves, strict=True):
        np.testing.assert_allclose(fitted.efficiency, curve.efficiency, atol=0.003)
    first = fit.scan.parameters  # measured without a rate, and ready to be given one
    assert first["background"] == "gamma"
    assert first["background_ionisation"] == pytest.approx(3, rel=0.003)


@pytest.mark.slow
def test_a_scan_and_a_dataset_pair_up_by_their_labels():
    scan = SMOOTH.replace(gas=["standard", "co2_30"], threshold=[30, 120])
    data = pretend(scan.replace(gap=1.43)).isel(gas=[1, 0]).transpose("threshold", ...)
    data = data.where((data.gas == "standard") | (data.threshold == 120))
    fit = calibrate(scan, data, "gap")
    pairs = [(one.parameters["gas"].name, one.parameters["threshold"]) for one in fit.scans]
    assert pairs == [("standard", 30), ("standard", 120), ("co2_30", 120)]
    assert fit.parameters["gap"] == pytest.approx(1.43, rel=1e-4)


@pytest.mark.slow
def test_thresholds_keep_their_ratio():
    scan = SMOOTH.replace(threshold=[30, 120])
    data = pretend(SMOOTH.replace(threshold=[45, 180])).assign_coords(threshold=[30, 120])
    fitted = [one.parameters["threshold"] for one in calibrate(scan, data, "threshold").scans]
    assert fitted == pytest.approx([45, 180], rel=0.003)


@pytest.mark.slow
def test_the_covariance_matches_the_scatter_of_a_linear_fit():
    """With only plateau factors the fit is linear, and its errors have a closed form."""
    scan = SMOOTH.replace(threshold=[30, 120])
    model = scan.compute().efficiency
    fit = calibrate(scan, pretend(scan, 0.9), [])
    np.testing.assert_allclose(fit.covariance, np.diag(1e-4 / (model**2).sum("hv")), atol=1e-12)


@pytest.mark.slow
def test_correlated_parameters_are_named():
    with pytest.warns(FitWarning, match="cannot separate gap from signal_share"):
        calibrate(SMOOTH.replace(signal_share=0.8), pretend(SMOOTH), ["gap", "signal_share"])


@pytest.mark.slow
def test_currents_that_cannot_be_right_are_reported():
    loaded = SMOOTH.replace(rate=500)
    data = pretend(loaded, 0.99, ["efficiency", CURRENT])
    with pytest.warns(DataWarning, match="no rate"):
        calibrate(SMOOTH, data, "gap")
    data[CURRENT] = (10 * data[CURRENT]).assign_attrs(units="µA")
    with pytest.warns((DataWarning, FitWarning)) as caught:
        assert not calibrate(loaded, data, []).valid
    assert "marked as in µA" in str(caught[0].message)
    assert "by a factor of 10" in str(caught[1].message)


def test_what_does_not_pair_up_is_refused():
    both = SMOOTH.replace(threshold=[30, 120])
    data = pretend(both)
    one = data.isel(threshold=0, drop=True)
    for scans, curves, fit, words in [
        ([SMOOTH], [one, one], "gap", "1 scans and 2 measured curves"),
        (SMOOTH, data, "gap", "no 'threshold' to pair"),
        (both, one, "gap", "several values of threshold"),
        (both.replace(threshold=[30, 60]), data, "gap", "has threshold=120"),
        (both, data, "background_ionisation", "without a rate"),
    ]:
        with pytest.raises(ValueError, match=words):
            calibrate(scans, curves, fit)


def real_scan(gas, source):
    """A scan of KODEL-E, with its current less that of the scan without the source."""
    lit, dark = (
        read_hv_scan(SAMPLES / "campaign" / f"{gas}_{name}.csv", hv="HV_top", keep=["current"])
        for name in (source, "off")
    )
    return lit.assign({CURRENT: (lit.current - dark.current) * 1000 / 2070.5})


@needs_samples
@pytest.mark.slow
def test_a_real_campaign_in_one_gas_predicts_another():
    rates = {"off": 0, "low": 250, "high": 750}
    chamber = Scan.realistic(
        target_efficiency=0.95, **SHAPE, rate=0, background="gamma", resistivity=1e10
    )
    fit = calibrate(
        [chamber.replace(rate=rate) for rate in rates.values()],
        [real_scan("standard", source) for source in rates],
        ["gap", "background_ionisation"],
    )
    assert fit.scan.parameters["target_efficiency"] == 0.95
    for source, rate in rates.items():
        real = real_scan("co2_30", source)
        predicted = fit.scan.replace(gas="co2_30", rate=rate, hv=real.hv.values).compute()
        point = working_point(real)
        assert working_point(predicted).hv50 == pytest.approx(point.hv50.item(), rel=0.01)
        currents = [
            ds[CURRENT].dropna("hv").interp(hv=point.working_point.item()).item()
            for ds in (predicted, real)
        ]
        assert currents[0] == pytest.approx(currents[1], rel=0.2)


@pytest.mark.slow
def test_a_prediction_has_the_measured_background_and_knows_an_overruled_fit():
    scans = [SMOOTH, SMOOTH.replace(rate=500, background="gamma")]
    fit = calibrate(
        scans, [pretend(scan.replace(pressure=980), 0.98) for scan in scans], "pressure"
    )
    assert fit.predict(rate=500, hv=7000).background == "gamma"
    pressures = [fit.parameters["pressure"], 1013.25]
    ds = fit.predict(pressure=pressures, target_efficiency=0.9)
    calibrated, overruled = (ds.hv_high / ds.hv - 1).values
    assert calibrated < 0.01 < 0.04 < overruled


@pytest.mark.slow
def test_a_prediction_keeps_the_target_and_forgets_what_is_changed():
    loaded = SMOOTH.replace(rate=500, background="gamma")
    data = pretend(loaded.replace(background_ionisation=3), 0.98, ["efficiency", CURRENT])
    fit = calibrate(loaded.replace(target_efficiency=0.9), data, "background_ionisation")
    assert "hv" in fit.scan.sizes
    truth = loaded.replace(target_efficiency=0.9, gas="co2_30", background_ionisation=3).compute()
    predicted = fit.predict(gas="co2_30")
    assert predicted.hv_low < truth.hv < predicted.hv_high
    assert predicted[CURRENT] == pytest.approx(truth[CURRENT].item(), rel=0.01)
    assert fit.predict(background="charged").background_ionisation == 1
    with pytest.raises(ValueError, match="each kind on its own"):
        fit.predict(background=["charged", "gamma"])
    np.testing.assert_allclose(fit.predict(hv=data.hv).efficiency, data.efficiency, atol=0.002)
