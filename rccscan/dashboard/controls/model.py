"""The choice between the realistic model and the paper's settings, and what follows from it."""

from collections.abc import Mapping
from typing import Any

from rccscan.dashboard.controls.fields import Field, Value, Values
from rccscan.grid.parameters import PARAMETERS
from rccscan.grid.realistic import ELECTRODES, READOUTS, realistic_defaults
from rccscan.scan import Scan

REALISTIC, PAPER = "realistic", "paper"
MODEL = Field(
    "model",
    "Model",
    "radio",
    {REALISTIC: "Realistic", PAPER: "The paper's"},
    help="The realistic one is fitted to measured chambers. The paper's settings reproduce its "
    "figures, but give 2 to 7 times too little charge.",
)
READOUT = Field(
    "readout",
    "Readout",
    "radio",
    {"strips": "Strips", "pads": "Pads"},
    help="A pad passes on all of the induced charge, and a strip about a fifth of it.",
)
MATERIAL = Field(
    "electrodes",
    "Electrode material",
    "radio",
    {"bakelite": "Bakelite", "glass": "Glass"},
    help="Gives a typical permittivity and resistivity, unless you type your own.",
)
CHOICES = {choice.key: choice for choice in (MODEL, READOUT, MATERIAL)}
# Left empty, these follow the choices above, the gas or the background.
FOLLOWING = ("gas_scale", "signal_share", "permittivity", "resistivity", "background_ionisation")


def defaults(entries: Mapping[str, Value]) -> dict[str, Any]:
    """The keywords of a scan that the model, the readout and the material stand for."""
    material = str(entries[MATERIAL.key])
    if entries[MODEL.key] == REALISTIC:
        return realistic_defaults(str(entries[READOUT.key]), material)
    return dict(ELECTRODES[material]) if material == "glass" else {}


def value_if_empty(key: str, entries: Mapping[str, Value]) -> Any:
    """What a field of ``FOLLOWING`` stands for. None leaves it to the gas or the background."""
    return defaults(entries).get(key, PARAMETERS[key].default)


def choices_of(scan: Scan) -> dict[str, str]:
    """The model, the readout and the material that come nearest to ``scan``."""
    given = scan.parameters
    is_realistic = given.get("gas_scale") == 1 and given["fluctuations"] is True
    has_pads = is_realistic and given["signal_share"] == READOUTS["pads"]["signal_share"]
    is_glass = given["permittivity"] == ELECTRODES["glass"]["permittivity"]
    return {
        MODEL.key: REALISTIC if is_realistic else PAPER,
        READOUT.key: "pads" if has_pads else "strips",
        MATERIAL.key: "glass" if is_glass else "bakelite",
    }


def with_model(entries: Values, model: Value) -> Values:
    """``entries`` under ``model``, which has numerics of its own."""
    if model == entries[MODEL.key]:
        return entries
    fluctuations, method = ("on", "exact") if model == REALISTIC else ("off", "sampled")
    return entries | {MODEL.key: model, "fluctuations": [fluctuations], "method": method}
