"""Fitting the model's parameters to a measured efficiency curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client
from scipy.optimize import least_squares

from rccscan.analysis.curves import along_voltage, positive_errors, shared_event_covariance
from rccscan.errors import FitWarning, collected_warnings, warn
from rccscan.execution.cluster import chosen_client
from rccscan.execution.progress import Progress
from rccscan.grid.kinds import Number
from rccscan.grid.parameters import PARAMETERS, VOLTAGE_PARAMETERS
from rccscan.physics.arrays import Floats
from rccscan.physics.statistics import wilson_error
from rccscan.scan import Scan

# Relative changes that move a curve by a few points: far above the grain of counted events, and
# still in the linear range. Parameters are fitted in log, in units of these.
STEPS = {
    "gas_scale": 0.01,
    "pressure": 0.003,
    "temperature": 0.003,
    "gap": 0.005,
    "threshold": 0.1,
    "radius": 0.05,
    "electrode_thickness": 0.1,
    "permittivity": 0.1,
    "angle": 0.03,
    "impact": 0.03,
    "resistivity": 0.1,
}
SEARCH = np.arange(-80.0, 81, 10)  # in steps, for a start from which the curve is in sight
LARGEST_FACTOR = 1000
INSEPARABLE = 0.95  # correlation
RIDGE = 1e-9  # keeps the fit invertible; a parameter that only this holds has an infinite error
POOR_RESIDUAL = 0.05  # in efficiency


@dataclass(frozen=True)
class Calibration:
    """The outcome of `calibrate`.

    Attributes
    ----------
    parameters, errors : dict
        The fitted values and their errors, in the units of `Scan`, with ``plateau_factor``.
    reduced_chi2 : float
        The chi-square for each degree of freedom. It is NaN if the measurement has no errors.
    scan : Scan
        The scan with the fitted values. Use its ``replace`` to predict other conditions.
    curve : xarray.Dataset
        The result of that scan, with its efficiency multiplied by the plateau factor.

    Examples
    --------
    >>> from rccscan import Scan, calibrate
    >>> chamber = Scan(hv=range(5000, 7001, 200), gap=1, method="exact")
    >>> fit = calibrate(chamber, chamber.replace(gas_scale=0.85).compute())
    >>> round(fit.scan.parameters["gas_scale"], 3)
    0.85
    """

    parameters: dict[str, float]
    errors: dict[str, float]
    reduced_chi2: float
    scan: Scan
    curve: xr.Dataset

    def __repr__(self) -> str:
        fitted = (f"{n} = {v:.5g} ± {self.errors[n]:.2g}" for n, v in self.parameters.items())
        return f"Calibration({', '.join(fitted)}, reduced_chi2 = {self.reduced_chi2:.3g})"


def calibrate(
    scan: Scan,
    measured: xr.Dataset,
    fit: Sequence[str] | str = ("gas_scale",),
    *,
    client: Client | None = None,
    progress: Progress = False,
) -> Calibration:
    """Fit parameters of one chamber to its measured efficiency curve.

    A plateau factor of at most 1, which stands for dead area, is always fitted too. The errors
    include the simulation's sampling noise, and grow with a reduced chi-square above 1.

    Parameters
    ----------
    scan : Scan
        The chamber and the starting values. It is computed at the measured voltages.
    measured : xarray.Dataset
        One curve of ``efficiency`` along ``hv`` in V, as `read_hv_scan` gives it.
    fit : str or list of str
        The parameters to fit: any of ``gas_scale``, ``pressure``, ``temperature``, ``gap``,
        ``threshold``, ``radius``, ``electrode_thickness``, ``permittivity``, ``angle``, ``impact``
        and, for a scan with a ``rate``, ``resistivity``.
    client, progress
        As for `Scan.compute`.

    Returns
    -------
    Calibration
        A `FitWarning` is given if the fit is poor, or the data do not determine a parameter.

    Raises
    ------
    ValueError
        If there are several chambers or curves, too few points, or a parameter cannot be fitted.

    Examples
    --------
    >>> from rccscan import Scan, calibrate
    >>> chamber = Scan(hv=range(5000, 7001, 200), gap=1, rate=1000, method="exact")
    >>> measured = chamber.replace(resistivity=2e11).compute()
    >>> f"{calibrate(chamber, measured, 'resistivity').parameters['resistivity']:.1e}"
    '2.0e+11'
    """
    names = list(dict.fromkeys([fit] if isinstance(fit, str) else fit))
    names = [name for name in names if name != "plateau_factor"]
    hv, efficiency, sigma = _measured_curve(measured, len(names) + 1)
    n_events, is_sampled = scan.parameters["n_events"], scan.parameters["method"] == "sampled"
    noise = wilson_error(efficiency * n_events, n_events) * is_sampled
    weights = np.ones(len(hv)) if sigma is None else 1 / np.hypot(sigma, noise)

    with chosen_client(client) as client:
        model = _Model(scan, names, hv, client, progress)

        def residuals(x: Floats) -> Floats:
            return (x[-1] * model.curve(x[:-1]) - efficiency) * weights

        def jacobian(x: Floats) -> Floats:
            return (
                np.column_stack([*(x[-1] * model.slopes(x[:-1])), model.curve(x[:-1])])
                * weights[:, None]
            )

        found = least_squares(
            residuals,
            [*model.search(efficiency), np.clip(efficiency.max(), 0.01, 0.99)],
            jacobian,
            bounds=([*model.low, 0], [*model.high, 1]),
            x_scale=[*np.ones(len(names)), 0.02],
            ftol=1e-4,
            xtol=1e-4,
            max_nfev=40,
        )
        values = model.values(found.x[:-1])
        simulated = model.curve(found.x[:-1])
        swept = {} if scan.sizes.keys() & {"hv", "field"} else {"hv": hv}
        fitted = scan.replace(**values | swept)
        curve = fitted.compute(client, progress=progress)

    factor = float(found.x[-1])
    scatter = float(found.fun @ found.fun) / (len(hv) - len(found.x))
    variance = np.full(len(hv), scatter) if sigma is None else sigma**2
    sampling = factor**2 * shared_event_covariance(simulated, n_events) * is_sampled
    data_covariance = np.diag(variance) + sampling
    inverse = np.linalg.inv(found.jac.T @ found.jac + RIDGE * np.eye(len(found.x)))
    influence = inverse @ found.jac.T * weights
    spread = np.sqrt((influence @ data_covariance @ influence.T).diagonal())
    spread[inverse.diagonal() > 1e-3 / RIDGE] = np.inf
    spread *= 1 if sigma is None else np.sqrt(max(scatter, 1))

    errors = {name: float(values[name] * STEPS[name] * spread[i]) for i, name in enumerate(names)}
    result = Calibration(
        values | {"plateau_factor": factor},
        errors | {"plateau_factor": float(spread[-1])},
        np.nan if sigma is None else scatter,
        fitted,
        _scaled(curve, factor),
    )
    _warn_of_doubts(result, inverse, found.fun / weights, found.success)
    return result


class _Model:
    """A chamber's efficiency at fixed voltages, against ``x``: its fitted parameters in steps."""

    def __init__(
        self, scan: Scan, names: list[str], hv: Floats, client: Client, progress: Progress
    ) -> None:
        given = {n: v[0] if n in scan.sizes else v for n, v in scan.parameters.items()}
        if several := [
            n for n, size in scan.sizes.items() if size > 1 and n not in VOLTAGE_PARAMETERS
        ]:
            raise ValueError(
                f"calibrate fits one chamber, but the scan has several values of "
                f"{', '.join(several)}: choose one with scan.replace(...)."
            )
        given = {name: value for name, value in given.items() if name not in VOLTAGE_PARAMETERS}
        if "resistivity" in names and not given.get("rate"):
            raise ValueError(
                "resistivity cannot be fitted without a rate: give the scan the rate at which the "
                "curve was measured, in Hz/cm², as in scan.replace(rate=1000)."
            )
        given.setdefault("gas_scale", given["gas"].scale)
        for name in names:
            if name not in STEPS:
                raise ValueError(f"{name!r} cannot be fitted: choose from {', '.join(STEPS)}.")
            if not 0 < given[name] < np.inf:
                raise ValueError(
                    f"A fit cannot start from {name}={given[name]}: give a finite value above 0."
                )
        self.given: dict[str, Any] = given | {"hv": hv, "timing": False}
        self.names = names
        self.client, self.progress = client, progress
        self.known: dict[bytes, Floats] = {}
        ranges = np.array([self._range(name) for name in names]).reshape(-1, 2)
        self.low, self.high = ranges.T

    def _range(self, name: str) -> Floats:
        about, start = PARAMETERS[name], self.given[name]
        assert isinstance(about, Number)
        ends = [max(about.low, start / LARGEST_FACTOR), min(about.high, start * LARGEST_FACTOR)]
        # One step inside, which the slopes need.
        return np.log(np.array(ends) / start) / STEPS[name] + [1.01, -1.01]

    def values(self, x: Floats) -> dict[str, float]:
        return {n: float(self.given[n] * np.exp(STEPS[n] * x[i])) for i, n in enumerate(self.names)}

    def _compute(self, x: Floats, varied: int | None = None, to: Floats | None = None) -> Floats:
        """Efficiency as (hv,), or as (value, hv) with one parameter ``varied``."""
        changes: dict[str, Any] = {**self.values(x)}
        if varied is not None and to is not None:
            name = self.names[varied]
            changes[name] = self.given[name] * np.exp(STEPS[name] * to)
        with collected_warnings():  # the final curve repeats those that matter
            ds = Scan(**self.given | changes).compute(self.client, progress=self.progress)
        if varied is None and ds.status.any() and not self.known:
            raise ValueError(
                "The scan cannot be computed at every measured voltage: check its chamber and gas."
            )
        return ds.efficiency.transpose(..., "hv").fillna(0).values

    def curve(self, x: Floats) -> Floats:
        if x.tobytes() not in self.known:
            self.known[x.tobytes()] = self._compute(x)
        return self.known[x.tobytes()]

    def slopes(self, x: Floats) -> Floats:
        return np.array(
            [
                np.diff(self._compute(x, i, x[i] + np.array([-1, 1])), axis=0)[0] / 2
                for i in range(len(x))
            ]
        )

    def search(self, efficiency: Floats) -> Floats:
        """Far from the data a curve is flat, so the strongest parameter is first tried widely."""
        x = np.clip(np.zeros(len(self.names)), self.low, self.high)
        if self.names:
            i = min(range(len(x)), key=lambda i: list(STEPS).index(self.names[i]))
            tried = np.unique(np.clip(SEARCH, self.low[i], self.high[i]))
            tried = tried[np.argsort(abs(tried))]  # of equally good ones, the nearest wins
            misfit = self._compute(x, i, tried) * efficiency.max() - efficiency
            x[i] = tried[(misfit**2).sum(axis=1).argmin()]
        return x


def _measured_curve(measured: xr.Dataset, n_fitted: int) -> tuple[Floats, Floats, Floats | None]:
    measured, sweep = along_voltage(measured)
    measured = measured.squeeze([d for d, n in measured.sizes.items() if n == 1 and d != sweep])
    if measured.efficiency.ndim > 1:
        raise ValueError(
            f"measured has the dimensions {measured.efficiency.dims}: select one curve."
        )
    measured = measured.dropna(sweep, subset=["efficiency"])
    efficiency = measured.efficiency.values
    if len(efficiency) <= n_fitted or not 0 < efficiency.max() <= 1:
        raise ValueError(
            f"measured needs more than {n_fitted} points, from 0 to 1 and not all 0, "
            f"but has {efficiency}."
        )
    errors = measured.get("efficiency_error", measured.efficiency * np.nan).values
    return measured.hv.values, efficiency, positive_errors(errors)


def _scaled(curve: xr.Dataset, factor: float) -> xr.Dataset:
    scaled = {
        n: curve[n].copy(data=curve[n].values * factor) for n in ("efficiency", "efficiency_error")
    }
    return curve.assign(scaled).assign_attrs(plateau_factor=factor)


def _warn_of_doubts(
    result: Calibration, covariance: Floats, residuals: Floats, converged: bool
) -> None:
    names = list(result.parameters)
    correlation = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    doubts = [
        f"The data cannot separate {names[i]} from {names[j]} (correlation "
        f"{correlation[i, j]:+.3f}): fix one of them, or measure more of the curve."
        for i, j in combinations(range(len(names)), 2)
        if abs(correlation[i, j]) > INSEPARABLE
    ]
    doubts += [
        f"The data do not determine {name}: its error exceeds its value."
        for name in names
        if result.errors[name] > result.parameters[name]
    ]
    worst = abs(residuals).max()
    if not converged:
        doubts.append("The fit did not converge: start nearer, or fit fewer parameters.")
    elif worst > POOR_RESIDUAL and not result.reduced_chi2 < 3:
        doubts.append(
            f"The fitted curve misses the data by up to {worst:.0%}: check the chamber's "
            "parameters. Measured curves rise more like those with fluctuations=True."
        )
    if doubts:
        warn(" ".join(doubts), FitWarning)
