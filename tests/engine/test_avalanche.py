"""One electron's avalanche, against closed forms and the plain model."""

import direct_model
import numpy as np
import pytest
from scipy.integrate import quad
from support import INF, POLARITIES, RCC

from rccscan import Scan
from rccscan.errors import AccuracyWarning

E = 1.602176634e-7  # pC
GROWTH_AT_50 = 0.8 * (14.44 - 1.142)  # the table's row at 50 kV/cm


def test_planar_gain_and_signal_without_space_charge():
    starts = np.array([0, 0.123, 0.5, 0.987, 1])
    ds = Scan(hv=10_000, gap=2, electrode_thickness=1.8, space_charge=False).response(starts)
    gain = np.exp(GROWTH_AT_50 * 2 * (1 - starts))
    np.testing.assert_allclose(ds.total_charge, E * gain, rtol=1e-3)
    signal = E * (gain - 1) / GROWTH_AT_50 / (2 + 2 * 1.8 / 5)
    np.testing.assert_allclose(ds.induced_charge, signal, rtol=1e-3)


def test_cylindrical_gain_without_space_charge_is_the_same_in_both_polarities():
    def growth(r):
        return np.subtract(*direct_model.coefficients(58 / (r * np.log(1.5))))

    ds = Scan(hv=5800, polarity=POLARITIES, space_charge=False, **RCC).response(0)
    gain = np.exp(quad(growth, 2, 3, epsrel=1e-5)[0])
    np.testing.assert_allclose(ds.total_charge, E * gain, rtol=3e-3)


@pytest.mark.parametrize(
    ("chamber", "starts", "steps"),
    [
        ({"hv": 5800, **RCC}, [0, 0.31, 0.77], 1500),
        ({"hv": 7500, "polarity": "negative", **RCC}, [0, 0.31, 0.77], 1500),
        ({"hv": 1600, "gap": 0.1}, [0, 0.07], 1500),
        ({"hv": 1400, "gap": 0.1, "radius": 1.1, "polarity": "negative"}, [0, 0.03], 1500),
        ({"hv": 17_000, "gap": 4}, [0, 0.2], 1500),
        ({"hv": 20_000, "gap": 2}, [0, 0.87], 3000),
        ({"hv": 64_000, "gap": 4}, [0, 0.9, 0.977], 5000),
        ({"hv": 26_900, "gap": 4, "radius": 1.1}, [0.3, 0.97], 4000),
        ({"hv": 26_900, "gap": 4, "radius": 1.1, "polarity": "negative"}, [0, 0.33], 4000),
        ({"hv": 4000, "gap": 2, "radius": 1.2}, [0, 0.81], 1500),  # across the foot of the table
    ],
)
@pytest.mark.slow
def test_response_is_within_one_per_cent_of_small_steps(chamber, starts, steps):
    ds = Scan(**chamber).response(starts)
    expected = np.array([direct_model.avalanche(start, steps, **chamber) for start in starts])
    np.testing.assert_allclose(ds.total_charge, expected[:, 0], rtol=0.01)
    np.testing.assert_allclose(ds.induced_charge, expected[:, 1], rtol=0.01)


@pytest.mark.parametrize("radius", [1e5, 1e12])
def test_a_wide_cylinder_is_planar(radius):
    ds = Scan(hv=5800, gap=1, radius=[radius, INF], polarity=POLARITIES).compute()
    for name in ("efficiency", "mean_total_charge", "mean_induced_charge"):
        np.testing.assert_allclose(ds[name].sel(radius=radius), ds[name].sel(radius=INF), rtol=1e-3)
    planar = ds.mean_total_charge.sel(radius=INF).values
    assert planar[0] == pytest.approx(planar[1], rel=1e-12)


@pytest.mark.parametrize("start", [0, 0.237])
@pytest.mark.parametrize("polarity", POLARITIES)
def test_profile(start, polarity):
    chamber = {"hv": 6400, "polarity": polarity, **RCC}
    ds = Scan(**chamber).avalanche(start)
    total, induced = direct_model.avalanche(start, **chamber)
    applied, weighting = direct_model.fields(ds.depth.values, **chamber)
    np.testing.assert_allclose(ds.applied_field, applied, rtol=1e-12)
    np.testing.assert_allclose(ds.weighting_field, weighting, rtol=1e-12)
    assert E * ds.electrons[-1] == pytest.approx(total, rel=0.01)
    assert E * np.trapezoid(ds.electrons * weighting, ds.depth) == pytest.approx(induced, rel=0.01)
    assert E * np.trapezoid(ds.ion_density, ds.depth) == pytest.approx(total, rel=0.01)
    assert (ds.electrons.where(ds.position < start, 0) == 0).all()
    assert ds.front_field[-1] < ds.applied_field[-1] - 5


def test_the_planar_weighting_field_of_the_paper():
    assert Scan(hv=5000, gap=1).avalanche().weighting_field.values == pytest.approx(0.714, abs=5e-4)


def test_coarse_steps_warn_and_fine_ones_do_not():
    with pytest.warns(AccuracyWarning, match="n_steps=200 is too coarse.* 1 of 2 points"):
        Scan(field=[42, 160], gap=4, n_steps=200).response(0)
    for steps in (200, 333, 1000):
        ds = Scan(hv=5800, n_steps=steps, **RCC).response(0)
        assert ds.total_charge == pytest.approx(1.919, rel=0.005)  # the reference value
