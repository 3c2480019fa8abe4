"""Everything that one visitor has entered, and the rules by which one entry changes others."""

from dataclasses import dataclass, field, replace
from typing import Any

from rccscan.dashboard import question
from rccscan.dashboard.controls.calibration import (
    CHAMBER,
    CONDITIONS,
    Applied,
    FormFit,
    MeasuredScan,
    read_condition,
)
from rccscan.dashboard.controls.entries import PRESETS, entries_of, listed
from rccscan.dashboard.controls.fields import (
    OFF,
    ON,
    Field,
    Value,
    Values,
    parse,
    query_of,
    values_for,
)
from rccscan.dashboard.controls.form import MIXTURE, fields
from rccscan.dashboard.controls.model import MODEL, with_model
from rccscan.dashboard.controls.numbers import number_text
from rccscan.dashboard.controls.uploads import MOST_FILES, Upload
from rccscan.dashboard.search import FOUND, RANGES
from rccscan.dashboard.selection import DESIGN, picker_key
from rccscan.dashboard.study import TARGET, ChamberStudy
from rccscan.physics.gas import Gas

PRESET = Field("preset", "Preset", "select", {"": "Load a chamber…"} | {n: n for n in PRESETS})


@dataclass
class State:
    """One visitor's form, choices and files.

    Parameters
    ----------
    entries
        The form, which says what is computed.
    choices
        The controls above the plots, which say what is shown. It holds only those that were set.
    gases
        The gases that can be ticked, by name.
    conditions
        How each measured curve was taken, by its name.
    """

    entries: Values
    choices: Values
    gases: dict[str, Gas]
    preset: str = ""
    uploads: dict[int, Upload] = field(default_factory=dict)
    conditions: dict[str, dict[str, Any]] = field(default_factory=dict)
    calibration: Applied | None = None
    _n_uploads: int = 0
    _uploaded_gases: dict[int, str] = field(default_factory=dict)

    @property
    def measured(self) -> dict[str, MeasuredScan]:
        """Every measured curve, by name."""
        return {
            name: MeasuredScan(curve, self.conditions.get(name, {}))
            for upload in self.uploads.values()
            for name, curve in upload.curves.items()
        }

    @property
    def ranges(self) -> Values:
        """The entries that an answer of the optimiser has replaced."""
        query = parse(str(self.choices.get(RANGES, "")))
        return values_for(fields(self.entries, self.gases).values(), query)[0]

    def enter(self, key: str, value: Value) -> None:
        """Set one of the form's controls."""
        value = fields(self.entries, self.gases)[key].checked(value)
        if key == MODEL.key:
            self.entries = with_model(self.entries, value)
        self.entries = self.entries | {key: value.strip() if isinstance(value, str) else value}
        self.preset = ""
        if key in ("values", "sweep"):  # typed values are meant, and those of the other unit not
            self.entries["automatic"] = OFF if key == "values" else ON
        elif key != "automatic":
            ranges = {name: text for name, text in self.ranges.items() if name != key}
            self.choices |= {RANGES: query_of(ranges), FOUND: ""}
        if key == "rate":
            self.choices.pop("top_rate", None)  # so that the Rate view answers for this one
        if (old := self.calibration) and not old.holds_for(self.entries):
            self.entries |= {name: old.before[name] for name in old.fit.fitted if name != key}
            self.calibration = None

    def choose(self, key: str, value: Value) -> None:
        """Set one of the controls above the plots."""
        self.choices[key] = value
        if key in (*question.KEYS, TARGET.key):
            self.choices[FOUND] = ""
        if key in question.KEYS:  # the best design is selected again
            self._forget_picks()

    def load_preset(self, name: str) -> None:
        """Fill in the whole form."""
        scan = PRESETS[name]
        self.gases |= {gas.name: gas for gas in listed(scan.parameters["gas"])}
        self.entries, self.preset, self.calibration = entries_of(scan, automatic=True), name, None
        self.choices = {k: v for k, v in self.choices.items() if not k.startswith("at_")}
        self.choices |= {RANGES: "", FOUND: ""}

    def load_answer(self, answer: Values) -> None:
        """Put the optimiser's design into the form, and keep the ranges that it came from."""
        ranges = {key: self.entries[key] for key in answer} | self.ranges
        self.entries, self.preset = self.entries | answer, ""
        self.choices |= {RANGES: query_of(ranges), FOUND: ON}
        self._forget_picks()

    def restore_ranges(self) -> None:
        """Put back what the optimiser's design has replaced."""
        self.entries = self.entries | self.ranges
        self.choices |= {RANGES: "", FOUND: ""}
        self.check_calibration()

    def _forget_picks(self) -> None:
        for dim in DESIGN:
            self.choices.pop(picker_key(dim), None)

    def go_back_to(self, study: ChamberStudy) -> None:
        """Make the form and the target those of ``study``."""
        self.choices[TARGET.key] = f"{100 * study.target:.10g}"
        if study.entries:
            if self.choices.get(FOUND) and study.entries != self.entries:
                self.choices |= {RANGES: "", FOUND: ""}
            self.entries, self.preset = dict(study.entries), ""
            known = [name for name in self.entries["gas"] if name in (*self.gases, MIXTURE)]
            self.entries["gas"] = known or ["standard"]
        self.check_calibration()

    def add(self, upload: Upload) -> int:
        """Keep a file, in place of an earlier one of its name. Returns its number."""
        for number, earlier in self.uploads.items():
            if (earlier.kind, earlier.source.name) == (upload.kind, upload.source.name):
                self.uploads[number] = upload
                return number
        if len(self.uploads) >= MOST_FILES:
            raise ValueError(f"A page holds up to {MOST_FILES} files: remove one first.")
        self._n_uploads += 1
        self.uploads[self._n_uploads] = upload
        return self._n_uploads

    def answer(self, number: int, key: str, value: Value) -> None:
        """Make one of the choices by which a file is read."""
        upload = self.uploads[number]
        asked = {choice.key: choice for choice in upload.other_choices} | upload.questions
        value = asked[key].checked(value)
        answers = upload.answers | {key: value.strip() if isinstance(value, str) else value}
        self.uploads[number] = replace(upload, answers=answers)

    def describe(self, name: str, key: str, value: Value) -> None:
        """Say in which gas, or at which threshold or rate, the curve ``name`` was measured."""
        given = self.conditions.get(name, {}) | {
            key: read_condition(key, value, self.gases_of_scans)
        }
        self.conditions[name] = {key: value for key, value in given.items() if value is not None}

    def adopt(self, number: int, upload: Upload | None) -> None:
        """Take a file as it was read, or with None remove it. A new gas is used at once."""
        if upload is None:
            for curve in self.uploads.pop(number).curves:
                self.conditions.pop(curve, None)
        else:
            self.uploads[number] = upload
        if (name := self._uploaded_gases.pop(number, None)) in self.gases:
            del self.gases[name]
            others = [gas for gas in self.entries["gas"] if gas != name]
            self.entries = self.entries | {"gas": others or ["standard"]}
        if upload and upload.gas:
            self._uploaded_gases[number] = name = upload.gas.name
            self.gases[name] = upload.gas
            self.entries = self.entries | {"gas": [name]}
            self.choices[FOUND] = ""
            if not (self.calibration and "gas_scale" in self.calibration.fit.fitted):
                self.entries["gas_scale"] = ""

    def apply(self, fit: FormFit) -> None:
        """Narrow the form to the chamber that was fitted, and put the fitted values into it."""
        given = fit.chambers[0].parameters
        typed = [key for key in CHAMBER if key in given and self.entries[key]]
        changed: Values = {**{key: number_text(given[key]) for key in typed}, **fit.entries}
        before = {key: self.entries[key] for key in changed}
        before |= self.calibration.before if self.calibration else {}
        self.entries, self.preset = self.entries | changed, ""
        self.choices |= {RANGES: "", FOUND: "", picker_key("polarity"): given["polarity"]}
        chamber = {key: self.entries[key] for key in (*CHAMBER, *fit.fitted)}
        self.calibration = Applied(fit, chamber, before)
        # The curves keep their conditions when the form goes on to others.
        for name, scan in zip(fit.measured, fit.chambers, strict=True):
            self.conditions[name] = {key: scan.parameters.get(key, 0.0) for key in CONDITIONS}

    def undo_calibration(self) -> None:
        """Put back what the form held before it was calibrated."""
        if self.calibration:
            self.entries, self.calibration = self.entries | self.calibration.before, None

    def check_calibration(self) -> None:
        """Drop a calibration that is not of the chamber in the form."""
        if self.calibration and not self.calibration.holds_for(self.entries):
            self.calibration = None

    @property
    def gases_of_scans(self) -> dict[str, Gas]:
        """The gases that a measured scan can be said to be in."""
        given = (taken["gas"] for taken in self.conditions.values() if "gas" in taken)
        return {gas.name: gas for gas in given} | self.gases
