"""The signal share, the kinds of background, and ``Scan.realistic``."""

import numpy as np
import pytest
from support import RCC, assert_same_numbers

from rccscan import Scan
from rccscan.errors import NotComputedWarning, ParameterWarning

METHODS = ["sampled", "exact"]


def numbers(scan):
    return scan.compute().reset_coords(drop=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("voltage", [{"hv": 6200}, {"target_efficiency": 0.9}])
def test_a_fifth_of_the_signal_is_five_times_the_threshold(voltage, method):
    scan = Scan(**voltage, **RCC, method=method, fluctuations=True, timing=True, n_events=500)
    assert_same_numbers(
        numbers(scan.replace(threshold=20, signal_share=0.2)), numbers(scan.replace(threshold=100))
    )


@pytest.mark.parametrize("method", METHODS)
def test_charges_and_the_tail_are_those_of_the_whole_signal(method):
    scan = Scan(hv=6200, signal_share=[0.1, 1], tail_threshold=1, method=method, **RCC)
    ds = scan.replace(n_events=500).compute()
    assert ds.efficiency[0] < ds.efficiency[1] - 0.05
    for name in ("mean_induced_charge", "mean_ion_charge", "tail_fraction"):
        assert ds[name][0].item() == pytest.approx(ds[name][1].item(), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("voltage", [{"field": 105}, {"target_efficiency": 0.9}])
def test_a_gamma_hit_lies_in_one_gap(voltage, method):
    scan = Scan(**voltage, gap=0.3, n_gaps=3, n_layers=2, rate=1, method=method, n_events=300)
    charged = numbers(scan.replace(rate=6000 * 1.7 / 6, resistivity=1e12))
    scan = scan.replace(resistivity=1e12)
    assert_same_numbers(numbers(scan.replace(rate=6000, background="gamma")), charged)
    assert_same_numbers(numbers(scan.replace(rate=850, background_ionisation=2)), charged)
    assert charged.total_current_density == 2 * charged.current_density


def test_the_ionisation_follows_the_background_unless_it_is_given():
    scan = Scan(hv=6400, gap=1, rate=100, background=["gamma", "charged"], n_events=10)
    ds = scan.compute()
    assert ds.background_ionisation.values.tolist() == [1.7, 1]
    assert Scan.from_dataset(ds) == scan
    assert Scan.from_dataset(ds.isel(background=0)).replace(background="charged") == scan.replace(
        background="charged"
    )
    given = scan.replace(background_ionisation=1.7)
    assert Scan.from_dataset(given.compute()) == given != scan
    with pytest.warns(ParameterWarning, match="background: it needs a rate"):
        Scan(hv=6400, gap=1, background="gamma")


def test_the_realistic_defaults_give_way_to_any_keyword():
    model = {"hv": 9000, "gap": 2, "gas_scale": 1, "fluctuations": True, "method": "exact"}
    assert Scan.realistic(hv=9000, gap=2) == Scan(**model, signal_share=0.2, resistivity=2e10)
    assert Scan.realistic("pads", "glass", hv=9000, gap=2) == Scan(
        **model, permittivity=7, resistivity=5e12
    )
    scan = Scan.realistic(permittivity=[4, 6], gap=[1, 2], hv=9000, signal_share=[0.3, 0.5])
    assert list(scan.sizes) == ["permittivity", "gap", "signal_share"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"readout": "wires"}, "readout='wires'.*'strips' or 'pads'.*signal_share"),
        ({"electrodes": ["glass"]}, "permittivity and resistivity"),
        ({"signal_share": 0}, "above 0 and at most 1"),
        ({"signal_share": 20}, "write 0.2"),
        ({"background": "neutron"}, "'charged' or 'gamma'"),
        ({"background_ionisation": 0}, "above 0"),
    ],
)
def test_bad_values_are_refused_with_the_way_out(keywords, words):
    with pytest.raises(ValueError, match=words):
        Scan.realistic(hv=9000, gap=2, **keywords)


@pytest.mark.parametrize("rate", [{}, {"rate": [0]}, {"rate": [0, 1]}])
def test_no_target_is_reached_above_a_megavolt_whatever_the_neighbours(rate):
    with pytest.warns(NotComputedWarning, match="target_not_reached"):
        ds = Scan(target_efficiency=0.9, gap=4, n_gaps=100, method="exact", **rate).compute()
    assert (ds.status == 7).all()


@pytest.mark.parametrize("electrodes", [{"electrode_thickness": 0}, {"resistivity": 1e-300}])
def test_a_current_that_overflows_says_so(electrodes):
    scan = Scan(field=160, gap=5, space_charge=False, rate=1, n_steps=64, n_events=5, **electrodes)
    with pytest.warns(Warning) as caught:
        ds = scan.compute()
    assert any("1 overflow" in str(warning.message) for warning in caught)
    assert np.isnan(ds.current_density)


def test_electrodes_without_resistance_drop_nothing():
    scan = Scan(hv=6400, gap=1, electrode_thickness=0, rate=1000, method="exact")
    ds = scan.compute()
    assert ds.gas_hv == 6400
    assert ds.current_density.item() == pytest.approx(ds.mean_ion_charge.item(), rel=1e-3)


def test_a_lazy_result_foresees_each_track_on_its_own():
    with pytest.warns(NotComputedWarning, match="1 of 2 points"):
        Scan(hv=6400, gap=1, angle=[89.99999, 0]).lazy()
