"""Measurements of real chambers. The published ones are in data/measurements.toml."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from rccscan.analysis.sigmoid import working_point
from rccscan.errors import ReadError, collected_warnings
from rccscan.physics.gas import Gas, gas_named
from rccscan.scan import Scan


class Measurable(NamedTuple):
    """Something that is measured. Those of one ``kind`` share a calibration and a band."""

    label: str
    unit: str
    kind: str
    needs: str = ""  # what says where on its curve the chamber is


QUANTITIES = {
    "hv50": Measurable("hv50", "V", "voltage"),
    "knee": Measurable("Knee", "V", "voltage"),
    "hv": Measurable("Voltage", "V", "voltage", "target_efficiency"),
    "plateau": Measurable("Plateau", "", "plateau"),
    "efficiency": Measurable("Efficiency", "", "efficiency", "hv"),
    "charge_per_hit": Measurable("Charge per gamma hit", "pC", "charge", "above_hv50"),
    "rate_shift": Measurable("Shift per kHz/cm²", "V", "rate_shift"),
    "time_resolution": Measurable("Time resolution", "ps", "time", "hv"),
    "time_bound": Measurable("Time resolution", "ps", "bound"),
}
HIGHEST_ON_RISE = 0.96  # an efficiency above this says little about the voltage
TWO_GASES_CHAMBER = "KODEL-E"


@dataclass(frozen=True)
class Measurement:
    """One value, or a range from ``low`` to ``high``."""

    quantity: str
    low: float
    high: float
    design: Mapping[str, Any]  # keywords of Scan.realistic
    changes: Mapping[str, Any] = field(default_factory=dict)  # to those
    at: float = 0.0  # the value of what the quantity needs
    note: str = ""

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2

    @property
    def kind(self) -> str:
        return QUANTITIES[self.quantity].kind

    @property
    def keywords(self) -> dict[str, Any]:
        return {**self.design, **self.changes}

    @property
    def gas(self) -> Gas:
        return gas_named(self.keywords.get("gas", "standard"))

    @property
    def has_strips(self) -> bool:
        """Whether its signal share is the fitted one."""
        readout = self.keywords.get("readout", "strips")
        return readout.lower() == "strips" and "signal_share" not in self.keywords


@dataclass(frozen=True)
class Chamber:
    """A measured chamber. The header of data/measurements.toml explains each field."""

    name: str
    source: str
    measurements: tuple[Measurement, ...]
    read: str = ""
    model_read: bool = False
    assumed: str = ""

    def first(self, kind: str) -> Measurement | None:
        """The measurement of this kind that the chamber is calibrated to."""
        return next((one for one in self.measurements if one.kind == kind), None)


def published_chambers() -> list[Chamber]:
    """The chambers that come with the package."""
    text = (files("rccscan.studies") / "data" / "measurements.toml").read_text("utf-8")
    return [_chamber(entry) for entry in tomllib.loads(text)["chambers"]]


def read_chambers(path: Path) -> list[Chamber]:
    """A user's chambers, from a file in the form of data/measurements.toml."""
    try:
        entries = tomllib.loads(path.read_text("utf-8-sig")).get("chambers")
        if not _are_tables(entries):
            raise ValueError("It has no [[chambers]] block.")
        chambers = [_chamber(entry) for entry in entries or ()]
        if len({chamber.name for chamber in chambers}) < len(chambers):
            raise ValueError("Two chambers have one name: give each its own.")
    except ValueError as error:
        raise ReadError(f"{path} is not a TOML file of measured chambers. {error}") from None
    return chambers


def double_gap(scans: Mapping[str, xr.Dataset]) -> Chamber:
    """A chamber of the design of KODEL-E, from its efficiency curves by the name of their gas."""
    design = next(c for c in published_chambers() if c.name == TWO_GASES_CHAMBER).measurements[0]
    measurements = []
    for gas, scan in scans.items():
        fit = working_point(scan)
        if fit.hv50.size > 1 or fit.hv50.isnull():
            raise ValueError(
                f"The scan in the gas {gas!r} must be one curve that rises onto its plateau."
            )
        values = {name: fit[name].item() for name in ("hv50", "knee", "plateau")}
        measurements += [
            replace(design, quantity=name, low=value, high=value, changes={"gas": gas})
            for name, value in values.items()
        ]
    assumed = (
        "Two 1.4 mm gaps, 1.4 mm electrodes of Bakelite, strips, 60 fC, normal tracks, and "
        "voltages corrected to 990 mbar and 293.15 K."
    )
    return Chamber(
        "Your double gap", "Your scans", tuple(measurements), "Fitted sigmoids.", assumed=assumed
    )


def _are_tables(given: Any) -> bool:
    return isinstance(given, list) and bool(given) and all(isinstance(one, dict) for one in given)


def _chamber(entry: Mapping[str, Any]) -> Chamber:
    about = dict(entry)
    design, lines = about.pop("design", None), about.pop("measurements", None)
    texts = {name: str(about.pop(name, "")) for name in ("name", "source", "read", "assumed")}
    model_read = bool(about.pop("model_read", False))
    try:
        if about:
            raise ValueError(f"{next(iter(about))!r} is not a field of a chamber.")
        if not (texts["name"] and isinstance(design, dict) and _are_tables(lines)):
            raise ValueError("It needs a name, a design = {...} and measurements = [{...}, ...].")
        measurements = tuple(one for line in lines for one in _measurements(line, design))
    except (ValueError, TypeError) as error:
        raise ValueError(f"Chamber {texts['name']!r}: {error}") from None
    return Chamber(measurements=measurements, model_read=model_read, **texts)


def _measurements(line: Mapping[str, Any], design: Mapping[str, Any]) -> Iterator[Measurement]:
    changes = dict(line)
    note = str(changes.pop("note", ""))
    where: dict[str, Any] = {
        name: changes.pop(name) for name in ("hv", "above_hv50") if name in changes
    }
    values = {name: changes.pop(name) for name in QUANTITIES if name in changes}
    with collected_warnings():
        scan = Scan.realistic(**design | changes, target_efficiency=0.5)  # type: ignore[operator]
    if not values:
        known = ", ".join(name for name in QUANTITIES if name != "hv")
        raise ValueError(f"The line {line} measures nothing: give one of {known}.")
    for name, value in values.items():
        if several := scan.sizes.keys() - ({"resistivity"} if name == "rate_shift" else set()):
            raise ValueError(f"{name} is measured at one {several.pop()}: give each its own line.")
        needs = QUANTITIES[name].needs
        if needs and not isinstance(where.get(needs), int | float):
            raise ValueError(f"{name} needs a number for {needs} on its line.")
        one = Measurement(name, *_range(name, value), design, changes, where.get(needs, 0), note)
        if name == "efficiency" and one.value <= HIGHEST_ON_RISE:
            yield replace(one, quantity="hv", low=one.at, high=one.at, at=one.value)
        yield one


def _range(name: str, value: Any) -> tuple[float, float]:
    ends = value if isinstance(value, list) and len(value) == 2 else [value, value]
    quantity = QUANTITIES[name]
    least, most = (100, 1e6) if quantity.kind == "voltage" else (0, 1e6 if quantity.unit else 1)
    are_numbers = all(isinstance(end, int | float) for end in ends)
    if not (are_numbers and least <= ends[0] <= ends[1] <= most and ends[1] > 0):
        allowed = f"in {quantity.unit}, above {least}" if quantity.unit else "from 0 to 1"
        raise ValueError(f"{name} = {value!r} is not allowed: give a number or a range, {allowed}.")
    return float(ends[0]), float(ends[1])
