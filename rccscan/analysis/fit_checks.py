"""What is wrong with a fit, and what is merely doubtful."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from rccscan.analysis.campaign import CURRENT, Pair
from rccscan.analysis.fitting import Miss, Solution
from rccscan.grid.parameters import PARAMETERS

INSEPARABLE = 0.95  # correlation
POOR_CHI2 = 3  # under this, the errors explain any miss
# In efficiency. The model's rise is often a little too slow, which is poor but still of use.
POOR_RESIDUAL, FAILED_RESIDUAL = 0.05, 0.1
# One value must serve all gases, and 1 % in the shift between them is 15 points on a steep rise.
FAILED_RESIDUAL_OF_SEVERAL = 0.2
POOR_CURRENT, FAILED_CURRENT = 1.3, 2  # factors on the sum of a curve's currents
# What real chambers have. A start outside its range is the user's word that theirs differs.
PHYSICAL = {
    "gas_scale": (0.5, 2),
    "pressure": (600, 1200),
    "temperature": (250, 340),
    "threshold": (0.5, 5000),
    "signal_share": (0.01, 1),
    "permittivity": (1.5, 30),
    "angle": (0, 85),
    "resistivity": (1e7, 1e15),
    "background_ionisation": (0.1, 30),
}
PHYSICAL_FACTOR = 2  # from the start, for lengths and for such chambers
USUAL_GAP_CHANGE = 0.2  # relative; the published chambers need less
LEAST_PLATEAU_FACTOR = 0.3


def problems(solution: Solution, keys: Sequence[str], pairs: Sequence[Pair]) -> list[str]:
    """The reasons not to use a fit, each as a sentence."""
    found = _failed_misses(solution, pairs)
    if not solution.converged:
        found.append("The fit did not converge: start nearer, or fit fewer parameters.")
    errors = np.sqrt(solution.covariance.diagonal())
    for key, start, value, error in zip(
        keys, solution.starts, solution.values, errors, strict=True
    ):
        low, high = _physical_range(key, start)
        if error > value:
            found.append(f"The data do not determine {key}: its error exceeds its value.")
        elif not low <= value <= high:
            unit = f" {PARAMETERS[key].unit}".rstrip() if key in PARAMETERS else ""
            found.append(
                f"The fit ends at {key} = {value:.3g}{unit}, which is unphysical (outside "
                f"{low:.3g} to {high:.3g}{unit}): check that the scan describes the measured "
                "chamber, or fit another parameter."
            )
    return found


def doubts(solution: Solution, keys: Sequence[str], pairs: Sequence[Pair]) -> list[str]:
    """All that a user should know about a fit: its ``problems``, and lesser ones."""
    found = [
        f"The data cannot separate {keys[i]} from {keys[j]} (correlation "
        f"{solution.correlation[i, j]:+.3f}): fix one of them, or measure more of the curve."
        for i, j in combinations(range(len(keys)), 2)
        if abs(solution.correlation[i, j]) > INSEPARABLE
    ]
    found += problems(solution, keys, pairs)
    if not _failed_misses(solution, pairs):
        found += _misses(solution, pairs, POOR_RESIDUAL, POOR_CURRENT)
    if found and "gap" in keys:
        start, gap = (values[keys.index("gap")] for values in (solution.starts, solution.values))
        if abs(gap / start - 1) > USUAL_GAP_CHANGE:
            found.append(
                f"The gap moved from {start:.3g} to {gap:.3g} mm, which is more than real chambers "
                "need: check that the scan describes the measured one."
            )
    return found


def _physical_range(key: str, start: float) -> tuple[float, float]:
    if key not in PARAMETERS:
        return LEAST_PLATEAU_FACTOR, 1
    low, high = PHYSICAL.get(key, (np.nan, np.nan))
    if low <= start <= high:
        return low, high
    return np.fmin(low, start / PHYSICAL_FACTOR), np.fmax(high, start * PHYSICAL_FACTOR)


def _failed_misses(solution: Solution, pairs: Sequence[Pair]) -> list[str]:
    residual = FAILED_RESIDUAL if len(pairs) == 1 else FAILED_RESIDUAL_OF_SEVERAL
    return [*_misses(solution, pairs, residual, FAILED_CURRENT)]


def _misses(
    solution: Solution, pairs: Sequence[Pair], residual: float, factor: float
) -> Iterator[str]:
    """The worst miss of an efficiency beyond ``residual``, and of a current beyond ``factor``."""
    n_unknowns = len(solution.values) / len(pairs)

    def is_poor(miss: Miss) -> bool:
        n_free = max(len(miss.pulls) - n_unknowns, 1)
        return not miss.pulls @ miss.pulls / n_free < POOR_CHI2

    def name(k: int) -> str:
        return "the data" if len(pairs) == 1 else pairs[k].curve.attrs.get("source", f"curve {k}")

    efficiencies, currents = [(0.0, 0)], [(1.0, 0)]
    for miss in filter(is_poor, solution.misses):
        if miss.measured.name == CURRENT:
            sums = np.maximum([miss.fitted.sum(), miss.measured.values.sum()], 1e-30)
            currents.append((sums.max() / sums.min(), miss.curve))
        else:
            efficiencies.append((abs(miss.fitted - miss.measured.values).max(), miss.curve))
    worst, k = max(efficiencies)
    if worst > residual:
        is_smooth = not pairs[k].keywords["fluctuations"]
        yield (
            f"The fitted curve misses {name(k)} by up to {worst:.0%}: check the chamber's "
            "parameters."
            + " Measured curves rise more like those with fluctuations=True."
            * is_smooth
        )
    worst, k = max(currents)
    if worst > factor:
        yield (
            f"The fitted current misses {name(k)} by a factor of {worst:.2g}: check its unit, the "
            "rate and the kind of background, or fit background_ionisation too."
        )
