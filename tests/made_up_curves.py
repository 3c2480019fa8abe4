"""Efficiency curves whose parameters are known."""

import numpy as np
import xarray as xr

HV = np.arange(6000.0, 7601, 100)


def sigmoid(hv, plateau=0.96, hv50=6700, slope=0.011):
    return plateau / (1 + np.exp(-slope * (hv - hv50)))


def measured(efficiency, error=0.01, hv=HV):
    dims = ("chamber", "hv")[-np.ndim(efficiency) :]
    errors = np.broadcast_to(error, np.shape(efficiency))
    return xr.Dataset(
        {"efficiency": (dims, efficiency), "efficiency_error": (dims, errors)}, {"hv": hv}
    )


def shouldered(hv):
    """It rises quickly to 60 %, and then slowly to a plateau of 95 %."""
    return sigmoid(hv, 0.6, 6600, 0.015) + sigmoid(hv, 0.35, 7400, 0.005)
