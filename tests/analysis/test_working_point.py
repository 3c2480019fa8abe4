"""The sigmoid fit and its working point."""

import numpy as np
import pytest
import xarray as xr
from made_up_curves import HV, measured, shouldered, sigmoid
from scipy.optimize import brentq, curve_fit
from support import POLARITIES, RCC, SAMPLES, needs_samples

from rccscan import Scan, at_efficiency, read_hv_scan, working_point
from rccscan.errors import FitWarning
from rccscan.physics.statistics import wilson_error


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


@pytest.mark.slow
def test_errors_of_simulated_curves_match_the_scatter_between_seeds():
    scan = Scan(hv=range(5000, 6801, 50), n_events=2000, **RCC)
    fits = xr.concat([working_point(scan.replace(seed=i).compute()) for i in range(40)], "seed")
    for name in ("hv50", "knee"):
        # 40 seeds measure a scatter to 11 %.
        assert fits[name].std(ddof=1) == pytest.approx(
            fits[f"{name}_error"].mean().item(), rel=0.35
        )


def test_curves_that_do_not_fix_their_knee_give_nan_and_one_warning():
    curves = [sigmoid(HV, hv50=hv50) for hv50 in (6700, 5000, 7550, 9000)]
    step = 0.96 * (HV > 6750)
    with pytest.warns(FitWarning, match="5 of 6 curves") as caught:
        fit = working_point(measured([*curves, step, HV * np.nan]))
    assert len(caught) == 1
    assert fit.hv50.notnull().values.tolist() == [True, *[False] * 5]


def counted(truth, triggers=1000, n_curves=60):
    hits = np.random.default_rng(3).binomial(triggers, truth, (n_curves, len(truth)))
    return measured(hits / triggers, wilson_error(hits, triggers))


@pytest.mark.parametrize("hv50", [5900, 6000, 6700, 7280])
def test_the_knee_is_found_wherever_the_curve_starts_or_ends(hv50):
    fit = working_point(counted(sigmoid(HV, hv50=hv50)))
    pulls = (fit.knee - hv50 - np.log(19) / 0.011) / fit.knee_error
    assert abs(pulls.values).max() < 4
    assert 0.6 < pulls.std() < 1.3


@pytest.mark.parametrize("triggers", [1000, 50_000])
@pytest.mark.parametrize(
    "truth",
    [
        (HV - 6000) / 2000,
        np.clip(HV - 6700, 0, None) / 1500,
        0.3 + (HV - 6000) / 3000,
        0.8 * np.exp((HV - 7600) / 300),
        np.full(len(HV), 0.9),
        sigmoid(HV)[::-1],
    ],
    ids=["ramp", "late ramp", "high ramp", "exponential", "flat", "falling"],
)
def test_a_curve_that_never_turns_over_gives_nan(truth, triggers):
    with pytest.warns(FitWarning):
        assert working_point(counted(truth, triggers, n_curves=20)).knee.isnull().all()


@pytest.fixture(scope="module")
def simulated():
    return Scan(hv=range(5000, 7001, 50), polarity=POLARITIES, n_events=2000, **RCC).compute()


def test_attributes_do_not_decide_the_fit(simulated):
    fit = working_point(simulated)
    xr.testing.assert_equal(working_point(simulated.drop_attrs()), fit)
    scaled = working_point(0.9 * simulated[["efficiency", "efficiency_error"]].drop_attrs())
    np.testing.assert_allclose(scaled.knee, fit.knee, atol=0.01)
    np.testing.assert_allclose(scaled.knee_error, fit.knee_error, rtol=0.25)
    bare = simulated[["efficiency", "efficiency_error"]].reset_coords(drop=True)
    np.testing.assert_array_equal(working_point(bare).knee, fit.knee)
    data = counted(sigmoid(HV), n_curves=2)
    xr.testing.assert_equal(working_point(data.assign_attrs(n_events=1000)), working_point(data))


@pytest.mark.parametrize("weighted", [True, False])
def test_the_keyword_overrules_the_data(simulated, weighted):
    for ds in (simulated.isel(polarity=0), counted(sigmoid(HV)).isel(chamber=0)):
        errors = ds.efficiency_error.values if weighted else None
        start = [1, ds.hv.mean(), 0.005]
        best, _ = curve_fit(sigmoid, ds.hv.values, ds.efficiency.values, start, errors)
        assert working_point(ds, weighted=weighted).hv50 == pytest.approx(best[1], abs=0.1)


def test_weights_need_errors():
    with pytest.warns(FitWarning, match="no errors to weight by"):
        assert working_point(measured(sigmoid(HV), np.nan), weighted=True).hv50.round() == 6700
    with pytest.raises(ValueError, match="True, False or None"):
        working_point(measured(sigmoid(HV)), weighted="no")


def test_a_curve_without_sampling_errors_has_a_knee_without_them(simulated):
    fit = working_point(simulated.assign(efficiency_error=0 * simulated.efficiency))
    xr.testing.assert_equal(fit.knee, working_point(simulated).knee)
    assert (fit.knee_error == 0).all()


def test_a_result_at_a_target_efficiency_is_refused(simulated):
    with pytest.raises(ValueError, match="one voltage for each target_efficiency"):
        working_point(at_efficiency(simulated.isel(polarity=0), [0.5, 0.8]))


def test_the_slow_rise_of_negative_polarity_shows_as_a_poor_fit():
    fit = working_point(Scan(hv=range(5000, 7001, 50), polarity=POLARITIES, **RCC).compute())
    negative = fit.sel(polarity="negative")
    assert negative.efficiency_at_working_point < 0.9
    assert negative.reduced_chi2 > 10
    assert negative.knee_contradicted == 1


def test_a_slow_climb_contradicts_the_knee_and_gives_its_own():
    hv = np.arange(6200.0, 8801, 200)
    with pytest.warns(FitWarning, match="contradict the sigmoid's knee in 1 of 2 curves"):
        fit = working_point(measured([shouldered(hv), sigmoid(hv)], 0.006, hv))
    true_knee = brentq(lambda hv: shouldered(hv) - 0.95 * 0.95, 7000, 8500)
    np.testing.assert_allclose(fit.data_knee, [true_knee, 6700 + np.log(19) / 0.011], atol=40)
    assert fit.knee_contradicted.values.tolist() == [1, 0]


def test_tiny_errors_do_not_contradict_a_knee():
    fit = working_point(measured(sigmoid(HV) + 0.005 * np.sin(HV), 1e-4))
    assert fit.reduced_chi2 > 500
    assert fit.knee_contradicted == 0


@needs_samples
def test_of_real_scans_only_the_one_that_climbs_slowly_warns():
    ordinary = [*SAMPLES.glob("campaign/*.csv"), *SAMPLES.glob("hv_scans/double_gap*.csv")]
    assert len(ordinary) == 8
    for path in ordinary:
        fit = working_point(read_hv_scan(path, hv="HV_top"))
        assert abs(fit.data_knee - fit.knee) < 60
    with pytest.warns(FitWarning, match="contradict"):
        fit = working_point(read_hv_scan(SAMPLES / "hv_scans" / "spreadsheet_export.csv"))
    assert 6400 < fit.data_knee < 6600  # 81 and 89 % were measured there, on a plateau of 92 %


def test_a_measurement_stays_one_whatever_else_it_holds(simulated):
    data = counted(sigmoid(HV), n_curves=2)
    expected = working_point(data).knee_error.values
    charge = simulated.mean_induced_charge.isel(polarity=0, hv=0)
    for ds in (
        data.assign(mean_induced_charge=data.efficiency, mean_total_charge=data.efficiency),
        data.rename(chamber="permittivity").assign_coords(permittivity=[5, 7]),
        data.rename(chamber="gas_scale").assign_coords(gas_scale=[0.8, 1]),
        data.assign(mean_induced_charge=charge.drop_vars(["hv", "field"])),
    ):
        np.testing.assert_array_equal(working_point(ds).knee_error, expected)
