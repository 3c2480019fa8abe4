"""The sigmoid fit by which the field quotes a working point."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import isotonic_regression, leastsq
from scipy.special import expit, logit

from rccscan.analysis.curves import (
    along_voltage,
    band_curves,
    edge_attrs,
    is_simulated,
    positive_errors,
    shared_event_covariance,
    stacked,
)
from rccscan.errors import FitWarning, collected_warnings, warn
from rccscan.grid.variables import Variable
from rccscan.physics.arrays import Floats
from rccscan.physics.quantities import magnitude
from rccscan.physics.statistics import wilson_error

KNEE = np.log(19)  # the sigmoid is at 95 % of its plateau at hv50 + KNEE / slope
FEWEST_POINTS = 4
LOWEST_PLATEAU, HIGHEST_PLATEAU = 0.05, 1.05
# The knee is fixed if its error is under both of these shares.
LARGEST_ERROR_OF_KNEE, LARGEST_ERROR_OF_RANGE = 0.05, 0.25
FAINTEST_RISE = 4  # in errors of one point; a smaller rise is noise on a flat curve
# A curve turns over if the last quarter of its rise takes this many times the voltage of a middle
# quarter. A straight ramp has 1, and a sigmoid that ends at its knee has 2.
LEAST_SLOWING = 1.45
PLATEAU_BAND = 0.02  # the data's plateau is the mean of the points this near to their top
# The data contradict a knee if theirs lies this far from it, and so many errors.
CONTRADICTION_VOLTS, CONTRADICTION_ERRORS = 100, 2
USUAL_TRIGGERS = 400  # behind a point that has no error
FINE_VOLTAGES = 200

FITTED = {
    "plateau": Variable("Plateau", "", "Efficiency that the sigmoid tends to"),
    "hv50": Variable("Voltage at half the plateau", "V", "Midpoint of the sigmoid"),
    "slope": Variable("Sigmoid slope", "1/V", "Steepness of the sigmoid"),
    "knee": Variable("Knee", "V", "Where the sigmoid reaches 95 % of its plateau"),
    "working_point": Variable("Working point", "V", "Knee plus offset"),
}
BANDED = ("hv50", "knee", "working_point")
RESULTS = {
    **FITTED,
    **{f"{name}_error": v._replace(label=f"{v.label}, error") for name, v in FITTED.items()},
    "efficiency_at_working_point": Variable(
        "Efficiency at the working point", "", "Read from the curve itself; NaN beyond its end"
    ),
    "reduced_chi2": Variable("Reduced chi-square", "", "Of the sigmoid; NaN without errors"),
    "data_knee": Variable(
        "Knee of the data", "V", "Where the points themselves reach 95 % of their plateau"
    ),
    "knee_contradicted": Variable(
        "Knee contradicted",
        "",
        "1 where `data_knee` lies so far from `knee` that it is better, else 0",
    ),
}


def working_point(
    ds: xr.Dataset, offset: float = 150, *, weighted: bool | None = None
) -> xr.Dataset:
    """Fit ``plateau / (1 + exp(−slope (hv − hv50)))`` to every efficiency curve in ``ds``.

    The knee is where this sigmoid reaches 95 % of its plateau. A curve gives NaN, with a
    ``FitWarning``, unless it turns over, its knee lies among its voltages, and the knee's error is
    under 5 % of the knee and under a quarter of the range of voltages.

    A curve that climbs slowly after its rise is no sigmoid, and the knee comes out too low. So
    ``data_knee`` gives where the points themselves reach 95 % of their plateau, and
    ``knee_contradicted`` is 1 where that is over 100 V from the knee. A measured curve then gives a
    ``FitWarning``. A simulated one does not, since its plateau never stops climbing.

    Parameters
    ----------
    ds : xarray.Dataset
        A result of ``Scan.compute`` or ``read_hv_scan``. Points that are NaN are left out.
    offset : float
        How far the working point lies above the knee, in V.
    weighted : bool, optional
        Whether the points are weighted by their errors. By default measured curves are, and
        simulated ones are not, because their voltages share the same events. A simulated curve is
        known by its coordinates, so losing the attributes changes nothing.

    Returns
    -------
    xarray.Dataset
        ``plateau``, ``hv50`` (V), ``slope`` (1/V), ``knee`` (V) and ``working_point`` (V), each
        with its ``_error``, and ``efficiency_at_working_point``, ``reduced_chi2``, ``data_knee``
        (V) and ``knee_contradicted``. It has the dimensions of ``ds`` other than the voltage.
        From a result of ``predict``, the three voltages also have ``_low`` and ``_high``, which are
        NaN where that edge of the band does not turn over within the voltages.

    Raises
    ------
    ValueError
        If ``ds`` holds no efficiency along a voltage, or an argument is not allowed.

    Examples
    --------
    >>> import xarray as xr
    >>> from rccscan import working_point
    >>> efficiency = [0.014, 0.081, 0.344, 0.745, 0.924, 0.962, 0.969]
    >>> ds = xr.Dataset({"efficiency": ("hv", efficiency)}, {"hv": range(6650, 7551, 150)})
    >>> fit = working_point(ds)
    >>> round(fit.knee.item()), round(fit.working_point.item())
    (7246, 7396)
    """
    shift = magnitude("offset", offset, "V")
    if shift.ndim or not np.isfinite(shift):
        raise ValueError(f"offset={offset!r} is not allowed: give one number, in V.")
    if weighted is not None and not isinstance(weighted, bool | np.bool_):
        raise ValueError(f"weighted={weighted!r} is not allowed: give True, False or None.")
    _check_has_voltages(ds)
    ds, sweep = along_voltage(ds)
    like = ds.efficiency
    errors = ds.get("efficiency_error", like * np.nan)
    if weighted and not (errors > 0).any():
        warn("The efficiencies have no errors to weight by, so the fit is unweighted.", FitWarning)
    simulated = is_simulated(ds)
    weighted = not simulated if weighted is None else weighted

    fits = np.full((like.size // like.shape[-1], len(RESULTS)), np.nan)
    rows = zip(fits, stacked(ds.hv, like), stacked(like, like), stacked(errors, like), strict=True)
    for fit, hv, efficiency, error in rows:
        known = np.isfinite(hv + efficiency)
        hv, efficiency, error = hv[known], efficiency[known], error[known]
        if len(hv) >= FEWEST_POINTS and efficiency.max() >= LOWEST_PLATEAU:
            sigma = positive_errors(error)
            weights = 1 / sigma if weighted and sigma is not None else np.ones(len(hv))
            n_events = _n_events(efficiency, error, ds.attrs.get("n_events")) if simulated else None
            fit[:] = _fit(_Curve(hv, efficiency, sigma, weights, n_events), float(shift))
    if failed := int(np.isnan(fits[:, 0]).sum()):
        warn(
            f"{failed:,} of {len(fits):,} curves do not fix their knee, and give NaN. "
            "The voltages must lead, in several steps, from the rise onto the plateau.",
            FitWarning,
        )
    results = {
        name: (like.dims[:-1], values.reshape(like.shape[:-1]), about.attrs)
        for (name, about), values in zip(RESULTS.items(), fits.T, strict=True)
    }
    found = xr.Dataset(results, ds.drop_dims(sweep).coords, ds.attrs | {"offset": float(shift)})
    if not simulated:
        _warn_of_contradictions(found)
    for edge, curves in band_curves(ds).items():
        with collected_warnings():  # an edge that lies beyond the voltages is NaN
            of_edge = working_point(curves.to_dataset(name="efficiency"), offset, weighted=False)
        for name in BANDED:
            found[f"{name}_{edge}"] = of_edge[name].assign_attrs(
                edge_attrs(FITTED[name].attrs, edge)
            )
    return found


def _warn_of_contradictions(fits: xr.Dataset) -> None:
    if not (count := int(fits.knee_contradicted.sum())):
        return
    miss = abs(fits.data_knee - fits.knee).where(fits.knee_contradicted == 1, 0)
    worst = fits.isel(
        dict(zip(miss.dims, np.unravel_index(miss.values.argmax(), miss.shape), strict=True))
    )
    which = f" in {count:,} of {fits.knee.size:,} curves. At worst they" if fits.dims else ". They"
    warn(
        f"The data contradict the sigmoid's knee{which} reach 95 % of their plateau at "
        f"{worst.data_knee.item():.0f} V, and the sigmoid at {worst.knee.item():.0f} V. "
        "Take data_knee plus the offset as the working point.",
        FitWarning,
    )


def _check_has_voltages(ds: xr.Dataset) -> None:
    if not isinstance(ds, xr.Dataset) or "hv" in ds.coords:
        return
    if "target_efficiency" in ds.coords:
        raise ValueError(
            "This result has one voltage for each target_efficiency, and no curve to fit. Read "
            "that voltage from ds.hv, or scan a range of hv to find a working point."
        )
    if "field" in ds.dims:
        raise ValueError(
            "This scan lists fields, and a working point is a voltage. Give the thickness of gas "
            "in mm when you read the file, as in read_hv_scan(path, gap=2)."
        )


def _n_events(efficiency: Floats, errors: Floats, stated: int | None) -> float | None:
    """The events behind a simulated curve, from its Wilson errors; infinite if it is exact."""
    if (errors == 0).all():
        return np.inf
    if not (errors > 0).all():
        return stated
    half = efficiency * (1 - efficiency) / (2 * errors**2) - 1
    counts = half + np.sqrt(np.maximum(half**2 - 1 + 0.25 / errors**2, 0))
    if np.ptp(counts) < 1e-6 * counts[0]:
        return max(round(counts[0]), 1)
    # The curve has been scaled, which changes the errors least on the rise.
    return stated or max(counts[abs(efficiency - efficiency.max() / 2).argmin()], 1)


class _Curve(NamedTuple):
    """One curve, and its sigmoid against the parameters (plateau, hv50, slope)."""

    hv: Floats
    efficiency: Floats
    sigma: Floats | None
    weights: Floats
    n_events: float | None  # that all voltages share; None if the points are independent

    def sigmoid(self, p: Floats) -> Floats:
        return p[0] * expit(p[2] * (self.hv - p[1]))

    def residuals(self, p: Floats) -> Floats:
        return (self.sigmoid(p) - self.efficiency) * self.weights

    def jacobian(self, p: Floats) -> Floats:
        shape = expit(p[2] * (self.hv - p[1]))
        rise = p[0] * shape * (1 - shape)
        return np.array([shape, -p[2] * rise, (self.hv - p[1]) * rise]) * self.weights

    def starts(self) -> Iterator[list[float]]:
        """First guesses: from the whole rise, and then for a curve that begins part way up."""
        top, hv = self.efficiency.max(), self.hv
        rising = np.maximum.accumulate(self.efficiency)
        low, middle, high = np.interp([0.2 * top, 0.5 * top, 0.8 * top], rising, hv)
        if high > low:
            yield [top, middle, 2 * np.log(4) / (high - low)]
        first = rising[0] / top
        if 0.2 < first < 0.95 and (knee := np.interp(0.95 * top, rising, hv)) > hv[0]:
            slope = (KNEE - logit(first)) / (knee - hv[0])
            yield [top, knee - KNEE / slope, slope]

    def noise(self, fitted: Floats) -> tuple[Floats, float]:
        """The covariance of the points, and the reduced chi-square of ``fitted``."""
        found, n = self.efficiency, self.n_events
        squares = (fitted - found) ** 2 / (len(found) - 3)
        if n == np.inf:
            return np.zeros((len(found), len(found))), np.nan
        if n:
            variance = np.maximum(fitted * (1 - fitted), found * (1 - found)) + 1 / n
            return shared_event_covariance(found, int(n)), (squares / variance).sum() * n
        if self.sigma is None:
            return np.eye(len(found)) * squares.sum(), np.nan
        chi2 = (squares / self.sigma**2).sum()
        return np.diag(self.sigma**2) * max(chi2, 1), chi2


def _fit(curve: _Curve, offset: float) -> Floats:
    """One row of RESULTS."""
    for start in curve.starts():
        best, *_, outcome = leastsq(
            curve.residuals, start, Dfun=curve.jacobian, col_deriv=True, full_output=True
        )
        if outcome > 4 or not _turns_over(curve, best):
            continue
        fitted, jacobian = curve.sigmoid(best), curve.jacobian(best)
        noise, chi2 = curve.noise(fitted)
        try:
            influence = np.linalg.solve(jacobian @ jacobian.T, jacobian) * curve.weights
        except np.linalg.LinAlgError:
            continue
        of_knee = influence[1] - KNEE / best[2] ** 2 * influence[2]
        influence = np.vstack([influence, of_knee, of_knee])
        errors = np.sqrt(np.maximum((influence @ noise * influence).sum(axis=1), 0))

        hv, knee = curve.hv, best[1] + KNEE / best[2]
        allowed = min(LARGEST_ERROR_OF_KNEE * knee, LARGEST_ERROR_OF_RANGE * (hv[-1] - hv[0]))
        rises = fitted[-1] - fitted[0] > FAINTEST_RISE * np.sqrt(abs(noise[0, 0]))
        if rises and errors[-1] < allowed:
            reached = np.interp(knee + offset, hv, curve.efficiency, left=np.nan, right=np.nan)
            second_opinion = _data_knee(curve, best, knee)
            return np.array([*best, knee, knee + offset, *errors, reached, chi2, *second_opinion])
    return np.full(len(RESULTS), np.nan)


def _data_knee(curve: _Curve, fit: Floats, knee: float) -> tuple[float, bool]:
    """Where the points reach 95 % of their own plateau, and whether that contradicts ``knee``."""
    hv, found = curve.hv, curve.efficiency
    rising = isotonic_regression(found, weights=curve.weights**2).x
    errors = curve.sigma
    if errors is None:
        usual = wilson_error(rising.clip(0, 1) * USUAL_TRIGGERS, USUAL_TRIGGERS)
        errors = np.zeros(len(hv)) if curve.n_events else usual
    on_top = rising >= rising[-1] - max(PLATEAU_BAND * rising[-1], 2 * errors[-1])
    # The points are taken to bend as the sigmoid does, so that wide steps cause no bias.
    misses = rising - curve.sigmoid(fit)
    level = expit(KNEE) * (fit[0] + misses[on_top].mean())
    fine = np.union1d(np.linspace(hv[0], hv[-1], FINE_VOLTAGES), hv)
    bent = np.maximum.accumulate(curve._replace(hv=fine).sigmoid(fit) + np.interp(fine, hv, misses))
    own = float(np.interp(level, bent, fine))
    error = np.hypot(np.interp(own, hv, errors), errors[on_top].mean() / np.sqrt(on_top.sum()))
    is_beyond_errors = abs(np.interp(knee, fine, bent) - level) > CONTRADICTION_ERRORS * error
    return own, bool(abs(own - knee) > CONTRADICTION_VOLTS and is_beyond_errors)


def _turns_over(curve: _Curve, fit: Floats) -> bool:
    """Whether the knee lies among the voltages, and the data themselves level off."""
    plateau, hv50, slope = fit
    if slope <= 0 or not LOWEST_PLATEAU < plateau < HIGHEST_PLATEAU:
        return False
    reduced = slope * (curve.hv - hv50)
    if not reduced[0] < KNEE <= reduced[-1] or (abs(reduced) < 2 * KNEE).sum() < 2:
        return False
    rising = np.maximum.accumulate(curve.efficiency)
    levels = rising[0] + np.array([0.25, 0.75]) * (rising[-1] - rising[0])
    low, high = np.interp(levels, rising, curve.hv)
    return bool(curve.hv[-1] - high > LEAST_SLOWING * (high - low) / 2)
