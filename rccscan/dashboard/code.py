"""The Python program that gives what the page shows. Users' text enters it only by ``repr``."""

import textwrap
from contextlib import suppress
from typing import Any

import numpy as np

from rccscan.dashboard.controls.calibration import Applied
from rccscan.dashboard.controls.numbers import even_step, number_text
from rccscan.dashboard.study import ChamberStudy
from rccscan.grid.parameters import PARAMETERS, SETTINGS
from rccscan.physics.gas import Gas, gas_named
from rccscan.scan import Scan


def python_code(study: ChamberStudy, calibration: Applied | None = None, file: str = "") -> str:
    """A whole program, which computes the curves as ``ds`` and the ranking as ``designs``.

    A saved result that is not one scan, as with dimensions of a user's own, is opened instead.
    """
    try:
        scan = Scan.from_dataset(study.result)
        is_one_scan = scan.sizes == dict(study.result.status.sizes)
    except ValueError:
        is_one_scan = False
    if not is_one_scan:
        return f"from rccscan import open_result\n\nds = open_result({file!r})\n"
    described = PARAMETERS | SETTINGS
    lines = []
    for name, value in scan.parameters.items():
        if calibration and name == calibration.key and _literal(value) == calibration.entry:
            lines.append(f"    # Calibrated to {calibration.measured!r}.\n")
        elif _literal(value) == _literal(described[name].default) and name != "rate":
            continue
        lines.append(f"    {name}={_literal(value)},\n")
    code = (
        "import numpy as np\n\nfrom rccscan import Gas, Scan\n\n"
        f"scan = Scan(\n{''.join(lines)})\nds = scan.compute()\n"
    )
    if study.designs is not None:
        code += (
            f'designs = scan.replace(\n    target_efficiency={study.target!r}, method="exact"\n'
            ").compute()\n"
        )
    return code


def _literal(value: Any) -> str:
    if isinstance(value, Gas):
        with suppress(ValueError):
            if gas_named(value.name) == value:
                return repr(value.name)
        arguments = "".join(f"{name}={given!r},\n" for name, given in value.to_dict().items())
        return f"Gas(\n{textwrap.indent(arguments, ' ' * 8)}    )"
    if isinstance(value, list):
        if step := even_step(value):
            return f"{_literal(value[0])} + {_literal(step)} * np.arange({len(value)})"
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float):
        return "np.inf" if np.isinf(value) else number_text(value)
    return repr(value)
