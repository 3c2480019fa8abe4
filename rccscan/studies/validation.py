"""The model against two files of a CMS-type double gap, measured in two gases."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from rccscan.analysis.calibration import Calibration, calibrate
from rccscan.analysis.sigmoid import working_point
from rccscan.execution.cluster import chosen_client
from rccscan.scan import Scan
from rccscan.studies.measurements import TWO_GASES_CHAMBER, Chamber

CHAMBER: Chamber = TWO_GASES_CHAMBER | {"n_events": 100_000}
ASSUMPTIONS = (
    "Assumed: two independent 1.4 mm gaps, 1.4 mm electrodes of permittivity 5, a 60 fC threshold, "
    "normal tracks, and voltages corrected to 990 mbar and 293.15 K."
)
VOLTAGES = np.arange(6000, 7801, 25)
MODELS = ("nothing fitted", "fluctuations, calibrated")


class Comparison(NamedTuple):
    """What `compare_with_measurement` found."""

    measured: dict[str, xr.Dataset]  # by gas
    simulated: xr.Dataset  # along model, gas and hv
    calibration: Calibration
    table: pd.DataFrame


def compare_with_measurement(standard: xr.Dataset, co2_30: xr.Dataset) -> Comparison:
    """The plain model, and one with fluctuations that is calibrated on the standard gas alone."""
    measured = {"standard": standard, "co2_30": co2_30}
    plain = Scan(hv=VOLTAGES, **CHAMBER)
    with chosen_client(None) as client:
        calibration = calibrate(plain.replace(fluctuations=True), standard, client=client)
        results = [
            scan.replace(gas=list(measured)).compute(client) for scan in (plain, calibration.scan)
        ]
    rows = []
    for gas, data in measured.items():
        truth = working_point(data)
        rows.append(_row(gas, "measured", truth, None))
        rows += [
            _row(gas, model, working_point(result.sel(gas=gas)), truth)
            for model, result in zip(MODELS, results, strict=True)
        ]
    curves = [ds[["efficiency", "efficiency_error"]].reset_coords(drop=True) for ds in results]
    simulated = xr.concat(curves, pd.Index(MODELS, name="model", dtype=object))
    return Comparison(measured, simulated, calibration, pd.DataFrame(rows))


def _row(gas: str, curve: str, fit: xr.Dataset, truth: xr.Dataset | None) -> dict[str, str]:
    row = {"gas": gas, "curve": curve, "plateau": f"{fit.plateau.item():.3f}"}
    for name in ("hv50", "knee"):
        row[f"{name} [V]"] = f"{fit[name].item():.0f}"
        off = "" if truth is None else f"{100 * (fit[name].item() / truth[name].item() - 1):+.2f}"
        row[f"{name} off [%]"] = off
    return row
