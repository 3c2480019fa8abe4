"""Equal-efficiency comparisons."""

import numpy as np
import pytest
from made_up_curves import HV, measured, sigmoid
from support import RCC

from rccscan import Scan, at_efficiency, working_point
from rccscan.analysis.prediction import predict
from rccscan.errors import AccuracyWarning, FitWarning, ParameterWarning


def test_at_efficiency_takes_the_first_crossing():
    ds = measured([[0, 0.4, 0.8, 0.5, 0.9], [0, 0.1, 0.2, 0.3, 0.7]], hv=HV[:5])
    found = at_efficiency(ds.assign(charge=ds.hv * 2 + 0 * ds.efficiency), [0.6, 0.85])
    np.testing.assert_allclose(found.hv, [[6150, 6387.5], [6375, np.nan]])
    np.testing.assert_allclose(found.charge, 2 * found.hv)


def test_at_efficiency_does_not_guess_below_the_range():
    with pytest.warns(FitWarning, match="add lower voltages"):
        assert at_efficiency(measured([0.95, 0.97], hv=HV[:2]), 0.9).hv.isnull()
    with pytest.raises(ValueError, match=r"write 0\.95"):
        at_efficiency(measured(sigmoid(HV)), 95)


def test_a_scan_at_the_voltage_found_has_that_efficiency_and_charge():
    scan = Scan(hv=range(5000, 7001, 25), **RCC)
    found = at_efficiency(scan.compute(), 0.9)
    there = scan.replace(hv=found.hv.item()).compute()
    assert there.efficiency == pytest.approx(0.9, abs=0.002)
    assert there.mean_total_charge == pytest.approx(found.mean_total_charge.item(), rel=0.002)


@pytest.mark.slow
def test_errors_at_an_efficiency_match_the_scatter_between_seeds():
    scan = Scan(hv=range(6000, 8001, 50), polarity="negative", n_events=3000, **RCC)
    runs = [at_efficiency(scan.replace(seed=i).compute(), 0.95) for i in range(40)]
    for name in ("hv", "mean_total_charge"):
        errors = np.mean([run[f"{name}_error"] for run in runs])
        assert np.std([run[name] for run in runs], ddof=1) == pytest.approx(errors, rel=0.35)


@pytest.mark.slow
def test_charge_lost_before_the_anode_warns():
    scan = Scan(field=np.arange(25, 60, 0.2), gap=3, radius=1.5, polarity="negative")
    with pytest.warns(ParameterWarning, match="attachment"):
        at_efficiency(scan.compute(), 0.95)


def test_wide_steps_warn():
    with pytest.warns(AccuracyWarning, match="take smaller steps"):
        at_efficiency(Scan(hv=range(5000, 7001, 500), gap=1).compute(), 0.8)


def test_holes_of_a_merge_are_passed_and_pending_points_are_not():
    ds = measured([0.2, 0.4, np.nan, 0.8], hv=HV[:4])
    assert at_efficiency(ds.assign(status=0 * ds.efficiency), 0.7).hv == pytest.approx(6250)
    with pytest.warns(FitWarning, match="compute the missing points"):
        assert at_efficiency(ds.assign(status=("hv", [0, 0, 1, 0])), 0.7).hv.isnull()


def test_scans_by_field_give_volts():
    fields = np.arange(40, 70, 0.5)
    by_field = Scan(field=fields, gap=[1, 2]).compute()
    by_hv = Scan(hv=fields * 200, gap=2).compute()
    for voltage in (lambda ds: working_point(ds).knee, lambda ds: at_efficiency(ds, 0.9).hv):
        assert voltage(by_field).sel(gap=2) == pytest.approx(voltage(by_hv).item())


def test_a_band_in_efficiency_becomes_one_in_voltage():
    hv = np.arange(6000.0, 7801, 20)
    ds = measured(sigmoid(hv), 0, hv).assign(
        efficiency_low=("hv", sigmoid(hv, hv50=6900)),
        efficiency_high=("hv", sigmoid(hv, hv50=6550)),
        **{f"mean_ion_charge{edge}": ("hv", hv) for edge in ("", "_low", "_high")},
    )
    found, point = at_efficiency(ds, 0.48), working_point(ds)
    assert [found.hv_low, found.hv, found.hv_high] == pytest.approx([6550, 6700, 6900], abs=1)
    assert "mean_ion_charge_low" not in found  # it held at a fixed voltage
    assert point.knee_high - point.knee == pytest.approx(200, abs=0.1)
    assert point.hv50_low == pytest.approx(6550, abs=0.1)


@pytest.mark.slow
def test_a_prediction_keeps_its_labels_and_gives_the_band_of_a_target():
    gases = ["standard", "ECO3"]
    scan = Scan.realistic(hv=range(8400, 10401, 50), gap=2, n_layers=2, gas=gases, rate=100)
    ds = predict(scan)
    found, at_target = at_efficiency(ds, 0.5), predict(scan.replace(target_efficiency=0.5))
    for name, tolerance in {
        "hv_low": 0.004,
        "hv_high": 0.004,
        "total_current_density": 0.03,
    }.items():
        np.testing.assert_allclose(found[name], at_target[name], rtol=tolerance)
    for result in (found, working_point(ds)):
        assert result.gwp.values.tolist() == ds.gwp.values.tolist()
        assert all("long_name" in variable.attrs for variable in result.data_vars.values())
