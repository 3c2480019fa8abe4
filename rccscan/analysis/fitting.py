"""The least-squares fit of the model's parameters to measured curves."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from distributed import Client
from scipy.optimize import least_squares

from rccscan.analysis.campaign import Pair, Readings, readings
from rccscan.analysis.curves import shared_event_covariance
from rccscan.errors import collected_warnings
from rccscan.execution.progress import Progress
from rccscan.grid.kinds import Number
from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.arrays import Floats
from rccscan.physics.statistics import wilson_error
from rccscan.scan import Scan

# Relative changes that move a curve by a few points: far above the grain of counted events, and
# still in the linear range. Parameters are fitted in log, in units of these. The strongest lead.
STEPS = {
    "gas_scale": 0.01,
    "pressure": 0.003,
    "temperature": 0.003,
    "gap": 0.005,
    "threshold": 0.1,
    "signal_share": 0.1,
    "radius": 0.05,
    "electrode_thickness": 0.1,
    "permittivity": 0.1,
    "angle": 0.03,
    "impact": 0.03,
    "resistivity": 0.1,
    "background_ionisation": 0.1,
}
NEED_A_RATE = ("resistivity", "background_ionisation")
# In steps: where a start is looked for, and where next if the curve is not in sight from there.
SEARCHES = np.arange(-80.0, 81, 10), np.arange(-240.0, 241, 10)
IN_SIGHT = 0.5  # of the misfit of a curve that is flat, at 0 or on the plateau
LARGEST_FACTOR = 1000
PLATEAU_STEP = 0.02
SLOPES_HOLD = 0.5  # steps; with several curves, slopes are costly and are kept this far
ASSUMED_ERROR = 0.02  # of efficiencies that have none, beside readings that do
RIDGE = 1e-9  # keeps the fit invertible; a parameter that only this holds has an infinite error


class Miss(NamedTuple):
    """How the fit compares with one variable of one curve."""

    curve: int
    measured: Readings
    fitted: Floats
    pulls: Floats  # NaN without errors


class Solution(NamedTuple):
    """The arrays run along the fitted parameters, and then each curve's plateau factor."""

    changes: list[dict[str, Any]]  # that turn each chamber into the fitted one
    starts: Floats
    values: Floats
    covariance: Floats
    correlation: Floats
    reduced_chi2: float
    misses: list[Miss]
    converged: bool


class _Chamber:
    """One chamber at its measured voltages, against ``x``: the fitted parameters in steps."""

    def __init__(self, pair: Pair, names: list[str], client: Client, progress: Progress) -> None:
        self.hv, self.readings = readings(pair)
        self.given: dict[str, Any] = pair.keywords | {"hv": self.hv, "timing": False}
        self.rate, self.names, self.client, self.progress = pair.rate, names, client, progress
        self.starts = np.array([_start(name, self.given) for name in names])
        self.steps = np.array([STEPS[name] for name in names])
        self.depends = np.array([bool(self.rate) or n not in NEED_A_RATE for n in names], bool)
        is_sampled = self.given["method"] == "sampled"
        self.n_events = self.given["n_events"] if is_sampled else np.inf
        self.is_efficiency = np.hstack(
            [np.full(len(r.values), r.name == "efficiency") for r in self.readings]
        )
        self.known: dict[bytes, Floats] = {}

    def values(self, x: Floats) -> dict[str, float]:
        return dict(zip(self.names, (self.starts * np.exp(self.steps * x)).tolist(), strict=True))

    def compute(self, x: Floats, varied: int | None = None, to: Floats | None = None) -> Floats:
        """The model's readings, or a row of them for each value of one parameter ``varied``."""
        changes: dict[str, Any] = {**self.values(x)}
        if varied is not None and to is not None:
            changes[self.names[varied]] = self.starts[varied] * np.exp(self.steps[varied] * to)
        with collected_warnings():  # the final curve repeats those that matter
            ds = Scan(**self.given | changes).compute(self.client, progress=self.progress)
        if varied is None and ds.status.any() and not self.known:
            raise ValueError(
                "The scan cannot be computed at every measured voltage: check its chamber and gas."
            )
        rows = [ds[r.name].transpose(..., "hv").values[..., r.where] for r in self.readings]
        return np.nan_to_num(np.concatenate(rows, axis=-1))

    def at(self, x: Floats) -> Floats:
        if (key := x[self.depends].tobytes()) not in self.known:
            self.known[key] = self.compute(x)
        return self.known[key]

    def slopes(self, x: Floats, highest: Floats) -> Floats:
        """As (reading, parameter), from a step to each side that stays under ``highest``."""
        slopes = np.zeros((len(self.is_efficiency), len(x)))
        for i in np.flatnonzero(self.depends).tolist():
            below, above = ends = np.array([x[i] - 1, min(x[i] + 1, highest[i])])
            slopes[:, i] = np.diff(self.compute(x, i, ends), axis=0)[0] / (above - below)
        return slopes

    def search(self, x: Floats, i: int, low: float, high: float) -> float:
        """Far from the data a curve is flat, so parameter ``i`` is first tried widely."""
        measured = self.readings[0].values
        flat = min((measured**2).sum(), ((measured.max() - measured) ** 2).sum())
        for steps in SEARCHES:
            tried = np.unique(np.clip(steps, low, high))
            tried = tried[np.argsort(abs(tried))]  # of equally good ones, the nearest wins
            curves = self.compute(x, i, tried)[:, self.is_efficiency]
            misfit = ((curves * measured.max() - measured) ** 2).sum(axis=1)
            if misfit.min() < IN_SIGHT * flat:
                break
        return tried[misfit.argmin()]


def _start(name: str, given: dict[str, Any]) -> float:
    if name not in STEPS:
        raise ValueError(f"{name!r} cannot be fitted: choose from {', '.join(STEPS)}.")
    follows = PARAMETERS[name].follows
    default = follows.default_for(given[follows.leader]) if follows else np.nan
    if not 0 < (value := given.get(name, default)) < np.inf:
        raise ValueError(f"A fit cannot start from {name}={value}: give a finite value above 0.")
    return value


def _limits(name: str, starts: Floats) -> Floats:
    """How far a parameter may move, in steps."""
    about = PARAMETERS[name]
    assert isinstance(about, Number)
    low = max(about.low / starts.min(), 1 / LARGEST_FACTOR)
    return np.log([low, min(about.high / starts.max(), LARGEST_FACTOR)]) / STEPS[name]


class Fit:
    """Chambers against their curves. The unknowns are ``x``, and then each plateau factor.

    Each parameter has one factor for all chambers, so those that start apart keep their ratios.
    """

    def __init__(
        self, pairs: Sequence[Pair], names: list[str], client: Client, progress: Progress
    ) -> None:
        self.names = names
        self.chambers = chambers = [_Chamber(pair, names, client, progress) for pair in pairs]
        self._check()
        # The first chamber that depends on a parameter speaks for it.
        self.leaders = [next(c for c in chambers if c.depends[i]) for i in range(len(names))]
        for chamber in chambers:
            for i in np.flatnonzero(~chamber.depends):
                chamber.starts[i] = self.leaders[i].starts[i]
        starts = np.transpose([chamber.starts for chamber in chambers])
        lowest, self.highest = np.reshape(list(map(_limits, names, starts)), (-1, 2)).T
        # One step inside, which the slopes need. A share of 1 is a pad's, and must be in reach.
        self.low = lowest + 1.01
        self.high = self.highest - [1.01 * (name != "signal_share") for name in names]

        self.readings = [(k, r) for k, chamber in enumerate(chambers) for r in chamber.readings]
        self.measured = np.hstack([r.values for _, r in self.readings])
        self.has_errors = any(r.errors is not None for _, r in self.readings)
        assumed = ASSUMED_ERROR if self.has_errors else 1.0
        errors = [assumed if r.errors is None else r.errors for _, r in self.readings]
        self.sigma = np.hstack(
            [
                np.broadcast_to(e, len(r.values))
                for e, (_, r) in zip(errors, self.readings, strict=True)
            ]
        )
        self.curve = np.hstack([np.full(len(r.values), k) for k, r in self.readings])
        self.is_efficiency = np.hstack([chamber.is_efficiency for chamber in chambers])
        n_events = np.array([chamber.n_events for chamber in chambers], float)[self.curve]
        self.n_events = np.where(self.is_efficiency, n_events, np.inf)
        noise, sampled = np.zeros(len(self.curve)), np.isfinite(self.n_events) & self.has_errors
        noise[sampled] = wilson_error(self.measured[sampled] * n_events[sampled], n_events[sampled])
        self.weights = 1 / np.hypot(self.sigma, noise)
        self._slopes: tuple[Floats, Floats] | None = None  # the latest x, and the slopes there

    def _check(self) -> None:
        for name in set(self.names) & set(NEED_A_RATE):
            if not any(chamber.rate for chamber in self.chambers):
                raise ValueError(
                    f"{name} cannot be fitted without a rate: give the scan the rate at which the "
                    "curve was measured, in Hz/cm², as in scan.replace(rate=1000)."
                )
        efficiencies = [chamber.readings[0].values for chamber in self.chambers]
        n_unknowns = len(self.names) + len(efficiencies)
        for values in efficiencies:
            if sum(map(len, efficiencies)) <= n_unknowns or not 0 < values.max(initial=0) <= 1:
                raise ValueError(
                    f"measured needs more than {n_unknowns} points, from 0 to 1 and not all 0, "
                    f"but has {values}."
                )

    def _split(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """``x``, and the factor on each reading. Dead area does not lower a current."""
        x, plateaus = np.split(unknowns, [len(self.names)])
        return x, np.where(self.is_efficiency, plateaus[self.curve], 1)

    def _model(self, x: Floats) -> Floats:
        return np.hstack([chamber.at(x) for chamber in self.chambers])

    def _residuals(self, unknowns: Floats) -> Floats:
        x, factors = self._split(unknowns)
        return (factors * self._model(x) - self.measured) * self.weights

    def _jacobian(self, unknowns: Floats) -> Floats:
        x, factors = self._split(unknowns)
        reach = SLOPES_HOLD * (len(self.chambers) > 1)
        if self._slopes is None or abs(x - self._slopes[0]).max(initial=0) > reach:
            self._slopes = x.copy(), np.vstack([c.slopes(x, self.highest) for c in self.chambers])
        of_plateaus = np.eye(len(self.chambers))[self.curve] * self.is_efficiency[:, None]
        columns = factors[:, None] * self._slopes[1], of_plateaus * self._model(x)[:, None]
        return np.hstack(columns) * self.weights[:, None]

    def _first_guess(self) -> Floats:
        """The strongest parameter is searched for on the curve with the least rate."""
        x = np.clip(np.zeros(len(self.names)), self.low, self.high)
        for name in [name for name in STEPS if name in self.names][:1]:
            i = self.names.index(name)
            calmest = min((c for c in self.chambers if c.depends[i]), key=lambda c: c.rate)
            if name != "background_ionisation" or self.is_efficiency.all():  # or currents lead
                x[i] = calmest.search(x, i, self.low[i], self.high[i])
        tops = [chamber.readings[0].values.max() for chamber in self.chambers]
        return np.append(x, np.clip(tops, 0.01, 0.99))

    def solve(self) -> Solution:
        ones = np.ones(len(self.chambers))
        found = least_squares(
            self._residuals,
            self._first_guess(),
            self._jacobian,
            bounds=(np.append(self.low, 0 * ones), np.append(self.high, ones)),
            x_scale=np.append(np.ones(len(self.names)), PLATEAU_STEP * ones),
            ftol=1e-4,
            xtol=1e-4,
            max_nfev=40,
        )
        x, factors = self._split(found.x)
        scatter = float(found.fun @ found.fun) / (len(found.fun) - len(found.x))
        noise = factors / np.sqrt(self.n_events)
        sampling = shared_event_covariance(self._model(x), 1) * np.outer(noise, noise)
        data_covariance = np.diag(self.sigma**2 * (1 if self.has_errors else scatter)) + sampling
        inverse = np.linalg.inv(found.jac.T @ found.jac + RIDGE * np.eye(len(found.x)))
        influence = inverse @ found.jac.T * self.weights
        covariance = influence @ data_covariance @ influence.T
        covariance *= max(scatter, 1) if self.has_errors else 1
        free = np.flatnonzero(inverse.diagonal() > 1e-3 / RIDGE)
        covariance[free, free] = np.inf

        starts = np.array([leader.starts[i] for i, leader in enumerate(self.leaders)])
        steps = self.chambers[0].steps
        values = starts * np.exp(steps * x)
        per_unknown = np.append(values * steps, ones)
        return Solution(
            [self._changes(chamber, x) for chamber in self.chambers],
            np.append(starts, ones),
            np.append(values, found.x[len(x) :]),
            (covariance + covariance.T) / 2 * np.outer(per_unknown, per_unknown),
            inverse / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal())),
            scatter if self.has_errors else np.nan,
            self._misses(factors * self._model(x), found.fun),
            found.success,
        )

    def _changes(self, chamber: _Chamber, x: Floats) -> dict[str, Any]:
        """A chamber without a rate also takes on the background whose ionisation was fitted."""
        changes: dict[str, Any] = {**chamber.values(x)}
        if "background_ionisation" in changes and not chamber.rate:
            leader = self.leaders[self.names.index("background_ionisation")]
            changes |= {"rate": 0, "background": leader.given["background"]}
        return changes

    def _misses(self, fitted: Floats, pulls: Floats) -> list[Miss]:
        ends = np.cumsum([len(r.values) for _, r in self.readings])[:-1]
        parts = zip(self.readings, np.split(fitted, ends), np.split(pulls, ends), strict=True)
        return [
            Miss(k, r, values, pulls * (np.nan if r.errors is None else 1))
            for (k, r), values, pulls in parts
        ]
