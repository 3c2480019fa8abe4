import hashlib
import itertools
import json
import pickle
import re

import numpy as np
import pytest

from rccscan import Gas, Scan
from rccscan.errors import GasWarning, NotComputedWarning
from rccscan.physics.gas import agree, gas_named, mixture, streamer_note

BUILTIN = {
    "standard": "C2H2F4/iC4H10/SF6 95.2/4.5/0.3",
    "co2_30": "C2H2F4/CO2/iC4H10/SF6 64/30/5/1",
}


@pytest.mark.parametrize("name", BUILTIN)
def test_a_mixture_turns_on_where_its_built_in_gas_does(name):
    scan = Scan(target_efficiency=0.5, gap=2, gas=[name, BUILTIN[name]], method="exact")
    assert np.divide(*scan.compute().hv.values) == pytest.approx(1, abs=0.003)
    builtin, mixed = scan.parameters["gas"]
    assert mixed.name == BUILTIN[name]
    assert mixed.clusters_per_mm == pytest.approx(builtin.clusters_per_mm, rel=0.003)
    assert mixed.cluster_sizes == pytest.approx(builtin.cluster_sizes)


def test_mixtures_of_four_components_keep_their_tables_to_the_last_digit():
    digest = hashlib.sha256()
    for c, i, s in itertools.product([0, 12.3, 30, 60], [0, 4.5, 10], [0, 0.3, 10]):
        table = Gas.mixture(C2H2F4=100 - c - i - s, CO2=c, iC4H10=i, SF6=s).to_dict()
        del table["composition"]
        digest.update(json.dumps(table).encode())
    assert digest.hexdigest()[:16] == "48f270e46e0b27e4"  # from commit d13264a


@pytest.mark.parametrize(
    ("name", "field", "townsend", "attachment", "velocity", "clusters"),
    [  # Magboltz's points; clusters per mm from the pure gases'
        ("ECO2", 54, 14.591, 4.6307, 167.1, 5.275),
        ("ECO3", 50, 14.175, 3.9105, 167.15, 4.8065),
    ],
)
def test_the_named_mixtures_follow_magboltz(name, field, townsend, attachment, velocity, clusters):
    gas = Scan(hv=6000, gap=1, gas=name).parameters["gas"]
    assert gas.name == name
    assert gas.clusters_per_mm == pytest.approx(clusters)
    assert gas.velocity(field) == pytest.approx(velocity, rel=0.02)
    unshifted = mixture(gas.composition, hfo_field_shift=0).coefficients(field)
    assert unshifted[0] == pytest.approx(townsend, rel=0.03)
    assert unshifted[1] == pytest.approx(attachment, rel=0.1)


def test_the_shift_of_hfo_moves_the_coefficients_along_the_field_and_nothing_else():
    shares = Gas.builtin("ECO2").composition
    plain, shifted = (mixture(shares, hfo_field_shift=shift) for shift in (0, 0.2))
    fields = np.array([40.0, 55, 120])
    expected = plain.coefficients(fields * np.exp(0.2 * 0.35))
    assert np.array(shifted.coefficients(fields)) == pytest.approx(np.array(expected), rel=1e-4)
    assert np.array_equal(shifted.drift_velocity, plain.drift_velocity)


def test_every_corner_of_the_range_has_a_sound_table():
    for h, c, i, s in itertools.product([0, 30, 60], [0, 30, 70, 90, 100], [0, 10], [0, 10]):
        if h + c + i + s <= 100:
            gas = Gas.mixture(C2H2F4=100 - h - c - i - s, HFO=h, CO2=c, iC4H10=i, SF6=s)
            assert (np.diff(gas.townsend) > 0).all()
            assert np.count_nonzero(np.diff(gas.townsend > gas.attachment)) == 1


@pytest.mark.parametrize("spelling", ["HFO", "HFO-1234ze", "R1234ze", "C3H2F4", "HFO-1234ze(E)"])
def test_the_spellings_of_hfo(spelling):
    gas = gas_named(f"{spelling}/CO2/iC4H10/SF6 35/60/4/1")
    assert gas.composition == {"HFO1234ze": 35, "CO2": 60, "iC4H10": 4, "SF6": 1}
    assert gas_named(gas.name) == gas


@pytest.mark.parametrize(
    ("name", "gwp", "grams"),
    [("standard", 1486, 6190), ("ECO2", 476, 1388), ("CO2 100", 1, 1.83)],
)
def test_warming_is_weighted_by_mass_and_emitted_by_volume(name, gwp, grams):
    gas = gas_named(name)
    assert (gas.gwp, gas.co2_equivalent) == pytest.approx((gwp, grams), rel=1e-3)


@pytest.mark.parametrize("name", BUILTIN)
def test_a_built_in_gas_knows_its_composition(name):
    assert Gas.builtin(name).composition == gas_named(BUILTIN[name]).composition
    Gas.builtin(name).composition["SF6"] = 9
    assert Gas.builtin(name).composition["SF6"] < 9


def test_the_composition_survives_copying():
    gas = Gas.mixture(name="ours", HFO=40, CO2=60)
    table = json.loads(json.dumps(gas.to_dict()))
    for copy in (pickle.loads(pickle.dumps(gas)), Gas.from_dict(table), Gas(**table)):
        assert copy == gas
        assert copy.composition == {"HFO1234ze": 40, "CO2": 60}


def test_a_table_has_no_composition_unless_it_is_given_one():
    table = Gas.builtin("standard").to_dict() | {"name": "ours", "composition": None}
    gas = Gas(**table)
    assert (gas.composition, gas.gwp, gas.co2_equivalent, streamer_note(gas)) == (None,) * 4
    assert Gas(**table | {"composition": {"SF6": 100}}).gwp == pytest.approx(22_800)
    with pytest.raises(ValueError, match="sums to 90"):
        Gas(**table | {"composition": {"SF6": 90}})


@pytest.mark.parametrize("name", ["standard", "C2H2F4/CO2 70/30"])
def test_a_gas_that_was_stored_without_its_composition_is_the_same_gas(name):
    gas = gas_named(name)
    stored = gas.to_dict()
    del stored["composition"]
    assert Gas.from_dict(stored).composition == gas.composition
    assert Gas.from_dict(stored | {"drift_velocity": None}).composition == gas.composition
    assert Gas.from_dict(stored | {"clusters_per_mm": 1}).composition is None  # only a namesake
    old, new = (Gas.from_dict(table | {"name": "ours"}) for table in (stored, gas.to_dict()))
    assert old.composition is None
    assert (old, hash(old)) == (new, hash(new))
    assert agree(old, new)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("C2H2F4/iC4H10 95/5", "has no SF6,"),
        ("C2H2F4/SF6 99.99/0.01", "less than 0.3 % of SF6"),
        ("HFO/CO2/SF6 28/71/1", "has over 70 % of CO2,"),
        ("CO2 100", "no SF6 and over 70"),
    ],
)
def test_a_gas_that_streams_gets_a_note(name, words):
    assert words in streamer_note(gas_named(name))


@pytest.mark.parametrize("name", ["standard", "co2_30", "ECO2", "ECO3", "HFO/CO2/SF6 29/70/1"])
def test_gases_in_use_get_no_note(name):
    assert streamer_note(gas_named(name)) is None


@pytest.mark.parametrize(
    "text",
    [
        "C2H2F4/iC4H10/SF6 90/5/5",
        "sf6/R134a/i-C4H10 5/90/5",
        " TFE / Isobutane / SF6 / CO2  90.0 % / 5 % / 5 % / 0 ",
        "R-134a/iso-C4H10/SF6 (90/5/5)",
        "C2H2F4 90%, iC4H10 5%, SF6 5%",  # as Garfield++ labels it
        "90% R 134a + 5% isobutane + 5%SF6",
        "C2H2F4=90, iC4H10=5, SF6=5",
        "C2H2F4:iC4H10:SF6 90:5:5",
    ],
)
def test_other_spellings_give_the_same_gas(text):
    assert Scan(hv=6000, gap=1, gas=text).parameters["gas"] == Gas.mixture(
        tfe=90, SF6=5, isobutane=5
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("C2H2F4/iC4H10 90/5", "sums to 95 %"),
        ("C2H2F4/iC4H10 0.95/0.05", "per cent, not fractions"),
        ("C2H2F4/iC4H10 75/25", "iC4H10=25 % is outside"),
        ("C2H2F4/CO2 110/-10", "outside"),
        ("HFO-1234ze/CO2 70/30", "HFO1234ze=70 % is outside"),
        ("HFO-1234yf/CO2 50/50", "read_gas"),
        ("Ar 70%, CO2 30%", "'Ar' is not a component"),
        ("ECO1", "'ECO2'"),
        ("TFE/R134a 50/50", "twice"),
        ("C2H2F4/iC4H10/SF6 95/5", "one percentage for each"),
        ("C2H2F4/iC4H10 95,5/4,5", "decimal point"),
    ],
)
def test_refusals_say_what_is_covered(text, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        Scan(hv=6000, gap=1, gas=text)


@pytest.mark.parametrize("velocity", [[1, 2], [0, 1, 2], [6e4, 1e5, 2e5], [0.06, 0.1, 0.2]])
def test_a_bad_drift_velocity_is_refused(velocity):
    with pytest.raises(ValueError, match="drift_velocity"):
        Gas("x", [20, 50, 99], [0, 9, 60], [5, 1, 0], drift_velocity=velocity)


def table_from(field):
    gas = Gas.builtin("standard")
    rows = gas.field >= field
    with pytest.warns(GasWarning, match="starts at"):
        return Gas(
            "high",
            gas.field[rows],
            gas.townsend[rows],
            gas.attachment[rows],
            clusters_per_mm=7.3,
            cluster_sizes=gas.cluster_sizes,
            scale=0.8,
        )


def test_a_gain_that_rests_on_the_extended_table_is_not_computed():
    # At its first row, 50 kV/cm, α − η is 10.6 /mm. The limit of 8 is reached at 0.752 mm.
    with pytest.warns(NotComputedWarning, match="1 field_below_table"):
        planar = Scan(field=[49, 50], gap=[0.74, 0.76], gas=table_from(50)).compute()
    assert planar.status.values.tolist() == [[0, 6], [0, 0]]
    assert planar.efficiency.isnull().equals(planar.status > 0)
    # In a tube the field is 50 kV/cm at r = hv / (5000 V/mm · ln 2), and lower out to 4 mm.
    voltages = [5000 * np.log(2) * (4 - length) for length in (0.74, 0.76)]
    with pytest.warns(NotComputedWarning):
        tube = Scan(hv=voltages, gap=2, radius=2, gas=table_from(50)).compute()
    assert tube.status.values.tolist() == [0, 6]


def test_a_target_under_the_table_is_not_reported():
    with pytest.warns(NotComputedWarning, match="field_below_table"):
        ds = Scan(target_efficiency=0.9, gap=[1, 2], gas=table_from(55), method="exact").compute()
    assert ds.status.values.tolist() == [0, 6]
