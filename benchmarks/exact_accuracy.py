"""The exact method's own error, over random chambers, against much finer lattices and paths."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np

from rccscan.engine.exact import cluster_charges, paths, refinement
from rccscan.execution.tasks import observables
from rccscan.grid.grid import Grid
from rccscan.physics.tracks import TRACKS

CHAMBERS = 100
MEANS = ["mean_total_charge_efficient", "mean_induced_charge_efficient", "mean_charge_ratio"]
SMALLEST_TAIL = 1e-9


def random_chamber(rng: np.random.Generator) -> dict[str, Any]:
    """Its thresholds span its own charges, from the plateau to the far tail."""
    gap = float(np.exp(rng.uniform(np.log(0.1), np.log(3))))
    radius = 1 + 10 ** rng.uniform(-0.7, 1.5) if rng.random() < 0.7 else np.inf
    chamber = {
        "target_efficiency": 0.3,
        "gap": gap,
        "radius": radius,
        "polarity": str(rng.choice(["positive", "negative"])),
        "track": str(rng.choice(TRACKS, p=[0.4, 0.2, 0.3, 0.1])),
        "impact": rng.uniform(0, min(radius + gap, 100)),
        "n_layers": rng.choice([1, 1, 1, 2, 10, 100]),
        "fluctuations": rng.random() < 0.3,
        "space_charge": rng.random() < 0.85,
        "method": "exact",
    }
    if chamber["track"] == "cosmic":  # the finer quadratures of many layers would take minutes
        chamber["n_layers"] = 1
    hv = float(observables(Grid.declare(chamber))["hv"] * rng.uniform(0.95, 1.4))
    chamber |= {"target_efficiency": None, "hv": hv if hv > 0 else 0}
    mean = float(observables(Grid.declare(chamber))["mean_induced_charge"])
    mean = mean if mean > 0 else 1
    return chamber | {
        "threshold": 1000 * mean * np.array([0.01, 0.3, 1, 4]) * rng.uniform(0.7, 1.4),
        "tail_threshold": mean * np.geomspace(1.5, 200, 8) * rng.uniform(0.8, 1.2),
    }


@contextmanager
def much_finer() -> Iterator[None]:
    """At least eight times the cells, tolerances ten times as tight, and thrice the other nodes."""
    tighter = {n: getattr(refinement, n) / 10 for n in ("EFFICIENCY_CHANGE", "TAIL_CHANGE")}
    with (
        mock.patch.multiple(refinement, FEWEST_CELLS=64, MOST_POINT_CELLS=2**22, **tighter),
        mock.patch.multiple(
            cluster_charges, STARTS_PER_STEP=1.5, FEWEST_STARTS=96, SMALL_SIGNAL=1e4
        ),
        mock.patch.multiple(
            paths,
            POSITIVE_IMPACTS=(24, 48),
            NEGATIVE_IMPACTS=(42, 72),
            PLANAR_SKY=(300, 8),
            TUBE_SKY=(150, 6.5),
        ),
    ):
        yield


def errors(chamber: dict[str, Any]) -> list[float]:
    """The worst in efficiency, and the worst relative ones in the means and in the tail."""
    ours = observables(Grid.declare(chamber))
    with much_finer():
        fine = observables(Grid.declare(chamber))

    def worst(name: str, counts: Any) -> float:
        return float(abs(ours[name][counts] / fine[name][counts] - 1).max(initial=0))

    return [
        float(np.nan_to_num(abs(ours["efficiency"] - fine["efficiency"])).max()),
        max(worst(name, fine["efficiency"] > SMALLEST_TAIL) for name in MEANS),
        worst("tail_fraction", fine["tail_fraction"] > SMALLEST_TAIL),
    ]


def main(n_chambers: int = CHAMBERS) -> None:
    rng = np.random.default_rng(0)
    found = np.array([errors(random_chamber(rng)) for _ in range(n_chambers)])
    found = found[found.any(axis=1)]  # the others give no signal at any voltage
    print(f"{len(found)} chambers: the median and the worst error")
    for name, column in zip(("Efficiency", "Means", "Tail fraction"), found.T, strict=True):
        print(f"| {name} | {np.median(column):.1e} | {column.max():.1e} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
