"""One avalanche's development across the gap."""

import numpy as np

from rccscan.engine.points import Points
from rccscan.engine.response import BATCH_IONS, CAREFUL_ITERATIONS
from rccscan.engine.stepping import advance, field_unit
from rccscan.engine.steps import automatic_steps
from rccscan.physics.arrays import Floats, batches, groups

POSITIONS = np.arange(201) / 200
# The front's field rings for some steps after saturation sets in. Charges average that out, but a
# profile shows it, so it takes finer steps.
REFINEMENT = 4


def profiles(points: Points, start: float, n_steps: int | None) -> dict[str, Floats]:
    """Electrons, ions and fields as (point, position). Before ``start`` the gap is undisturbed."""
    positions = POSITIONS[:, None]
    applied = points.applied_field(positions)
    electrons, field = np.zeros_like(applied), applied.copy()
    reached = start <= POSITIONS
    electrons[reached] = 1
    steps = np.full(len(points), n_steps) if n_steps else REFINEMENT * automatic_steps(points)
    moving = np.flatnonzero((points.hv > 0) & (start < 1))
    with np.errstate(all="ignore"):  # an overflow shows as a non-finite profile
        for group in groups(steps[moving], points.space_charge[moving]):
            count = int(steps[moving[group[0]]])
            for batch in batches(moving[group], BATCH_IONS // count):
                edges, logs, middles, drops = _trace(points[batch], start, count)
                for column, point in enumerate(batch):
                    ahead = POSITIONS[reached]
                    electrons[reached, point] = np.exp(np.interp(ahead, edges, logs[:, column]))
                    field[reached, point] -= np.interp(ahead, middles, drops[:, column])
        electrons[np.ix_(start < POSITIONS, points.hv == 0)] = 0
        growth = np.subtract(*points.coefficients(field))
        found = {
            "electrons": electrons,
            "ion_density": growth * electrons,
            "applied_field": applied,
            "front_field": field,
            "weighting_field": points.weighting_field(positions),
            "effective_townsend": growth,
        }
    return {name: values.T for name, values in found.items()}


def _trace(points: Points, start: float, n_steps: int) -> tuple[Floats, Floats, Floats, Floats]:
    """ln n at the steps' edges, and the ions' field at their middles and at the anode."""
    electrons = np.ones((n_steps + 1, len(points)))
    field = np.empty((n_steps, len(points)))
    seeds = np.ones((1, 1, len(points)))
    fronts = advance(
        points, n_steps, np.zeros(1, int), seeds, iterations=CAREFUL_ITERATIONS, origin=start
    )
    for step, front in enumerate(fronts):
        electrons[step + 1], field[step] = front.electrons[0, 0], front.field[0, 0]
    edges = np.linspace(start, 1, n_steps + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    drops = points.applied_field(middles[:, None]) - field * field_unit(points)
    drops = np.vstack([drops, 1.5 * drops[-1] - 0.5 * drops[-2]]) * points.space_charge
    return edges, np.log(electrons), np.append(middles, 1), drops
