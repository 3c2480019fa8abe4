"""The designs that no other beats in both of two quantities."""

import numpy as np
import xarray as xr

from rccscan.physics.arrays import Flags, Floats

# A design is compared only with others that face the same demands.
CONDITIONS = ("target_efficiency", "rate")
HIGHER_IS_BETTER = ("efficiency",)


def unbeaten(designs: xr.Dataset, first: str, second: str) -> xr.DataArray:
    """Find the designs that no other beats in both quantities: the Pareto front.

    One design beats another if it is better in one quantity and no worse in the other. Lower is
    better, except for the efficiency. Designs are compared only at the same target efficiency and
    rate.

    Parameters
    ----------
    designs
        A result of ``at_efficiency``, or of a scan with ``target_efficiency``.
    first, second
        Names of variables, such as "mean_ion_charge", "hv", "tail_fraction", "current_density" or
        "time_resolution".

    Returns
    -------
    xarray.DataArray
        True for each unbeaten design. A design that lacks either value is False.

    Raises
    ------
    ValueError
        If a name is not in ``designs``.

    Examples
    --------
    >>> import xarray as xr
    >>> from rccscan.analysis.trade_off import unbeaten
    >>> designs = xr.Dataset({"hv": ("gap", [4, 5, 6]), "mean_ion_charge": ("gap", [9, 3, 7])})
    >>> unbeaten(designs, "hv", "mean_ion_charge").values.tolist()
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
    found = xr.DataArray(flags, like.coords, like.dims, "unbeaten", {"long_name": "Unbeaten"})
    return found.transpose(*x.dims)


def _front(x: Floats, y: Floats) -> Flags:
    """In order of x, a point is unbeaten if its y is the lowest so far. Equal points tie."""
    known = np.isfinite(x) & np.isfinite(y)
    distinct, which = np.unique(np.column_stack([x, y])[known], axis=0, return_inverse=True)
    lowest_before = np.minimum.accumulate(np.append(np.inf, distinct[:, 1]))[:-1]
    flags = np.zeros(len(x), bool)
    flags[known] = (distinct[:, 1] < lowest_before)[which.ravel()]
    return flags
