"""The engine's rearranged forms against the plain equations of ``rccscan.physics``."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import INF, POLARITIES, RCC, SINGLES

from rccscan import Gas, Scan
from rccscan.engine import gain, stepping
from rccscan.engine.gases import LOOKUP_CELLS, GasTables
from rccscan.engine.tracks import half_chords
from rccscan.grid.grid import Grid
from rccscan.physics import avalanche, chamber, rate, tracks


def point(**keywords):
    ((_, points),) = Grid.declare(keywords).points()
    return points


@pytest.mark.parametrize("polarity", POLARITIES)
def test_fields_of_a_tube(polarity):
    tube = {"radius": 2.5, "gap": 1.5}
    ds = Scan(
        hv=7000, electrode_thickness=0.8, permittivity=7, polarity=polarity, **tube
    ).avalanche()
    r = 4 - ds.depth.values if polarity == "positive" else 2.5 + ds.depth.values
    assert ds.applied_field.values == pytest.approx(chamber.tube_field(7000, r, **tube))
    weighting = chamber.tube_weighting_field(r, thickness=0.8, permittivity=7, **tube)
    assert ds.weighting_field.values == pytest.approx(weighting)
    assert quad(lambda r: 100 * chamber.tube_field(7000, r, **tube), 2.5, 4)[0] == pytest.approx(
        7000
    )


def test_fields_of_a_stack():
    ds = Scan(hv=15000, gap=0.25, n_gaps=6, electrode_thickness=0.7, permittivity=7).avalanche()
    assert ds.field == chamber.mean_field(15000, 0.25, 6) == 100
    assert ds.applied_field.values == pytest.approx(100)
    assert chamber.planar_weighting_field(0.25, 0.7, 7, 6) == pytest.approx(1 / 2.2)
    assert ds.weighting_field.values == pytest.approx(1 / 2.2)


def test_the_disk_field():
    radius, distance = 0.07, np.array([0, 0.01, 0.1, 3])
    plain = avalanche.disk_field(1e6, radius, distance)
    assert 1e6 * stepping.DISK_FIELD * stepping.disk_kernel(distance, radius**2) == pytest.approx(
        plain
    )
    # Far away it is a point charge, whose field is 1.44e-8 kV/cm at 1 mm for each ion.
    assert plain[-1] == pytest.approx(1e6 * 1.44e-8 / 3**2, rel=1e-3)
    assert avalanche.disk_radius(10, 0.012) == pytest.approx(0.24)


@pytest.mark.parametrize(
    "keywords", [{"hv": 5800, **RCC}, {"hv": 13000, "gap": 3, "radius": 2, "polarity": "negative"}]
)
def test_charges_are_the_integrals_over_the_avalanche(keywords):
    scan = Scan(**keywords)
    ds, charges = scan.avalanche(), scan.response(start=0)
    electrons, x = ds.electrons.values, ds.depth.values
    townsend = 0.8 * Gas.builtin("standard").coefficients(ds.front_field)[0]
    assert charges.total_charge == pytest.approx(avalanche.total_charge(electrons), rel=0.01)
    induced = avalanche.induced_charge(electrons, ds.weighting_field.values, x)
    assert charges.induced_charge == pytest.approx(induced, rel=0.01)
    assert charges.ion_charge == pytest.approx(
        avalanche.ion_charge(electrons, townsend, x), rel=0.01
    )


def test_free_growth_and_its_charges():
    townsend, attachment = 0.8 * 14.44, 0.8 * 1.142  # the standard gas's row at 50 kV/cm
    ds = Scan(field=50, gap=1, space_charge=False).response(start=0) / 1.602176634e-7
    electrons = avalanche.grown(1, townsend, attachment, 1)
    assert ds.total_charge == pytest.approx(electrons, rel=1e-3)
    ions = 1 + townsend * (electrons - 1) / (townsend - attachment)
    assert ds.ion_charge == pytest.approx(ions, rel=1e-3)
    ratio = avalanche.charge_ratio(townsend, attachment, 1 / 1.4)
    assert ds.total_charge / ds.induced_charge == pytest.approx(ratio, rel=1e-3)


@pytest.mark.parametrize("polarity", POLARITIES)
def test_the_chance_to_survive(polarity):
    tube = point(hv=9000, gap=2, radius=1.5, polarity=polarity)
    fine = np.linspace(0, 1, 4001)
    townsend, attachment = (c[:, 0] for c in tube.coefficients(tube.applied_field(fine[:, None])))
    plain = avalanche.survival_probability(townsend, attachment, 2 * fine)
    assert gain.survival(tube, 400)[0, 0] == pytest.approx(plain, rel=1e-3)


def test_gases_side_by_side_have_their_own_coefficients():
    falling = Gas.from_dict(SINGLES.to_dict() | {"townsend": np.maximum(SINGLES.townsend, 3)[::-1]})
    gases = SINGLES, Gas.builtin("co2_30"), falling
    tables, fields = GasTables(gases), np.linspace(0, SINGLES.field[-1], LOOKUP_CELLS + 1)
    together = np.array(tables.coefficients(np.tile(fields[:, None], 3), np.arange(3)))
    intercepts, slopes = tables.lookup[0].reshape(2, 3, -1)
    for i, gas in enumerate(gases):
        plain = np.array(gas.coefficients(fields))
        np.testing.assert_allclose(together[..., i], plain, atol=1e-12)
        on_lines = intercepts[i] + slopes[i] * np.arange(len(fields))
        np.testing.assert_allclose(on_lines, plain[0] - plain[1], atol=1e-10)


@pytest.mark.parametrize("polarity", POLARITIES)
def test_free_charges_are_those_of_stepping_without_space_charge(polarity):
    tube = point(hv=9000, gap=2, radius=1.5, polarity=polarity, space_charge=False)
    starts = np.arange(0, 100, 7)
    stepped = stepping.final_charges(tube, 100, starts, np.ones((15, 1, 1)), iterations=1)
    summed = np.exp(stepping.free_log_charges(tube, 100)[:, starts])
    np.testing.assert_allclose(summed, stepped[:, :, 0], rtol=1e-10)


def test_paths_through_a_tube():
    impact = np.linspace(0, 3.5, 36)
    assert 2 * half_chords(impact, 2, 1)[1] == pytest.approx(tracks.secant_path(impact, 2, 1))
    mean = quad(tracks.secant_path, 0, 3, args=(2, 1), points=[2])[0] / 3
    assert tracks.mean_beam_path(2, 1) == pytest.approx(mean)


def test_a_wide_tube_drops_what_two_plates_do():
    assert rate.planar_drop(10, 1e10, 2) == pytest.approx(40)  # 1e-8 A/cm² · 1e10 Ω·cm · 0.4 cm
    assert rate.tube_drop(10, 1e10, 1e5, 1, 2) == pytest.approx(40, rel=1e-6)
    assert rate.volume_weight(0.3, INF, 1) == 1


def test_the_current_of_one_electron():
    scan = Scan(field=50, gap=1, space_charge=False, gas=SINGLES, n_events=400)
    events, signal = scan.events(), scan.signal(400)
    lone = signal.isel(event=np.flatnonzero(events.n_clusters == 1)).isel(sample=40)
    velocity = SINGLES.velocity(50)
    electrons = avalanche.grown(1, 0.8 * 14.44, 0.8 * 1.142, velocity * lone.time.item() / 1000)
    current = avalanche.induced_current(electrons, 1 / 1.4, velocity)
    assert lone.induced_current.median() == pytest.approx(current, rel=0.01)
