"""``Scan``: the public face of a grid."""

import inspect
import os
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from distributed import Client
from numpy.typing import ArrayLike

from rccscan.engine.profile import POSITIONS
from rccscan.execution import running, tasks
from rccscan.execution.progress import Progress
from rccscan.execution.survey import warn_of_unused
from rccscan.grid import describe, limits
from rccscan.grid.grid import Grid
from rccscan.grid.labels import declaration, labelled
from rccscan.grid.parameters import PARAMETERS, SETTINGS, START
from rccscan.grid.variables import CHARGES, EVENTS, OBSERVABLES, PROFILE

DEFAULT_STARTS = np.arange(101) / 100
FEWER_POINTS = "select fewer points with scan.replace(...)"


class Scan:
    """A grid of chambers and voltages, checked at once and computed on request.

    A sequence makes a dimension, in the order of the keywords, and a single value makes a scalar
    coordinate. ``n_events``, ``seed`` and ``n_steps`` are settings, and take one value.

    >>> ds = Scan(hv=range(5000, 7001, 100), gap=1.0, radius=[2, 5]).compute()

    Parameters
    ----------
    """

    def __init__(self, **parameters: Any) -> None:
        self._grid = Grid.declare(parameters)
        warn_of_unused(self._grid)

    @classmethod
    def _quietly(cls, keywords: dict[str, Any]) -> Self:
        scan = cls.__new__(cls)
        scan._grid = Grid.declare(keywords)
        return scan

    @classmethod
    def from_dataset(cls, ds: xr.Dataset) -> Self:
        """The scan that gives ``ds``: a result, a saved one, or a selection from either."""
        return cls._quietly(declaration(ds))

    def replace(self, **changes: Any) -> Self:
        """This scan but for ``changes``. Giving ``hv`` drops ``field``, and vice versa."""
        other = "field" if self._grid.voltage == "hv" else "hv"
        renamed = {self._grid.voltage: other} if other in changes else {}
        kept = {renamed.get(name, name): value for name, value in self.parameters.items()}
        return type(self)(**kept | changes)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter and setting: ``Scan(**scan.parameters) == scan``."""
        return self._grid.keywords

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension, in their order."""
        return self._grid.sizes

    @property
    def size(self) -> int:
        """The number of points."""
        return self._grid.size

    def compute(
        self,
        client: Client | None = None,
        *,
        store: str | os.PathLike[str] | None = None,
        progress: Progress = None,
    ) -> xr.Dataset:
        """Efficiency, mean charges and tail fraction at every point.

        Parameters
        ----------
        client
            A dask client. By default the active one, or else a small embedded cluster.
        store
            A zarr folder that takes each chunk as it arrives. The same call again computes only
            what it lacks.
        progress
            By default a bar shows on long work in a terminal or notebook. True or False force that.
            A function is called several times a second with the points done and their total, and
            cancels the scan by raising.
        """
        grid = self._grid
        if store is not None:
            if "://" in os.fspath(store):
                raise ValueError(f"store={store!r} is a URL: give a folder on this machine.")
            return running.into_store(grid, Path(store).expanduser().resolve(), client, progress)
        limits.check_in_memory(self.size)
        arrays = running.into_memory(grid, tasks.observables, OBSERVABLES, (), client, progress)
        return labelled(grid, arrays, OBSERVABLES)

    def lazy(self) -> xr.Dataset:
        """The result of ``compute`` as dask arrays: a selection computes only its own chunks."""
        return running.lazily(self._grid)

    def events(self, client: Client | None = None, *, progress: Progress = None) -> xr.Dataset:
        """The very events behind ``compute``, along ``event``.

        ``n_clusters`` holds integers, unless some points are NaN.
        """
        n_events = self._grid.settings.n_events
        cure = f"lower n_events, {FEWER_POINTS}, or use compute(), which keeps no events"
        limits.check_detail("events()", self.size, n_events, cure)
        arrays = running.into_memory(
            self._grid, tasks.events, EVENTS, (n_events,), client, progress
        )
        if not arrays["status"].any():
            arrays["n_clusters"] = arrays["n_clusters"].astype(np.int32)
        event = xr.Variable("event", np.arange(n_events), {"long_name": "Event"})
        return labelled(self._grid, arrays, EVENTS, {"event": event})

    def response(
        self,
        start: ArrayLike = DEFAULT_STARTS,
        *,
        client: Client | None = None,
        progress: Progress = None,
    ) -> xr.Dataset:
        """One electron's charges along ``start``, a fraction of the gap from the cathode.

        These are of the smooth avalanche, whatever ``fluctuations`` is.
        """
        return self._from_starts(tasks.response, CHARGES, start, {}, client, progress)

    def avalanche(
        self, start: ArrayLike = 0.0, *, client: Client | None = None, progress: Progress = None
    ) -> xr.Dataset:
        """The avalanche of one electron freed at ``start``, along ``position`` in the gap.

        Both are fractions of the gap from the cathode. This is the smooth avalanche, whatever
        ``fluctuations`` is.
        """
        label = {"long_name": "Position, as a fraction of the gap from the cathode"}
        along = {"position": xr.Variable("position", POSITIONS, label)}
        ds = self._from_starts(tasks.avalanche, PROFILE, start, along, client, progress)
        depth = ds.gap.variable * along["position"]
        depth.attrs = {"long_name": "Distance from the cathode", "units": "mm"}
        return ds.assign_coords(depth=depth)

    def _from_starts(
        self,
        task: Any,
        described: dict[str, Any],
        start: ArrayLike,
        along: dict[str, xr.Variable],
        client: Client | None,
        progress: Progress,
    ) -> xr.Dataset:
        starts = START.check(start)
        along = {"start": xr.Variable("start", starts.ravel(), START.attrs)} | along
        rest = tuple(variable.size for variable in along.values())
        limits.check_detail(f"{task.__name__}()", self.size, int(np.prod(rest)), FEWER_POINTS)
        task = partial(task, starts=starts.ravel())
        arrays = running.into_memory(self._grid, task, described, rest, client, progress)
        ds = labelled(self._grid, arrays, described, along)
        ds.attrs["comment"] = "The smooth avalanche, without gain fluctuations."
        return ds if starts.ndim else ds.isel(start=0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scan) and not self._grid.differences(other._grid)

    def __hash__(self) -> int:
        return hash(tuple(self.sizes.items()))

    def __repr__(self) -> str:
        return describe.as_text(self._grid)

    def _repr_html_(self) -> str:
        return describe.as_html(self._grid)


# help() and tab completion show the parameter table, though the keywords' order must stay free.
_DESCRIBED = [*PARAMETERS.values(), *SETTINGS.values()]
Scan.__doc__ = inspect.cleandoc(Scan.__doc__ or "") + "".join(
    f"\n{about.name} : {about.allowed}\n    {about.meaning}" for about in _DESCRIBED
)
Scan.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        inspect.Parameter(p.name, inspect.Parameter.KEYWORD_ONLY, default=p.default)
        for p in _DESCRIBED
    ]
)
