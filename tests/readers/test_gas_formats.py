"""Reduced units, the output of Magboltz and BOLSIG+, drift velocity and diffusion."""

import re

import numpy as np
import pytest
from gas_files import (
    ATTACHMENT,
    CSV,
    DIFFUSION,
    FIELD,
    IONISATION,
    TOWNSEND,
    VELOCITY,
    bolsig,
    garfield,
    magboltz,
)
from hypothesis import given
from hypothesis import strategies as st
from measured_files import text
from support import SAMPLES, damaged, needs_samples

from rccscan import Gas, read_gas
from rccscan.errors import DataWarning, GasWarning, ReadError, collected_warnings
from rccscan.readers.source import Source

PER_CM3 = 2.50347e19  # molecules at 1013.25 mbar and 293.15 K
MAGBOLTZ = "".join(magboltz(row, steady=row > 1) for row in (3, 0, 1, 2, 4))


def read(content, **keywords):
    data = content.encode() if isinstance(content, str) else content
    return read_gas(Source("mine.txt", data), **IONISATION | keywords)


def check(gas, velocity=None, density=1):
    found = np.array([gas.field, gas.townsend, gas.attachment]) / density
    np.testing.assert_allclose(found, [FIELD, TOWNSEND, ATTACHMENT], rtol=1e-5)
    assert gas.drift_velocity is velocity or gas.drift_velocity == pytest.approx(velocity, rel=1e-5)


def table(header, to_field=1, to_coefficient=1, *more):
    columns = [FIELD * to_field, TOWNSEND * to_coefficient, ATTACHMENT * to_coefficient, *more]
    return text(header, zip(*columns, strict=True), "\t")


TD = 1e20 / PER_CM3


@pytest.mark.parametrize(
    ("header", "to_field", "to_coefficient"),
    [
        ("E/N [Td],α/N [cm²],η/N [cm²]", TD, 10 / PER_CM3),
        ("Reduced field (Td),ionisation (m^2),attachment (m^2)", TD, 1e-3 / PER_CM3),
        ("EN_Td,alphaN_m2,etaN_m2", TD, 1e-3 / PER_CM3),
        ("E/N (Td),alpha/N (10⁻¹⁸ cm²),eta/N (1e-18 cm2)", TD, 1e19 / PER_CM3),
        ("E/N (V cm2),alpha/N (1e-22 m2),eta/N (10^-22 m^2)", TD * 1e-17, 1e19 / PER_CM3),
        (
            "E/N (Td),Townsend ioniz. coef. alpha/N (m2),Townsend attach. coef. eta/N (m2)",
            TD,
            1e-3 / PER_CM3,
        ),
        ("E/N [Td],alpha [1/cm],eta [1/cm]", TD, 10),
        ("E/p [V/cm/Torr],alpha/p [1/(cm Torr)],eta/p [cm-1 Torr-1]", 1000 / 760, 10 / 760),
    ],
)
def test_reduced_units(header, to_field, to_coefficient):
    check(read(table(header, to_field, to_coefficient)))


def test_a_reduced_table_is_converted_at_the_conditions_that_the_gas_keeps():
    content = table("E/N [Td],alpha/N [cm2],eta/N [cm2]", TD, 10 / PER_CM3)
    for gas in (read(content, pressure=900, temperature=300), read("# 900 hPa, 300 K\n" + content)):
        assert (gas.pressure, gas.temperature) == (900, 300)
        check(gas, density=900 / 1013.25 * 293.15 / 300)


@pytest.mark.parametrize(
    "header",
    [
        "E/p [V/cm],alpha/p [1/cm],eta/p [1/cm]",
        "E/N [Td],alpha/N x 1e22 [m2],eta/N x 1e22 [m2]",
        "E/N [Td],alpha/N [m2],eta/N [m2]",
    ],
)
def test_a_header_that_hides_a_factor_is_refused(header):
    with pytest.raises(ReadError, match="unit"):
        read(table(header))


@pytest.mark.parametrize("layout", [1, 2, 3, 4])
def test_bolsig_layouts(layout):
    gas = read(bolsig(layout).replace("\n", "\r\n"))
    check(gas, VELOCITY)
    assert (gas.pressure, gas.temperature, gas.diffusion) == pytest.approx((1013.25, 300, 0.013))
    with pytest.warns(GasWarning) as warnings:
        assert not read(bolsig(layout, attaches=False)).attachment.any()
    assert "taken as 0" in str(warnings[0].message)


def test_magboltz_prefers_its_steady_state_solution():
    gas = read(MAGBOLTZ)
    check(gas, VELOCITY)
    assert (gas.pressure, gas.temperature, gas.diffusion) == pytest.approx((1013.25, 296.15, 0.013))
    check(read(MAGBOLTZ + magboltz(2, steady=False, kilogauss=20)), VELOCITY)


def test_an_unfinished_magboltz_run_is_left_out():
    with pytest.warns(GasWarning, match="no results at 120 kV/cm"):
        assert read(MAGBOLTZ[: MAGBOLTZ.rindex("SST TOWNSEND")]).field.tolist() == [20, 40, 50, 60]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (magboltz(0), "1 finished Magboltz run,"),
        (MAGBOLTZ + magboltz(1, torr=700), "several pressures"),
        (MAGBOLTZ + magboltz(1).replace("C2H2F4", "ARGON"), "several mixtures"),
        (bolsig(3) + bolsig(3).replace("E-2", "E-3"), "several mixtures"),
        (bolsig(3).partition("E/N (Td)\tTownsend att")[0], "no attachment"),
        (bolsig(3).partition("E/N (Td)\tTownsend ion")[0], "without Townsend"),
        (CSV + "40,6,2\n", "line 7 .* other coefficients at that field"),
        (
            bolsig(2).replace("\n   3 ", "\nsome words\n   3 "),
            "'some words' is truncated or damaged",
        ),
        ('{"field": [20, 40], "townsend": [1, 2]}', "JSON"),
        (CSV.replace("0.8", "-0.8"), "line 5 has '-0.8'"),
    ],
    ids=range(10),
)
def test_refusals(content, words):
    with pytest.raises(ReadError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("drift_velocity [um/ns]", 1),
        ("vd (µm/ns)", 1),
        ("Drift velocity [cm/μs]", 0.1),
        ("v [m/s]", 1000),
        ("W (10^6 cm/s)", 0.1),
        ("velocity_cm_per_ns", -1e-4),
    ],
)
def test_drift_velocity_in_each_unit(name, factor):
    header = f"drift field [kV/cm],alpha [1/mm],eta [1/mm],{name},ion velocity [m/s]"
    check(read(table(header, 1, 1, VELOCITY * factor, FIELD)), VELOCITY)


@pytest.mark.parametrize(
    ("name", "values", "category"),
    [
        ("drift velocity", VELOCITY, DataWarning),
        ("velocity [um/ns]", 0 * VELOCITY, GasWarning),
        ("velocity [um/ns]", 1e5 * VELOCITY, GasWarning),
        ("velocity [um/ns]", [66, "", "", "", ""], GasWarning),
    ],
)
def test_an_unusable_drift_velocity_costs_only_itself(name, values, category):
    with pytest.warns(category, match="drift velocity"):
        check(read(table(f"E [kV/cm],alpha [1/mm],eta [1/mm],{name}", 1, 1, values)))


def test_garfield_drift_velocity_has_no_factor_of_pressure():
    check(read(garfield(torr=2000)), VELOCITY)
    check(read(garfield(angles=(0, 1), tesla=(0, 1))), VELOCITY)
    check(read(garfield(), drift_velocity=2 * VELOCITY), 2 * VELOCITY)
    with pytest.warns(GasWarning, match="at 50 kV/cm, so it is interpolated"):
        gas = read(garfield(velocity=[66, 92, 0, 122, 221]))
    assert gas.drift_velocity[2] == pytest.approx(107)


@pytest.mark.parametrize("noise", [40, 0.2, 1e-5])
def test_one_noisy_diffusion_value_is_passed_over(noise):
    with pytest.warns(GasWarning, match=r"noisy diffusion .* 0\.011 √cm"):
        gas = read(garfield(diffusion=np.where(FIELD == 50, noise, DIFFUSION)))
    assert gas.diffusion == pytest.approx(0.011)


@pytest.mark.parametrize("note", ["1,013.25 mbar", "1.013,25 hPa", "760 torr", "101325 Pa"])
def test_a_noted_pressure_is_not_cut_at_its_thousands_mark(note):
    assert read(f"# {note}\n" + CSV).pressure == pytest.approx(1013.25)


def test_a_low_pressure_in_a_file_is_no_slip():
    assert read(garfield(torr=7 * 760 / 1013.25)).pressure == pytest.approx(7)
    assert read("# p = 7 mbar\n" + CSV, diffusion=0.1).pressure == 7
    assert read(CSV, pressure=7, diffusion=0.1).pressure == 7
    with pytest.raises(ReadError, match="write pressure=970"):
        read(CSV, pressure=0.97)


WHOLE = [MAGBOLTZ, *map(bolsig, (1, 2, 3, 4))]


@pytest.mark.slow
@given(st.sampled_from(WHOLE), st.floats(0, 1))
def test_a_cut_output_is_refused_or_right_in_the_rows_it_has(content, share):
    try:
        with collected_warnings() as warnings:
            gas = read(content[: int(share * len(content))])
    except ReadError:
        return
    rows = abs(gas.field[:, None] - FIELD).argmin(axis=1)
    if not any("taken as 0" in warning for warning in warnings):
        np.testing.assert_allclose(gas.attachment, ATTACHMENT[rows], rtol=1e-5)


@pytest.mark.slow
@given(st.one_of(damaged(content.encode()) for content in [*WHOLE, garfield()]))
def test_damage_gives_a_plain_message_or_a_gas(data):
    try:
        with collected_warnings():
            gas = read(data)
    except ReadError as error:
        assert "np." not in str(error)
    else:
        assert np.isfinite(gas.townsend + gas.attachment).all()


@needs_samples
def test_a_published_drift_velocity_is_that_of_the_standard_gas():
    with collected_warnings():
        gas = read_gas(SAMPLES / "gas" / "rpc_94.7_5_0.3.gas")
    standard = Gas.builtin("standard")
    expected = np.interp(gas.field, standard.field, standard.drift_velocity)
    np.testing.assert_allclose(gas.drift_velocity, expected, rtol=0.03)


def pulsed(row):
    """A run in a magnetic field, where a pulsed solution takes the place of the steady one."""
    rates = [f"{value[row] * 0.11 / 1000:.6E}" for value in (TOWNSEND, ATTACHMENT)]
    solution = f"""  SOLUTION FOR PULSED TOWNSEND AND TIME OF FLIGHT PARAMETERS
PT IONISATION AND ATTACHMENT RATES *10**12/SEC
ALPHA= {rates[0]} +-   3.06 %      ATT= {rates[1]} +-   5.14 %
TOF DRIFT VELOCITY
WRZ=  110.00 +-   0.0 %    WRY=    2.59 +-  12.0 %
"""
    run = re.sub(r"(?s)  SOLUTION FOR.*ACCURATE\n", solution, magboltz(row, kilogauss=10))
    constant = DIFFUSION[row] ** 2 * VELOCITY[row] * 1e5 / 2
    return re.sub(r"TRANSVERSE DIFFUSION.*\n.*\n.*", f"DIFXX = {constant:.6E} DIFYY = 1.0", run)


def test_magboltz_in_a_magnetic_field():
    with pytest.warns(GasWarning, match="those at 1 T are used"):
        gas = read("".join(map(pulsed, range(len(FIELD)))))
    check(gas, VELOCITY)
    assert gas.diffusion == pytest.approx(0.013, rel=1e-4)
    with pytest.warns(GasWarning, match="stronger magnetic field at 120 kV/cm"):
        read("".join(map(magboltz, range(4))) + pulsed(4))


@pytest.mark.parametrize("row", range(5))
def test_a_magboltz_run_that_is_cut_before_its_solution_is_left_out_wherever_it_stands(row):
    runs = list(map(magboltz, range(5)))
    runs[row] = runs[row].partition("  SOLUTION FOR")[0]
    with collected_warnings() as said:
        assert read("".join(runs)).field.tolist() == np.delete(FIELD, row).tolist()
    assert f"no results at {FIELD[row]:g} kV/cm" in said[0]


def test_magboltz_runs_must_agree_on_penning_transfer():
    def run(row, setting, probability=0.2):
        head = magboltz(row).replace("  ELECTRIC F", f" PENNING EFFECTS {setting}\n  ELECTRIC F", 1)
        return f"{head} PENNING PROBABILITY ={probability} ABS.LENGTH = 1.00\n"

    included = "".join(run(row, "INCLUDED") for row in range(4))
    check(read(included + run(4, "INCLUDED")), VELOCITY)
    with pytest.raises(ReadError, match="with and without Penning transfer"):
        read(included + run(4, "NOT INCLUDED"))
    with pytest.raises(ReadError, match="several Penning probabilities"):
        read(included + run(4, "INCLUDED", 0.4))


@needs_samples
def test_real_magboltz_output():
    def sample(name):
        return read((SAMPLES / "magboltz" / f"{name}.txt").read_text())

    assert sample("plain").townsend == pytest.approx([2.18, 14.88], abs=0.005)
    with pytest.warns(GasWarning, match="those at 1 T|starts at 50"):
        assert sample("magnetic").townsend == pytest.approx([14.1, 40.9], abs=0.06)
    with pytest.raises(ReadError, match="with and without Penning"):
        sample("penning_two_fields")
    with pytest.raises(ReadError, match="50 kV/cm is cut short"):
        sample("unfinished_first")
