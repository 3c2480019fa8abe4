"""Finding the voltages over which a scan's chambers turn on."""

import numpy as np
from distributed import Client

from rccscan.engine.status import Status
from rccscan.errors import collected_warnings
from rccscan.execution.progress import Progress
from rccscan.grid.variables import STATUS_CAUSES
from rccscan.physics.arrays import Floats
from rccscan.scan import Scan

PROBE_EVENTS = 400
PROBE_STEPS = 24  # enough without space charge
PROBE_FIELDS = np.geomspace(0.08, 1, 40)  # of the top of the gas table
FOOT, SHOULDER = 0.005, 0.98  # of a curve's highest efficiency
MOST_VOLTAGES = 120
HIGHEST = {"hv": 9e5, "field": 900}  # within what a scan takes
ROUND_STEPS = np.outer(10.0 ** np.arange(-2, 4), [1, 2, 5]).ravel()


def turn_on_range(scan: Scan, sweep: str, client: Client, progress: Progress = False) -> Floats:
    """Round values of ``sweep``, hv or field, that lead every chamber from 0 to its plateau."""
    given = scan.parameters
    gases = np.atleast_1d(given["gas"])
    density = np.max(given["pressure"]) / np.min(given["temperature"])
    top = max(gas.field[-1] * density * gas.temperature / gas.pressure for gas in gases)
    # Near the threshold neither space charge nor fluctuations move the rise much. Under a rate,
    # it is the gas's voltage that rises, and the drop is added afterwards.
    with collected_warnings():
        probe = scan.replace(
            rate=0,
            timing=False,
            method="sampled",
            field=PROBE_FIELDS * min(top, 1000),
            space_charge=False,
            fluctuations=False,
            tail_threshold=10,
            n_events=PROBE_EVENTS,
            n_steps=PROBE_STEPS,
        ).compute(client, progress=progress)
    efficiency = probe.efficiency.transpose(..., "field")
    curves = efficiency.fillna(0).values.reshape(-1, len(PROBE_FIELDS))
    values = probe[sweep].variable.set_dims(efficiency.sizes).values.reshape(curves.shape)
    highest = curves.max(axis=1, keepdims=True)
    rows = np.flatnonzero(highest > 0.05)
    if (probe.status == Status.INVALID_GEOMETRY).all():
        raise ValueError(f"No chamber can be built: {STATUS_CAUSES[Status.INVALID_GEOMETRY]}.")
    if not rows.size:
        raise ValueError(
            "No chamber becomes efficient at any field in the gas table: "
            "check the radius, the threshold and the gas, or set the voltages by hand."
        )
    feet = values[rows, np.maximum((curves > FOOT * highest).argmax(axis=1)[rows] - 1, 0)]
    shoulders = values[rows, (curves >= SHOULDER * highest).argmax(axis=1)[rows]]
    low, high = feet.min() * 0.99, shoulders.max() * 1.03
    reach = values[efficiency.notnull().values.reshape(curves.shape)].max()
    if np.any(given.get("rate", 0)):
        high = max(high, _under_rate(scan, sweep, highest[rows].min(), client, progress))
        reach = max(reach, high)
    # The steepest rise is some tenths of its voltage wide, and needs several points.
    fine = ROUND_STEPS[feet.min() / 80 >= ROUND_STEPS].max(initial=ROUND_STEPS[0])
    step = max(fine, ROUND_STEPS[np.searchsorted(ROUND_STEPS[:-1], (high - low) / MOST_VOLTAGES)])
    found = np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step
    return found[found <= reach]


def _under_rate(
    scan: Scan, sweep: str, plateau: float, client: Client, progress: Progress
) -> float:
    """The value of ``sweep`` at which the last chamber nears the ``plateau``, under its rate."""
    with collected_warnings():
        near = scan.replace(
            target_efficiency=SHOULDER * plateau,
            method="exact",
            timing=False,
            fluctuations=False,
            tail_threshold=10,
        ).compute(client, progress=progress)
    return min(1.03 * near[sweep].fillna(0).max().item(), HIGHEST[sweep])
