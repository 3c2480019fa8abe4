"""Fast efficiency and charge scans of Resistive Plate and Resistive Cylindrical Chambers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rccscan.version import __version__

if TYPE_CHECKING:
    from rccscan.analysis.calibration import Calibration, calibrate
    from rccscan.analysis.equal_efficiency import at_efficiency
    from rccscan.analysis.optimisation.optimum import Optimum, optimise
    from rccscan.analysis.prediction import predict
    from rccscan.analysis.sigmoid import working_point
    from rccscan.physics.gas import Gas
    from rccscan.readers.gas import read_gas
    from rccscan.readers.hv_scan import read_hv_scan
    from rccscan.scan import Scan
    from rccscan.storage.files import open_result

__all__ = [
    "Calibration",
    "Gas",
    "Optimum",
    "Scan",
    "__version__",
    "at_efficiency",
    "calibrate",
    "open_result",
    "optimise",
    "predict",
    "read_gas",
    "read_hv_scan",
    "working_point",
]

# Names load on first use, so that the command line and the workers start quickly.
_HOMES = {
    "Calibration": "analysis.calibration",
    "Gas": "physics.gas",
    "Optimum": "analysis.optimisation.optimum",
    "Scan": "scan",
    "at_efficiency": "analysis.equal_efficiency",
    "calibrate": "analysis.calibration",
    "open_result": "storage.files",
    "optimise": "analysis.optimisation.optimum",
    "predict": "analysis.prediction",
    "read_gas": "readers.gas",
    "read_hv_scan": "readers.hv_scan",
    "working_point": "analysis.sigmoid",
}


def __getattr__(name: str) -> Any:
    if name in ("errors", "plots"):
        return import_module(f"rccscan.{name}")
    if name in _HOMES:
        return getattr(import_module(f"rccscan.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'rccscan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
