"""Which designs to try: a sample of every box, and then trust-region searches from its best.

In each round a search fits a quadratic model to the designs around its best one, and tries the
model's optimum. Its region grows while that pays, and shrinks when it does not. All searches share
their batches, and one that cannot catch up with the leader is given up.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from rccscan.analysis.optimisation.model import SAFETY_FACTORS, QuadraticModel, n_terms
from rccscan.analysis.optimisation.space import Box
from rccscan.analysis.optimisation.trials import Candidate, Trial, Trials
from rccscan.physics.arrays import Floats

# Lengths are in units of the ranges.
FIRST_RADIUS = 0.3
LARGEST_RADIUS = 0.5
LAST_RADIUS = 0.002
SHRINKING = 3
OVERHANG = 0.1  # the first sample reaches beyond the box, so that some of it lies on the bounds
SAMPLE_PER_RANGE = 12
DESIGNS_PER_TERM = 1.3  # of a model
STARTS_PER_BOX = 3
SEARCHES_AT_ONCE = 6
LEAST_GAIN = 3e-4  # relative; less counts as none
CHAMBERS_PER_RANGE = 400  # the budget, which is never that of fewer than five ranges
DRAWS = 2048  # of which those are taken whose gas can be mixed


@dataclass
class LocalSearch:
    """A trust region around the best design that it has found."""

    best: Trial
    radius: float = FIRST_RADIUS

    @property
    def n_needed(self) -> int:
        """The designs that a model needs."""
        return int(DESIGNS_PER_TERM * n_terms(len(self.best.position))) + 2

    @property
    def n_expected(self) -> int:
        """About how many more designs it will try."""
        rounds = 1 + np.log(self.radius / LAST_RADIUS) / np.log(SHRINKING)
        return int(rounds * (self.n_needed + len(SAFETY_FACTORS)))

    def nearby(self, trials: Trials, reach: float = 1.3) -> list[Trial]:
        tried = trials.within(self.best.box)
        distances = abs(np.array([one.position for one in tried]) - self.best.position).max(axis=1)
        return [tried[row] for row in np.flatnonzero(distances <= reach * self.radius)]

    def sample(self, trials: Trials, rng: np.random.Generator) -> list[Candidate]:
        """What a model still lacks. A few designs are always new, lest a direction is missed."""
        here = self.best.position
        count = max(self.n_needed - sum(one.is_computed for one in self.nearby(trials)), len(here))
        positions = here + self.radius * rng.uniform(-1, 1, (DRAWS, len(here)))
        return _mixable(self.best.box, positions, count)

    def recommended(self, trials: Trials) -> list[Candidate]:
        model = QuadraticModel(self.best, self.nearby(trials), self.radius)
        return [(self.best.box, position) for position in model.recommended()]

    def advance(self, trials: Trials) -> None:
        """Move to the best design nearby, and resize the region by how far away that was."""
        old, self.best = self.best, min(self.nearby(trials), key=lambda trial: trial.rank)
        length = abs(self.best.position - old.position).max()
        if _gain(old, self.best) < LEAST_GAIN:
            self.radius /= SHRINKING
        else:
            self.radius = float(np.clip(1.5 * length, self.radius / SHRINKING, LARGEST_RADIUS))

    def can_catch_up(self, leader: Trial, trials: Trials) -> bool:
        """Whether it lags by less than the scores vary within its region."""
        nearby = self.nearby(trials, SHRINKING)
        spreads = np.ptp([trial.scores for trial in nearby if trial.is_computed], axis=0)
        if self.best.violation - leader.violation > spreads[1:].sum():
            return False
        return bool(leader.violation or self.best.scores[0] - leader.scores[0] <= spreads[0])

    def follows(self, other: "LocalSearch") -> bool:
        """Whether it has come so near to a better search that both will end alike."""
        if other.best.box is not self.best.box:
            return False
        return abs(other.best.position - self.best.position).max() < self.radius / 2


def explore(trials: Trials, seed: int) -> bool:
    """Try designs until every search has converged. Returns False if the budget ends first."""
    rng, boxes = np.random.default_rng(seed), trials.space.boxes
    n_ranges = max(len(box.ranges) for box in boxes)
    sample = [one for box in boxes for one in _first_sample(box, len(boxes), rng)]
    budget = max(CHAMBERS_PER_RANGE * max(n_ranges, 5), 2 * len(sample))
    trials.compute(sample, to_follow=3 * len(sample) * bool(n_ranges))
    searches = [LocalSearch(start) for box in boxes for start in _starts(trials.within(box))]
    while going := _still_going(searches, trials):
        batch = going[:SEARCHES_AT_ONCE]
        sample = [one for search in batch for one in search.sample(trials, rng)]
        if len(trials) + len(sample) + len(batch) * (len(SAFETY_FACTORS) + 1) > budget:
            return False
        expected = sum(search.n_expected for search in batch)
        trials.compute(sample, expected)
        trials.compute([one for search in batch for one in search.recommended(trials)], expected)
        for search in batch:
            search.advance(trials)
    return True


def _first_sample(box: Box, n_boxes: int, rng: np.random.Generator) -> list[Candidate]:
    n = len(box.ranges)
    if not n:
        return [(box, np.empty(0))]
    count = max(int(SAMPLE_PER_RANGE * n / np.sqrt(n_boxes)), 2 * n + 2)
    spread = (1 + 2 * OVERHANG) * qmc.Halton(n, rng=rng).random(DRAWS) - OVERHANG
    return _mixable(box, np.vstack([np.zeros(n), np.ones(n), spread]), count)


def _mixable(box: Box, positions: Floats, count: int) -> list[Candidate]:
    """The first ``count`` of the positions, moved into the box, whose gas can be mixed."""
    positions = positions.clip(0, 1)
    return [(box, one) for one in positions[box.room(positions).min(axis=0) >= 0][:count]]


def _starts(tried: list[Trial]) -> list[Trial]:
    """The best designs that have no better one near them."""
    ranked = sorted((trial for trial in tried if trial.is_computed), key=lambda trial: trial.rank)
    starts = [
        trial
        for place, trial in enumerate(ranked)
        if trial.position.size
        and all(abs(trial.position - one.position).max() > FIRST_RADIUS for one in ranked[:place])
    ]
    return starts[:STARTS_PER_BOX]


def _still_going(searches: list[LocalSearch], trials: Trials) -> list[LocalSearch]:
    """The searches that are worth another round, best first. The others are ended."""
    searches.sort(key=lambda search: search.best.rank)
    leader = min(trials.all, key=lambda trial: trial.rank, default=None)
    for place, search in enumerate(searches):
        if leader and search.radius >= LAST_RADIUS:
            is_repeat = any(search.follows(other) for other in searches[:place])
            if is_repeat or not search.can_catch_up(leader, trials):
                search.radius = 0
    return [search for search in searches if search.radius >= LAST_RADIUS]


def _gain(old: Trial, new: Trial) -> float:
    """The gain of ``new``: in the limits while they are broken, and else in the objective."""
    if old.violation:
        return old.violation - new.violation if new.violation else np.inf
    return old.scores[0] - new.scores[0]
