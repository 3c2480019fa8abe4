"""What the model predicts for a published chamber, found as the measurement was."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client
from scipy.optimize import newton

from rccscan.analysis.sigmoid import working_point
from rccscan.scan import Scan
from rccscan.studies.measurements import Chamber, Sigmoid

RISE = np.linspace(0.88, 1.14, 14)  # of the voltage at 50 % efficiency, as in a measured scan
KNEE_SHARE = 0.95  # of the plateau
ABOVE_KNEE = 150  # V, from the knee to the working point of CMS
# So many events fix a voltage to about 2 V, and a time resolution to about 1 %.
SETTINGS: Chamber = {"fluctuations": True, "n_events": 20_000}
HITS = 1000  # Hz/cm²
BUILT_IN_SCALE = 0.8
SCALES = np.geomspace(0.5, 2, 15)  # among which a fit looks for its start


class Model:
    """The model with gain fluctuations, on one dask cluster."""

    def __init__(self, client: Client) -> None:
        self.client = client

    @staticmethod
    def scan(chamber: Chamber, **more: Any) -> Scan:
        """The scan of a chamber."""
        return Scan(**SETTINGS | chamber | more)

    def compute(self, chamber: Chamber, **more: Any) -> xr.Dataset:
        """The result of that scan."""
        return self.scan(chamber, **more).compute(self.client, progress=False)

    def sigmoid(self, chamber: Chamber, middle: float | None = None) -> Sigmoid:
        """The usual fit to the chamber's rise, around ``middle`` in V if that is known."""
        middle = middle or self.compute(chamber, target_efficiency=0.5, n_events=1000).hv.item()
        fit = working_point(self.compute(chamber, hv=middle * RISE), weighted=False)
        return Sigmoid(*(fit[name].item() for name in Sigmoid._fields))

    def fitted_scale(self, chamber: Chamber, hv50: float) -> float:
        """The ``gas_scale`` that gives the chamber this hv50."""

        def miss(log_scale: float) -> float:
            return np.log(
                self.sigmoid(chamber | {"gas_scale": np.exp(log_scale)}, hv50).hv50 / hv50
            )

        efficiency = self.compute(chamber, hv=hv50, gas_scale=SCALES, n_events=1000).efficiency
        start = np.log(np.interp(0.5, efficiency, SCALES))
        return float(np.exp(newton(miss, start, x1=start + 0.01, tol=1e-3)))

    def resolution(self, chamber: Chamber, hv: float | Sequence[float]) -> xr.Dataset:
        """The result with times."""
        return self.compute(chamber, hv=hv, timing=True)

    def rate_shifts(self, chamber: Chamber, resistivities: Sequence[float]) -> list[float]:
        """How far the knee moves, in V, at 1 kHz/cm² of hits that its layers share equally."""
        ds = self.compute(
            chamber,
            target_efficiency=KNEE_SHARE * self.sigmoid(chamber).plateau,
            rate=HITS / chamber["n_layers"],
            resistivity=list(resistivities),
        )
        return (ds.hv - ds.gas_hv).values.tolist()
