"""The one description of every scan parameter and setting."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rccscan.grid import limits
from rccscan.grid.kinds import Choice, Follows, Gases, Number, Parameter, rounded
from rccscan.physics.arrays import Floats
from rccscan.physics.chamber import HIGHEST_HV
from rccscan.physics.density import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from rccscan.physics.quantities import (
    PRESSURE_RANGE,
    TEMPERATURE_RANGE,
    check_pressure,
    check_temperature,
)
from rccscan.physics.rate import BACKGROUND_IONISATION
from rccscan.physics.tracks import TRACKS

__all__ = ["PARAMETERS", "SETTINGS", "START", "Choice", "Number", "Parameter", "rounded"]


def _check_sign(name: str, values: Floats) -> None:
    if values.min() < 0:
        raise ValueError(
            f"{name}={values.min():g} is negative: give its size, 0 or more, and choose the sign "
            "of the inner electrode with polarity='negative'."
        )


def _hv_slips(values: Floats) -> None:
    _check_sign("hv", values)
    # A sweep may begin near 0 V, but no chamber is studied wholly below 100 V.
    if 0 < (highest := values.max()) < 100:
        raise ValueError(f"hv={highest:g} looks like kV, but hv is in V: write {highest * 1000:g}.")


def _field_slips(values: Floats) -> None:
    _check_sign("field", values)
    if 1000 < (highest := values.max()) < np.inf:
        raise ValueError(
            f"field={highest:g} looks like V/cm, but field is in kV/cm: write {highest / 1000:g}, "
            "or give a voltage as hv."
        )


def _gap_slips(values: Floats) -> None:
    if 0 < (narrowest := values.min()) < 0.01:
        raise PARAMETERS["gap"].refuse(narrowest, f"If it is in m, write {narrowest * 1000:g}.")
    if 50 <= (widest := values.max()) < np.inf:
        raise PARAMETERS["gap"].refuse(widest, f"If it is in µm, write {widest / 1000:g}.")


def _resistivity_slips(values: Floats) -> None:
    if 5 <= values.min() <= values.max() <= 15:
        raise ValueError(
            f"resistivity={values.min():g} looks like an exponent, but resistivity is in Ω·cm: "
            f"write {10 ** values.min():.3g}."
        )


def _per_cent_slips(name: str) -> Callable[[Floats], None]:
    def slips(values: Floats) -> None:
        if 1 < (highest := values.max()) < 100:
            hint = f"If it is in per cent, write {highest / 100:g}."
            raise PARAMETERS[name].refuse(highest, hint)

    return slips


def _at_both_ends(check: Callable[[float], None]) -> Callable[[Floats], None]:
    def slips(values: Floats) -> None:
        check(values.min())
        check(values.max())

    return slips


def _by_name(*described: Parameter) -> dict[str, Any]:
    return {parameter.name: parameter for parameter in described}


PARAMETERS: dict[str, Parameter] = _by_name(
    Number(
        name="hv",
        label="High voltage",
        unit="V",
        high=HIGHEST_HV,
        slips=_hv_slips,
        meaning="Voltage across the gap, or across the whole of a multigap stack.",
    ),
    Number(
        name="field",
        label="Mean field",
        unit="kV/cm",
        high=1000,
        slips=_field_slips,
        meaning="Mean field in each gap, in place of hv.",
    ),
    Number(
        name="target_efficiency",
        label="Target efficiency",
        high=1,
        exclusive=True,
        slips=_per_cent_slips("target_efficiency"),
        since=2,
        meaning="In place of hv: each point is computed at the lowest voltage that reaches this.",
    ),
    Number(
        name="gap",
        label="Gap",
        unit="mm",
        low=0.01,
        high=20,
        slips=_gap_slips,
        meaning="Thickness of the gas in one gap.",
    ),
    Number(
        name="radius",
        label="Radius",
        unit="mm",
        default=np.inf,
        exclusive=True,
        infinity="planar",
        meaning="Inner radius of the gas. It must exceed the electrode thickness.",
    ),
    Choice(
        name="polarity",
        label="Polarity",
        default="positive",
        choices=("positive", "negative"),
        meaning="Sign of the inner electrode. A planar chamber is the same in both.",
    ),
    Number(
        name="electrode_thickness",
        label="Electrode thickness",
        unit="mm",
        default=1,
        high=50,
        meaning="Thickness of each resistive electrode.",
    ),
    Number(
        name="permittivity",
        label="Permittivity",
        default=5,
        low=1,
        meaning="Relative permittivity of the electrodes.",
    ),
    Number(
        name="threshold",
        label="Threshold",
        unit="fC",
        default=20,
        meaning="Charge at the discriminator above which an event is detected.",
    ),
    Number(
        name="signal_share",
        label="Signal share",
        default=1,
        high=1,
        positive=True,
        slips=_per_cent_slips("signal_share"),
        since=3,
        meaning="Share of the induced charge that reaches one channel's discriminator.",
    ),
    Number(
        name="tail_threshold",
        label="Tail threshold",
        unit="pC",
        default=10,
        meaning="Induced charge above which an event is in the tail.",
    ),
    Choice(
        name="space_charge",
        label="Space charge",
        default=True,
        choices=(True, False),
        meaning="Whether an avalanche's ions lower the field at its front.",
    ),
    Gases(
        name="gas",
        label="Gas",
        default="standard",
        meaning="The gas mixture, labelled by its name.",
    ),
    Number(
        name="gas_scale",
        label="Gas scale",
        high=10,
        exclusive=True,
        follows=Follows("gas", lambda gas: gas.scale),
        meaning="Factor on α and η. By default the gas's own: 0.8 built in, 1 from a file.",
    ),
    Number(
        name="pressure",
        label="Pressure",
        unit="mbar",
        default=STANDARD_PRESSURE,
        low=PRESSURE_RANGE[0],
        high=PRESSURE_RANGE[1],
        slips=_at_both_ends(check_pressure),
        meaning="Absolute pressure of the gas.",
    ),
    Number(
        name="temperature",
        label="Temperature",
        unit="K",
        default=STANDARD_TEMPERATURE,
        low=TEMPERATURE_RANGE[0],
        high=TEMPERATURE_RANGE[1],
        slips=_at_both_ends(check_temperature),
        meaning="Temperature of the gas.",
    ),
    Number(
        name="n_gaps",
        label="Gaps",
        default=1,
        low=1,
        high=100,
        whole=True,
        since=2,
        meaning="Gaps in a planar multigap stack, which share hv between them.",
    ),
    Number(
        name="n_layers",
        label="Layers",
        default=1,
        low=1,
        high=100,
        whole=True,
        meaning="Equal chambers on one readout, each at the full hv, as in a CMS double gap.",
    ),
    Choice(
        name="fluctuations",
        label="Fluctuations",
        default=False,
        choices=(False, True),
        meaning="Whether each avalanche's gain fluctuates.",
    ),
    Choice(
        name="track",
        label="Track",
        default="normal",
        choices=TRACKS,
        meaning="One crossing, a secant through the whole tube, a wide beam, or cosmic rays.",
    ),
    Number(
        name="angle",
        label="Angle",
        unit="degrees",
        default=0,
        low=-90,
        high=90,
        exclusive=True,
        meaning="Tilt from the normal, along the axis for a tube. Not used by cosmic tracks.",
    ),
    Number(
        name="impact",
        label="Impact",
        unit="mm",
        default=0,
        meaning="Distance of a secant track from the tube's axis.",
    ),
    Number(
        name="rate",
        label="Rate",
        unit="Hz/cm²",
        default=0,
        high=1e12,
        since=2,
        optional=True,
        meaning="Steady flux of particles through the chamber, whose current lowers its voltage.",
    ),
    Choice(
        name="background",
        label="Background",
        default="charged",
        choices=tuple(BACKGROUND_IONISATION),
        since=3,
        meaning="What rate counts: particles that cross every gap, or gamma hits, each in one gap.",
    ),
    Number(
        name="background_ionisation",
        label="Background ionisation",
        high=1000,
        positive=True,
        since=3,
        follows=Follows("background", BACKGROUND_IONISATION.__getitem__),
        meaning="What one of those leaves in a gap, over a muon at right angles. By default 1 if "
        f"charged, and {BACKGROUND_IONISATION['gamma']:g} for gamma.",
    ),
    Number(
        name="resistivity",
        label="Resistivity",
        unit="Ω·cm",
        default=1e10,
        exclusive=True,
        slips=_resistivity_slips,
        since=2,
        meaning="Bulk resistivity of the electrodes. It matters only under a rate.",
    ),
)
# A scan gives exactly one of these.
VOLTAGE_PARAMETERS = ("hv", "field", "target_efficiency")

SETTINGS: dict[str, Parameter] = _by_name(
    Number(
        name="n_events",
        label="Events",
        default=10_000,
        low=1,
        high=limits.EVENTS_PER_POINT,
        whole=True,
        meaning="Events at each point.",
    ),
    Number(
        name="seed",
        label="Seed",
        default=0,
        high=2**63 - 1,
        whole=True,
        meaning="Chooses the random events.",
    ),
    Number(
        name="n_steps",
        label="Steps",
        default="auto",
        low=2,
        high=limits.STEPS,
        whole=True,
        meaning="Steps across the gap. 'auto' chooses, for each point, what reaches 1 %.",
    ),
    Choice(
        name="method",
        label="Method",
        default="sampled",
        choices=("sampled", "exact"),
        since=2,
        meaning="'exact' computes efficiencies and charges without events, and so without noise.",
    ),
    Choice(
        name="timing",
        label="Timing",
        default=False,
        choices=(False, True),
        since=2,
        meaning="Whether to compute times too. They need fluctuations to be realistic.",
    ),
)

START = Number(
    name="start",
    label="Start, as a fraction of the gap from the cathode",
    high=1,
    meaning="Where the electron is freed.",
)


def check_setting(name: str, given: Any) -> Any:
    """A setting as a plain value, or None for ``"auto"``."""
    setting = SETTINGS[name]
    if not isinstance(setting, Number):
        if (choice := setting.convert(given)).ndim:
            raise setting.refuse(given, "A setting is one value, never a dimension.")
        return choice.item()
    if isinstance(given, str) and given == setting.default:
        return None
    # Not through floats, which would change a large seed.
    value = int(given) if isinstance(given, float | np.floating) and given.is_integer() else given
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        hint = "Or give 'auto'." if name == "n_steps" else ""
        raise setting.refuse(given, f"A setting is one value, never a dimension. {hint}")
    if name == "n_events":
        limits.check_events_per_point(int(value))
    if not setting.low <= int(value) <= setting.high:
        raise setting.refuse(int(value))
    return int(value)
