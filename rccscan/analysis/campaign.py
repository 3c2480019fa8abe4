"""Measured curves, each paired with the one chamber that it is compared with."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rccscan.analysis.curves import along_voltage, positive_errors
from rccscan.errors import DataWarning, collected_warnings, warn
from rccscan.grid.parameters import PARAMETERS, VOLTAGE_PARAMETERS
from rccscan.grid.variables import OBSERVABLES
from rccscan.physics.arrays import Floats
from rccscan.scan import Scan

CURRENT = "total_current_density"
# The model follows a current no better than these shares of itself and of its curve's largest, in
# quadrature. An ammeter's own error would let the currents pull the fit off the efficiencies.
CURRENT_ERROR, CURRENT_ERROR_OF_LARGEST = 0.1, 0.02


class Pair(NamedTuple):
    """One chamber, and one curve that was measured with it."""

    scan: Scan
    curve: xr.Dataset

    @property
    def keywords(self) -> dict[str, Any]:
        """Those of the chamber, each as one value, and without its voltages."""
        return {
            name: value[0] if name in self.scan.sizes else value
            for name, value in self.scan.parameters.items()
            if name not in VOLTAGE_PARAMETERS
        }

    @property
    def rate(self) -> float:
        return self.keywords.get("rate", 0)


class Readings(NamedTuple):
    """What a curve has of one variable: where among its voltages, the values and any errors."""

    name: str
    where: Any
    values: Floats
    errors: Floats | None


def paired(scans: Scan | Sequence[Scan], curves: xr.Dataset | Sequence[xr.Dataset]) -> list[Pair]:
    """Lists pair up in their order, and a scan and a Dataset along the dimensions they share."""
    curves = curves if isinstance(curves, Sequence) and not isinstance(curves, str) else [curves]
    scans = scans if isinstance(scans, Sequence) else [scans] * len(curves)
    if len(scans) != len(curves) or not scans:
        raise ValueError(
            f"calibrate got {len(scans)} scans and {len(curves)} measured curves: give one scan "
            "for each curve, in two lists."
        )
    for scan in scans:
        if not isinstance(scan, Scan):
            raise TypeError(
                f"Expected a Scan, not this {type(scan).__name__}: call calibrate(scan, measured)."
            )
    return [pair for both in zip(scans, curves, strict=True) for pair in _along_dimensions(*both)]


def _along_dimensions(scan: Scan, measured: xr.Dataset) -> Iterator[Pair]:
    """The pairs in the scan's order. A combination that was not measured is passed over."""
    measured, sweep = along_voltage(measured)
    measured = measured.squeeze([d for d, n in measured.sizes.items() if n == 1 and d != sweep])
    several = [n for n, size in scan.sizes.items() if size > 1 and n not in VOLTAGE_PARAMETERS]
    if lacking := [n for n in several if n not in measured.coords or sweep in measured[n].dims]:
        raise ValueError(
            f"The scan has several values of {', '.join(lacking)}, and the measurement does not: "
            "choose one with scan.replace(...), or give the curves that dimension."
        )
    sizes = {dim: n for dim, n in measured.efficiency.sizes.items() if dim != sweep}
    if extra := [dim for dim in sizes if not any(dim in measured[n].dims for n in several)]:
        raise ValueError(
            f"measured has the dimensions {measured.efficiency.dims}, and the scan has no "
            f"{extra[0]!r} to pair them along: select one curve, give the scan those values, or "
            "pass a list of scans and a list of curves."
        )
    curves = [
        measured.isel(dict(zip(sizes, at, strict=True))) for at in np.ndindex(*sizes.values())
    ]
    curves = [curve for curve in curves if curve.efficiency.notnull().any()] or curves[:1]
    places = [[_place(scan, name, curve[name].item()) for name in several] for curve in curves]
    for place, curve in sorted(zip(places, curves, strict=True), key=lambda both: both[0]):
        chosen = {name: scan.parameters[name][i] for name, i in zip(several, place, strict=True)}
        with collected_warnings():  # the whole scan has given those that matter
            chamber = scan.replace(**chosen)
        yield Pair(chamber, curve)


def _place(scan: Scan, name: str, label: Any) -> int:
    """Where a measured curve's label is among the scan's values."""
    labels = [getattr(value, "name", value) for value in scan.parameters[name]]
    if label in labels:
        return labels.index(label)
    with suppress(ValueError):  # another spelling of a gas, or a number before its rounding
        value = PARAMETERS[name].check(label).item()
        return labels.index(getattr(value, "name", value))
    raise ValueError(
        f"A measured curve has {name}={label!r}, and the scan has {labels}: label them alike, "
        "or leave that curve out."
    )


def readings(pair: Pair) -> tuple[Floats, list[Readings]]:
    """The voltages at which something is fitted, and the efficiencies and any currents there."""
    curve = pair.curve
    efficiency, current = curve.efficiency.values, _currents(pair)
    used = ~np.isnan(efficiency) | np.isfinite(current)

    def of(name: str, values: Floats) -> Readings:
        errors = curve.get(f"{name}_error", xr.DataArray(np.nan)).broadcast_like(curve.efficiency)
        known = np.isfinite(values)
        return Readings(name, known[used], values[known], positive_errors(errors.values[known]))

    found = [of("efficiency", efficiency)]
    if np.isfinite(current).any():
        currents = of(CURRENT, current)
        floor = CURRENT_ERROR_OF_LARGEST * abs(currents.values).max()
        least = np.hypot(CURRENT_ERROR * currents.values, floor)
        given = least if currents.errors is None else currents.errors
        found.append(currents._replace(errors=np.maximum(given, least)))
    return curve.hv.values[used], found


def _currents(pair: Pair) -> Floats:
    """The currents to fit, in nA/cm², or NaN."""
    curve, none = pair.curve, np.full(pair.curve.efficiency.shape, np.nan)
    is_computed = "gas_hv" in curve and f"{CURRENT}_error" not in curve  # a whole result
    if CURRENT not in curve or is_computed or not curve[CURRENT].fillna(0).any():
        return none
    if not pair.rate:
        warn(
            "A curve has currents, but its scan has no rate, so they are not fitted. The model has "
            "no dark current: subtract it from the other curves, and give each scan its rate.",
            DataWarning,
        )
        return none
    unit = OBSERVABLES[CURRENT].unit
    if (given := curve[CURRENT].attrs.get("units", unit)) not in (unit, "nA/cm2", "nA/cm^2"):
        warn(
            f"{CURRENT} is marked as in {given}, but is taken to be in {unit}: convert it, and "
            f"mark it with .assign_attrs(units={unit!r}).",
            DataWarning,
        )
    return curve[CURRENT].broadcast_like(curve.efficiency).values
