"""Taking a result away: as a file, or as the Python code that gives it."""

import io
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
import xarray as xr

from rccscan.dashboard.entries import even_step
from rccscan.dashboard.widgets import WIDE, fold
from rccscan.grid.parameters import PARAMETERS, SETTINGS
from rccscan.physics.gas import BUILTIN_CLUSTERS_PER_MM, Gas
from rccscan.scan import Scan
from rccscan.storage.csv_table import write_csv
from rccscan.storage.files import netcdf_bytes

COPY = "navigator.clipboard.writeText(code.value)"


def python_code(scan: Scan) -> str:
    """A whole program. Users' text enters it only through ``repr``."""
    described = PARAMETERS | SETTINGS
    lines = [
        f"    {name}={_literal(value)},\n"
        for name, value in scan.parameters.items()
        if _literal(value) != _literal(described[name].default)
    ]
    return (
        "import numpy as np\n\nfrom rccscan import Gas, Scan\n\n"
        f"scan = Scan(\n{''.join(lines)})\nds = scan.compute()\n"
    )


def _literal(value: Any) -> str:
    if isinstance(value, Gas):
        if value.name in BUILTIN_CLUSTERS_PER_MM and value == Gas.builtin(value.name):
            return repr(value.name)
        arguments = "".join(f"{name}={given!r},\n" for name, given in value.to_dict().items())
        return f"Gas(\n{textwrap.indent(arguments, ' ' * 8)}    )"
    if isinstance(value, list):
        if step := even_step(value):
            return f"{_literal(value[0])} + {_literal(step)} * np.arange({len(value)})"
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float):
        return "np.inf" if np.isinf(value) else repr(value).removesuffix(".0")
    return repr(value)


class Export(pn.viewable.Viewer):
    def __init__(self, result: Callable[[], xr.Dataset]) -> None:
        super().__init__()
        self._result = result
        self._code = pn.widgets.TextAreaInput(
            rows=12,
            max_length=10**8,
            css_classes=["code"],
            stylesheets=["textarea{font:11px monospace !important;white-space:pre}"],
            **WIDE,
        )
        copy = pn.widgets.Button(label="Copy the code", **WIDE)
        copy.js_on_click(args={"code": self._code}, code=COPY)
        self._downloads = [
            pn.widgets.FileDownload(
                callback=callback, filename=f"rccscan.{ending}", label=label, disabled=True, **WIDE
            )
            for label, ending, callback in (
                ("Get netCDF", "nc", self._netcdf),
                ("Get CSV", "csv", self._csv),
            )
        ]
        self._layout = pn.Column(
            pn.Row(*self._downloads, **WIDE), fold("Python code", [self._code, copy]), **WIDE
        )

    def __panel__(self) -> pn.Column:
        return self._layout

    def refresh(self) -> None:
        self._code.value = python_code(Scan.from_dataset(self._result()))

    def withhold(self, is_busy: bool) -> None:
        """During a computation, a download would be of the scan before it."""
        for download in self._downloads:
            download.disabled = is_busy or not self._code.value

    def _netcdf(self) -> io.BytesIO:
        return io.BytesIO(netcdf_bytes(self._result().compute()))

    def _csv(self) -> io.BytesIO:
        text = io.StringIO()
        write_csv(self._result().compute(), text)
        return io.BytesIO(text.getvalue().encode())
