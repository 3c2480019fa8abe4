"""The form in which a scan is entered, in the sections in which a physicist thinks of it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from rccscan.dashboard.controls import model
from rccscan.dashboard.controls.fields import ON, Field, Value
from rccscan.dashboard.controls.numbers import Doubt, doubt_about, number_text, read_numbers
from rccscan.grid.kinds import Number
from rccscan.grid.parameters import PARAMETERS, SETTINGS
from rccscan.physics.gas import Gas
from rccscan.physics.rate import BACKGROUND_IONISATION

MIXTURE = "mixture"  # the tick box of the gas that is typed as percentages
# As the form opens.
COMPONENTS = {"C2H2F4": "", "HFO1234ze": "0", "CO2": "0", "iC4H10": "4.5", "SF6": "0.3"}
SPELLINGS = {"HFO1234ze": "HFO"}
BUILT_IN_GASES = {"standard": "Standard", "co2_30": "30 % CO2", "ECO2": "ECO2", "ECO3": "ECO3"}
SECTIONS = {
    "Chamber": (
        *("gap", "radius", "polarity", "n_gaps", "n_layers"),
        *("electrodes", "electrode_thickness", "permittivity"),
    ),
    "Gas": ("gas", *COMPONENTS, "pressure", "temperature", "gas_scale"),
    "Readout": ("readout", "threshold", "signal_share", "tail_threshold"),
    "Particles and rate": (
        *("rate", "background", "background_ionisation", "resistivity"),
        *("track", "angle", "impact"),
    ),
    "Voltages": ("sweep", "automatic", "values"),
    "Numerics": (
        *("space_charge", "fluctuations", "method", "timing"),
        *("n_events", "seed", "n_steps"),
    ),
}
LABELS = {
    "radius": "Inner radius",
    "polarity": "Polarity of the inner electrode",
    "n_gaps": "Gaps in a stack",
    "n_layers": "Layers",
    "electrode_thickness": "Electrodes",
    "track": "Tracks",
    "impact": "Off axis",
    "fluctuations": "Gain fluctuations",
    "timing": "Add times to the results (slow)",
}
HELP = {
    "gap": "The thickness of the gas between two electrodes.",
    "radius": "Where the gas begins in a tube. Type planar for flat plates.",
    "polarity": "With a positive one, avalanches run inwards, towards the higher field.",
    "n_gaps": "The gaps of a multigap chamber, which share the voltage. Flat plates only.",
    "n_layers": "Gaps or stacks on one readout, each at the full voltage. A double gap has 2.",
    "electrode_thickness": "The thickness of each resistive electrode.",
    "gas": "Tick several to compare them. The shares are in per cent by volume.",
    "gas_scale": "A factor on the Townsend and attachment coefficients, which a calibration sets.",
    "tail_threshold": "Events that induce more charge than this count as the tail.",
    "track": "How the particles cross the chamber.",
    "rate": "The steady flux of particles. Its current lowers the voltage across the gas.",
    "background": "A charged particle crosses every gap, and a gamma hit is in one gap only.",
    "background_ionisation": "What one of its particles leaves in a gap, over what a muon leaves.",
    "resistivity": "The volume resistivity of the electrodes. It matters only under a rate.",
    "values": "The voltages or fields at which the curves are computed.",
    "method": "How the curves are computed. The ranking and the maps are always exact.",
    "timing": "Puts times into the table and the downloads. The Time view does not need it.",
    "seed": "Chooses the random numbers.",
    "n_steps": "Steps across the gap. With auto, each point gets enough for 1 % accuracy.",
}
OPTIONS = {
    "polarity": {"positive": "positive", "negative": "negative"},
    "space_charge": {"on": "on", "off": "off"},
    "fluctuations": {"on": "on", "off": "off"},
    "track": {
        "normal": "One crossing",
        "secant": "Through the whole tube",
        "beam": "Wide beam",
        "cosmic": "Cosmic rays",
    },
    "background": {"charged": "Charged particles", "gamma": "Gamma hits"},
    "method": {"sampled": "Sampled", "exact": "Exact"},
    "sweep": {"hv": "Voltage", "field": "Field"},
}
KINDS: dict[str, Any] = {"method": "radio", "sweep": "radio", "timing": "switch"}
WIDE = (
    *("gap", "radius", "gas_scale", "tail_threshold", "values", "n_events"),
    *("rate", "background_ionisation", "resistivity"),
)


class Section(NamedTuple):
    title: str
    fields: list[Field]


def label_of(name: str) -> str:
    """What the page calls a parameter or a setting."""
    return LABELS.get(name) or (PARAMETERS | SETTINGS)[name].label


def unit_of(key: str, entries: Mapping[str, Value]) -> tuple[str, str]:
    """The unit of a text field, and its word for infinity if it has one."""
    if key in COMPONENTS:
        return "%", ""
    about = PARAMETERS.get(str(entries["sweep"]) if key == "values" else key)
    return (about.unit, about.infinity) if isinstance(about, Number) else ("", "")


def sections(entries: Mapping[str, Value], gases: Mapping[str, Gas]) -> list[Section]:
    """The form's controls, of which those that do not apply to ``entries`` are greyed."""
    reasons = unused(entries)
    return [
        Section(
            title,
            [replace(_field(key, entries, gases), unused=reasons.get(key, "")) for key in keys],
        )
        for title, keys in SECTIONS.items()
    ]


def fields(entries: Mapping[str, Value], gases: Mapping[str, Gas]) -> dict[str, Field]:
    """The form's controls by their keys."""
    in_sections = {f.key: f for section in sections(entries, gases) for f in section.fields}
    return {model.MODEL.key: model.MODEL} | in_sections


def composition_text(gas: Gas) -> str:
    """A gas's shares in per cent, if they are known."""
    shares = (gas.composition or {}).items()
    return ", ".join(f"{SPELLINGS.get(name, name)}\u00a0{share:g}" for name, share in shares)


def doubts(entries: Mapping[str, Value]) -> dict[str, Doubt]:
    """How each text was read that has units or could mean something else."""
    found = {
        key: doubt_about(text, *unit_of(key, entries))
        for key, text in entries.items()
        if isinstance(text, str) and key not in SETTINGS | model.CHOICES
    }
    return {key: doubt for key, doubt in found.items() if doubt}


def unused(entries: Mapping[str, Value]) -> dict[str, str]:
    """The controls that would change nothing, each with the reason."""

    def numbers(key: str) -> list[float]:
        with suppress(ValueError):
            return read_numbers(str(entries[key]), *unit_of(key, entries))
        return [float("nan")]

    has_plates = float("inf") in numbers("radius")
    has_tubes = numbers("radius") != [float("inf")]
    reasons = {}
    if not has_tubes:
        reasons["polarity"] = "It is the same either way for flat plates."
    if not has_plates:
        reasons["n_gaps"] = "Only flat plates can be stacked. Type planar as the radius."
    if not (has_tubes and "secant" in entries["track"]):
        reasons["impact"] = "This is for tracks through the whole of a tube."
    if entries["track"] == ["cosmic"]:
        reasons["angle"] = "Cosmic rays have their own directions."
    if entries["model"] == model.PAPER:
        reasons["readout"] = "In the paper, all of the induced charge reaches the discriminator."
    if MIXTURE not in entries["gas"]:
        reasons |= dict.fromkeys(COMPONENTS, "Tick Own mixture to type its percentages.")
    return reasons


def _field(key: str, entries: Mapping[str, Value], gases: Mapping[str, Gas]) -> Field:
    if key in COMPONENTS:
        is_rest = not COMPONENTS[key]
        meaning = "Per cent by volume." + " Left empty, it is the rest." * is_rest
        return Field(
            key,
            f"{SPELLINGS.get(key, key)} [%]",
            help=meaning,
            placeholder="the rest" * is_rest,
            narrow=not is_rest,
            is_hidden=MIXTURE not in entries["gas"],  # or they would pass for the ticked gas's
        )
    if key in model.CHOICES:
        return model.CHOICES[key]
    if key == "automatic":
        return Field(key, "Find the range automatically", "switch", default=ON)
    if key == "sweep":
        return Field(key, "Scan over", "radio", OPTIONS[key])
    name = str(entries["sweep"]) if key == "values" else key
    about = (PARAMETERS | SETTINGS)[name]
    meaning = HELP.get(key, about.meaning)
    if key == "gas":
        options = {name: BUILT_IN_GASES.get(name, name) for name in gases}
        details = {name: composition_text(gases[name]) for name in BUILT_IN_GASES if name in gases}
        options[MIXTURE] = "Own mixture"
        return Field(key, "Gases", "ticks", options, help=meaning, details=details)
    if key in OPTIONS or key in KINDS:
        kind = KINDS.get(key, "ticks")
        return Field(key, label_of(key), kind, OPTIONS.get(key, {}), help=meaning)
    unit = {"degrees": "°"}.get(about.unit, about.unit)
    label = label_of(name) + f" [{unit}]" * bool(unit) + ", or planar" * (key == "radius")
    placeholder = _if_empty(key, entries) if key in model.FOLLOWING else ""
    return Field(key, label, help=meaning, placeholder=placeholder, narrow=key not in WIDE)


def _if_empty(key: str, entries: Mapping[str, Value]) -> str:
    if key == "background_ionisation":
        return ", ".join(number_text(BACKGROUND_IONISATION[kind]) for kind in entries["background"])
    value = model.value_if_empty(key, entries)
    return "the gas's own" if value is None else number_text(value)


def summary(title: str, entries: Mapping[str, Value]) -> str:
    """A few words on what a closed section holds."""
    if title == "Gas":
        names = BUILT_IN_GASES | {MIXTURE: "own mixture"}
        return ", ".join(names.get(name, name) for name in entries["gas"])
    if title == "Voltages":
        return "automatic" if entries["automatic"] == ON else "typed"
    if title == "Numerics":
        return str(entries["method"]) + ", fluctuations" * ("on" in entries["fluctuations"])
    key = {"Chamber": "gap", "Readout": "threshold", "Particles and rate": "rate"}[title]
    unit, _ = unit_of(key, entries)
    with suppress(ValueError):
        values = read_numbers(str(entries[key]), unit)
        ends = dict.fromkeys(map(number_text, (min(values), max(values))))
        has_readout = title == "Readout" and entries["model"] == model.REALISTIC
        return f"{entries['readout']}, " * has_readout + f"{' to '.join(ends)} {unit}"
    return ""
