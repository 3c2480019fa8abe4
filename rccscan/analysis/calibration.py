"""Calibrating the model to measured curves, and predicting from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client

from rccscan.analysis import fit_checks
from rccscan.analysis.campaign import CURRENT, Pair, paired
from rccscan.analysis.fitting import NEED_A_RATE, STEPS, Fit
from rccscan.analysis.prediction import plateau_keys, predict_calibrated
from rccscan.errors import FitWarning, ParameterWarning, collected_warnings, warn
from rccscan.execution.cluster import chosen_client
from rccscan.execution.progress import Progress
from rccscan.grid.parameters import VOLTAGE_PARAMETERS
from rccscan.grid.realistic import MODEL
from rccscan.scan import Scan

__all__ = ["STEPS", "Calibration", "calibrate"]


@dataclass(frozen=True)
class Calibration:
    """The outcome of `calibrate`.

    Attributes
    ----------
    parameters, errors : dict
        The fitted values and their errors, in the units of `Scan`. ``plateau_factor`` belongs to
        the first curve, and ``plateau_factor_1`` and so on to the others.
    covariance : pandas.DataFrame
        The covariance of those values, labelled by their names.
    reduced_chi2 : float
        The chi-square for each degree of freedom. It is NaN if the measurement has no errors.
    problems : tuple of str
        The reasons not to use the fit: it missed the data, did not converge, or left a value
        undetermined or unphysical.
    scans : tuple of Scan
        The scan of each curve, with the fitted values. A scan that has no range of voltages takes
        the measured ones, but a realistic scan keeps its target efficiency.
    curves : tuple of xarray.Dataset
        Each of those along its range of voltages, or else along the measured ones, with its
        efficiency multiplied by its plateau factor.
    measured : tuple of xarray.Dataset
        The measured curve that each was fitted to.
    scan, curve
        The first of ``scans`` and of ``curves``.

    Examples
    --------
    >>> from rccscan import Scan, calibrate
    >>> chamber = Scan(hv=range(5000, 7001, 200), gap=1, method="exact")
    >>> fit = calibrate(chamber, chamber.replace(gas_scale=0.85).compute())
    >>> fit.valid, round(fit.scan.parameters["gas_scale"], 3)
    (True, 0.85)
    """

    parameters: dict[str, float]
    errors: dict[str, float]
    reduced_chi2: float
    scan: Scan
    curve: xr.Dataset
    covariance: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    problems: tuple[str, ...] = ()
    scans: tuple[Scan, ...] = ()
    curves: tuple[xr.Dataset, ...] = ()
    measured: tuple[xr.Dataset, ...] = ()
    _target: Any = None  # the first scan's target efficiency, if it had one
    _has_currents: bool = False

    @property
    def valid(self) -> bool:
        """Whether the fit can be used, which is so if it has no ``problems``."""
        return not self.problems

    def predict(
        self, *, client: Client | None = None, progress: Progress = None, **changes: Any
    ) -> xr.Dataset:
        """Predict the calibrated chamber under other conditions, with its 68 % band.

        The band joins the fit's covariance with what the model is known to miss when the gas, the
        threshold or the rate changes. The efficiency includes the plateau factor, which is
        interpolated between the measured rates. A target efficiency is that of the live area.

        Parameters
        ----------
        client, progress
            As for `Scan.compute`.
        **changes
            Any keywords of `Scan`, which replace those of the first scan. Unless they give other
            voltages, it stays on its range of voltages or at its target efficiency. A ``rate``
            is of the background that was measured. Another value of a fitted parameter gives up
            the calibration, and its narrow band.

        Returns
        -------
        xarray.Dataset
            As from `predict`. A `FitWarning` is given if the fit is not ``valid``.

        Raises
        ------
        ValueError, TypeError
            As `Scan` does.

        Examples
        --------
        >>> from rccscan import Scan, calibrate
        >>> chamber = Scan.realistic(target_efficiency=0.95, gap=2, n_layers=2, threshold=143)
        >>> measured = chamber.replace(gap=1.95, hv=range(8800, 9801, 200)).compute()
        >>> ds = calibrate(chamber, measured, "gap").predict(gas=["standard", "ECO2"])
        >>> (ds.hv_high - ds.hv).round(-2).values
        array([  0., 400.])
        """
        if not self.valid:
            warn(f"This prediction rests on a failed fit. {' '.join(self.problems)}", FitWarning)
        if self._target is not None and all(changes.get(n) is None for n in VOLTAGE_PARAMETERS):
            changes["target_efficiency"] = self._target
        scans = self.scans or [self.scan]
        loaded = next((one for one in scans if one.parameters.get("rate")), self.scan)
        background = loaded.parameters["background"]
        if "rate" in changes:
            changes.setdefault("background", background)
        kinds = set(np.ravel(changes.get("background", background)).tolist())
        if kinds != {background} and "background_ionisation" in self.parameters.keys() - changes:
            if background in kinds:
                raise ValueError(
                    f"background={changes['background']!r} has several kinds, but the ionisation "
                    f"was fitted for {background!r} alone: predict each kind on its own."
                )
            changes["background_ionisation"] = None
        kept = [name for name in self.covariance.index if name not in changes]
        return predict_calibrated(
            self.scan.replace(**changes),
            scans,
            self.covariance.loc[kept, kept],
            plateau_factors=[self.parameters[key] for key in plateau_keys(len(scans))],
            has_currents=self._has_currents,
            overruled=[name for name in self.parameters if name in changes.keys() - NEED_A_RATE],
            client=client,
            progress=progress,
        )

    def __repr__(self) -> str:
        fitted = (f"{n} = {v:.5g} ± {self.errors[n]:.2g}" for n, v in self.parameters.items())
        text = f"Calibration({', '.join(fitted)}, reduced_chi2 = {self.reduced_chi2:.3g})"
        return text if self.valid else f"{text}\nNot valid. {' '.join(self.problems)}"


def calibrate(
    scan: Scan | Sequence[Scan],
    measured: xr.Dataset | Sequence[xr.Dataset],
    fit: Sequence[str] | str = ("gas_scale",),
    *,
    client: Client | None = None,
    progress: Progress = False,
) -> Calibration:
    """Fit parameters of a chamber to one measured curve, or to a whole campaign of them.

    Each curve also gets a plateau factor of at most 1, which stands for dead area. The errors
    include the simulation's sampling noise, and grow with a reduced chi-square above 1.

    Parameters
    ----------
    scan : Scan or list of Scan
        The chamber and the starting values, with the gas, threshold and rate of the measurement.
        It is computed at the measured voltages.
    measured : xarray.Dataset or list of xarray.Dataset
        ``efficiency`` along ``hv`` in V, as `read_hv_scan` gives it. Two lists pair up in their
        order. One scan and one Dataset pair up along the dimensions that they share, such as
        ``gas``. A ``total_current_density`` in nA/cm², less the dark current, is fitted too where
        it is not NaN. Its error is ``total_current_density_error``, but at least 10 %.
    fit : str or list of str
        The parameters to fit: any of ``gas_scale``, ``pressure``, ``temperature``, ``gap``,
        ``threshold``, ``signal_share``, ``radius``, ``electrode_thickness``, ``permittivity``,
        ``angle``, ``impact`` and, under a ``rate``, ``resistivity`` and ``background_ionisation``.
        For a realistic chamber, fit ``gap``. Where the scans start from different values, they
        keep their ratios, and the first one's value is reported.
    client, progress
        As for `Scan.compute`.

    Returns
    -------
    Calibration
        A `FitWarning` is given if it is not ``valid``, if it follows the data poorly, or if the
        data cannot separate two parameters.

    Raises
    ------
    ValueError
        If scans and curves do not pair up, there are too few points, or a parameter cannot be
        fitted.

    Examples
    --------
    >>> from rccscan import Scan, calibrate
    >>> chamber = Scan(hv=range(5000, 7001, 200), gap=1, rate=[0, 1000], method="exact")
    >>> measured = chamber.replace(gap=1.02, resistivity=2e11).compute()
    >>> fit = calibrate(chamber, measured, ["gap", "resistivity"])
    >>> f"{fit.parameters['gap']:.2f} mm, {fit.parameters['resistivity']:.1e} Ω·cm"
    '1.02 mm, 2.0e+11 Ω·cm'
    """
    names = list(dict.fromkeys([fit] if isinstance(fit, str) else fit))
    names = [name for name in names if name != "plateau_factor"]
    pairs = paired(scan, measured)
    keys = [*names, *plateau_keys(len(pairs))]
    with chosen_client(client) as client:
        solution = Fit(pairs, names, client, progress).solve()
        each = zip(pairs, solution.changes, solution.values[len(names) :].tolist(), strict=True)
        scans, curves = zip(*(_fitted(*one, client, progress) for one in each), strict=True)
    if doubts := fit_checks.doubts(solution, keys, pairs):
        warn(" ".join(doubts), FitWarning)
    return Calibration(
        dict(zip(keys, solution.values.tolist(), strict=True)),
        dict(zip(keys, np.sqrt(solution.covariance.diagonal()).tolist(), strict=True)),
        solution.reduced_chi2,
        scans[0],
        curves[0],
        pd.DataFrame(solution.covariance, keys, keys),
        tuple(fit_checks.problems(solution, keys, pairs)),
        scans,
        curves,
        tuple(pair.curve for pair in pairs),
        pairs[0].scan.parameters.get("target_efficiency"),
        any(miss.measured.name == CURRENT for miss in solution.misses),
    )


def _fitted(
    pair: Pair, changes: dict[str, Any], factor: float, client: Client, progress: Progress
) -> tuple[Scan, xr.Dataset]:
    """A pair's scan with the fitted values, and its curve with the plateau factor."""
    with collected_warnings(ParameterWarning):  # given when the scan was declared
        swept = scan = pair.scan.replace(**changes)
        if not scan.sizes.keys() & {"hv", "field"}:
            swept = scan.replace(hv=pair.curve.hv.values[pair.curve.efficiency.notnull().values])
    curve = swept.compute(client, progress=progress)
    for name in ("efficiency", "efficiency_error"):
        curve[name] = curve[name].copy(data=curve[name].values * factor)
    given = pair.keywords
    is_realistic = all(given.get(name) == value for name, value in MODEL.items())
    keeps_target = is_realistic and "target_efficiency" in scan.parameters
    return scan if keeps_target else swept, curve.assign_attrs(plateau_factor=factor)
