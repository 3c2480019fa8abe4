"""The fit of the three constants of `rccscan.physics.fitted` to measured chambers.

Each measurement is computed once, at a few signal shares, which as thresholds share their
avalanches. Other constants follow from that: a charge is proportional to the ionisation, and the
shift of HFO scales the voltage. So a fit without one chamber computes nothing again.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from scipy.optimize import least_squares

from rccscan.physics.arrays import Floats
from rccscan.studies.measurements import Chamber
from rccscan.studies.predictions import Constants, Model

LOG_SHARES = np.log([1 / 2, 1, 2])  # over the packaged share
# The scatter, in the logarithm, that weighs each kind of difference. Chambers of one design differ
# by 3 % in voltage, and two of them by a factor of 2 in charge. The scatter within one chamber,
# between its gases and between its readouts, is a round estimate.
CHAMBER_SCATTER, GAS_SCATTER, READOUT_SCATTER = 0.03, 0.015, 0.005
CHARGE_SCATTER = np.log(2) / np.sqrt(2)


class ConstantsFit(NamedTuple):
    """The constants that fit best, and their standard errors."""

    best: Constants
    errors: Constants


class Misses:
    """ln(model / measured) of the chambers' hv50 and charges, for any constants near ours."""

    def __init__(self, chambers: Sequence[Chamber], model: Model) -> None:
        """``model`` has the packaged constants."""
        varied = replace(model, threshold_factors=tuple(np.exp(-LOG_SHARES)))
        rows, parabolas = [], []
        for chamber in chambers:
            for one in chamber.measurements:
                if one.quantity not in ("hv50", "charge_per_hit"):
                    continue
                found = (varied if one.has_strips else model).predict(one)
                misses = np.broadcast_to(np.log(found / one.value), LOG_SHARES.shape)
                if not np.isfinite(misses).all():  # the scoreboard shows it as such
                    continue
                parabolas.append(polynomial.polyfit(LOG_SHARES, misses, 2))
                hfo = (one.gas.composition or {}).get("HFO1234ze", 0) / 100
                rows.append((chamber.name, one.gas.name, one.kind == "charge", hfo))
        self.rows = pd.DataFrame(rows, columns=["chamber", "gas", "is_charge", "hfo"])
        self.parabolas = np.transpose(parabolas)

    def at(self, constants: Constants) -> pd.Series:
        """One miss for each of ``rows``."""
        ours = Constants()
        share = np.log(constants.strip_share / ours.strip_share)
        ionisation = np.log(constants.gamma_ionisation / ours.gamma_ionisation)
        shift = (ours.hfo_field_shift - constants.hfo_field_shift) * self.rows.hfo
        moved = shift.mask(self.rows.is_charge, ionisation)
        return moved + polynomial.polyval(share, self.parabolas)

    def fit(self, without: str = "") -> ConstantsFit:
        """Robust least squares, since a few chambers lie far from all others."""
        weights = self._weights(self.rows.chamber != without)

        def constants(x: Floats) -> Constants:
            return Constants(float(np.exp(x[0])), float(np.exp(x[1])), float(x[2]))

        def residuals(x: Floats) -> Floats:
            return weights @ self.at(constants(x)).to_numpy()

        found = least_squares(residuals, [np.log(0.5), 0, 0], loss="soft_l1")
        best = constants(found.x)
        errors = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal())
        return ConstantsFit(best, Constants(*(errors * [*best[:2], 1]).tolist()))

    def _weights(self, used: pd.Series) -> Floats:
        """The matrix that turns the misses into independent residuals, in units of their scatter.

        A chamber counts once for its voltage and once for its charge, however often it was
        measured. Its gases count against its own mean, and its readouts against that of their gas.
        """
        rows, each = self.rows[used], pd.DataFrame(np.eye(len(self.rows)))[used]
        voltages, charges = each[~rows.is_charge], each[rows.is_charge]
        by_gas = voltages.groupby([rows.chamber, rows.gas])
        gases = by_gas.mean()
        return np.vstack(
            [
                gases.groupby("chamber").mean() / CHAMBER_SCATTER,
                (gases - gases.groupby("chamber").transform("mean")) / GAS_SCATTER,
                (voltages - by_gas.transform("mean")) / READOUT_SCATTER,
                charges.groupby(rows.chamber).mean() / CHARGE_SCATTER,
            ]
        )
