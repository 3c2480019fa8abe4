"""What the model gives for a measurement, found in the way that it was measured."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from distributed import Client

from rccscan.analysis.sigmoid import working_point
from rccscan.analysis.voltage_range import turn_on
from rccscan.errors import collected_warnings
from rccscan.physics import fitted
from rccscan.physics.arrays import Floats
from rccscan.physics.gas import BUILTIN_SCALE, mixture
from rccscan.physics.units import PA_PER_NA
from rccscan.scan import Scan
from rccscan.studies.measurements import Measurement

MOST_VOLTAGES = 20  # of a curve, as in a measured scan
KNEE_SHARE = 0.95  # of the plateau
ABOVE_KNEE = 150  # V, from the knee to the working point of CMS
FAINT_RATE = 1e-3  # Hz/cm², at which the electrodes take no voltage
SHIFT_RATE = 1000  # Hz/cm²
TIMED_EVENTS = 4000  # fix a time resolution to about 2 %
PS_PER_NS = 1000
GAP_FACTORS = np.geomspace(0.6, 1.6, 11)  # among which a calibration interpolates


class Constants(NamedTuple):
    """The constants of `rccscan.physics.fitted`."""

    strip_share: float = fitted.STRIP_SHARE
    gamma_ionisation: float = fitted.GAMMA_IONISATION
    hfo_field_shift: float = fitted.HFO_FIELD_SHIFT


@dataclass(frozen=True)
class Model:
    """The realistic model with some ``constants``, or with None the paper's settings."""

    client: Client
    constants: Constants | None
    gap_factor: float = 1.0
    hv_factor: float = 1.0  # what that does to the voltage
    threshold_factors: tuple[float, ...] = (1.0,)  # at each of which a sigmoid is fitted
    # The voltages of each curve. Copies of a model, which move a curve little, share them.
    rises: dict[str, Floats] = field(default_factory=dict)
    _sigmoids: dict[str, xr.Dataset] = field(default_factory=dict, init=False)

    def scan(self, measurement: Measurement, **more: Any) -> Scan:
        """The chamber under the conditions of the measurement. ``more`` needs its voltage."""
        given, gas = measurement.keywords, measurement.gas
        own: dict[str, Any]
        if self.constants is None:
            own = {"gas_scale": BUILTIN_SCALE, "signal_share": 1, "fluctuations": False}
        else:
            own = {"signal_share": self.constants.strip_share} if measurement.has_strips else {}
            if gas.composition and "HFO1234ze" in gas.composition:
                gas = mixture(gas.composition, gas.name, self.constants.hfo_field_shift)
        own |= {"gas": gas, "gap": given["gap"] * self.gap_factor}
        keywords = given | own | more
        if keywords.get("background") == "gamma":
            ionisation = self.constants.gamma_ionisation if self.constants else 1
            keywords.setdefault("background_ionisation", ionisation)
        if "rate" not in keywords:
            keywords.pop("resistivity", None)
        return Scan.realistic(**keywords)

    def compute(self, measurement: Measurement, **more: Any) -> xr.Dataset:
        """The result of that scan."""
        return self.scan(measurement, **more).compute(self.client, progress=False)

    def sigmoid(self, measurement: Measurement) -> xr.Dataset:
        """The usual fit to the chamber's efficiency curve."""
        key = repr(sorted(measurement.keywords.items()))
        if key not in self._sigmoids:
            chamber = self.scan(measurement, target_efficiency=0.5)
            if key not in self.rises:
                self.rises[key] = turn_on(chamber, client=self.client, most=MOST_VOLTAGES).values
            thresholds = chamber.parameters["threshold"] * np.array(self.threshold_factors)
            hv = self.hv_factor * self.rises[key]
            curve = self.compute(measurement, hv=hv, threshold=thresholds)
            # The model's curves creep up to their plateau, which a sigmoid then places too low.
            self._sigmoids[key] = working_point(curve).assign(plateau=curve.efficiency.max("hv"))
        return self._sigmoids[key]

    def predict(self, measurement: Measurement) -> Floats:
        """The measured quantity: one value, or one for each resistivity or threshold factor."""
        with collected_warnings():  # what cannot be computed is NaN, which the tables show
            return np.atleast_1d(self._predict(measurement))

    def _predict(self, one: Measurement) -> Any:
        match one.quantity:
            case "hv":
                return self.compute(one, target_efficiency=one.at).hv
            case "efficiency":
                return self.compute(one, hv=one.at).efficiency
            case "time_resolution":
                return self._time_resolution(one, one.at)
        try:
            sigmoid = self.sigmoid(one)
        except ValueError:  # the chamber never turns on
            return np.nan
        if one.quantity in sigmoid or sigmoid.hv50.isnull().any():
            return sigmoid.get(one.quantity, np.nan)
        if one.quantity == "time_bound":
            return self._time_resolution(one, sigmoid.knee.item() + ABOVE_KNEE)
        if one.quantity == "charge_per_hit":
            # The threshold has set hv50, and plays no further part.
            at = {"hv": sigmoid.hv50.values + one.at, "threshold": 1}
            hit = self.compute(one, **at, rate=FAINT_RATE, background="gamma")
            return hit.total_current_density * PA_PER_NA / FAINT_RATE
        knee = KNEE_SHARE * sigmoid.plateau.item()
        loaded = self.compute(one, target_efficiency=knee, rate=SHIFT_RATE, background="gamma")
        return loaded.hv - loaded.gas_hv

    def _time_resolution(self, one: Measurement, hv: float) -> xr.DataArray:
        timed = self.compute(one, hv=hv, timing=True, fluctuations=True, n_events=TIMED_EVENTS)
        return PS_PER_NS * timed.time_resolution_corrected

    def calibrated(self, voltage: Measurement) -> Self | None:
        """This model with the gap at which it gives a measured voltage, if there is one."""
        gaps = voltage.keywords["gap"] * GAP_FACTORS
        with collected_warnings():
            # Smooth avalanches give how the voltage grows with the gap.
            at = {"target_efficiency": voltage.at or 0.5, "fluctuations": False}
            log_hv = np.log(self.compute(voltage, gap=gaps, **at).hv.values)
        log_factors, ratio = np.log(GAP_FACTORS), voltage.value / self.predict(voltage).item()
        wanted = np.interp(0, log_factors, log_hv) + np.log(ratio)
        factor = float(np.exp(np.interp(wanted, log_hv, log_factors, left=np.nan, right=np.nan)))
        return replace(self, gap_factor=factor, hv_factor=ratio) if np.isfinite(factor) else None
