"""Times and signals."""

import numpy as np
import pytest
from support import POLARITIES, RCC, SINGLES, assert_same_numbers, reference_rows

from rccscan import Gas, Scan, at_efficiency
from rccscan.errors import ParameterWarning
from rccscan.physics.avalanche import planar_time_resolution

TIMED = {"fluctuations": True, "timing": True}
TIMES = ["mean_time", "time_resolution", "time_resolution_corrected"]


@pytest.mark.slow
@pytest.mark.parametrize(("keywords", "expected"), reference_rows("reference_timing.csv"))
def test_reference_times(keywords, expected):
    ds = Scan(**keywords, timing=True, n_events=60_000).compute()
    for name, value in expected.items():
        assert ds[name].item() == pytest.approx(value, rel=0.04), name


@pytest.mark.parametrize("density", [1, 0.5])
def test_one_electron_crosses_at_the_time_of_the_closed_form(density):
    scan = Scan(
        field=50 * density,
        pressure=1013.25 * density,
        gap=2 / density,
        gas=SINGLES,
        space_charge=False,
    )
    with pytest.warns(ParameterWarning, match="fluctuations"):
        events = scan.replace(timing=True, n_events=500).events()
    growth, weighting = 0.8 * (14.44 - 1.142) * density, 1 / (2 / density + 0.4)
    velocity = SINGLES.drift_velocity[SINGLES.field == 50].item() / 1000  # mm/ns
    expected = np.log1p(0.02 * growth / (1.602176634e-7 * weighting)) / (growth * velocity)
    times = events.time[events.n_clusters == 1].dropna("event").values
    assert times.size > 20
    assert times == pytest.approx(expected, rel=1e-3)


def test_the_resolution_of_a_planar_gap_is_near_the_textbooks():
    gas = Gas.builtin("standard")
    townsend, attachment = 0.8 * np.array(gas.coefficients(100))
    ds = Scan(field=100, gap=0.3, threshold=1, gas=SINGLES, space_charge=False, **TIMED).compute()
    expected = planar_time_resolution(townsend, attachment, gas.velocity(100))
    assert ds.time_resolution == pytest.approx(expected, rel=0.15)


def test_times_are_those_of_the_events_and_change_nothing_else():
    scan = Scan(hv=6400, polarity=POLARITIES, threshold=[20, 400], n_events=12_345, **RCC, **TIMED)
    ds, events = scan.compute(), scan.events()
    assert_same_numbers(
        ds.drop_vars([n for n in ds if "time" in n]), scan.replace(timing=False).compute()
    )
    assert events.time.notnull().equals(events.induced_charge > events.threshold / 1000)
    assert_same_numbers(ds.mean_time, events.time.mean("event"))
    assert_same_numbers(ds.time_resolution, events.time.std("event", ddof=1))
    one = events.sel(polarity="negative", threshold=20).dropna("event")
    _, (squares, *_) = np.polynomial.Polynomial.fit(
        np.log(one.induced_charge), one.time, 3, full=True
    )
    corrected = ds.time_resolution_corrected.sel(polarity="negative", threshold=20)
    assert corrected == pytest.approx(np.sqrt(squares.item() / (one.time.size - 4)))


@pytest.mark.parametrize(
    "chamber",
    [
        {"hv": 6400, "track": "cosmic", "rate": 1e4, **RCC},
        {"hv": 13000, "gap": 3, "radius": 2, "polarity": "negative"},
        {"hv": 16000, "gap": 0.25, "n_gaps": 6, "threshold": 5},
    ],
)
def test_a_signal_ends_at_its_charge_and_crosses_at_its_time(chamber):
    scan = Scan(**chamber, n_events=300, **TIMED)
    signal, events = scan.signal(events=30), scan.events().isel(event=slice(30))
    charge, time = signal.induced_charge.values, signal.time.values
    assert not charge[:, 0].any()
    assert (signal.induced_current >= 0).all()
    assert charge[:, -1] == pytest.approx(events.induced_charge.values)
    flowed = np.trapezoid(signal.induced_current, time) / 1000  # µA · ns is fC
    assert flowed == pytest.approx(charge[:, -1])
    efficient = events.time.notnull().values
    crossings = [np.interp(signal.threshold / 1000, one, time) for one in charge[efficient]]
    assert len(crossings) > 15
    assert crossings == pytest.approx(events.time.values[efficient], abs=time[1] / 2)


def test_too_few_efficient_events_give_no_resolution():
    ds = Scan(hv=[0, 3000, 7000], gap=1, n_events=4, **TIMED).compute()
    assert not ds.status.any()
    assert ds.mean_time.notnull().values.tolist() == [False, False, True]
    assert ds[TIMES[1:]].to_array().isnull().all()


def test_a_gas_without_drift_velocity_is_refused_before_any_work():
    gas = Gas.from_dict(SINGLES.to_dict() | {"drift_velocity": None})
    with pytest.raises(ValueError, match="'singles' has no drift velocity"):
        Scan(hv=6400, gap=1, gas=["standard", gas], **TIMED)
    with pytest.raises(ValueError, match="no drift velocity"):
        Scan(hv=6400, gap=1, gas=gas).signal()
    with pytest.raises(ValueError, match="events=500"):
        Scan(hv=6400, gap=1, n_events=100).signal(500)


@pytest.mark.slow
def test_errors_match_the_scatter_between_seeds():
    scan = Scan(hv=6400, polarity=POLARITIES, n_events=1500, **RCC, **TIMED)
    results = [scan.replace(seed=seed).compute() for seed in range(60)]
    for name in TIMES:
        scatter = np.std([ds[name] for ds in results], axis=0, ddof=1)
        errors = np.mean([ds[f"{name}_error"] for ds in results], axis=0)
        assert scatter == pytest.approx(errors, rel=0.3)


def test_times_at_equal_efficiency():
    chamber = {"n_events": 3000, "method": "exact", **RCC, **TIMED}
    direct = Scan(target_efficiency=0.9, **chamber).compute()
    interpolated = at_efficiency(Scan(hv=[5800, 5850, 5900], **chamber).compute(), 0.9)
    for name in TIMES:
        assert interpolated[name] == pytest.approx(direct[name].item(), rel=0.01)
        assert direct[f"{name}_error"] > 0
