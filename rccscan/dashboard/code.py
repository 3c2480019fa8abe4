"""The Python program that computes and prints what a view shows.

A view adds to it the very scans that it computes, so the two cannot drift apart. Users' text
enters it only by ``repr``.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from rccscan.dashboard.controls import model
from rccscan.dashboard.controls.calibration import Applied, FormFit
from rccscan.dashboard.controls.entries import MOST_POINTS
from rccscan.dashboard.controls.numbers import even_step, number_text
from rccscan.dashboard.selection import Selection
from rccscan.grid.parameters import PARAMETERS, SETTINGS, VOLTAGE_PARAMETERS
from rccscan.grid.realistic import realistic_defaults
from rccscan.physics.gas import Gas, gas_named
from rccscan.scan import Scan

LONGEST_LINE = 80
DEFAULTS = {name: about.default for name, about in (PARAMETERS | SETTINGS).items()}
IMPORTS = {
    "import numpy as np": ["np"],
    "import xarray as xr": ["xr"],
    "from rccscan import {}": [
        *("Gas", "Scan", "at_efficiency", "calibrate"),
        *("open_result", "optimise", "predict", "working_point"),
    ],
    "from rccscan.analysis.prediction import {}": ["add_bands"],
    "from rccscan.analysis.voltage_range import {}": ["turn_on"],
}


class Program:
    """It begins with the curves as ``ds`` and the ranking as ``designs``.

    A saved result is opened from ``file`` if it is large, or is not one scan, as with dimensions
    of a user's own.
    """

    def __init__(
        self, selection: Selection, calibration: Applied | None = None, file: str = ""
    ) -> None:
        study, target = selection.study, selection.target
        self._scan, self._lines = study.scan or _one_scan(study.result), list[str]()
        self._has_all = study.scan is not None  # whether ``designs`` has the unlisted chambers too
        if calibration:
            self._add_fit(calibration.fit)
        if self._scan is None:
            self.add(f"ds = open_result({file!r})")
        else:
            self.add(f"scan = {declaration(self._scan)}", "ds = scan.compute()")
        listed = "ds" + self.selecting(selection.values(selection.sliced))
        if study.scan:
            exact = call("scan.replace", {"target_efficiency": target, "method": "exact"})
            self.add(f"designs = {exact}.compute()")
        elif selection.sweep:
            self.add(f"designs = at_efficiency({listed}, {target!r})")
        elif selection.is_at_target:
            self.add(f"designs = {listed}")

    def add(self, *lines: str) -> None:
        """Append statements, but for those that it has already."""
        self._lines += [line for line in lines if line not in self._lines]

    def add_block(self, *lines: str) -> None:
        """Append statements that stand apart, and may repeat earlier ones."""
        self._lines += ["", *lines]

    def selecting(self, values: Mapping[str, Any]) -> str:
        """The call that selects ``values`` from a result, if there are any."""
        if not values:
            return ""
        if all(name in PARAMETERS for name in values):
            return call(".sel", values)
        return f".sel({literal(dict(values))})"

    def print_designs(self, selection: Selection, names: Sequence[str]) -> None:
        """Print the columns ``names`` of the listed chambers at the target."""
        part = "designs" + self.selecting(selection.values(selection.sliced)) * self._has_all
        self.print(part, names, is_point=not selection.listed)

    def scan(self, scan: Scan) -> str:
        """An expression for ``scan``, by how it differs from the program's first."""
        if self._scan is None:
            return declaration(scan)
        changed = changes(self._scan, scan)
        return call("scan.replace", changed) if changed else "scan"

    def print(self, result: str, names: Sequence[str], is_point: bool = False) -> None:
        """Print the variables ``names`` of the expression ``result``."""
        table = "to_pandas" if is_point else "to_dataframe"
        self.add(f"print({result}.reset_coords()[{literal(list(names))}].{table}().to_string())")

    def add_measured(self, curves: Mapping[str, xr.Dataset]) -> None:
        """Define ``measured[name]``. The points are written out, so that no file is needed."""
        self.add("measured = {}")
        for name, curve in curves.items():
            known = [n for n in ("efficiency", "efficiency_error") if n in curve]
            columns = "".join(f"        {n!r}: ('hv', {_points(curve[n])}),\n" for n in known)
            voltages = f"{{'hv': {_points(curve.hv)}}}"
            self.add(
                f"measured[{name!r}] = xr.Dataset(\n    {{\n{columns}    }},\n    {voltages},\n)"
            )

    def _add_fit(self, fit: FormFit) -> None:
        self.add_measured(fit.measured)
        chambers = ",\n".join(map(declaration, fit.chambers))
        self.add(
            f"chambers = [\n{textwrap.indent(chambers, '    ')},\n]",
            f"fit = calibrate(chambers, list(measured.values()), {fit.fitted!r})",
            "print(fit)",
            f"# Calibrated to {', '.join(map(repr, fit.measured))}.",
        )

    def __str__(self) -> str:
        body, imports = "\n".join(self._lines), []
        for statement, names in IMPORTS.items():
            if used := [name for name in names if re.search(rf"(?<![\w.]){name}[(.]", body)]:
                imports.append(statement.format(", ".join(used)))
        return "\n".join([*imports, "", body, ""])


def changes(before: Scan, after: Scan) -> dict[str, Any]:
    """The keywords of ``before.replace`` that give ``after``."""
    old, new = before.parameters, after.parameters
    dropped = {name: DEFAULTS[name] for name in old.keys() - new.keys() - {*VOLTAGE_PARAMETERS}}
    return {name: v for name, v in new.items() if name not in old or old[name] != v} | dropped


def declaration(scan: Scan) -> str:
    """An expression for ``scan`` that leaves out what its model has by default."""
    choices = model.choices_of(scan)
    if choices.pop(model.MODEL.key) == model.REALISTIC:
        function, defaults = "Scan.realistic", DEFAULTS | realistic_defaults(**choices)
    else:
        function, defaults, choices = "Scan", DEFAULTS, {}
    given = scan.parameters.items()
    own = {n: v for n, v in given if literal(v) != literal(defaults[n]) or n == "rate"}
    return call(function, choices | own)


def call(function: str, keywords: Mapping[str, Any], *first: str) -> str:
    """A call with the expressions ``first`` and the values ``keywords``, in one line if it fits."""
    arguments = [*first, *(f"{name}={literal(value)}" for name, value in keywords.items())]
    line = f"{function}({', '.join(arguments)})"
    if len(line) <= LONGEST_LINE and "\n" not in line:
        return line
    return f"{function}(\n" + "".join(textwrap.indent(f"{a},\n", "    ") for a in arguments) + ")"


def literal(value: Any) -> str:
    """An expression for the value of a keyword."""
    if isinstance(value, Gas):
        with suppress(ValueError):
            if gas_named(value.name) == value:
                return repr(value.name)
        arguments = "".join(f"    {name}={given!r},\n" for name, given in value.to_dict().items())
        return f"Gas(\n{arguments})"
    if isinstance(value, list):
        if step := even_step(value):
            return f"{literal(value[0])} + {literal(step)} * np.arange({len(value)})"
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {literal(one)}" for key, one in value.items()) + "}"
    if isinstance(value, float):
        return number_text(value) if np.isfinite(value) else f"np.{value}"
    return repr(value)


def _points(column: xr.DataArray) -> str:
    return f"[{', '.join(repr(v) if np.isfinite(v) else 'np.nan' for v in column.values.tolist())}]"


def _one_scan(result: xr.Dataset) -> Scan | None:
    with suppress(ValueError):
        scan = Scan.from_dataset(result)
        if scan.sizes == dict(result.status.sizes) and scan.size <= MOST_POINTS:
            return scan
    return None
