"""The error of the automatic steps, over random chambers, against four times as many steps."""

import numpy as np
from distributed import Client

from rccscan import Scan
from rccscan.engine.steps import automatic_steps
from rccscan.errors import collected_warnings
from rccscan.execution.cluster import local_client
from rccscan.grid.grid import Grid

CHAMBERS = 300
HARDEST = 1024  # steps; the few points that need more would take minutes each


def random_chamber(rng: np.random.Generator) -> Scan:
    gap = float(np.exp(rng.uniform(np.log(0.1), np.log(4))))
    radius = 1 + 10 ** rng.uniform(-1, 1.5) if rng.random() < 0.8 else np.inf
    peak_over_mean = gap / (radius * np.log1p(gap / radius)) if radius < np.inf else 1
    density = rng.choice([0.5, 1, 1, 1.5])
    return Scan(
        field=rng.uniform(30, 160) * density / peak_over_mean,
        pressure=1013.25 * density,
        gap=gap,
        radius=radius,
        polarity=rng.choice(["positive", "negative"]),
        gas=rng.choice(["standard", "co2_30"]),
        space_charge=rng.random() < 0.8,
    )


def worst_error(scan: Scan, client: Client) -> float:
    """Over the three charges and 101 starts. NaN if the point overflows or is too hard."""
    ((_, points),) = Grid.declare(scan.parameters).points(np.arange(1))
    steps = int(automatic_steps(points)[0])
    if steps > HARDEST:
        return np.nan
    with collected_warnings():
        ours, fine = (s.response(client=client) for s in (scan, scan.replace(n_steps=4 * steps)))
    return abs(ours / fine.where(fine > 0) - 1).drop_vars("status").to_array().max().item()


def main() -> None:
    rng = np.random.default_rng(0)
    with local_client() as client:
        errors = 100 * np.array([worst_error(random_chamber(rng), client) for _ in range(CHAMBERS)])
    known = errors[np.isfinite(errors)]
    print(f"{len(known)} chambers: median {np.median(known):.2f} %, worst {known.max():.2f} %")


if __name__ == "__main__":
    main()
