import re

import numpy as np
import pytest

from rccscan import Gas, Scan
from rccscan.errors import GasWarning, NotComputedWarning
from rccscan.physics import mixtures
from rccscan.studies import mixture_fit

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


def test_mixtures_follow_magboltz_at_working_fields():
    for row in mixture_fit.magboltz_points().query("field >= 60").itertuples():
        gas = Gas.mixture(C2H2F4=row.C2H2F4, CO2=row.CO2, iC4H10=row.iC4H10, SF6=row.SF6)
        assert gas.coefficients(row.field)[0] == pytest.approx(row.townsend, rel=0.03)
        assert gas.velocity(row.field) == pytest.approx(row.drift_velocity, rel=0.02)


@pytest.mark.parametrize("name", mixtures.FORMS)
def test_the_coefficients_can_be_made_again(name):
    again = mixture_fit.fit(name, mixture_fit.magboltz_points())
    assert again == pytest.approx(mixtures.coefficients()[name], rel=1e-3, abs=1e-4)


@pytest.mark.slow
def test_the_error_on_points_left_out_is_what_the_docs_state():
    stated = [[9, 8, 2.4], [3.3, 7, 1.1], [0.9, 6, 0.6]]
    errors = mixture_fit.held_out_errors(mixture_fit.magboltz_points())
    assert errors[list(mixtures.FORMS)].to_numpy() == pytest.approx(np.array(stated), rel=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "C2H2F4/iC4H10/SF6 90/5/5",
        "sf6/R134a/i-C4H10 5/90/5",
        " TFE / Isobutane / SF6 / CO2  90.0 % / 5 % / 5 % / 0 ",
        "R-134a/iso-C4H10/SF6 (90/5/5)",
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
        ("HFO-1234ze/CO2 50/50", "read_gas"),
        ("Ar/CO2 70/30", "CO2 up to 60 %"),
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
