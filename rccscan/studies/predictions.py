"""What the model predicts for a published chamber, found as the measurement was."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client
from scipy.optimize import newton

from rccscan.analysis.sigmoid import working_point
from rccscan.physics.statistics import wilson_error
from rccscan.scan import Scan
from rccscan.studies.measurements import Chamber, Sigmoid

RISE = np.linspace(0.9, 1.1, 21)  # of the voltage at 50 % efficiency
TRIGGERS = 5000  # at each voltage of a typical measured scan, which sets the weights of its fit
KNEE_SHARE = 0.95  # of the plateau
ABOVE_KNEE = 150  # V, from the knee to the working point of CMS
TIMED_EVENTS = 20_000
HITS = 1000  # Hz/cm²
BUILT_IN_SCALE = 0.8


class Model:
    """The model with gain fluctuations, computed without sampling on one dask cluster."""

    def __init__(self, client: Client) -> None:
        self.client = client

    @staticmethod
    def scan(chamber: Chamber, **more: Any) -> Scan:
        """The scan of a chamber."""
        return Scan(**chamber | more, fluctuations=True, method="exact")

    def compute(self, chamber: Chamber, **more: Any) -> xr.Dataset:
        """The result of that scan."""
        return self.scan(chamber, **more).compute(self.client, progress=False)

    def sigmoid(self, chamber: Chamber) -> Sigmoid:
        """The usual fit to the chamber's rise, with the binomial weights of a measured scan."""
        middle = self.compute(chamber, target_efficiency=0.5).hv.item()
        efficiency = self.compute(chamber, hv=middle * RISE).efficiency
        errors = efficiency.copy(data=wilson_error(efficiency.values * TRIGGERS, TRIGGERS))
        curve = xr.Dataset({"efficiency": efficiency, "efficiency_error": errors})
        fit = working_point(curve, weighted=True)
        return Sigmoid(*(fit[name].item() for name in Sigmoid._fields))

    def fitted_scale(self, chamber: Chamber, hv50: float) -> float:
        """The ``gas_scale`` that gives the chamber this hv50."""

        def miss(log_scale: float) -> float:
            return np.log(self.sigmoid(chamber | {"gas_scale": np.exp(log_scale)}).hv50 / hv50)

        start = np.log(BUILT_IN_SCALE)
        return float(np.exp(newton(miss, start, x1=start + 0.1, tol=1e-3)))

    def resolution(self, chamber: Chamber, hv: float | Sequence[float]) -> xr.Dataset:
        """The result with times, which are sampled."""
        return self.compute(chamber, hv=hv, timing=True, n_events=TIMED_EVENTS)

    def rate_shifts(self, chamber: Chamber, resistivities: Sequence[float]) -> list[float]:
        """How far the knee moves, in V, at 1 kHz/cm² of hits that its layers share equally."""
        ds = self.compute(
            chamber,
            target_efficiency=KNEE_SHARE * self.sigmoid(chamber).plateau,
            rate=HITS / chamber["n_layers"],
            resistivity=list(resistivities),
        )
        return (ds.hv - ds.gas_hv).values.tolist()
