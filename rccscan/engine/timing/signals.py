"""Events' signals in time, and the search for the moment at which each crosses a threshold."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from rccscan.engine.clusters import blocks
from rccscan.engine.points import Points
from rccscan.engine.response import Response
from rccscan.engine.settings import Settings
from rccscan.engine.tables import tables_of
from rccscan.engine.timing.growth import Growth, growths
from rccscan.engine.tracks import Tracks
from rccscan.physics.arrays import Flags, Floats, Integers, Numbers
from rccscan.physics.units import ELECTRON_CHARGE, UA_PER_MA

SAMPLES = 501  # of a signal
SIGNAL_MARGIN = 1.05  # times the slowest avalanche's drift
TOLERANCE = 3e-3  # of the last Newton step, over the time; the error is about its square
NEGLIGIBLE = 1e-4  # of the threshold: the most that small avalanches, left out, could add
NARROWEST = 1e-5  # bounds on the time, relative
FREE_TRIALS, MOST_TRIALS = 10, 120
AVALANCHES_AT_ONCE = 2**15  # about a processor's cache
FIRST_CHARGE = 0.05 * ELECTRON_CHARGE  # pC; roughly what an avalanche induces before it grows


class _Pulses(NamedTuple):
    """The avalanches of some events, in the order of those."""

    counts: Integers  # in each event, and never 0
    charge: Floats  # pC
    speed: Floats  # intervals of τ in a ns
    offset: Integers  # in the flat table of shapes

    def of_events(self, chosen: Flags, least: float = 0) -> Self:
        """The ``chosen`` events, without the avalanches whose charge is under ``least``."""
        is_kept, counts = chosen.repeat(self.counts), self.counts
        if least:
            is_kept &= self.charge >= least
            counts = np.add.reduceat(is_kept, self.firsts)
        kept = np.flatnonzero(is_kept)
        return type(self)(counts[chosen], self.charge[kept], self.speed[kept], self.offset[kept])

    @property
    def firsts(self) -> Integers:
        return self.counts.cumsum() - self.counts


class Timer:
    """The events of one point, which are those behind its charges, in time."""

    def __init__(
        self, point: Points, response: Response, growth: Growth, settings: Settings
    ) -> None:
        self.point, self.growth, self.settings = point, growth, settings
        self.tables = tables_of([response])
        self.shapes, self.intervals = self.growth.shape.ravel(), self.growth.shape.shape[-1] - 1

    def times(self) -> Iterator[tuple[Floats, Floats]]:
        """Runs of events: induced charges in pC, and times in ns as (threshold, event).

        An event that is not efficient has the time NaN.
        """
        thresholds = self.point.least_signal[0]
        usual = np.full(len(thresholds), np.nan)  # in the run before, as a first guess
        for has_pulses, pulses in self._runs():
            induced = np.zeros(len(has_pulses))
            induced[has_pulses] = np.add.reduceat(pulses.charge, pulses.firsts)
            times = np.full((len(thresholds), len(induced)), np.nan)
            for i, threshold in enumerate(thresholds):
                least = threshold * NEGLIGIBLE / pulses.counts.max(initial=1)
                if (efficient := induced > threshold).any():
                    some = pulses.of_events(efficient[has_pulses], least)
                    found = self._crossings(some, induced[efficient], threshold, usual[i])
                    times[i, efficient], usual[i] = found, found.mean()
            yield induced, times

    def signals(self, n_events: int) -> tuple[Floats, Floats, Floats]:
        """Times in ns, with the first events' charge in pC and current in µA as (event, time)."""
        to_anode = 1 - np.arange(len(self.growth.pace))[:, None] / len(self.growth.pace)
        times = np.linspace(0, SIGNAL_MARGIN * (self.growth.pace * to_anode).max(), SAMPLES)
        charge, done = np.zeros((n_events, SAMPLES)), 0
        for has_pulses, pulses in self._runs():
            rows = done + np.flatnonzero(has_pulses)
            pulses, rows = pulses.of_events(rows < n_events), rows[rows < n_events]
            for sample, time in enumerate(times):
                charge[rows, sample] = self._signal(pulses, np.full(len(rows), time))[0]
            if (done := done + len(has_pulses)) >= n_events:
                break
        # Interpolation can leave a finished pulse a little above its final charge.
        charge = np.minimum.accumulate(charge[:, ::-1], axis=1)[:, ::-1]
        return times, charge, np.multiply(np.gradient(charge, times[1], axis=1), UA_PER_MA)

    def _runs(self) -> Iterator[tuple[Flags, _Pulses]]:
        """All events in short runs: which of a run's events have avalanches, and those."""
        (tracks,), n_bins = Tracks.of(self.point), self.tables.n_bins
        pace, gas = self.growth.pace, self.point.gases[self.point.gas[0]]
        for block in blocks(tracks, gas, n_bins, self.settings.n_events, self.settings.seed):
            events, bins, classes, induced = self.tables.avalanches(block)
            counts = np.bincount(events, minlength=len(block.path_length))
            bounds = np.append(0, counts.cumsum())
            run = max(1, len(counts) * AVALANCHES_AT_ONCE // max(len(events), 1))
            for first in range(0, len(counts), run):
                some = counts[first : first + run]
                part = slice(bounds[first], bounds[first + len(some)])
                cell = bins[part] // (n_bins // len(pace)) * pace.shape[1]
                cell += np.minimum(classes[part], pace.shape[1] - 1)
                duration = pace.take(cell) * (1 - (bins[part] + 0.5) / n_bins)
                charge, offset = induced[part] * self.tables.unit[0], cell * (self.intervals + 1)
                yield some > 0, _Pulses(some[some > 0], charge, self.intervals / duration, offset)

    def _signal(self, pulses: _Pulses, times: Floats) -> tuple[Floats, Floats]:
        """Each event's charge at its own time, and the derivative of that by ln(time)."""
        place = np.minimum(times.repeat(pulses.counts) * pulses.speed, self.intervals)
        cell = np.minimum(place.astype(np.intp), self.intervals - 1)
        index = cell + pulses.offset
        low = self.shapes.take(index)
        slope = self.shapes[1:].take(index) - low
        charge = np.exp(low + slope * (place - cell)) * place * pulses.charge
        rise = charge * (1 + slope * place) * (place < self.intervals)
        firsts = pulses.firsts
        return (
            np.add.reduceat(charge, firsts) / self.intervals,
            np.add.reduceat(rise, firsts) / self.intervals,
        )

    def _crossings(
        self, pulses: _Pulses, induced: Floats, threshold: float, guess: Numbers
    ) -> Floats:
        """Newton's method on ln(signal), which is nearly straight, within bounds that close in."""
        found = np.zeros(len(induced))
        if not threshold:
            return found
        duration = self.intervals / pulses.speed
        low, high = np.zeros_like(induced), np.maximum.reduceat(duration, pulses.firsts)
        if np.isnan(guess):  # take the growth to be exponential throughout
            guess = high * np.log1p(threshold / FIRST_CHARGE) / np.log1p(induced / FIRST_CHARGE)
        times = np.minimum(guess, 0.98 * high)
        rows, is_open = np.arange(len(found)), np.ones(len(found), bool)
        for trial in range(MOST_TRIALS):
            signal, rise = self._signal(pulses, times)
            low, high = np.where(signal < threshold, (times, high), (low, times))
            with np.errstate(all="ignore"):
                step = np.log(threshold / signal) * signal / rise
            proposal = times * (1 + step)
            is_close = abs(step) < TOLERANCE
            is_good = (low < proposal) & (proposal < high) & (trial < FREE_TRIALS or trial % 2 == 0)
            times = np.where(is_close | is_good, proposal, (low + high) / 2)
            found[rows[is_open]] = times[is_open]
            is_open &= ~is_close & (high - low > NARROWEST * high)
            if not is_open.any():
                break
            if is_open.mean() < 0.7:
                pulses = pulses.of_events(is_open)
                rows, times, low, high = rows[is_open], times[is_open], low[is_open], high[is_open]
                is_open = is_open[is_open]
        return found


def timers(
    points: Points, found: Sequence[Response], settings: Settings
) -> Iterator[tuple[int, Timer]]:
    """Each point's row and timer, in any order. ``hv`` is that across the gas."""
    for row, growth in growths(points, found, settings.n_steps):
        yield row, Timer(points[[row]], found[row], growth, settings)
