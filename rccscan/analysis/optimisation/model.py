"""Quadratic models of the scores near one design, and the steps that they recommend.

They are fitted by least squares to more designs than they have terms. Finite differences would not
do: a voltage at a target is found to 1e-4, and times are sampled.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit, log_expit

from rccscan.analysis.optimisation.trials import Trial
from rccscan.physics.arrays import Flags, Floats

# A step aims inside the limits by each of these multiples of the model's own scatter.
SAFETY_FACTORS = (0, 0.5, 2, 6)
LEAST_SCATTER = 2e-5
LARGEST_CHANGE = 5  # in a score; a figure that drops to 0 would otherwise rule the fit
RIDGE = 1e-6  # keeps the curvature at 0 where the designs do not tell it
EDGE_RIDGE = 1e-3  # keeps the log-odds finite where a plane parts the designs cleanly


def n_terms(n_ranges: int) -> int:
    """The number of coefficients of a quadratic."""
    return (n_ranges + 1) * (n_ranges + 2) // 2


class QuadraticModel:
    """Each score as a quadratic in the step from ``centre``, which is in units of ``radius``."""

    def __init__(self, centre: Trial, nearby: Sequence[Trial], radius: float) -> None:
        self.centre, self.radius = centre, radius
        steps = (np.array([trial.position for trial in nearby]) - centre.position) / radius
        is_computed = np.array([trial.is_computed for trial in nearby])
        self._edge = None if is_computed.all() else _edge(steps, is_computed)
        steps = steps[is_computed]
        changes = np.array([trial.scores for trial in nearby])[is_computed] - centre.scores
        changes = changes.clip(-LARGEST_CHANGE, LARGEST_CHANGE)
        n = len(centre.position)
        rows, columns = np.triu_indices(n)
        terms = np.column_stack([np.ones(len(steps)), steps, steps[:, rows] * steps[:, columns]])
        ridge = np.diag(RIDGE * np.where(np.arange(n_terms(n)) > n, 1, 1e-3))
        fitted = np.linalg.solve(terms.T @ terms + ridge, terms.T @ changes)
        squares = ((terms @ fitted - changes) ** 2).sum(axis=0)
        self.scatter = np.sqrt(squares / max(len(steps) - n_terms(n), 1)) + LEAST_SCATTER
        self.size = np.ptp(changes, axis=0) + LEAST_SCATTER  # of each score's changes
        self._slopes = fitted[1 : n + 1].T
        self._curvatures = np.zeros((len(centre.scores), n, n))
        self._curvatures[:, rows, columns] = fitted[n + 1 :].T
        self._curvatures += self._curvatures.transpose(0, 2, 1)

    def scores(self, step: Floats) -> Floats:
        """The centre's own scores, with the change that the fit expects."""
        return self.centre.scores + (self._slopes + self._curvatures @ step / 2) @ step

    def gradients(self, step: Floats) -> Floats:
        return self._slopes + self._curvatures @ step

    def recommended(self) -> list[Floats]:
        """Positions to try: the model's optimum with ever more safety, and half way there."""
        steps = [self._best_step(safety) for safety in SAFETY_FACTORS]
        steps.append(steps[len(steps) // 2] / 2)
        return [(self.centre.position + self.radius * step).clip(0, 1) for step in steps]

    def _best_step(self, safety: float) -> Floats:
        """To the least objective within the limits, or else to the least violation of them."""
        size, margins = self.size, safety * self.scatter[1:]

        def objective(step: Floats) -> tuple[float, Floats]:
            change = self.scores(step)[0] - self.centre.scores[0]
            return change / size[0], self.gradients(step)[0] / size[0]

        def slack(step: Floats) -> Floats:
            return -(self.scores(step)[1:] + margins) / size[1:]

        def slack_gradients(step: Floats) -> Floats:
            return -self.gradients(step)[1:] / size[1:, None]

        def violation(step: Floats) -> tuple[float, Floats]:
            excess = self.scores(step)[1:] + margins
            smooth = np.hypot(excess, size[1:] / 1000)  # |excess|, without its kink
            slope = (1 + excess / smooth) @ self.gradients(step)[1:]
            return (excess + smooth).sum() / size[1:].max(), slope / size[1:].max()

        step, constraints = np.zeros(len(self.centre.position)), self._possible(safety)
        if (slack(step) < 0).any():
            step = self._minimised(violation, step, constraints)
            if (slack(step) < -0.01).any():
                return step
        constraints += [{"type": "ineq", "fun": slack, "jac": slack_gradients}] * bool(margins.size)
        return self._minimised(objective, step, constraints)

    def _possible(self, safety: float) -> list[Any]:
        """The constraints that keep to designs which can be mixed, built and computed."""
        box, here, radius, edge = self.centre.box, self.centre.position, self.radius, self._edge
        margins: list[Callable[[Floats], Any]] = []
        if box.blend:
            margins.append(lambda step: box.room(here + radius * step) / radius)
        if edge is not None:
            margins.append(lambda step: edge[0] + edge[1:] @ step - safety)
        return [{"type": "ineq", "fun": margin} for margin in margins]

    def _minimised(
        self, cost: Callable[[Floats], tuple[float, Floats]], start: Floats, constraints: list[Any]
    ) -> Floats:
        here = self.centre.position
        bounds = Bounds(
            np.maximum(-here / self.radius, -1), np.minimum((1 - here) / self.radius, 1)
        )
        found = minimize(
            cost, start, jac=True, method="SLSQP", bounds=bounds, constraints=constraints
        )
        return found.x if np.isfinite(found.x).all() else start


def _edge(steps: Floats, is_computed: Flags) -> Floats:
    """A plane between the designs that have numbers and those that have none.

    It is a logistic regression, and gives the constant and the slopes of the log-odds of numbers.
    """
    signed = np.where(is_computed, 1, -1)[:, None] * np.column_stack([np.ones(len(steps)), steps])

    def cost(plane: Floats) -> tuple[float, Floats]:
        odds = signed @ plane
        value = EDGE_RIDGE * plane @ plane / 2 - log_expit(odds).sum()
        return value, EDGE_RIDGE * plane - expit(-odds) @ signed

    return minimize(cost, np.zeros(signed.shape[1]), jac=True).x
