"""The usable rows of a measured scan, and the combining of repeated measurements."""

from typing import NamedTuple

import numpy as np

from rccscan.physics.arrays import Floats, Integers, groups
from rccscan.physics.statistics import wilson_error


class Measurements(NamedTuple):
    """One entry for each measurement."""

    row: Integers  # in the table; of combined measurements, the first
    voltage: Floats  # or field
    efficiency: Floats
    error: Floats
    triggers: Floats  # NaN unless the errors follow from counts

    def take(self, chosen: Integers) -> "Measurements":
        """Some of the points."""
        return Measurements._make(np.take(column, chosen) for column in self)

    def combined(self) -> "Measurements":
        """One point for each voltage, in ascending order."""
        sets = groups(self.voltage)
        result = self.take(np.array([same[0] for same in sets]))
        for i, same in enumerate(sets):
            if len(same) > 1:
                result.efficiency[i], result.error[i], result.triggers[i] = self.take(same)._mean()
        return result

    def _mean(self) -> tuple[float, float, float]:
        # A row that was merely copied is no second measurement.
        table = np.nan_to_num(np.column_stack([self.efficiency, self.error, self.triggers]), nan=-1)
        *_, values, errors, triggers = self.take(np.unique(table, axis=0, return_index=True)[1])
        if np.isfinite(total := triggers.sum()):
            hits = triggers @ values
            return hits / total, float(wilson_error(hits, total)), total
        weights = 1 / errors**2 if (errors > 0).all() else np.ones(len(values))
        shares = weights / weights.sum()
        return shares @ values, float(np.linalg.norm(shares * errors)), np.nan
