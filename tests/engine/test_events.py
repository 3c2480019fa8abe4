"""Events and the observables that are taken from them."""

import direct_model
import numpy as np
import pytest
from scipy.stats import binomtest, norm
from support import INF, POLARITIES, RCC, assert_same_numbers

from rccscan import Scan


@pytest.mark.parametrize("gap", [0.1, 0.3])
def test_efficiency_ceiling(gap):
    ds = Scan(field=150, gap=gap, threshold=0, n_events=200_000).compute()
    assert abs(ds.efficiency - (1 - np.exp(-7.3 * gap))) < 4 * ds.efficiency_error


@pytest.mark.slow
def test_mean_charge_without_space_charge():
    growth = 0.8 * (14.44 - 1.142)
    mean_size = direct_model.SIZE_SHARES @ np.arange(1, 41)
    assert mean_size == pytest.approx(1.85, abs=0.005)
    ds = Scan(field=50, gap=1, space_charge=False, n_events=2_000_000).compute()
    expected = 1.602176634e-7 * 7.3 * mean_size * np.expm1(growth) / growth
    assert ds.mean_total_charge == pytest.approx(expected, rel=0.005)
    assert ds.mean_total_charge / ds.mean_induced_charge == pytest.approx(growth * 1.4, rel=0.005)


@pytest.mark.parametrize(("pressure", "temperature"), [(1013.25, 293.15), (800, 310)])
def test_clusters_are_poisson(pressure, temperature):
    scan = Scan(hv=0, gap=2, pressure=pressure, temperature=temperature, n_events=100_000)
    counts = scan.events().n_clusters
    mean = 14.6 * pressure / 1013.25 * 293.15 / temperature
    assert counts.dtype.kind == "i"
    assert counts.mean() == pytest.approx(mean, rel=0.003)
    assert counts.var() == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize(
    "extra", [{}, {"fluctuations": True, "track": "cosmic", "n_layers": 2}, {"space_charge": False}]
)
def test_observables_are_those_of_the_events(extra):
    scan = Scan(
        hv=[5500, 6400],
        threshold=[20, 300],
        tail_threshold=[1, 10],
        n_events=23_456,
        **RCC,
        **extra,
    )
    ds, events = scan.compute(), scan.events()
    efficient = events.induced_charge > events.threshold / 1000
    samples = {
        "mean_total_charge": events.total_charge,
        "mean_induced_charge": events.induced_charge,
        "mean_ion_charge": events.ion_charge,
        "mean_total_charge_efficient": events.total_charge.where(efficient),
        "mean_induced_charge_efficient": events.induced_charge.where(efficient),
        "mean_charge_ratio": (events.total_charge / events.induced_charge).where(efficient),
    }
    for name, sample in samples.items():
        assert_same_numbers(ds[name], sample.mean("event"))
        error = sample.std("event", ddof=1) / np.sqrt(sample.count("event"))
        assert_same_numbers(ds[f"{name}_error"], error)
    assert_same_numbers(ds.efficiency, efficient.mean("event"))
    in_tail = events.induced_charge > events.tail_threshold
    assert_same_numbers(ds.tail_fraction, in_tail.mean("event"))


def test_errors_of_shares_are_wilson_intervals():
    ds = Scan(hv=[0, 5400, 9000], n_events=500, **RCC).compute()
    for name in ("efficiency", "tail_fraction"):
        for share, error in zip(ds[name].values, ds[f"{name}_error"].values, strict=True):
            low, high = binomtest(round(share * 500), 500).proportion_ci(
                2 * norm.cdf(1) - 1, "wilson"
            )
            assert error == pytest.approx((high - low) / 2)


@pytest.mark.slow
def test_errors_match_the_scatter_between_seeds():
    results = [Scan(hv=5500, n_events=2000, seed=seed, **RCC).compute() for seed in range(60)]
    for name in ("efficiency", "mean_total_charge"):
        scatter = np.std([ds[name] for ds in results], ddof=1)
        assert scatter == pytest.approx(np.mean([ds[f"{name}_error"] for ds in results]), rel=0.3)


def test_no_voltage_gives_nothing():
    ds = Scan(hv=0, gap=1, radius=[2, INF], threshold=[0, 20], fluctuations=[False, True]).compute()
    assert not ds.status.any()
    assert not ds.efficiency.any()
    assert not ds.mean_total_charge.any()
    assert ds.mean_charge_ratio.isnull().all()
    assert ds.mean_total_charge_efficient.isnull().all()


@pytest.mark.slow
def test_curves_never_fall():
    ds = Scan(hv=range(4500, 9000, 10), polarity=POLARITIES, **RCC).compute()
    assert (ds.efficiency.diff("hv") >= 0).all()
    assert (ds.mean_total_charge.diff("hv") > 0).all()


def test_a_huge_charge_keeps_a_finite_error():
    ds = Scan(field=160, gap=3, space_charge=False).compute()
    assert 1e200 < ds.mean_total_charge_error < ds.mean_total_charge < INF


@pytest.mark.slow
def test_many_points_that_share_events_have_the_ion_charge_of_one_alone():
    many = Scan(hv=range(5500, 6700), n_events=500, **RCC).compute()
    assert_same_numbers(many.sel(hv=6400), Scan(hv=6400, n_events=500, **RCC).compute())
