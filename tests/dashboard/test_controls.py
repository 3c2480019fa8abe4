"""How typed text becomes a scan, and how the library's messages become words."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import INF

from rccscan import Gas, Scan
from rccscan.dashboard import link
from rccscan.dashboard.controls.entries import OPENING, PRESETS, entries_of, scan_of
from rccscan.dashboard.controls.fields import FieldError, parse, query_of
from rccscan.dashboard.controls.form import SECTIONS, fields
from rccscan.dashboard.controls.numbers import doubt_about, numbers_text, read_number, read_numbers
from rccscan.dashboard.notices import in_words
from rccscan.dashboard.state import State
from rccscan.errors import ParameterWarning
from rccscan.grid.parameters import PARAMETERS, SETTINGS


def state(**entries):
    gases = {name: Gas.builtin(name) for name in ("standard", "co2_30")}
    return State(entries_of(OPENING, automatic=False) | entries, {}, gases)


def declared(**entries):
    entered = state(**entries)
    return scan_of(entered.entries, entered.gases).parameters


@pytest.mark.parametrize(
    ("text", "unit", "values"),
    [
        ("2 mm", "mm", [2]),
        ("250µm, 0.1 cm; planar", "mm", [0.25, 1, INF]),
        ("5.8 kV", "V", [5800]),
        ("5 to 5.2 kV step 100 V", "V", [5000, 5100, 5200]),
        ("5 to 6 step 0.5 kV", "V", [5000, 5500, 6000]),
        ("20 to 30 step 5 °C", "K", [293.15, 298.15, 303.15]),
        ("1 atm, 760 Torr, 96.5 kPa", "mbar", [1013.25, 1013.25, 965]),
        ("0, 1 kHz/cm²", "Hz/cm²", [0, 1000]),
        ("2e10 Ω·cm, 1e8 ohm m", "Ω·cm", [2e10, 1e10]),
        ("0.1 to 0.3 step 0.1", "mm", [0.1, 0.2, 0.3]),
        ("1 to 2, planar", "mm", [1, 1.25, 1.5, 1.75, 2, INF]),
        ("−30°", "degrees", [-30]),
    ],
)
def test_numbers_with_units(text, unit, values):
    assert read_numbers(text, unit, "planar") == pytest.approx(values, rel=1e-12)


@pytest.mark.parametrize("text", ["", "2 kV", "nan", "1 2", "2 to 1 step 1", "0 to 1 step 1e-9"])
def test_what_is_not_a_length_is_refused(text):
    with pytest.raises(ValueError, match=r"give|rise|larger step"):
        read_numbers(text, "mm")


@pytest.mark.parametrize(
    ("text", "instead"),
    [
        ("1,5", "1.5"),
        ("0,25 mm", "0.25 mm"),
        ("1,5; 2,5", "1.5; 2.5"),
        ("1,5, 2", "1.5, 2"),
        ("1 to 2 step 0,25", "1 to 2 step 0.25"),
        ("5,800", "5800"),
        ("1, 5", None),
        ("1,1.5", None),
        ("2,3,5,planar", None),
        ("2 mm", None),
    ],
)
def test_a_comma_that_may_be_a_decimal_one_is_asked_about(text, instead):
    doubt = doubt_about(text, "mm", "planar")
    assert (doubt and doubt.instead) == instead


def test_other_units_are_read_back_and_one_number_has_no_list():
    assert doubt_about("5.8 kV", "V").reading == "Read as 5800 V."
    assert [read_number(text, "%") for text in ("97,5", "10,000", "99 %")] == [97.5, 10_000, 99]


@given(st.lists(st.integers(1, 10**11).map(lambda n: n / 1000), min_size=1))
def test_values_survive_being_written(values):
    assert read_numbers(numbers_text(values)) == values


def test_the_form_has_every_parameter_and_setting():
    in_form = {key for keys in SECTIONS.values() for key in keys}
    assert (PARAMETERS | SETTINGS).keys() - in_form == {"hv", "field", "target_efficiency"}


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_survives_the_form_and_a_link(name):
    loaded, followed = state(), state()
    loaded.load_preset(name)
    query = query_of(loaded.entries | {"automatic": "False"})
    assert link.follow(followed, parse(query), is_saved=False) == ""
    assert scan_of(followed.entries, followed.gases) == PRESETS[name]


def test_percentages_make_mixtures():
    gases = declared(gas=["mixture"], CO2="0, 30", iC4H10="5", SF6="1")["gas"]
    assert gases == [Gas.mixture(C2H2F4=94 - co2, CO2=co2, iC4H10=5, SF6=1) for co2 in (0, 30)]
    with pytest.raises(FieldError, match=r"add up to 94\.8, not to 100"):
        declared(gas=["mixture"], C2H2F4="90")


def test_mixtures_that_cannot_be_made_are_left_out():
    with pytest.warns(ParameterWarning, match="Of the 4 mixtures, 1 cannot add up"):
        gases = declared(gas=["mixture"], CO2="0, 70", HFO1234ze="0, 35")["gas"]
    assert [gas.composition["C2H2F4"] for gas in gases] == [95.2, 25.2, 60.2]


def test_a_named_gas_shows_its_composition():
    entered = state()
    details = fields(entered.entries, entered.gases)["gas"].details
    assert details["co2_30"].replace("\xa0", " ") == "C2H2F4 64, CO2 30, iC4H10 5, SF6 1"


def test_the_multigap_preset_has_the_resistivity_of_glass():
    entered = state()
    entered.load_preset("Multigap timing chamber")
    entered.enter("rate", "100")
    given = scan_of(entered.entries, entered.gases).parameters
    assert (given["resistivity"], given["permittivity"], given["signal_share"]) == (5e12, 7, 1)


def test_greyed_controls_are_left_out():
    given = declared(radius="planar", impact="x", resistivity="1e12", CO2="99")
    assert Scan(**given) == Scan.realistic(hv=OPENING.parameters["hv"], gap=1)


@pytest.mark.parametrize(
    "entries",
    [
        *({key: "-1"} for key in ("gap", "values", "n_gaps", "rate", "n_events", "n_steps")),
        *({"pressure": "1.013"}, {"temperature": "20"}, {"n_layers": "1.5"}, {"gap": "1, 1"}),
        *({"electrode_thickness": "99"}, {"radius": "0"}, {"seed": "a"}, {"values": "5"}),
        {"gas": ["mixture"], "SF6": "30"},
        {"gas": []},
        {"rate": "10", "resistivity": "0"},
    ],
    ids=str,
)
def test_a_refusal_has_no_python_in_it(entries):
    with pytest.raises(ValueError) as refused:
        declared(**{"radius": "2, planar"} | entries)
    message = in_words(str(refused.value))
    assert not set("=_") & set(message)
    assert "()" not in message
    assert len(message.split()) > 4


def test_a_name_that_only_repeats_its_words_is_left_out():
    assert in_words("No design keeps the high voltage (hv).") == "No design keeps the high voltage."


def test_a_users_own_words_are_left_alone():
    message = "my_hv.csv has the columns 'gas_scale' and 'a=b'; choose with hv=. It is NaN."
    assert in_words(message).startswith("my_hv.csv has the columns 'gas_scale' and 'a=b'. It")
    for name in ("hv scan.txt", "gas_scale (n_gaps=2)", "field"):
        assert in_words(f"{name} has no hv.", [name]) == f"{name} has no voltage."
