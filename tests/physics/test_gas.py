"""Gases, and the parameters that change them."""

import pickle

import numpy as np
import pytest
import xarray as xr
from gas_files import ATTACHMENT, FIELD, IONISATION, TOWNSEND
from support import RCC, assert_same_numbers

from rccscan import Gas, Scan
from rccscan.errors import GasWarning, RccscanWarning

E = 1.602176634e-7  # pC
OWN = Gas("own", FIELD, TOWNSEND, ATTACHMENT, **IONISATION)


def test_a_gas_keeps_its_rows_and_cannot_change():
    field = FIELD.copy()
    gas = Gas("own", field, TOWNSEND, ATTACHMENT, **IONISATION)
    field[0] = 1
    assert gas == OWN == pickle.loads(pickle.dumps(gas))
    np.testing.assert_array_equal(gas.to_dataset().townsend, TOWNSEND)
    with pytest.raises(AttributeError):
        gas.scale = 2
    with pytest.raises(ValueError, match="read-only"):
        gas.townsend[0] = 2


def test_interpolation_does_not_overshoot():
    step = Gas("step", [10, 20, 21, 90], [0, 0, 50, 50], [9, 9, 1, 1], **IONISATION)
    townsend, attachment = step.coefficients(np.linspace(10, 90, 2001))
    assert (townsend.min(), townsend.max()) == pytest.approx((0, 50))
    assert (attachment.min(), attachment.max()) == pytest.approx((1, 9))


def test_a_table_that_starts_high_warns_and_is_extended():
    with pytest.warns(GasWarning, match="starts at 40 kV/cm"):
        gas = Gas("high", FIELD[1:], TOWNSEND[1:], ATTACHMENT[1:], **IONISATION)
    townsend, attachment = gas.coefficients([0, 35])
    np.testing.assert_allclose(townsend, [0, 5 - 5 * 0.7])
    np.testing.assert_allclose(attachment, 2)


def test_assumed_ionisation_warns():
    with pytest.warns(GasWarning, match="clusters_per_mm and cluster_sizes are assumed"):
        assert Gas("own", FIELD, TOWNSEND, ATTACHMENT).clusters_per_mm == 7.3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"field": FIELD[::-1]}, "sort the rows"),
        ({"field": FIELD * 1000}, "V/cm"),
        ({"townsend": TOWNSEND[1:]}, "equally long"),
        ({"attachment": -ATTACHMENT}, "attachment is -25 in row 1"),
        ({"temperature": 20}, "293.15"),
        ({"cluster_sizes": {0: 1}}, "the size 0"),
        ({"name": ""}, "cannot label"),
    ],
)
def test_bad_gases_are_refused(change, words):
    with pytest.raises(ValueError, match=words):
        Gas(**OWN.to_dict() | change)


def test_gain_follows_density_and_scale():
    """At 0.8 of the table's density, 40 kV/cm acts as the row at 50."""
    thin = [{"pressure": 0.8 * 1013.25}, {"temperature": 293.15 / 0.8}]
    for conditions in thin:
        scan = Scan(field=40, gap=1, gas=OWN, gas_scale=[0.5, 1], space_charge=False, **conditions)
        expected = E * np.exp(0.8 * (12 - 1.5) * np.array([0.5, 1]))
        np.testing.assert_allclose(scan.response(0).total_charge, expected, rtol=1e-3)


def test_a_table_at_another_pressure_describes_the_same_gas():
    dense = OWN.to_dict() | {"name": "dense", "pressure": 3 * 1013.25, "diffusion": 0.012 / 3**0.5}
    dense |= {"field": 3 * FIELD, "townsend": 3 * TOWNSEND, "attachment": 3 * ATTACHMENT}
    charge = Scan(hv=6400, gas=[OWN, Gas(**dense)], **RCC).compute().mean_total_charge
    assert charge.sel(gas="dense") == pytest.approx(charge.sel(gas="own").item(), rel=1e-3)


def test_gases_of_different_scales_warn_and_keep_their_own():
    with pytest.warns(RccscanWarning, match="scale"):
        ds = Scan(hv=5800, gas=["standard", OWN], **RCC).compute()
    assert ds.gas_scale.dims == ("gas",)
    assert ds.gas_scale.values.tolist() == [0.8, 1]


def test_different_gases_under_one_name_are_refused():
    impostor = Gas(**OWN.to_dict() | {"name": "standard"})
    with pytest.raises(ValueError, match="Two different gases have the name 'standard'"):
        Scan(hv=5800, gap=1, gas=["standard", impostor])


def test_a_saved_result_carries_its_gas(tmp_path):
    ds = Scan(hv=[5400, 5800], gas=OWN, **RCC).compute()
    ds.to_netcdf(tmp_path / "own.nc")
    again = Scan.from_dataset(xr.load_dataset(tmp_path / "own.nc"))
    assert again.parameters["gas"] == OWN
    assert_same_numbers(again.compute(), ds)
