"""``Scan``: the public face of a grid."""

import inspect
import os
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

import numpy as np
import xarray as xr
from distributed import Client
from numpy.typing import ArrayLike

from rccscan.execution import details, running, tasks
from rccscan.execution.progress import Progress
from rccscan.execution.survey import warn_of_unused
from rccscan.grid import describe, limits
from rccscan.grid.grid import Grid
from rccscan.grid.keywords import Keywords
from rccscan.grid.labels import declaration, labelled
from rccscan.grid.parameters import PARAMETERS, SETTINGS, VOLTAGE_PARAMETERS
from rccscan.grid.realistic import realistic_defaults
from rccscan.physics.gas import Gas
from rccscan.storage.migrations import up_to_date
from rccscan.storage.paths import local_path

DEFAULT_STARTS = np.arange(101) / 100


class Scan:
    """A grid of chambers and voltages, which is checked at once and computed on request.

    Give ``gap``, and one of ``hv``, ``field`` and ``target_efficiency``. A list, range or array
    makes a dimension of the result, in the order of the keywords. A single value holds for every
    point. The last five keywords, from ``n_events`` on, are settings, which take one value.

    `compute` gives efficiencies and charges. `events`, `signal`, `response` and `avalanche` show
    what lies behind them. The defaults reproduce the paper: for a real chamber, use `realistic`.

    Raises
    ------
    ValueError
        If a value can never be right, or looks as if it is in another unit.
    TypeError
        For an unknown keyword.

    Examples
    --------
    >>> from rccscan import Scan
    >>> ds = Scan(hv=range(5000, 7001, 100), gap=1.0, radius=[2, 5]).compute()
    >>> ds.efficiency.sizes["hv"], round(ds.efficiency.sel(hv=6400, radius=2).item(), 2)
    (21, 0.98)

    The voltage at which two gaps reach 95 %, without sampling noise:

    >>> best = Scan(target_efficiency=0.95, gap=[1, 2], method="exact").compute()
    >>> best.hv.round(-2).values
    array([6400., 9600.])
    """

    # The target efficiency that `replace` gave up for voltages, at which `optimise` then works.
    _last_target: float | None = None

    if TYPE_CHECKING:  # for editors; at run time the keywords' order matters, so they stay free

        def __init__(
            self,
            *,
            hv: ArrayLike | None = None,
            field: ArrayLike | None = None,
            target_efficiency: ArrayLike | None = None,
            gap: ArrayLike | None = None,
            radius: ArrayLike = np.inf,
            polarity: str | Sequence[str] = "positive",
            electrode_thickness: ArrayLike = 1,
            permittivity: ArrayLike = 5,
            threshold: ArrayLike = 20,
            signal_share: ArrayLike = 1,
            tail_threshold: ArrayLike = 10,
            space_charge: bool | Sequence[bool] = True,
            gas: str | Gas | Sequence[str | Gas] = "standard",
            gas_scale: ArrayLike | None = None,
            pressure: ArrayLike = 1013.25,
            temperature: ArrayLike = 293.15,
            n_gaps: ArrayLike = 1,
            n_layers: ArrayLike = 1,
            fluctuations: bool | Sequence[bool] = False,
            track: str | Sequence[str] = "normal",
            angle: ArrayLike = 0,
            impact: ArrayLike = 0,
            rate: ArrayLike = 0,
            background: str | Sequence[str] = "charged",
            background_ionisation: ArrayLike | None = None,
            resistivity: ArrayLike = 1e10,
            n_events: int = 10_000,
            seed: int = 0,
            n_steps: int | Literal["auto"] = "auto",
            method: Literal["sampled", "exact"] = "sampled",
            timing: bool = False,
        ) -> None:
            self._grid: Grid

    else:

        def __init__(self, **parameters: Any) -> None:
            self._grid = Grid.declare(parameters)
            warn_of_unused(self._grid)

    @classmethod
    def realistic(
        cls,
        readout: Literal["strips", "pads"] = "strips",
        electrodes: Literal["bakelite", "glass"] = "bakelite",
        **keywords: Unpack[Keywords],
    ) -> Self:
        """A scan with the defaults that describe real chambers, in place of the paper's.

        It takes Magboltz's coefficients unscaled, lets the gain fluctuate, and uses the exact
        method. So it has ``gas_scale=1``, ``fluctuations=True`` and ``method="exact"``.

        Parameters
        ----------
        readout : {"strips", "pads"}
            Sets ``signal_share``. A pad sees all of the induced charge. A strip sees 0.2 of it,
            which is fitted to measured chambers.
        electrodes : {"bakelite", "glass"}
            Sets a typical ``permittivity`` and ``resistivity``: 5 and 2e10 Ω·cm for Bakelite, and
            7 and 5e12 Ω·cm for float glass. Resistivities vary tenfold, so give yours if you can.
        **keywords
            Any keywords of `Scan`, which overrule these defaults.

        Returns
        -------
        Scan

        Raises
        ------
        ValueError, TypeError
            As `Scan` does, and for another readout or electrode.

        Examples
        --------
        >>> from rccscan import Scan
        >>> cms = dict(gap=2, n_layers=2, electrode_thickness=2, threshold=143, pressure=965)
        >>> Scan.realistic(target_efficiency=0.95, **cms).compute().hv.round(-2).item()
        9300.0
        """
        defaults = realistic_defaults(readout, electrodes)
        return cls(**keywords, **{name: v for name, v in defaults.items() if name not in keywords})

    @classmethod
    def _quietly(cls, keywords: Mapping[str, Any], trusted: Collection[str] = PARAMETERS) -> Self:
        scan = cls.__new__(cls)
        scan._grid = Grid.declare(keywords, trusted)
        return scan

    @classmethod
    def from_dataset(cls, ds: xr.Dataset) -> Self:
        """The scan that gives a result.

        Parameters
        ----------
        ds : xarray.Dataset
            A result of this or an earlier release, or a selection from one.

        Returns
        -------
        Scan

        Raises
        ------
        ValueError
            If ``ds`` has lost its attributes or coordinates, or is no longer a grid.

        Examples
        --------
        >>> from rccscan import Scan
        >>> ds = Scan(hv=[6000, 6400], gap=[1, 2], n_events=100).compute()
        >>> Scan.from_dataset(ds.sel(gap=1)).sizes
        {'hv': 2}
        """
        return cls._quietly(declaration(up_to_date(ds)))

    def replace(self, **changes: Any) -> Self:
        """A copy of this scan with some keywords changed.

        Parameters
        ----------
        **changes
            Any keywords of `Scan`. Giving one of ``hv``, ``field`` and ``target_efficiency``
            drops the one that this scan has.

        Returns
        -------
        Scan

        Raises
        ------
        ValueError, TypeError
            As `Scan` does.

        Examples
        --------
        >>> from rccscan import Scan
        >>> Scan(hv=[6000, 6400], gap=1).replace(target_efficiency=0.9, gap=[1, 2]).sizes
        {'gap': 2}
        """
        old = self._grid.voltage
        new = next((name for name in VOLTAGE_PARAMETERS if changes.get(name) is not None), old)
        kept = {new if name == old else name: value for name, value in self.parameters.items()}
        scan = self._quietly(kept | changes, trusted=kept.keys() - changes.keys())
        target = self.parameters.get("target_efficiency", self._last_target)
        scan._last_target = target if isinstance(target, float) else None
        warn_of_unused(scan._grid)
        return scan

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords that declare this scan, so that ``Scan(**scan.parameters) == scan``.

        ``gas_scale``, ``rate`` and ``background_ionisation`` are there only if they were given.
        """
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
        extend: bool = False,
        progress: Progress = None,
    ) -> xr.Dataset:
        """Compute the efficiency, the mean charges and the other observables at every point.

        Parameters
        ----------
        client : distributed.Client, optional
            The dask client to compute on. By default this is the active one, or else a small dask
            cluster that is started for the call.
        store : str or path, optional
            A zarr folder that takes each chunk as it arrives. The same call again computes only
            what the store lacks.
        extend : bool
            Let the store grow to this scan, which must hold all the points that it has.
        progress : bool or callable, optional
            By default a bar shows on long work in a terminal or notebook. True or False force that.
            A function is called several times a second with the points done and their total, and
            cancels the scan by raising.

        Returns
        -------
        xarray.Dataset
            Each observable with its error, along the scan's dimensions. A point that cannot be
            computed is NaN, its ``status`` says why, and one warning is given.

        Raises
        ------
        rccscan.errors.StoreError
            If the store belongs to another scan, or is in use.
        rccscan.errors.ClusterError
            If the dask cluster cannot do the work.

        Examples
        --------
        >>> from rccscan import Scan
        >>> ds = Scan(hv=10_000, gap=2, electrode_thickness=1.8).compute()
        >>> round(ds.efficiency.item(), 2), round(ds.mean_ion_charge.item())
        (0.99, 20)
        """
        grid = self._grid
        if store is not None:
            return running.into_store(grid, local_path(store), client, progress, extend=extend)
        if extend:
            raise ValueError("extend=True grows a store: give its folder too, as store='a.zarr'.")
        limits.check_in_memory(self.size)
        arrays = running.into_memory(grid, tasks.observables, grid.variables, (), client, progress)
        return labelled(grid, arrays, grid.variables)

    def lazy(self) -> xr.Dataset:
        """The result of `compute`, with nothing computed until it is needed.

        Returns
        -------
        xarray.Dataset
            It holds dask arrays, so a selection computes only its own chunks.

        Examples
        --------
        >>> from rccscan import Scan
        >>> ds = Scan(hv=range(5000, 7001), gap=[1, 1.5, 2], radius=2).lazy()
        >>> round(float(ds.efficiency.sel(hv=6400, gap=1)), 2)
        0.98
        """
        return running.lazily(self._grid)

    def events(self, client: Client | None = None, *, progress: Progress = None) -> xr.Dataset:
        """The sampled events behind `compute`, one by one.

        Parameters
        ----------
        client, progress
            As for `compute`.

        Returns
        -------
        xarray.Dataset
            The charges in pC, ``n_clusters`` and ``path_length`` in mm, along ``event``. With
            ``timing`` it has each event's ``time`` in ns, which is NaN if it is not efficient.
            ``n_clusters`` holds integers, unless some points are NaN.

        Raises
        ------
        ValueError
            If the events would not fit in memory.

        Examples
        --------
        >>> from rccscan import Scan
        >>> events = Scan(hv=6400, gap=1).events()
        >>> round(events.n_clusters.mean().item(), 1)
        7.3
        """
        return details.events(self._grid, client, progress)

    def signal(
        self, events: int = 10, *, client: Client | None = None, progress: Progress = None
    ) -> xr.Dataset:
        """The signals of the first events, against time.

        Parameters
        ----------
        events : int
            How many of the scan's events to follow.
        client, progress
            As for `compute`.

        Returns
        -------
        xarray.Dataset
            ``induced_charge`` in pC and ``induced_current`` in µA, along ``event`` and ``sample``.
            The coordinate ``time`` is in ns, and runs until each point's last electron has arrived.

        Raises
        ------
        ValueError
            If a gas has no drift velocity, or the scan has fewer events.

        Examples
        --------
        >>> from rccscan import Scan
        >>> signal = Scan(hv=6400, gap=1, fluctuations=True).signal(events=3)
        >>> dict(signal.sizes), signal.time.units
        ({'event': 3, 'sample': 501}, 'ns')
        """
        return details.signal(self._grid, events, client, progress)

    def response(
        self,
        start: ArrayLike = DEFAULT_STARTS,
        *,
        client: Client | None = None,
        progress: Progress = None,
    ) -> xr.Dataset:
        """The charges of one electron's avalanche, against where it starts.

        This is the smooth avalanche, whatever ``fluctuations`` is.

        Parameters
        ----------
        start : array_like
            Where the electron is freed, as a fraction of the gap from the cathode.
        client, progress
            As for `compute`.

        Returns
        -------
        xarray.Dataset
            ``total_charge``, ``induced_charge`` and ``ion_charge`` in pC, along ``start``.

        Raises
        ------
        ValueError
            If a start is not from 0 to 1, or the result would not fit in memory.

        Examples
        --------
        >>> from rccscan import Scan
        >>> round(Scan(hv=5800, gap=1, radius=2).response(start=0).total_charge.item(), 1)
        1.9
        """
        return details.response(self._grid, start, client, progress)

    def avalanche(
        self, start: ArrayLike = 0.0, *, client: Client | None = None, progress: Progress = None
    ) -> xr.Dataset:
        """One electron's avalanche, on its way across the gap.

        This is the smooth avalanche, whatever ``fluctuations`` is.

        Parameters
        ----------
        start : array_like
            Where the electron is freed, as a fraction of the gap from the cathode.
        client, progress
            As for `compute`.

        Returns
        -------
        xarray.Dataset
            The electrons, the ions and the fields along ``position``, which is also a fraction of
            the gap from the cathode. The coordinate ``depth`` is the same in mm.

        Raises
        ------
        ValueError
            If a start is not from 0 to 1, or the result would not fit in memory.

        Examples
        --------
        >>> from rccscan import Scan
        >>> f"{Scan(hv=5800, gap=1, radius=2).avalanche().electrons[-1].item():.1e}"
        '1.2e+07'
        """
        return details.avalanche(self._grid, start, client, progress)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scan) and not self._grid.differences(other._grid)

    def __hash__(self) -> int:
        return hash(tuple(self.sizes.items()))

    def __repr__(self) -> str:
        return describe.as_text(self._grid)

    def _repr_html_(self) -> str:
        return describe.as_html(self._grid)


def _keywords(defaults: Mapping[str, Any]) -> list[inspect.Parameter]:
    kind = inspect.Parameter.KEYWORD_ONLY
    return [
        inspect.Parameter(p.name, kind, default=defaults.get(p.name, p.default)) for p in _DESCRIBED
    ]


# help() and a notebook's completion show the parameters as they are described.
_DESCRIBED = [*PARAMETERS.values(), *SETTINGS.values()]
Scan.__doc__ = inspect.cleandoc(Scan.__doc__ or "").replace(
    "Raises\n", describe.as_docstring(_DESCRIBED) + "\n\nRaises\n"
)
Scan.__signature__ = inspect.Signature(_keywords({}))  # type: ignore[attr-defined]
_realistic = vars(Scan)["realistic"].__func__
_realistic.__signature__ = inspect.Signature(
    [*[*inspect.signature(_realistic).parameters.values()][:-1], *_keywords(realistic_defaults())]
)
