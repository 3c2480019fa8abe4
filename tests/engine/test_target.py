"""``Scan(target_efficiency=...)``."""

import numpy as np
import pytest
from support import INF, POLARITIES, RCC, assert_same_numbers

from rccscan import Scan, at_efficiency
from rccscan.errors import NotComputedWarning, ParameterWarning


@pytest.mark.parametrize("method", ["sampled", "exact"])
@pytest.mark.parametrize(
    "chamber",
    [
        RCC,
        {"gap": 0.25, "n_gaps": 6, "threshold": 5, "rate": 1000, "resistivity": 1e12},
        {"gap": 2, "space_charge": False, "threshold": 1e5},
        pytest.param(
            {**RCC, "polarity": "negative", "track": "beam", "fluctuations": True},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_voltage_is_the_lowest_that_reaches_the_target(chamber, method):
    scan = Scan(target_efficiency=[0.02, 0.8], **chamber, method=method, n_events=2000)
    for _, found in scan.compute().groupby("target_efficiency"):
        found, hv = found.squeeze(), found.hv.item()
        curve = scan.replace(hv=[hv * (1 - 1.01e-4), hv]).compute()
        assert curve.efficiency[0] < found.target_efficiency <= found.efficiency
        assert curve.mean_ion_charge[1] == pytest.approx(found.mean_ion_charge.item(), rel=1e-4)
        assert curve.field[1] == pytest.approx(found.field.item())


@pytest.mark.parametrize("method", ["sampled", "exact"])
def test_a_chamber_that_cannot_get_there_costs_only_itself(method):
    # 0.3 mm holds no cluster in 11 % of events, and no field in the table gives a microcoulomb.
    scan = Scan(target_efficiency=0.95, gap=[0.3, 0.8], threshold=[20, 1e9], radius=[0.5, INF])
    with pytest.warns(NotComputedWarning, match="4 invalid_geometry.*3 target_not_reached"):
        ds = scan.replace(method=method, n_events=1000).compute().sel(radius=INF)
    assert ds.status.values.tolist() == [[7, 7], [0, 7]]
    assert ds.drop_vars("status").to_array().notnull().all("variable").equals(ds.status == 0)
    assert ds.hv.isnull().equals(ds.status > 0)


def test_a_drop_that_no_supply_could_make_up_is_not_a_design():
    with pytest.warns(NotComputedWarning, match="1 target_not_reached"):
        ds = Scan(target_efficiency=0.9, gap=2, rate=[1e3, 1e9], method="exact").compute()
    assert ds.hv.notnull().values.tolist() == [True, False]


def test_a_threshold_of_zero_warns_where_it_leaves_a_number_without_meaning():
    with pytest.warns(ParameterWarning, match="threshold of 0.*voltage found there means nothing"):
        Scan(target_efficiency=0.9, gap=1, threshold=[0, 20])
    with pytest.warns(ParameterWarning, match="threshold of 0.*resolution there is 0"):
        Scan(hv=6000, gap=1, threshold=0, timing=True, fluctuations=True)


def test_it_gives_what_a_fine_curve_does_with_its_errors():
    chambers = {"polarity": POLARITIES, "n_events": 40_000, **RCC}
    direct = Scan(target_efficiency=0.85, **chambers).compute()
    interpolated = at_efficiency(Scan(hv=range(5600, 6400, 10), **chambers).compute(), 0.85)
    for name in ("hv", "mean_ion_charge"):
        assert direct[name].values == pytest.approx(interpolated[name].values, rel=3e-3)
        error = f"{name}_error"
        assert direct[error].values == pytest.approx(interpolated[error].values, rel=0.25)


@pytest.mark.slow
def test_errors_match_the_scatter_between_seeds():
    scan = Scan(target_efficiency=0.9, n_events=1000, rate=1e4, **RCC)
    results = [scan.replace(seed=seed).compute() for seed in range(40)]
    for name in ("hv", "mean_ion_charge"):
        scatter = np.std([ds[name] for ds in results], ddof=1)
        assert scatter == pytest.approx(np.mean([ds[f"{name}_error"] for ds in results]), rel=0.35)


@pytest.mark.slow
def test_it_is_a_scan_like_any_other():
    scan = Scan(
        threshold=[20, 100],
        target_efficiency=[0.5, 0.9],
        tail_threshold=[1, 2],
        n_events=500,
        **RCC,
    )
    ds, events = scan.compute(), scan.events()
    assert_same_numbers(scan.lazy().compute(), ds)
    assert Scan.from_dataset(ds) == scan
    assert_same_numbers(events.hv, ds.hv)
    assert_same_numbers(
        (events.induced_charge > events.threshold / 1000).mean("event"), ds.efficiency
    )
    with pytest.raises(ValueError, match="at a target efficiency"):
        at_efficiency(ds, 0.9)
