import numpy as np
import pytest
import xarray as xr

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
    measured = pretend_measurement(**{name: truth})
    fit = calibrate(START, measured) if name == "gas_scale" else calibrate(START, measured, [name])
    for fitted, value in {name: truth, "plateau_factor": 0.93}.items():
        assert abs(fit.parameters[fitted] - value) < 3 * fit.errors[fitted] < 0.1 * value
    assert 0.2 < fit.reduced_chi2 < 2.5
    assert fit.scan.parameters[name] == pytest.approx(fit.parameters[name])
    np.testing.assert_allclose(fit.curve.efficiency, measured.efficiency, atol=0.02)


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
