"""Everything that a scan reports of its points, by either method."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from rccscan.engine import timing
from rccscan.engine.methods import method_of
from rccscan.engine.operating import Operating, operate
from rccscan.engine.points import Points
from rccscan.engine.settings import Settings
from rccscan.physics.arrays import Arrays, gathered
from rccscan.physics.statistics import mean_of_sides


def simulate(points: Points, settings: Settings) -> Arrays:
    """``status`` and the observables, broadcastable to (point, threshold, tail threshold)."""
    operating = operate(points, settings)
    found = {name: values[:, None, None] for name, values in operating.voltages.items()}
    solved = operating.points, operating.responses
    found |= method_of(settings).observables(*solved)
    if settings.timing:
        found |= timing.observables(*solved, settings)
    if operating.rows.size and np.isnan(points.hv).any():
        found |= _with_voltage_errors(found, operating, settings)
    whole = gathered([(operating.rows, found)], len(points))
    return whole | {"status": operating.status[:, None, None]}


def _with_voltage_errors(found: Arrays, operating: Operating, settings: Settings) -> Arrays:
    """An error of the efficiency is one of the voltage at the target, and all else moves with it.

    As in ``at_efficiency``, the shifts are those to one error more and less in efficiency. They
    come from the exact method, since those of counted events are noisy.
    """
    if not found["efficiency_error"].any():
        return {"hv_error": np.zeros_like(found["hv"])}
    points, exactly = operating.points, replace(settings, method="exact")
    centre = found | method_of(exactly).observables(points, operating.responses)
    shifts = defaultdict(list)
    for sign in (-1, 1):
        target = centre["efficiency"] + sign * found["efficiency_error"]
        aimed = replace(points, target_efficiency=target[:, 0, 0].clip(1e-9, 1 - 1e-9))
        for name, values in simulate(aimed.at(np.full(len(points), np.nan)), exactly).items():
            if f"{name}_error" in found or name == "hv":
                shifts[name].append(abs(values - centre[name]))
    errors = {}
    for name in shifts.keys() - {"efficiency"}:
        shift = np.nan_to_num(mean_of_sides(shifts[name][0], shifts[name][-1]))
        errors[f"{name}_error"] = np.hypot(found.get(f"{name}_error", 0), shift)
    return errors
