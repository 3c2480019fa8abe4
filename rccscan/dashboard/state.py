"""Everything that one visitor has entered, and the rules by which one entry changes others."""

from dataclasses import dataclass, field, replace

import xarray as xr

from rccscan.analysis.calibration import Calibration
from rccscan.dashboard.controls.calibration import Applied
from rccscan.dashboard.controls.entries import PRESETS, entries_of, listed
from rccscan.dashboard.controls.fields import OFF, ON, Field, Value, Values
from rccscan.dashboard.controls.form import MIXTURE, fields
from rccscan.dashboard.controls.model import MODEL, with_model
from rccscan.dashboard.controls.uploads import MOST_FILES, Upload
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
    """

    entries: Values
    choices: Values
    gases: dict[str, Gas]
    preset: str = ""
    uploads: dict[int, Upload] = field(default_factory=dict)
    calibration: Applied | None = None
    _n_uploads: int = 0
    _uploaded_gases: dict[int, str] = field(default_factory=dict)

    @property
    def measured(self) -> dict[str, xr.Dataset]:
        """Every measured curve, by name."""
        return {name: ds for upload in self.uploads.values() for name, ds in upload.curves.items()}

    def enter(self, key: str, value: Value) -> None:
        """Set one of the form's controls."""
        value = fields(self.entries, self.gases)[key].checked(value)
        if key == MODEL.key:
            self.entries = with_model(self.entries, value)
        self.entries = self.entries | {key: value.strip() if isinstance(value, str) else value}
        self.preset = ""
        if key in ("values", "sweep"):  # typed values are meant, and those of the other unit not
            self.entries["automatic"] = OFF if key == "values" else ON
        if self.calibration and key == self.calibration.key:
            self.calibration = None

    def load_preset(self, name: str) -> None:
        """Fill in the whole form. A calibration stays applied."""
        scan = PRESETS[name]
        self.gases |= {gas.name: gas for gas in listed(scan.parameters["gas"])}
        self.entries, self.preset = entries_of(scan, automatic=True), name
        if self.calibration:
            self.entries[self.calibration.key] = self.calibration.entry
        self.choices = {k: v for k, v in self.choices.items() if not k.startswith("at_")}

    def start_over(self, entries: Values, choices: Values) -> None:
        """Take this form and these choices. The files stay."""
        self.entries, self.choices, self.preset = dict(entries), dict(choices), ""
        self.calibration = None

    def go_back_to(self, study: ChamberStudy) -> None:
        """Make the form and the target those of ``study``."""
        self.choices[TARGET.key] = f"{100 * study.target:.10g}"
        if study.entries:
            self.entries, self.preset = dict(study.entries), ""
            known = [name for name in self.entries["gas"] if name in (*self.gases, MIXTURE)]
            self.entries["gas"] = known or ["standard"]
        if self.calibration and self.entries[self.calibration.key] != self.calibration.entry:
            self.calibration = None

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

    def adopt(self, number: int, upload: Upload | None) -> None:
        """Take a file as it was read, or with None remove it. A new gas is used at once."""
        if upload is None:
            del self.uploads[number]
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
            if not (self.calibration and self.calibration.key == "gas_scale"):
                self.entries["gas_scale"] = ""

    def apply(self, measured: str, key: str, fit: Calibration) -> None:
        """Put a fitted value into the form."""
        earlier = self.calibration
        before = earlier.before if earlier and earlier.key == key else str(self.entries[key])
        self.calibration = Applied(measured, key, fit, before)
        self.entries = self.entries | {key: self.calibration.entry}

    def undo_calibration(self) -> None:
        """Put back what the form held before it was calibrated."""
        if self.calibration:
            self.entries = self.entries | {self.calibration.key: self.calibration.before}
            self.calibration = None
