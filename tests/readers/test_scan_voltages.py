"""Step numbers, fields, and voltages corrected for pressure and temperature."""

import numpy as np
import pytest
from measured_files import read, text

from rccscan.errors import DataWarning, ReadError

EFFICIENCY = [0.01, 0.2, 0.5, 0.8, 0.97]
VOLTS = [6600, 6800, 6900, 7000, 7400]


def file(header, *columns, separator=","):
    return text(f"{header},eff,err", zip(*columns, EFFICIENCY, [0.01] * 5, strict=True), separator)


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("HV", range(1, 6)),
        ("voltage", range(5)),
        ("HV", range(4, 9)),
        ("HVpoint", range(1, 6)),
        ("step", [2, 4, 6, 8, 10]),
        ("HV index", [f"{i}.0" for i in range(11, 16)]),
        ("HV", [f"HV{i}" for i in range(8, 13)]),
    ],
)
def test_step_numbers_need_voltages(name, steps):
    with pytest.raises(ReadError, match=r"step numbers.*voltages=") as refusal:
        read(file(name, steps))
    assert refusal.value.keyword == "voltages"
    ds = read(file(name, steps), voltages=VOLTS)
    assert (ds.hv.values.tolist(), ds.efficiency.values.tolist()) == (VOLTS, EFFICIENCY)


def test_steps_in_any_order_and_with_one_missing():
    ds = read(file("step", [2, 1, 4, 5, 6]), voltages=range(7000, 7501, 100))
    assert ds.hv.values.tolist() == [7000, 7100, 7300, 7400, 7500]
    assert ds.efficiency.values.tolist() == [0.2, 0.01, 0.5, 0.8, 0.97]


def test_whole_kilovolts_are_not_steps():
    assert read(file("HV [kV]", range(1, 6))).hv[-1] == 5000
    assert read(file("HV", range(1, 6)), hv_unit="kV").hv[-1] == 5000
    assert read("HV,eff\n7,0\n8,.02\n9,.6\n10,.97\n").hv[-1] == 10_000
    assert read(file("HV step,HV", range(1, 6), VOLTS)).hv.values.tolist() == VOLTS


@pytest.mark.parametrize(
    ("column", "voltages", "words"),
    [
        (range(1, 6), VOLTS[:4], "5 steps, but there are 4 voltages"),
        (range(1, 6), np.array(VOLTS) / 1000, "multiply by 1000"),
        (range(1, 6), 7000, "one voltage for each step"),
        (VOLTS, VOLTS, "no step number"),
    ],
)
def test_voltages_that_do_not_fit(column, voltages, words):
    with pytest.raises(ValueError, match=words):
        read(file("HV", column), voltages=voltages)


@pytest.mark.parametrize(
    ("name", "per_volt"),
    [
        ("Electric field (V/cm)", 5),
        ("E_eff [kV/mm]", 5e-4),
        ("HV/gap [kV/cm]", 5e-3),
        ("field_kV_cm", 5e-3),
        ("Campo elettrico [V/mm]", 0.5),
        ("E / MV/m", 5e-4),
        ("Feldstärke in kV/cm", 5e-3),
    ],
)
def test_fields_in_each_unit(name, per_volt):
    content = file(f"B field [T],{name}", [0] * 5, np.array(VOLTS) * per_volt)
    np.testing.assert_allclose(read(content).field, np.array(VOLTS) / 200)
    assert read(content, gap=2).hv.values.tolist() == VOLTS


def test_fields_without_a_unit():
    with pytest.warns(DataWarning, match="taken to be in kV/cm"):
        assert read(file("field", range(44, 49)), gap=1).hv[0] == 4400
    with pytest.raises(ReadError, match="hv_unit="):
        read(file("field", VOLTS), gap=1)
    assert read(file("field", VOLTS), gap=1, hv_unit="V/mm").hv.values.tolist() == VOLTS


def test_a_gap_that_cannot_be_meant():
    with pytest.warns(DataWarning, match="gap= is not used"):
        assert read(file("HV", VOLTS), gap=2).hv.values.tolist() == VOLTS
    with pytest.raises(ValueError, match="gap=250 is not allowed"):
        read(file("E [kV/cm]", range(44, 49)), gap=250)


MBAR, KELVIN = np.array([960.0, 965, 970, 975, 980]), np.array([295.15, 294, 293, 292, 291])


@pytest.mark.parametrize(
    ("header", "pressure", "temperature"),
    [
        ("P (hPa),T (K)", MBAR, KELVIN),
        ("Luftdruck [Pa],Temperatur [°C]", 100 * MBAR, KELVIN - 273.15),
        ("p_Torr,temp_F", MBAR * 760 / 1013.25, 1.8 * KELVIN - 459.67),
        ("pressione/bar,temperatura", MBAR / 1000, KELVIN - 273.15),
        ("P,T", MBAR, KELVIN),
    ],
)
def test_conditions_are_kept_and_corrected_for(header, pressure, temperature):
    content = file(f"t [s],HV,{header}", range(5), VOLTS, pressure, temperature)
    plain, corrected = read(content), read(content, correct_to=(990, 293.15))
    assert plain.hv.values.tolist() == VOLTS
    np.testing.assert_allclose(corrected.hv, VOLTS * (990 / MBAR) * (KELVIN / 293.15))
    for ds in (plain, corrected):
        np.testing.assert_allclose([ds.pressure, ds.temperature], [MBAR, KELVIN])


def test_a_condition_that_is_missing_or_in_a_note():
    content = file("HV,p [mbar]", VOLTS, MBAR)
    with pytest.raises(ReadError, match="no temperature to correct"):
        read(content, correct_to=(990, 293.15))
    np.testing.assert_allclose(read(content, correct_to=(990, None)).hv, VOLTS * (990 / MBAR))
    noted = read("# T = 27 °C\n" + content, correct_to=(990, 300.15))
    np.testing.assert_allclose(noted.hv, VOLTS * (990 / MBAR))


def test_a_failed_sensor_costs_its_row_only_when_correcting():
    content = file("HV,p [mbar]", VOLTS, [990, 990, -999, 990, 990])
    assert read(content).pressure.isnull().values.tolist() == [False, False, True, False, False]
    with pytest.warns(DataWarning, match="dropped rows .* line 4"):
        assert read(content, correct_to=(990, None)).hv.values.tolist() == [6600, 6800, 7000, 7400]


def test_doubtful_corrections():
    with pytest.raises(ValueError, match=r"write temperature=293\.15"):
        read(file("HV", VOLTS), correct_to=(990, 20))
    with pytest.raises(ReadError, match="unit of the pressure"):
        read(file("HV,pressure", VOLTS, [745] * 5), correct_to=(990, None))
    with pytest.warns(DataWarning, match="corrected already"):
        read(file("HV_eff,p", VOLTS, MBAR), correct_to=(990, None))
    content = file("HV,temp in,temp out", VOLTS, KELVIN, KELVIN + 1)
    with pytest.raises(ReadError, match="Name it with temperature="):
        read(content, correct_to=(None, 293.15))
    assert read(content, temperature="temp out").temperature[0] == 296.15
