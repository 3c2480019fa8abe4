"""The form in which a scan is entered. Its widgets come from the parameter table."""

from collections.abc import Callable
from typing import Any

import panel as pn

from rccscan.dashboard.entries import PRESETS, Entries, choice_text, entries_of
from rccscan.dashboard.widgets import WIDE, Changes, caption, fold
from rccscan.grid.parameters import PARAMETERS, SETTINGS, Choice, Number, Parameter
from rccscan.physics.gas import BUILTIN_CLUSTERS_PER_MM, Gas
from rccscan.scan import Scan

UP_FRONT = ("gap", "radius", "polarity")
SEVERAL = "Several values are scanned: 1, 1.5, 2 or 1 to 2 step 0.25."
NO_PRESET = "Load a study..."


def _title(about: Parameter) -> str:
    return f"{about.label} [{about.unit}]" if about.unit else about.label


class Form(pn.viewable.Viewer):
    def __init__(self, opening: Scan, automatic: bool, on_change: Callable[[], None]) -> None:
        super().__init__()
        self.gases = {name: Gas.builtin(name) for name in BUILTIN_CLUSTERS_PER_MM}
        self._on_change = on_change
        self._changes = Changes(self._changed)
        self.widgets: dict[str, Any] = {
            "sweep": pn.widgets.RadioButtonGroup(
                options={"Voltage": "hv", "Field": "field"}, **WIDE
            ),
            "values": pn.widgets.TextInput(**WIDE),
            "automatic": pn.widgets.Checkbox(label="Find the range automatically", **WIDE),
        }
        rows = {
            name: self._row(about)
            for name, about in (PARAMETERS | SETTINGS).items()
            if name not in ("hv", "field")
        }
        self._preset = pn.widgets.Select(label="Preset", options=[NO_PRESET, *PRESETS], **WIDE)
        self.load(opening, automatic)
        self._changes.watch([*self.widgets.values(), self._preset])
        folded = [row for name, row in rows.items() if name not in UP_FRONT]
        self._layout = pn.Column(
            self._preset,
            *(self.widgets[name] for name in ("sweep", "values", "automatic")),
            *(rows[name] for name in UP_FRONT),
            fold("More parameters", folded),
            **WIDE,
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    @property
    def entries(self) -> Entries:
        return {name: widget.value for name, widget in self.widgets.items()}

    def enter(self, entries: Entries) -> None:
        """Fill in the form, without asking for a new scan."""
        with self._changes.quietly():
            for name, value in entries.items():
                self.widgets[name].value = value
        about = PARAMETERS[self.widgets["sweep"].value]
        self.widgets["values"].param.update(
            label=_title(about), description=f"{about.meaning.split('.')[0]}. {SEVERAL}"
        )

    def load(self, scan: Scan, automatic: bool) -> None:
        gases = scan.parameters["gas"]
        for gas in gases if isinstance(gases, list) else [gases]:
            self.offer(gas)
        self.enter(entries_of(scan) | {"automatic": automatic})

    def offer(self, gas: Gas) -> None:
        self.gases[gas.name] = gas
        self.widgets["gas"].options = list(self.gases)

    def _row(self, about: Parameter) -> Any:
        if isinstance(about, Number):
            several = SEVERAL if about.name in PARAMETERS else ""
            allowed = about.allowed.replace("inf (planar)", "planar")
            self.widgets[about.name] = pn.widgets.TextInput(
                label=_title(about) + (", or planar" if about.infinity else ""),
                description=f"{about.meaning} Allowed: {allowed}. {several}",
                placeholder="the gas's own" if about.name == "gas_scale" else "",
                **WIDE,
            )
            return self.widgets[about.name]
        options = list(map(choice_text, about.choices)) if isinstance(about, Choice) else []
        self.widgets[about.name] = pn.widgets.CheckBoxGroup(
            options=options,
            inline=len(options) == 2,
            css_classes=[about.name],
            margin=(0, 10, 5, 10),
        )
        tooltip = pn.widgets.TooltipIcon(value=about.meaning, margin=0)
        return pn.Column(
            pn.Row(caption(about.label, margin=(4, 0, 0, 10)), tooltip), self.widgets[about.name]
        )

    def _changed(self, widget: Any) -> None:
        if widget is self._preset and widget.value != NO_PRESET:
            self.load(PRESETS[widget.value], automatic=True)
            self._on_change()
        elif widget is not self._preset:
            with self._changes.quietly():
                self._preset.value = NO_PRESET
            if widget is self.widgets["values"] or widget is self.widgets["sweep"]:
                # Typed values are meant, and those of the other unit are not.
                self.enter({"automatic": widget is self.widgets["sweep"]})
            self._on_change()
