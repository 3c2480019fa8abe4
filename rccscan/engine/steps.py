"""How many steps a point needs for its charges to be within 1 % of the small-step limit."""

import numpy as np

from rccscan.engine.points import Points
from rccscan.engine.stepping import disk_area_per_mm
from rccscan.physics.arrays import Floats, Integers

# Few distinct counts, so that many points advance in one batch.
LADDER = np.array([base << power for power in range(9) for base in (32, 40, 48)][:-2])
GROWTH_PER_STEP = 0.35  # (α − η) · step
DECAY_PER_STEP = 0.8
STEPS_PER_DISK_RADIUS = 4.5
STEPS_PER_CURVATURE = 24
MIDPOINT_ERROR = 0.002  # in the logarithm of the gain
BEND_ERROR = 0.003
SATURATION_ONSET = 9.0  # logarithm of the gain below which ions do not matter
SAMPLES = 33


def steps_needed(points: Points) -> Floats:
    """Steps across the gap. Each term bounds one second-order error of the midpoint rule."""
    # Samples crowd towards the inner electrode, where the field changes fastest.
    from_inner = np.linspace(0, 1, SAMPLES)[:, None] ** 2
    position = points.outwards(from_inner)
    growth = np.subtract(*points.coefficients(points.applied_field(position))) * points.gap
    widths = np.diff(from_inner, axis=0)
    gain = (np.maximum(growth[:-1], 0) * widths).sum(axis=0)

    for_growth = np.maximum(growth / GROWTH_PER_STEP, -growth / DECAY_PER_STEP).max(axis=0)
    disk_radii = np.sqrt(points.gap / disk_area_per_mm(points))
    for_ions = STEPS_PER_DISK_RADIUS * disk_radii * (gain > SATURATION_ONSET) * points.space_charge
    slopes = np.diff(growth, axis=0) / widths
    for_gradient = np.sqrt(abs(slopes).max(axis=0) / (24 * MIDPOINT_ERROR))
    # A bend in α − η, as at the foot of the table, must be resolved by the response's starts.
    for_bends = np.sqrt(abs(np.diff(slopes, axis=0)).max(axis=0) / BEND_ERROR)
    for_curvature = STEPS_PER_CURVATURE * points.curvature
    return np.max([np.hypot(for_growth, for_ions), for_gradient, for_bends, for_curvature], axis=0)


def automatic_steps(points: Points) -> Integers:
    """``steps_needed``, rounded up to the ladder and no further than its top."""
    return LADDER.take(np.searchsorted(LADDER, steps_needed(points)), mode="clip")
