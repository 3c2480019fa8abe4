"""What lies behind a scan's observables, computed and labelled: events, signals and avalanches."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client
from numpy.typing import ArrayLike

from rccscan.engine.profile import POSITIONS
from rccscan.engine.timing import SAMPLES
from rccscan.execution import running, tasks
from rccscan.execution.progress import Progress
from rccscan.grid import limits
from rccscan.grid.grid import Grid
from rccscan.grid.kinds import Number
from rccscan.grid.labels import labelled
from rccscan.grid.parameters import START
from rccscan.grid.variables import CHARGES, PROFILE, SIGNAL, TIME, Variable

FEWER_POINTS = "select fewer points with scan.replace(...)"
USUAL_SIGNALS = 10  # a scan with fewer events than this gives what it has
SMOOTH = "The smooth avalanche, without gain fluctuations."


def events(grid: Grid, client: Client | None, progress: Progress) -> xr.Dataset:
    fix = f"lower n_events, {FEWER_POINTS}, or use compute(), which keeps no events"
    limits.check_detail("events()", grid.size, grid.settings.n_events, fix)
    along = {"event": _counter("event", grid.settings.n_events)}
    ds = _computed(grid, tasks.events, grid.event_variables, along, client, progress)
    if not ds.status.any():
        ds["n_clusters"] = ds.n_clusters.variable.astype(np.int32)
    return ds


def signal(grid: Grid, events: int, client: Client | None, progress: Progress) -> xr.Dataset:
    grid.check_drift_velocities()
    most = max(grid.settings.n_events, USUAL_SIGNALS)
    about = Number(name="events", label="Events", meaning="", low=1, high=most, whole=True)
    if (count := about.check(events)).ndim:
        raise about.refuse(events, "It is how many of the first events to follow.")
    n_events = min(count.item(), grid.settings.n_events)
    fix = f"ask for fewer events, or {FEWER_POINTS}"
    limits.check_detail("signal()", grid.size, n_events * SAMPLES, fix)
    along = {"event": _counter("event", n_events), "sample": _counter("sample", SAMPLES)}
    task = partial(tasks.signal, n_events=n_events)
    ds = _computed(grid, task, SIGNAL | {"time": TIME}, along, client, progress)
    return ds.drop_vars("time").assign_coords(time=ds.time.variable.isel(event=0).copy())


def response(grid: Grid, start: ArrayLike, client: Client | None, progress: Progress) -> xr.Dataset:
    return _from_starts(grid, tasks.response, CHARGES, start, {}, client, progress)


def avalanche(
    grid: Grid, start: ArrayLike, client: Client | None, progress: Progress
) -> xr.Dataset:
    label = {"long_name": "Position, as a fraction of the gap from the cathode"}
    along = {"position": xr.Variable("position", POSITIONS, label)}
    ds = _from_starts(grid, tasks.avalanche, PROFILE, start, along, client, progress)
    depth = ds.gap.variable * along["position"]
    depth.attrs = {"long_name": "Distance from the cathode", "units": "mm"}
    return ds.assign_coords(depth=depth)


def _from_starts(
    grid: Grid,
    task: Any,
    described: Mapping[str, Variable],
    start: ArrayLike,
    along: dict[str, xr.Variable],
    client: Client | None,
    progress: Progress,
) -> xr.Dataset:
    starts = START.check(start)
    along = {"start": xr.Variable("start", starts.ravel(), START.attrs)} | along
    n_each = math.prod(variable.size for variable in along.values())
    limits.check_detail(f"{task.__name__}()", grid.size, n_each, FEWER_POINTS)
    ds = _computed(grid, partial(task, starts=starts.ravel()), described, along, client, progress)
    ds.attrs["comment"] = SMOOTH
    return ds if starts.ndim else ds.isel(start=0)


def _computed(
    grid: Grid,
    task: Any,
    described: Mapping[str, Variable],
    along: dict[str, xr.Variable],
    client: Client | None,
    progress: Progress,
) -> xr.Dataset:
    described = {**described, **grid.solved_voltages}
    rest = tuple(variable.size for variable in along.values())
    arrays = running.into_memory(grid, task, described, rest, client, progress)
    return labelled(grid, arrays, described, along)


def _counter(name: str, count: int) -> xr.Variable:
    return xr.Variable(name, np.arange(count), {"long_name": name.capitalize()})
