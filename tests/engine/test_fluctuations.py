import direct_model
import numpy as np
import pytest
from support import POLARITIES, RCC, assert_same_numbers

from rccscan import Gas, Scan
from rccscan.engine import saturation
from rccscan.engine.exact import cluster_charges, paths


@pytest.mark.parametrize(
    "chamber",
    [
        {"hv": 5800, **RCC},
        {"hv": 6000, "gap": 1.0, "electrode_thickness": 1.8},
        {"hv": 8600, "gap": 2.0, "radius": 1.2},  # begins where α < η
        {"hv": 9400, "gap": 2.0, "radius": 1.2, "polarity": "negative"},  # ends there
    ],
)
@pytest.mark.slow
def test_against_birth_and_death_step_by_step(chamber):
    rng = np.random.default_rng(1)
    avalanches = direct_model.sampled_avalanches(rng, steps=200, repeats=600, **chamber)
    total, induced = direct_model.events(rng, avalanches, chamber["gap"], 300_000)
    ds = Scan(**chamber, fluctuations=True, n_events=300_000).compute()
    assert ds.efficiency == pytest.approx((induced > 0.02).mean(), rel=0.03)
    assert ds.mean_total_charge == pytest.approx(total.mean(), rel=0.03)
    assert ds.mean_induced_charge == pytest.approx(induced.mean(), rel=0.03)


@pytest.mark.parametrize("chamber", [{"hv": 5400, **RCC}, {"hv": 7500, "gap": 2, "radius": 1.2}])
@pytest.mark.slow
def test_without_space_charge_the_mean_is_unchanged(chamber):
    scan = Scan(
        **chamber,
        polarity=POLARITIES,
        fluctuations=[False, True],
        space_charge=False,
        n_events=1_000_000,
    )
    ds = scan.compute()
    for name in ("mean_total_charge", "mean_induced_charge"):
        np.testing.assert_allclose(
            ds[name].sel(fluctuations=True), ds[name].sel(fluctuations=False), rtol=0.015
        )


STEEP = Gas(
    "steep", [1, 60, 61, 200], [0, 0, 30, 200], [0] * 4, clusters_per_mm=7, cluster_sizes=[1]
)


@pytest.mark.slow
@pytest.mark.parametrize(
    "chamber",
    [
        {"field": [40, 46, 50], "gap": 2, "threshold": 700, "n_layers": 2},
        {"field": [100, 140], "gap": 0.15, "gas": "ECO2"},
        {"field": [52, 64], "polarity": POLARITIES, "track": "cosmic", **RCC},
        # Most electrons are attached, everywhere or towards the anode.
        {
            "field": [35, 48, 58],
            "gap": 2,
            "radius": 3,
            "polarity": POLARITIES,
            "gas": "C2H2F4/SF6 92/8",
        },
        {"field": 45, "gap": 1.5, "pressure": 3000, "gas": "C2H2F4/CO2/SF6 45/45/10"},
        {"field": 80, "gap": 0.5, "gas": STEEP},
    ],
)
def test_the_shortcuts_agree_with_every_avalanche_start_and_tilt(chamber, monkeypatch):
    scan = Scan.realistic(**chamber)
    quick = scan.compute()
    monkeypatch.setattr(saturation, "STEEPEST_GAS", 0)
    monkeypatch.setattr(cluster_charges, "SMALL_SIGNAL", 1e4)
    monkeypatch.setattr(cluster_charges, "STARTS_PER_STEP", 1)
    monkeypatch.setattr(paths, "FLUCTUATING_SKY", 1)
    full = scan.compute()
    np.testing.assert_allclose(quick.efficiency, full.efficiency, atol=5e-4)
    for name in ("mean_total_charge", "mean_induced_charge", "mean_ion_charge"):
        np.testing.assert_allclose(quick[name], full[name], rtol=2e-3)
    for name in ("mean_total_charge_efficient", "mean_charge_ratio"):
        ours, theirs = (ds[name].where(full.efficiency > 1e-6) for ds in (quick, full))
        np.testing.assert_allclose(ours, theirs, rtol=2e-3)


def test_survival_in_a_uniform_field():
    gas = Gas(
        "flat", [1, 2, 100], [0, 100, 100], [30, 30, 30], clusters_per_mm=0.5, cluster_sizes=[1]
    )
    events = Scan(
        field=50, gap=2, gas=gas, fluctuations=True, space_charge=False, n_events=200_000
    ).events()
    lone = events.total_charge.values[events.n_clusters.values == 1]
    assert (lone > 0).mean() == pytest.approx(1 - 30 / 100, abs=0.007)


def test_response_and_avalanche_stay_smooth_and_say_so():
    scan = Scan(hv=5800, fluctuations=[False, True], **RCC)
    for ds in (scan.response(), scan.avalanche()):
        assert_same_numbers(*(ds.sel(fluctuations=flag, drop=True) for flag in (False, True)))
        assert "smooth" in ds.comment
