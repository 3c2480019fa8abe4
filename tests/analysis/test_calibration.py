import numpy as np
import pytest
import xarray as xr
from made_up_curves import measured, shouldered

from rccscan import Scan, calibrate
from rccscan.errors import FitWarning

START = Scan(hv=range(5000, 6601, 100), gap=1)


def pretend_measurement(triggers=20_000, live_area=0.93, **truth):
    curve = START.replace(**truth, seed=99, n_events=400_000).compute().efficiency * live_area
    efficiency = np.random.default_rng(1).binomial(triggers, curve) / triggers
    error = np.sqrt((efficiency * (1 - efficiency) + 1 / triggers) / triggers)
    variables = {"efficiency": ("hv", efficiency), "efficiency_error": ("hv", error)}
    return xr.Dataset(variables, {"hv": curve.hv.values})


@pytest.mark.parametrize(("name", "truth"), [("gas_scale", 0.87), ("threshold", 70)])
@pytest.mark.slow
def test_known_values_are_recovered(name, truth):
    data = pretend_measurement(**{name: truth})
    fit = calibrate(START, data) if name == "gas_scale" else calibrate(START, data, [name])
    for fitted, value in {name: truth, "plateau_factor": 0.93}.items():
        assert abs(fit.parameters[fitted] - value) < 3 * fit.errors[fitted] < 0.1 * value
    assert 0.2 < fit.reduced_chi2 < 2.5
    assert fit.scan.parameters[name] == pytest.approx(fit.parameters[name])
    np.testing.assert_allclose(fit.curve.efficiency, data.efficiency, atol=0.02)


@pytest.mark.slow
def test_data_without_errors_are_fitted_too():
    fit = calibrate(START, pretend_measurement(gas_scale=0.7).drop_vars("efficiency_error"))
    assert fit.parameters["gas_scale"] == pytest.approx(0.7, rel=0.01)
    assert np.isnan(fit.reduced_chi2)


@pytest.mark.slow
def test_parameters_that_act_alike_are_reported():
    with pytest.warns(FitWarning, match="cannot separate pressure from temperature"):
        fit = calibrate(START, pretend_measurement(pressure=990), ["pressure", "temperature"])
    assert fit.errors["pressure"] == fit.errors["temperature"] == np.inf
    assert fit.errors["plateau_factor"] < 0.01


@pytest.mark.parametrize(
    ("change", "fit", "words"),
    [
        ({"gap": [1, 2]}, "gas_scale", "several values of gap"),
        ({}, "polarity", "'polarity' cannot be fitted"),
        ({}, "radius", "cannot start from radius=inf"),
    ],
)
def test_refusals(change, fit, words):
    with pytest.raises(ValueError, match=words):
        calibrate(START.replace(**change), pretend_measurement(), fit)


EXACT = Scan(hv=range(5200, 6601, 200), gap=1, method="exact")


@pytest.mark.slow
def test_a_fit_that_misses_is_not_valid():
    hv = np.arange(6200.0, 8601, 200)
    curve = measured(shouldered(hv), 0.008, hv)
    with pytest.warns(FitWarning, match="misses") as caught:
        fit = calibrate(EXACT.replace(gap=1.2, fluctuations=True), curve, [])
    assert not fit.valid
    assert "misses the data" in fit.problems[0]
    assert "Not valid" in repr(fit)
    assert "fluctuations=True" not in str(caught[0].message)


@pytest.mark.slow
def test_a_fit_that_ends_at_an_unphysical_value_is_not_valid():
    cold = EXACT.replace(temperature=240, hv=range(6200, 7801, 200)).compute()
    with pytest.warns(FitWarning, match="temperature = 240 K, which is unphysical"):
        assert not calibrate(EXACT, cold, "temperature").valid


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "start", "truth"),
    [("gap", 1.6, 1), ("gap", 0.6, 1), ("pressure", 1400, 1013.25), ("signal_share", 0.2, 0.97)],
)
def test_a_curve_is_found_from_far_away(name, start, truth):
    fit = calibrate(EXACT.replace(**{name: start}), EXACT.replace(**{name: truth}).compute(), name)
    assert fit.valid
    assert fit.parameters[name] == pytest.approx(truth, rel=0.005)
