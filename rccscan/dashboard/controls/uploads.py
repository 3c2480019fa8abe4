"""A visitor's own files, with the choices that reading them takes."""

from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, Literal, Self

import numpy as np
import xarray as xr

from rccscan.dashboard.controls.fields import Field, Values
from rccscan.dashboard.controls.form import BUILT_IN_GASES, MIXTURE
from rccscan.dashboard.controls.numbers import read_number, read_numbers
from rccscan.dashboard.notices import in_words
from rccscan.errors import DataWarning, ReadError, collected_warnings, warn
from rccscan.physics.density import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from rccscan.physics.gas import Gas
from rccscan.plots.naming import describe
from rccscan.readers.gas import read_gas
from rccscan.readers.hv_scan import read_hv_scan
from rccscan.readers.source import Source

MOST_MEGABYTES = 5
MOST_FILES = 20
MOST_CURVES = 24  # of one file
NONE = "(none)"  # the answer that no column is meant
AUTOMATIC = {"": "automatic"}
UNITS = {
    "gap": "mm",
    "pressure": "mbar",
    "temperature": "K",
    "clusters_per_mm": "",
    "correction_share": "",
}
SCAN_CHOICES = [
    Field("hv", "Voltage column", placeholder="automatic"),
    Field("efficiency", "Efficiency or hits column", placeholder="automatic"),
    Field("triggers", "Triggers column", placeholder="automatic"),
    Field("error", "Error column", placeholder="automatic", help=f"Type {NONE} to read none."),
    Field("hv_unit", "Voltage unit", "select", AUTOMATIC | {"V": "V", "kV": "kV"}),
    Field(
        "efficiency_unit",
        "Efficiency unit",
        "select",
        AUTOMATIC | {"fraction": "fraction", "percent": "per cent"},
    ),
    Field(
        "error_unit",
        "Error unit",
        "select",
        AUTOMATIC | {"fraction": "fraction", "percent": "per cent"},
    ),
    Field("by", "One curve for each", placeholder="a column's name"),
    Field("sheet", "Sheet or object", placeholder="automatic"),
    Field("to_pressure", "Correct to pressure [mbar]", placeholder="no correction"),
    Field("to_temperature", "Correct to temperature [K]", placeholder="no correction"),
    Field(
        "correction_share",
        "Share of the correction",
        placeholder="1",
        help="CMS and GIF++ apply 0.8 of the correction for pressure and temperature.",
    ),
]
GAS_CHOICES = [
    Field(
        "clusters_per_mm",
        "Clusters per mm",
        placeholder="the standard gas's",
        help="Gas files hold no ionisation data. Give it at 1013.25 mbar and 293.15 K.",
    ),
]
# These are offered only when a file asks for them.
LABELS = {choice.key: choice.label for choice in SCAN_CHOICES} | {
    "gap": "Gas that the voltage spans [mm]",
    "voltages": "Voltages of the steps [V]",
    "field_unit": "Field unit",
    "pressure": "Pressure of the table [mbar]",
    "temperature": "Temperature of the table [K]",
}


@dataclass(frozen=True)
class Upload:
    """One file, and what came of reading it.

    Parameters
    ----------
    answers
        The visitor's choices, by the readers' keywords.
    questions
        The controls for the choices that the file has asked for.
    """

    kind: Literal["scan", "gas"]
    source: Source
    answers: Values = field(default_factory=dict)
    questions: dict[str, Field] = field(default_factory=dict)
    problem: str = ""
    notes: tuple[str, ...] = ()
    curves: dict[str, xr.Dataset] = field(default_factory=dict)
    gas: Gas | None = None

    @property
    def is_loaded(self) -> bool:
        return bool(self.curves) or self.gas is not None

    @property
    def state(self) -> str:
        """What is loaded, in a few words."""
        if self.gas is not None:
            return f"{len(self.gas.field)} rows, {self.gas.field[0]:.4g} to " + (
                f"{self.gas.field[-1]:.4g} kV/cm"
            )
        if self.curves:
            n_points = sum(curve.sizes["hv"] for curve in self.curves.values())
            in_curves = f" in {len(self.curves)} curves" * (len(self.curves) > 1)
            return f"{n_points} point{'s' * (n_points > 1)}{in_curves}"
        return "not loaded" if self.problem else "being read"

    @property
    def other_choices(self) -> list[Field]:
        """The controls that overrule what was found in the file."""
        choices = SCAN_CHOICES if self.kind == "scan" else GAS_CHOICES
        return [choice for choice in choices if choice.key not in self.questions]

    def read(self) -> Self:
        """This upload, read with its present answers."""
        blank = replace(self, problem="", notes=(), curves={}, gas=None)
        try:
            with collected_warnings() as notes:
                found = self._gas() if self.kind == "gas" else self._curves()
        except ReadError as error:
            questions = self.questions | self._question(error)
            return replace(blank, problem=self._in_words(error.problem), questions=questions)
        except ValueError as error:
            return replace(blank, problem=self._in_words(str(error)))
        return replace(blank, notes=tuple(map(self._in_words, notes)), **found)

    def _in_words(self, message: str) -> str:
        name = self.source.name
        return in_words(message.removeprefix(f"{name}: "), [name])

    def _question(self, error: ReadError) -> dict[str, Field]:
        key = error.keyword
        if key not in LABELS:
            return {}
        options = {option: option for option in error.options}
        if key == "by":
            earlier = dict(self.questions[key].options) if key in self.questions else {}
            options = {n: n for n in earlier if n != NONE} | options | {NONE: "Pool all rows"}
            return {key: Field(key, LABELS[key], "ticks", options, [])}
        if not options:
            return {key: Field(key, LABELS[key])}
        options = {"": "Choose…"} | options | ({NONE: "No errors"} if key == "error" else {})
        return {key: Field(key, LABELS[key], "select", options)}

    def _keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = {}
        for key, answer in self.answers.items():
            if not answer:
                continue
            if answer == NONE or (isinstance(answer, list) and NONE in answer):
                keywords[key] = False
            elif isinstance(answer, list) or key in ("sheet", "by"):
                keywords[key] = answer
            else:
                keywords[key] = self._converted(key, answer)
        return keywords

    def _converted(self, key: str, text: str) -> Any:
        unit = UNITS.get(key.removeprefix("to_"))
        try:
            if key == "voltages":
                return read_numbers(text, "V")
            if unit is not None:
                return read_number(text, unit)
        except ValueError as error:
            raise ValueError(f"{text[:80]!r} is not understood: {error}.") from error
        # A typed number counts the columns, but a chosen one is a column's name.
        return int(text) if text.isdecimal() and key not in self.questions else text

    def _gas(self) -> dict[str, Any]:
        name = PurePath(self.source.name).stem
        name += " (uploaded)" * (name in (*BUILT_IN_GASES, MIXTURE))
        return {"gas": read_gas(self.source, name=name, **self._keywords())}

    def _curves(self) -> dict[str, Any]:
        keywords = self._keywords()
        if "triggers" in keywords:
            if "efficiency" not in keywords:
                raise ValueError("Give the hits column as well as the triggers column.")
            keywords["efficiency"] = (keywords["efficiency"], keywords.pop("triggers"))
        if keywords.keys() & {"to_pressure", "to_temperature"}:
            keywords["correct_to"] = (
                keywords.pop("to_pressure", STANDARD_PRESSURE),
                keywords.pop("to_temperature", STANDARD_TEMPERATURE),
            )
        ds = read_hv_scan(self.source, **keywords)
        if "hv" not in ds.coords:
            raise ReadError(
                "It lists fields. Give the gas that the voltage spans, to turn them into voltages.",
                keyword="gap",
            )
        if {"pressure", "temperature"} <= set(ds.coords) and "correct_to" not in keywords:
            warn(
                "It has pressures and temperatures, and its voltages are not corrected for them. "
                "That can be done under Columns, units and corrections.",
                DataWarning,
            )
        sizes = {str(dim): size for dim, size in ds.efficiency.sizes.items() if dim != "hv"}
        curves = {}
        for place in np.ndindex(*sizes.values()):
            curve = ds.isel(dict(zip(sizes, place, strict=True)))
            curve = curve.dropna("hv", subset=["efficiency"])
            name = describe({dim: curve[dim].item() for dim in sizes})
            if curve.sizes["hv"]:
                curves[", ".join(filter(None, [self.source.name, name]))] = curve
        if len(curves) > MOST_CURVES:
            raise ValueError(f"That gives {len(curves)} curves, above the limit of {MOST_CURVES}.")
        return {"curves": curves}
