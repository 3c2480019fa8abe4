"""Everything that a scan reports of its points, by either method."""

from collections.abc import Sequence

import numpy as np

from rccscan.engine import exact, sampled, timing
from rccscan.engine.operating import Operating, operate
from rccscan.engine.points import Points
from rccscan.engine.rate import currents
from rccscan.engine.response import Response, responses
from rccscan.engine.settings import Settings
from rccscan.physics.arrays import Arrays, gathered

SLOPE_STEP = 0.005  # of the voltage


def simulate(points: Points, settings: Settings) -> Arrays:
    """``status`` and the observables, broadcastable to (point, threshold, tail threshold)."""
    operating = operate(points, settings)
    found = {name: values[:, None, None] for name, values in operating.voltages.items()}
    found |= _observables(operating.points, operating.responses, settings, settings.exact)
    if operating.rows.size and np.isnan(points.hv).any():
        found |= _with_voltage_errors(found, operating, settings)
    whole = gathered([(operating.rows, found)], len(points))
    return whole | {"status": operating.status[:, None, None]}


def _observables(
    points: Points, found: Sequence[Response], settings: Settings, exactly: bool
) -> Arrays:
    if exactly:
        charges = exact.observables(points, found)
    else:
        charges = sampled.observables(points, found, settings)
    return charges | (timing.observables(points, found, settings) if settings.timing else {})


def _with_voltage_errors(found: Arrays, operating: Operating, settings: Settings) -> Arrays:
    """At a sampled target the voltage is uncertain, and all else moves with it.

    The slopes come from the exact method, since those of counted events are noisy.
    """
    if settings.exact:
        return {"hv_error": np.zeros_like(found["hv"])}
    here = operating.points
    below = here.at(here.hv * (1 - SLOPE_STEP))
    ends = []
    for points, at in ((here, operating.responses), (below, responses(below, settings.n_steps))):
        hv = points.hv + points.drop(currents(points, at))
        ends.append(_observables(points, at, settings, True) | {"hv": hv[:, None, None]})
    change = {name: abs(ends[0][name] - ends[1][name]) for name in ends[0]}
    # In steps, and no further than to zero volts where the curve is flat.
    steps = found["efficiency_error"] / np.maximum(change["efficiency"], 1e-300)
    steps = np.minimum(steps, 1 / SLOPE_STEP)
    return {"hv_error": steps * change["hv"]} | {
        error: np.hypot(found[error], np.nan_to_num(steps * change[name]))
        for name in change.keys() - {"efficiency"}
        if (error := f"{name}_error") in found
    }
