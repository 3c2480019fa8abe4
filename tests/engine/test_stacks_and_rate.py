import direct_model
import numpy as np
import pytest
from support import INF, POLARITIES, RCC, assert_same_numbers, reference_rows

from rccscan import Scan, calibrate
from rccscan.analysis.voltage_range import turn_on
from rccscan.errors import NotComputedWarning, ParameterWarning

STACK = {"gap": 0.25, "n_gaps": 6, "electrode_thickness": 0.7, "permittivity": 7, "threshold": 5}


@pytest.mark.parametrize("method", ["exact", pytest.param("sampled", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("keywords", "expected"), reference_rows("reference_charges.csv"))
def test_reference_charges(keywords, expected, method):
    ds = Scan(**keywords, method=method, n_events=400_000).compute()
    tolerances = {"efficiency": {"abs": 0.005}, "gas_hv": {"rel": 0.001}}
    for name, value in expected.items():
        assert ds[name].item() == pytest.approx(value, **tolerances.get(name, {"rel": 0.02})), name


def test_a_stack_is_layers_with_another_weighting_field():
    stack = Scan(hv=15000, n_gaps=6, gap=0.25, n_events=500).events()
    layers = Scan(hv=2500, n_layers=6, gap=0.25, n_events=500).events()
    assert stack.total_charge.values == pytest.approx(layers.total_charge.values)
    weighting = (0.25 + 2 / 5) / (6 * 0.25 + 7 / 5)
    assert stack.induced_charge.values == pytest.approx(layers.induced_charge.values * weighting)


def test_a_stack_is_planar_and_its_field_is_that_in_each_gap():
    with pytest.warns(NotComputedWarning, match="1 invalid_geometry"):
        ds = Scan(field=100, gap=0.25, n_gaps=[1, 6], radius=[5, INF], n_events=10).compute()
    assert ds.status.values.tolist() == [[0, 0], [2, 0]]
    assert ds.hv.values.tolist() == [2500, 15000]


def test_no_rate_is_no_drop():
    idle, plain = (
        Scan(hv=6400, n_events=500, **RCC, **rate).compute() for rate in ({"rate": 0}, {})
    )
    assert (idle.gas_hv, idle.current_density) == (6400, 0)
    assert_same_numbers(
        idle.drop_vars(["gas_hv", "current_density", "total_current_density"]), plain
    )
    with pytest.warns(ParameterWarning, match="resistivity"):
        Scan(hv=6400, gap=1, resistivity=3e10)


@pytest.mark.parametrize(
    ("chamber", "centimetres"),
    [
        ({"hv": 10000, "gap": 2, "electrode_thickness": 2}, 0.4),
        ({"hv": 10000, "gap": 2, "space_charge": False}, 0.2),
        ({"hv": 16000, **STACK, "fluctuations": True}, 0.49),
        ({"hv": 6400, **RCC}, 0.25 * np.log(2 * 4 / 3)),
    ],
)
@pytest.mark.slow
def test_the_drop_is_ohms_law_and_all_else_is_at_the_gas_voltage(chamber, centimetres):
    scan = Scan(**chamber, rate=[1e-3, 1e3, 1e6], resistivity=5e10, n_events=300)
    ds = scan.compute()
    drop = ds.current_density * 1e-9 * 5e10 * centimetres
    assert (ds.hv - ds.gas_hv).values == pytest.approx(drop.values, rel=1e-6, abs=1e-6)
    idle = Scan(**chamber | {"hv": ds.gas_hv.values}, n_events=300)
    assert idle.compute().mean_ion_charge.values == pytest.approx(ds.mean_ion_charge.values)
    for detail, name in (
        ("events", "ion_charge"),
        ("response", "total_charge"),
        ("avalanche", "electrons"),
    ):
        ours, theirs = (getattr(one, detail)()[name].values for one in (scan, idle))
        assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("fluctuations", [False, True])
def test_the_current_is_the_rate_times_one_gaps_ion_charge(fluctuations):
    scan = Scan(hv=16000, **STACK, rate=2000, resistivity=1e12, fluctuations=fluctuations)
    ds = scan.replace(method="exact", n_layers=[1, 2], angle=[0, 60]).compute()
    one_gap = ds.mean_ion_charge.sel(n_layers=1, angle=0).item() / 6
    assert ds.current_density.values == pytest.approx(2000 * one_gap / 1000, rel=1e-3)


@pytest.mark.parametrize("polarity", POLARITIES)
def test_a_tubes_current_weighs_each_depth_by_its_volume(polarity):
    scan = Scan(hv=6400, polarity=polarity, rate=1e4, n_events=1, **RCC)
    ions = scan.response(np.linspace(0, 1, 1001))
    r = 3 - ions.start if polarity == "positive" else 2 + ions.start
    electrons = 7.3 * direct_model.SIZE_SHARES @ np.arange(1, 41)
    per_length = 1e4 * electrons * (ions.ion_charge * 2 * np.pi * r).integrate("start").item()
    assert ions.current_density == pytest.approx(per_length / (np.pi * 5) / 1000, rel=1e-3)


def test_the_gas_table_limits_the_gas_voltage_and_not_the_supply():
    with pytest.warns(NotComputedWarning, match="2 field_above_table"):
        ds = Scan(hv=[0, 20_000], gap=1, rate=[0, 1e-3, 1e5], n_events=10).compute()
    assert ds.status.values.tolist() == [[0, 0, 0], [3, 3, 0]]
    assert not ds.gas_hv[0].any()


@pytest.mark.parametrize("extra", [{}, {"rate": 2e4, "resistivity": 5e12}])
def test_the_automatic_range_covers_the_rise_of_a_stack(extra, client):
    scan = Scan(hv=1000, **STACK, **extra, n_events=1000)
    curve = scan.replace(hv=turn_on(scan, "hv", client).values).compute().efficiency
    assert curve[0] < 0.02
    assert curve[-1] > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sampled", "exact"])
def test_calibrating_the_resistivity_of_a_stack(method):
    scan = Scan(hv=range(13000, 19001, 500), **STACK, rate=2000, method=method)
    measured = scan.replace(resistivity=4e12, method="sampled", seed=5).compute()
    fit = calibrate(scan, measured[["efficiency", "efficiency_error"]], "resistivity")
    assert fit.parameters["resistivity"] == pytest.approx(4e12, rel=0.1)
    with pytest.raises(ValueError, match="without a rate"):
        calibrate(scan.replace(rate=0), measured, "resistivity")
