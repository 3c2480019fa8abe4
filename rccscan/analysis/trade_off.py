"""The Pareto front of designs, in two quantities."""

import numpy as np
import xarray as xr

from rccscan.physics.arrays import Flags, Floats, Integers

# A design is compared only with others that face the same demands.
CONDITIONS = ("target_efficiency", "rate")
HIGHER_IS_BETTER = ("efficiency",)
TOLERANCE = 1e-9  # relative; a point's numbers are reproducible to this, so closer values tie
ROUND_OFF = 1e-12  # absolute; the exact method leaves about a tenth of this in a far tail


def pareto_front(designs: xr.Dataset, first: str, second: str) -> xr.DataArray:
    """Find the designs on the Pareto front of two quantities.

    A design is on the front unless another dominates it, by being better in one quantity and no
    worse in the other. Lower is better, except for the efficiency. Values that agree to a part in
    10⁹ count as equal. Designs are compared only at the same target efficiency and rate.
    ``unbeaten`` is another name for this function.

    Parameters
    ----------
    designs
        A result of ``at_efficiency``, or of a scan with ``target_efficiency``.
    first, second
        Names of variables, such as "mean_ion_charge", "hv", "tail_fraction",
        "total_current_density" or "time_resolution".

    Returns
    -------
    xarray.DataArray
        True for each design on the front. A design that lacks either value is False.

    Raises
    ------
    ValueError
        If a name is not in ``designs``.

    Examples
    --------
    >>> import xarray as xr
    >>> from rccscan.analysis.trade_off import pareto_front
    >>> designs = xr.Dataset({"hv": ("gap", [4, 5, 6]), "mean_ion_charge": ("gap", [9, 3, 7])})
    >>> pareto_front(designs, "hv", "mean_ion_charge").values.tolist()
    [True, True, False]
    """
    for name in (first, second):
        if name not in designs.variables:
            raise ValueError(
                f"{name!r} is not in the Dataset, which has {list(designs.data_vars)}."
            )
    x, y = xr.broadcast(
        *(designs[n].compute() * (-1.0 if n in HIGHER_IS_BETTER else 1.0) for n in (first, second))
    )
    conditions = [dim for dim in x.dims if dim in CONDITIONS]
    groups = int(np.prod([x.sizes[dim] for dim in conditions]))
    like = x.transpose(*conditions, ...)
    rows = (array.transpose(*like.dims).values.reshape(groups, -1) for array in (x, y))
    flags = np.reshape([_front(*pair) for pair in zip(*rows, strict=True)], like.shape)
    attrs = {"long_name": "On the Pareto front"}
    return xr.DataArray(flags, like.coords, like.dims, "unbeaten", attrs).transpose(*x.dims)


unbeaten = pareto_front


def ranks(values: Floats) -> Integers:
    """The place of each value from the lowest, shared by those that differ only by round-off."""
    distinct, which = np.unique(values, return_inverse=True)
    is_tied = np.isclose(distinct[1:], distinct[:-1], rtol=TOLERANCE, atol=ROUND_OFF)
    return np.append(0, np.cumsum(~is_tied))[which]


def _front(x: Floats, y: Floats) -> Flags:
    """In order of x, a point is on the front if its y is the lowest so far. Equal points tie."""
    known = np.isfinite(x) & np.isfinite(y)
    places = np.column_stack([ranks(x[known]), ranks(y[known])])
    distinct, which = np.unique(places, axis=0, return_inverse=True)
    lowest_before = np.minimum.accumulate(np.append(np.inf, distinct[:, 1]))[:-1]
    flags = np.zeros(len(x), bool)
    flags[known] = (distinct[:, 1] < lowest_before)[which.ravel()]
    return flags
