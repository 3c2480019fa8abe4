"""The sigmoid fit by which the field quotes a working point."""

import numpy as np
import xarray as xr
from scipy.optimize import leastsq
from scipy.special import expit

from rccscan.analysis.curves import along_voltage, positive_errors, shared_event_covariance, stacked
from rccscan.errors import FitWarning, warn
from rccscan.grid.variables import Variable
from rccscan.physics.arrays import Floats
from rccscan.physics.quantities import magnitude

KNEE = np.log(19)  # the sigmoid is at 95 % of its plateau at hv50 + KNEE / slope
FEWEST_POINTS = 4
# A curve covers its rise if it begins low, has points on the rise, and has levelled off.
HIGHEST_START = 0.4  # of the plateau
LOWEST_PLATEAU, HIGHEST_PLATEAU = 0.05, 1.05
STEEPEST_END = 0.2  # of the steepest slope; the sigmoid has 0.19 at its knee

FITTED = {
    "plateau": Variable("Plateau", "", "Efficiency that the sigmoid tends to"),
    "hv50": Variable("Voltage at half the plateau", "V", "Midpoint of the sigmoid"),
    "slope": Variable("Sigmoid slope", "1/V", "Steepness of the sigmoid"),
    "knee": Variable("Knee", "V", "Where the sigmoid reaches 95 % of its plateau"),
    "working_point": Variable("Working point", "V", "Knee plus offset"),
}
RESULTS = {
    **FITTED,
    **{f"{name}_error": v._replace(label=f"{v.label}, error") for name, v in FITTED.items()},
    "efficiency_at_working_point": Variable(
        "Efficiency at the working point", "", "Read from the curve itself; NaN beyond its end"
    ),
    "reduced_chi2": Variable("Reduced chi-square", "", "Of the sigmoid; NaN without errors"),
}


def working_point(ds: xr.Dataset, offset: float = 150) -> xr.Dataset:
    """Fit ``plateau / (1 + exp(−slope (hv − hv50)))`` to every curve in ``ds``.

    The working point is the knee plus ``offset`` in V. Measured curves are weighted by their
    errors. Simulated ones are not, and their errors allow for the events that voltages share.
    A curve that does not cover its rise gives NaN.
    """
    shift = magnitude("offset", offset, "V")
    if shift.ndim or not np.isfinite(shift):
        raise ValueError(f"offset={offset!r} is not allowed: give one number, in V.")
    ds, sweep = along_voltage(ds)
    like = ds.efficiency
    errors = ds.get("efficiency_error", like * np.nan)
    curves = zip(stacked(ds.hv, like), stacked(like, like), stacked(errors, like), strict=True)
    n_events = ds.attrs.get("n_events")
    fits = np.array([_fit(*curve, float(shift), n_events) for curve in curves])
    if failed := int(np.isnan(fits[:, 0]).sum()):
        warn(
            f"{failed:,} of {len(fits):,} curves do not cover their rise, and give NaN: "
            "the voltages must lead, in several steps, from low efficiency onto the plateau.",
            FitWarning,
        )
    results = {
        name: (like.dims[:-1], values.reshape(like.shape[:-1]), about.attrs)
        for (name, about), values in zip(RESULTS.items(), fits.T, strict=True)
    }
    return xr.Dataset(results, ds.drop_dims(sweep).coords, ds.attrs | {"offset": float(shift)})


def _fit(
    hv: Floats, efficiency: Floats, errors: Floats, offset: float, n_events: int | None
) -> Floats:
    """One row of RESULTS."""
    failure = np.full(len(RESULTS), np.nan)
    known = np.isfinite(efficiency)
    hv, efficiency, sigma = hv[known], efficiency[known], positive_errors(errors[known])
    if len(hv) < FEWEST_POINTS or (top := efficiency.max()) < LOWEST_PLATEAU:
        return failure
    weights = np.ones(len(hv)) if n_events or sigma is None else 1 / sigma

    def model(p: Floats) -> Floats:
        return p[0] * expit(p[2] * (hv - p[1]))

    def derivatives(p: Floats) -> Floats:
        shape = expit(p[2] * (hv - p[1]))
        rise = p[0] * shape * (1 - shape)
        return np.array([shape, -p[2] * rise, (hv - p[1]) * rise]) * weights

    low, middle, high = np.interp(
        [0.2 * top, 0.5 * top, 0.8 * top], np.maximum.accumulate(efficiency), hv
    )
    if high <= low:
        return failure
    best, *_, outcome = leastsq(
        lambda p: (model(p) - efficiency) * weights,
        [top, middle, 2 * np.log(4) / (high - low)],
        Dfun=derivatives,
        col_deriv=True,
        full_output=True,
    )
    if outcome > 4 or not _covers_rise(hv, efficiency, best):
        return failure

    fitted, jacobian = model(best), derivatives(best)
    covariance = np.linalg.inv(jacobian @ jacobian.T)
    freedom = len(hv) - len(best)
    scatter = (((fitted - efficiency) * weights) ** 2).sum() / freedom
    if n_events:
        influence = covariance @ jacobian
        covariance = influence @ shared_event_covariance(efficiency, n_events) @ influence.T
        variance = np.maximum(fitted * (1 - fitted), efficiency * (1 - efficiency)) + 1 / n_events
        chi2 = ((fitted - efficiency) ** 2 / variance).sum() * n_events / freedom
    else:
        covariance *= scatter if sigma is None else max(scatter, 1)
        chi2 = np.nan if sigma is None else scatter
    knee = best[1] + KNEE / best[2]
    gradient = np.array([0, 1, -KNEE / best[2] ** 2])
    knee_variance = gradient @ covariance @ gradient
    spreads = np.sqrt(np.maximum([*covariance.diagonal(), knee_variance, knee_variance], 0))
    reached = np.interp(knee + offset, hv, efficiency, left=np.nan, right=np.nan)
    return np.array([*best, knee, knee + offset, *spreads, reached, chi2])


def _covers_rise(hv: Floats, efficiency: Floats, fit: Floats) -> bool:
    plateau, hv50, slope = fit
    if slope <= 0 or not LOWEST_PLATEAU < plateau < HIGHEST_PLATEAU:
        return False
    knee = hv50 + KNEE / slope
    on_rise = (abs(slope * (hv - hv50)) < 2 * KNEE).sum()
    if efficiency.min() > HIGHEST_START * plateau or knee > hv[-1] or on_rise < 2:
        return False
    first = min(np.searchsorted(hv, knee), len(hv) - 2)
    end_slope = (efficiency[-1] - efficiency[first]) / (hv[-1] - hv[first])
    return bool(end_slope < STEEPEST_END * plateau * slope / 4)
