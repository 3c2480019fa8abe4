"""The sigmoid fit and its working point."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import curve_fit
from support import POLARITIES, RCC

from rccscan import Scan, at_efficiency, working_point
from rccscan.analysis.voltage_range import turn_on_range
from rccscan.errors import AccuracyWarning, FitWarning, ParameterWarning

HV = np.arange(6000.0, 7601, 100)


def sigmoid(hv, plateau=0.96, hv50=6700, slope=0.011):
    return plateau / (1 + np.exp(-slope * (hv - hv50)))


def measured(efficiency, error=0.01, hv=HV):
    dims = ("chamber", "hv")[-np.ndim(efficiency) :]
    errors = np.broadcast_to(error, np.shape(efficiency))
    return xr.Dataset(
        {"efficiency": (dims, efficiency), "efficiency_error": (dims, errors)}, {"hv": hv}
    )


def test_an_exact_sigmoid_in_any_order():
    fit = working_point(measured(sigmoid(HV)[::-1], hv=HV[::-1]), offset=120)
    knee = 6700 + np.log(19) / 0.011
    found = [fit[name].item() for name in ("plateau", "hv50", "slope", "knee", "working_point")]
    assert found == pytest.approx([0.96, 6700, 0.011, knee, knee + 120])
    assert fit.efficiency_at_working_point == pytest.approx(sigmoid(knee + 120), abs=0.002)


def test_measured_curves_are_weighted_as_scipy_does():
    errors = np.linspace(0.003, 0.03, len(HV))
    data = sigmoid(HV) + errors * np.sin(np.arange(len(HV)) * 2)
    best, covariance = curve_fit(sigmoid, HV, data, [1, 6700, 0.01], errors, absolute_sigma=True)
    fit = working_point(measured(data, errors))
    assert fit.hv50 == pytest.approx(best[1], abs=0.01)
    assert fit.hv50_error == pytest.approx(covariance[1, 1] ** 0.5, rel=0.01)
    chi2 = (((sigmoid(HV, *best) - data) / errors) ** 2).sum()
    assert fit.reduced_chi2 == pytest.approx(chi2 / (len(HV) - 3), rel=1e-4)


def test_errors_of_simulated_curves_match_the_scatter_between_seeds():
    scan = Scan(hv=range(5000, 6801, 50), n_events=2000, **RCC)
    fits = xr.concat([working_point(scan.replace(seed=i).compute()) for i in range(40)], "seed")
    for name in ("hv50", "knee"):
        # 40 seeds measure a scatter to 11 %.
        assert fits[name].std(ddof=1) == pytest.approx(
            fits[f"{name}_error"].mean().item(), rel=0.35
        )


def test_curves_that_do_not_cover_their_rise_give_nan_and_one_warning():
    curves = [sigmoid(HV, hv50=hv50) for hv50 in (6700, 5000, 5900, 7550, 9000)]
    with pytest.warns(FitWarning, match="5 of 6 curves") as caught:
        fit = working_point(measured([*curves, HV * np.nan]))
    assert len(caught) == 1
    assert fit.hv50.notnull().values.tolist() == [True, *[False] * 5]


def test_the_slow_rise_of_negative_polarity_shows_as_a_poor_fit():
    fit = working_point(Scan(hv=range(5000, 7001, 50), polarity=POLARITIES, **RCC).compute())
    negative = fit.sel(polarity="negative")
    assert negative.efficiency_at_working_point < 0.9
    assert negative.reduced_chi2 > 10


