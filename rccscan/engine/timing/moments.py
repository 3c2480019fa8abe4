"""The mean time and the resolutions, from running sums over the events."""

from collections.abc import Sequence

import numpy as np

from rccscan.engine.points import Points
from rccscan.engine.response import Response
from rccscan.engine.settings import Settings
from rccscan.engine.timing.signals import timers
from rccscan.physics.arrays import Arrays, Floats

NAMES = ("mean_time", "time_resolution", "time_resolution_corrected")
FEWEST_EVENTS = 10  # for a spread
WALK_TERMS = 4  # of a cubic
# An event's terms are 1, ℓ, ℓ², ℓ³ and t, where ℓ is the logarithm of its charge. Sums of four of
# them give the fourth moment of what any fit leaves, and with it the error of a resolution.
PAIRS = np.triu_indices(WALK_TERMS + 1)


def observables(points: Points, found: Sequence[Response], settings: Settings) -> Arrays:
    """Each of ``NAMES`` and its error, as (point, threshold, 1)."""
    values = np.empty((*points.threshold.shape, len(NAMES), 2))
    for row, timer in timers(points, found, settings):
        sums = [_Sums() for _ in points.threshold[row]]
        for induced, times in timer.times():
            for one, time in zip(sums, times, strict=True):
                efficient = ~np.isnan(time)
                one.add(np.log(induced[efficient]), time[efficient])
        values[row] = [one.results() for one in sums]
    return {
        name + suffix: values[:, :, None, i, j]
        for i, name in enumerate(NAMES)
        for j, suffix in enumerate(("", "_error"))
    }


class _Sums:
    """Taken about the first events' means, so that the powers keep their digits."""

    def __init__(self) -> None:
        self.products = np.zeros((len(PAIRS[0]),) * 2)
        self.count, self.centre = 0, (0.0, 0.0)

    def add(self, log_charge: Floats, time: Floats) -> None:
        if not time.size:
            return
        if not self.count:
            self.centre = log_charge.mean(), time.mean()
        powers = np.vander(log_charge - self.centre[0], WALK_TERMS, increasing=True).T
        terms = np.vstack([powers, time - self.centre[1]])
        pairs = terms[PAIRS[0]] * terms[PAIRS[1]]
        self.products += pairs @ pairs.T
        self.count += len(time)

    def results(self) -> Floats:
        found = np.full((len(NAMES), 2), np.nan)
        if not self.count:
            return found
        gram = np.zeros((WALK_TERMS + 1,) * 2)
        gram[PAIRS] = gram[PAIRS[::-1]] = self.products[0]
        found[0, 0] = self.centre[1] + gram[0, -1] / self.count
        if self.count >= FEWEST_EVENTS:
            found[1:] = self._spread(gram, 1), self._spread(gram, WALK_TERMS)
            found[0, 1] = found[1, 0] / np.sqrt(self.count)
        return found

    def _spread(self, gram: Floats, n_terms: int) -> tuple[float, float]:
        """The standard deviation about a least-squares fit of ``n_terms``, and its error."""
        n, scale = self.count, np.sqrt(gram.diagonal()[:n_terms]) + 1e-100
        normal = gram[:n_terms, :n_terms] / np.outer(scale, scale)
        residual = np.append(np.zeros(WALK_TERMS), 1)
        residual[:n_terms] = -np.linalg.lstsq(normal, gram[:n_terms, -1] / scale)[0] / scale
        square = residual[PAIRS[0]] * residual[PAIRS[1]] * np.where(np.equal(*PAIRS), 1, 2)
        second, fourth = square @ self.products[0] / n, square @ self.products @ square / n
        if not second > 0:
            return 0.0, 0.0
        spread = np.sqrt(second * n / (n - n_terms))
        excess = max(fourth / second**2 - (n - 3) / (n - 1), 0)
        return spread, spread * np.sqrt(excess / (n - n_terms)) / 2
