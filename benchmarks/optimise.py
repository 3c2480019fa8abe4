"""The chambers that `optimise` takes for five ranges, and its answer against a grid's best."""

import time
import warnings
from typing import Any

import numpy as np
from harness import report

from rccscan import Gas, Scan, optimise
from rccscan.errors import NotComputedWarning

BUDGET = 2000  # chambers, for five ranges
SEEDS = 3
GRID_STEPS = 5  # along each range
CHAMBER = Scan.realistic(target_efficiency=0.95, gap=1, n_layers=2, threshold=60)
VARY = {
    "gap": (0.6, 2),
    "radius": (3, 30),
    "electrode_thickness": (0.5, 2),
    "CO2": (0, 60),
    "HFO1234ze": (0, 35),
}
QUESTIONS: dict[str, dict[str, Any]] = {
    "mean_ion_charge": {"hv": 8000, "gwp": 900},
    "co2_equivalent": {"hv": 8000, "mean_ion_charge": 24},
}


def dense_grid() -> Scan:
    steps = {name: np.linspace(*ends, GRID_STEPS) for name, ends in VARY.items()}
    co2, hfo = steps.pop("CO2"), steps.pop("HFO1234ze")
    gases = [
        Gas.mixture(C2H2F4=95.2 - c - h, CO2=c, HFO=h, iC4H10=4.5, SF6=0.3)
        for c in co2
        for h in hfo
    ]
    return CHAMBER.replace(gas=gases, **steps)


def main() -> None:
    warnings.simplefilter("ignore", NotComputedWarning)
    grid = dense_grid().compute(progress=False)
    for minimise, at_most in QUESTIONS.items():
        kept = grid[minimise]
        for name, limit in at_most.items():
            kept = kept.where(grid[name] <= limit)
        began = time.perf_counter()
        answers = [
            optimise(CHAMBER, minimise, vary=VARY, at_most=at_most, seed=seed, progress=False)
            for seed in range(SEEDS)
        ]
        taken = (time.perf_counter() - began) / SEEDS
        chambers = max(answer.trials.sizes["trial"] for answer in answers)
        found = [answer.result[minimise].item() for answer in answers]
        what = f"`optimise`, five ranges, least `{minimise}`"
        report(what, f"{chambers} chambers, {taken:.0f} s", chambers / BUDGET, f"{BUDGET:,}")
        report(
            f"Its worst answer of {SEEDS} seeds",
            f"{max(found):.4g}, {100 * (max(found) / min(found) - 1):.2f} % above its best",
            max(found) / kept.min().item(),
            f"the best of a grid of {grid.status.size:,}",
        )


if __name__ == "__main__":
    main()
