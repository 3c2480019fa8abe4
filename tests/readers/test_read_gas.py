import re

import numpy as np
import pandas as pd
import pytest
from gas_files import ATTACHMENT, CSV, FIELD, IONISATION, TOWNSEND, garfield
from hypothesis import given
from hypothesis import strategies as st
from support import GAS_DATA, SAMPLES, damaged, needs_samples

from rccscan import Gas, Scan, read_gas, working_point
from rccscan.errors import DataWarning, GasWarning, ReadError, collected_warnings
from rccscan.readers.source import Source


def read(content, **keywords):
    data = content.encode() if isinstance(content, str) else content
    return read_gas(Source("mine.gas", data), **IONISATION | keywords)


def assert_is_the_table(gas):
    found = [gas.field, gas.townsend, gas.attachment]
    np.testing.assert_allclose(found, [FIELD, TOWNSEND, ATTACHMENT], rtol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        garfield(),
        garfield(flight=True),
        garfield(levels=()),
        garfield(angles=(0, 0.8, 1.57), tesla=(0, 1)),
        garfield().replace("\n", "\r\n"),
        re.sub(r"(?<=\d)E", "e", garfield()),
        garfield().replace(" 2.96150000E+02", " 0.29615000E+03"),
        garfield().replace(" H Extr:     1    1\n", ""),
    ],
    ids=["plain", "long", "no levels", "angles", "crlf", "lower case", "fortran", "no H Extr"],
)
def test_garfield_layouts(text):
    gas = read(text)
    assert_is_the_table(gas)
    assert (gas.name, gas.scale) == ("mine", 1)
    assert (gas.pressure, gas.temperature, gas.diffusion) == pytest.approx((1013.25, 296.15, 0.013))


def test_the_files_pressure_is_kept_and_keywords_override():
    gas = read(garfield(torr=3 * 760), name="dense", scale=0.9)
    assert_is_the_table(gas)
    assert (gas.name, gas.scale, gas.pressure) == ("dense", 0.9, pytest.approx(3039.75))


def test_without_zero_magnetic_field_the_lowest_is_taken():
    with pytest.warns(GasWarning, match="that at 1.5 T is used"):
        assert_is_the_table(read(garfield(tesla=(1.5, 3))))


def test_assumed_ionisation_warns_only_for_another_mixture(tmp_path):
    file = tmp_path / "a.gas"
    file.write_text(garfield(mixture={43: 94.7, 11: 5, 30: 0.3}))
    assert read_gas(file).clusters_per_mm == 7.3
    file.write_text(garfield(mixture={43: 85, 11: 5, 30: 10}))
    with pytest.warns(GasWarning, match="standard gas's clusters_per_mm and cluster_sizes"):
        read_gas(file)


@pytest.mark.parametrize(
    ("header", "to_field", "to_coefficient", "separator"),
    [
        ("field [kV/cm],townsend [1/mm],attachment [1/mm]", 1, 1, ","),
        ("E (V/cm);Alpha (1/cm);Eta (1/cm)", 1000, 10, ";"),
        ("E [V/cm]\tα [m^-1]\tη [m^-1]", 1000, 1000, "\t"),
    ],
)
def test_tables_in_each_unit(header, to_field, to_coefficient, separator):
    rows = np.c_[FIELD * to_field, TOWNSEND * to_coefficient, ATTACHMENT * to_coefficient][::-1]
    lines = [separator.join(f"{value:g}" for value in row) for row in rows]
    assert_is_the_table(read("\n".join([header, *lines, ""])))


@pytest.mark.parametrize(
    "text",
    [
        "Pressure [mbar],970\nTemperature [K],296.15\n" + CSV,
        "pressure,970,hPa\ntemperature,23,°C\n" + CSV,
        CSV + "# p = 0.97 bar, T = 23 C\n",
    ],
    ids=range(3),
)
def test_conditions_noted_around_a_table(text):
    gas = read(text)
    assert (gas.pressure, gas.temperature) == pytest.approx((970, 296.15))


def test_an_unclear_condition_warns_unless_it_is_given():
    with pytest.warns(DataWarning, match="give pressure="):
        read("# P=970\n" + CSV)
    assert read("# P=970\n" + CSV, pressure=970).pressure == 970


def test_the_built_in_table_reads_as_a_users_would():
    gas = read_gas(GAS_DATA / "standard.csv")
    np.testing.assert_array_equal(gas.townsend, Gas.builtin("standard").townsend)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (garfield()[:3000], "truncated"),
        (garfield().replace("-3.00000000E+01", "", 1), "tables hold"),
        (garfield() * 2, "several gases"),
        (CSV.replace(" [1/mm]", ""), "needs one of the units"),
        (CSV.replace("attachment", "velocity"), "no column looks like the attachment"),
        (bytes(range(256)), "binary"),
        (b"", "empty"),
        (b"0" * 20_000_001, "limit of 20 MB"),
    ],
    ids=range(8),
)
def test_refusals_name_the_file_and_the_cause(content, words):
    with pytest.raises(ReadError, match=f"mine.gas: .*{words}"):
        read(content)


@pytest.mark.slow
@given(st.integers(0, len(garfield())))
def test_a_cut_garfield_file_is_refused_or_whole(length):
    try:
        gas = read(garfield()[:length])
    except ReadError:
        return
    assert_is_the_table(gas)
    assert gas.temperature == 296.15


@pytest.mark.slow
@given(st.one_of(damaged(garfield().encode()), damaged(CSV.encode())))
def test_damage_gives_a_clear_error_or_a_usable_gas(data):
    try:
        with collected_warnings():
            gas = read(data)
    except ReadError as error:
        assert str(error).startswith("mine.gas: ")
    else:
        assert np.isfinite(gas.coefficients(gas.field[:-1])).all()


@needs_samples
def test_every_sample():
    expected = pd.read_csv(SAMPLES / "gas" / "expected.csv", index_col=0)
    assert len(expected) == len(list((SAMPLES / "gas").glob("*.gas")))
    for name, (pressure, temperature, tesla, *table) in expected.iterrows():
        with collected_warnings() as warnings:
            gas = read_gas(SAMPLES / "gas" / name)
        found = len(gas.field), gas.field[0], gas.field[-1], gas.townsend[-1], gas.attachment[-1]
        assert found == pytest.approx(table, rel=1e-4), name
        assert (gas.pressure, gas.temperature) == pytest.approx((pressure, temperature), rel=1e-4)
        assert any("magnetic" in warning for warning in warnings) == (tesla > 0)


@needs_samples
@pytest.mark.slow
def test_a_published_table_of_the_standard_mixture_gives_our_hv50():
    with pytest.warns(GasWarning, match="starts at 40"):
        gas = read_gas(SAMPLES / "gas" / "rpc_94.7_5_0.3.gas")
    scan = Scan(field=np.arange(40, 70, 0.5), gap=[1, 2], gas=["standard", gas], gas_scale=0.8)
    hv50 = working_point(scan.compute()).hv50
    np.testing.assert_allclose(hv50.isel(gas=1), hv50.isel(gas=0), rtol=0.01)
