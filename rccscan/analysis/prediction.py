"""Results with the bands in which real chambers would lie."""

import operator
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client

from rccscan.analysis.bands import Spread, with_edges
from rccscan.analysis.caveats import left_out
from rccscan.analysis.widths import CONSTRUCTION, READOUT, gas_change, packaged_widths
from rccscan.errors import collected_warnings
from rccscan.execution.cluster import chosen_client
from rccscan.execution.progress import Progress
from rccscan.grid.grid import Grid
from rccscan.scan import Scan

OF_DESIGN = (
    "68 % of real chambers built to this design would lie in the band, to judge by published "
    "chambers that the model was not fitted to."
)
OF_CALIBRATION = (
    "The calibrated chamber lies in the band with a chance of 68 %, to judge by the fit's errors "
    "and by how well one curve predicts the others of published chambers."
)
UNDETERMINED = "The fit does not determine its parameters, so it does not narrow the band."
LARGEST_LOG_ERROR = 1.0  # of a fitted parameter that counts as determined
LEAST_VARIANCE = 1e-12  # of the logarithms, that is worth computing
KNEE_EFFICIENCY = 0.9


def predict(scan: Scan, client: Client | None = None, *, progress: Progress = None) -> xr.Dataset:
    """Compute a scan, with the band in which 68 % of real chambers of each design would lie.

    The widths are the model's errors on published chambers, each of which was left out of the fit
    of the model's constants. They were measured for `Scan.realistic`. Most of a band is common to
    similar designs, so their differences are surer than their values.

    Parameters
    ----------
    scan : Scan
        On a grid of voltages, or at a target efficiency, with either method.
    client, progress
        As for `Scan.compute`.

    Returns
    -------
    xarray.Dataset
        What `Scan.compute` gives, and ``_low`` and ``_high`` for the efficiency, the mean charges,
        the currents and the voltages that are results. At a target, each real chamber is at its
        own voltage, so the efficiency's band has no width. The attribute ``band_leaves_out`` says
        what has not been compared with measurements, such as tubes and the paper's settings.

    Raises
    ------
    TypeError
        If ``scan`` is not a `Scan`.

    Examples
    --------
    >>> from rccscan import Scan, predict
    >>> cms = dict(gap=2, n_layers=2, electrode_thickness=2, threshold=143, pressure=965)
    >>> ds = predict(Scan.realistic(target_efficiency=0.95, **cms))
    >>> [round(ds[name].item(), -2) for name in ("hv_low", "hv", "hv_high")]
    [8900.0, 9300.0, 9800.0]
    """
    if not isinstance(scan, Scan):
        raise TypeError(
            f"predict takes a Scan, not this {type(scan).__name__}. For a result, give "
            "Scan.from_dataset(ds), and for a calibration, call fit.predict()."
        )
    with chosen_client(client) as client:
        return add_bands(scan.compute(client, progress=progress), scan, client, progress=progress)


def add_bands(
    result: xr.Dataset, scan: Scan, client: Client | None = None, *, progress: Progress = False
) -> xr.Dataset:
    """What `predict` gives, from the ``result`` of ``scan``. At a target, it computes nothing."""
    widths = packaged_widths()
    voltage = _along_gas(scan, [widths.of_design(gas) for gas in _grid(scan).gases])
    spread = Spread(
        voltage, widths.plateau, widths.charge, widths.charge, widths.rate_shift, _drop(result)
    )
    banded = with_edges(result, scan, spread, [], client, progress)
    return banded.assign_attrs(band=OF_DESIGN, band_leaves_out=" ".join(left_out(_grid(scan))))


def predict_calibrated(
    scan: Scan,
    measured: Sequence[Scan],
    covariance: pd.DataFrame,
    *,
    plateau_factors: Sequence[float] | float = 1.0,
    has_currents: bool = False,
    overruled: Sequence[str] = (),
    client: Client | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """`predict` for a chamber that is calibrated to curves, which ``measured`` describes.

    ``covariance`` is labelled by parameters of ``scan`` that are at their fitted values, and
    perhaps by `plateau_keys`. ``has_currents`` says whether currents were fitted too.
    ``overruled`` names fitted parameters to which ``scan`` may give other values.
    """
    widths, given = packaged_widths(), scan.parameters
    fitted = [name for name in covariance.index if name in given and name not in scan.sizes]
    values = np.array([given[name] for name in fitted], float)
    of_logs = covariance.loc[fitted, fitted].to_numpy(float) / np.outer(values, values)
    is_determined = np.isfinite(of_logs).all() and (of_logs.diagonal() < LARGEST_LOG_ERROR**2).all()
    notes = list(left_out(_grid(scan)))

    with chosen_client(client) as client:
        result = scan.compute(client, progress=progress)
        with collected_warnings():
            varied = _variations(scan, fitted, of_logs) if is_determined else ()
            variations = [one.compute(client, progress=progress) for one in varied]
            unsure_drop = _unmeasured_drop(result, measured, client)
        of_design = _along_gas(scan, [widths.of_design(gas) for gas in _grid(scan).gases])
        each: list[Any] = [_voltage_width(result, scan, one, overruled) for one in measured]
        nearest = reduce(np.minimum, each)
        is_known = np.isfinite(nearest) & bool(is_determined)
        is_as_measured = (nearest <= widths.shape) & (unsure_drop == 0)
        factor = _at_rate(result, measured, plateau_factors)
        variances = [covariance.get(key, {}).get(key, 0.0) for key in plateau_keys(len(measured))]
        factor_error = _at_rate(result, measured, np.sqrt(np.nan_to_num(variances)).clip(max=1))
        plateau = np.hypot(
            factor_error / factor, xr.where(is_as_measured, 0, widths.calibrated_plateau)
        )
        knows_current = has_currents and "background_ionisation" in fitted
        # The step to a dissimilar gas can be missed as much as the current that was measured.
        current = widths.calibrated_charge * np.sqrt(1 + (nearest >= widths.other_gas))
        spread = Spread(
            voltage=xr.where(is_known, nearest, of_design),
            plateau=xr.where(is_known, plateau, widths.plateau),
            charge=widths.charge,
            current=xr.where(is_known & knows_current, current, widths.charge),
            drop=xr.where(
                is_known & ("resistivity" in fitted), widths.calibrated_charge, widths.rate_shift
            ),
            unsure_drop=xr.where(is_known, unsure_drop, _drop(result)),
            plateau_factor=factor,
        )
        banded = with_edges(result, scan, spread, variations, client, progress)
    for name in ("efficiency", "efficiency_error"):
        banded[name] = banded[name].copy(data=(banded[name].variable * factor).values)
    if not is_determined:
        notes.append(UNDETERMINED)
    elif not is_known.all():
        notes.append("A calibration does not narrow the band of a chamber of another design.")
    if not np.ptp(factor.values):
        banded.attrs["plateau_factor"] = float(factor.max())
    return banded.assign_attrs(band=OF_CALIBRATION, band_leaves_out=" ".join(notes))


def plateau_keys(n_curves: int) -> list[str]:
    """What a fit calls the plateau factor of each curve."""
    return ["plateau_factor", *(f"plateau_factor_{k}" for k in range(1, n_curves))]


def _at_rate(result: xr.Dataset, measured: Sequence[Scan], values: Any) -> xr.Variable:
    """A value of each curve, interpolated in the rate. Of curves at one rate, the first counts."""
    rates, first = np.unique(
        [_grid(one).all_values["rate"][0] for one in measured], return_index=True
    )
    known = np.broadcast_to(values, len(measured))[first]
    return xr.Variable(result.rate.dims, np.interp(result.rate.values, rates, known))


def _grid(scan: Scan) -> Grid:
    return scan._grid


def _along_gas(scan: Scan, values: Sequence[float]) -> xr.Variable:
    return xr.Variable("gas", list(values)) if "gas" in scan.sizes else xr.Variable((), values[0])


def _drop(result: xr.Dataset) -> xr.Variable:
    """The volts that are lost in the electrodes."""
    if "gas_hv" not in result:
        return xr.Variable((), 0.0)
    return result.hv.variable - result.gas_hv.variable


def _differs(result: xr.Dataset, measured: Scan, names: Sequence[str]) -> xr.Variable:
    """Which points differ from the measured chamber in any of these parameters."""
    known = _grid(measured).all_values
    each = (~result[name].isin(known[name]).variable for name in names)
    return reduce(operator.or_, each)


def _voltage_width(
    result: xr.Dataset, scan: Scan, measured: Scan, overruled: Sequence[str]
) -> xr.Variable:
    """That of each point, as far as one measured curve tells. It is infinite for another design."""
    widths, known = packaged_widths(), _grid(measured).gases[0]
    changes = [gas_change(known, gas) for gas in _grid(scan).gases]
    same, other = (
        _along_gas(scan, [widths.of_calibration(change, readout) for change in changes])
        for readout in (False, True)
    )
    is_tube = np.isfinite(result.radius.variable)
    is_another = _differs(result, measured, [*CONSTRUCTION, *overruled]) | (
        is_tube & _differs(result, measured, ["polarity"])
    )
    return xr.where(is_another, np.inf, xr.where(_differs(result, measured, READOUT), other, same))


def _unmeasured_drop(result: xr.Dataset, measured: Sequence[Scan], client: Client) -> xr.Variable:
    """How far each point's drop in the electrodes lies from that at the nearest measured rate."""

    def load(values: Any) -> Any:
        return values["rate"] * values["resistivity"] * values["background_ionisation"]

    loads = [load(_grid(one).all_values)[0] for one in measured]
    own = load(result).variable.to_base_variable()
    share = reduce(np.minimum, (abs(own - known) for known in loads)) / own.where(own > 0)
    least = 0.0  # the drop that a chamber without a rate lacks
    if min(loads) > 0 and (own == 0).any():
        lightest = measured[int(np.argmin(loads))].replace(target_efficiency=KNEE_EFFICIENCY)
        least = float(_drop(lightest.compute(client, progress=False)).fillna(0).max())
    return xr.where(own > 0, _drop(result) * share, least)


def _variations(scan: Scan, names: Sequence[str], covariance: Any) -> Iterator[Scan]:
    """The scan, moved by one error along each principal axis of the parameters' logarithms."""
    given = scan.parameters
    variances, axes = np.linalg.eigh(covariance)
    for variance, axis in zip(variances, axes.T, strict=True):
        for sign in (1, -1) if variance > LEAST_VARIANCE else ():
            factors = np.exp(sign * np.sqrt(variance) * axis)
            moved = {name: given[name] * f for name, f in zip(names, factors, strict=True)}
            try:
                yield scan.replace(timing=False, **moved)
                break
            except ValueError:  # beyond a parameter's range, as a signal share above 1
                continue
