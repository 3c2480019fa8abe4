"""From the widths of a chamber's voltage, charge and plateau to the band of each result.

A real chamber is taken as the model with three independent factors: on its voltage, on its charges,
and on its plateau. Under a rate, the drop in its electrodes has a fourth.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from distributed import Client
from scipy.special import expit, logit

from rccscan.errors import collected_warnings
from rccscan.execution.progress import Progress
from rccscan.grid.parameters import PARAMETERS, Number
from rccscan.physics.arrays import Arrays, Floats, Numbers
from rccscan.scan import Scan

CHARGES = (
    "mean_total_charge",
    "mean_induced_charge",
    "mean_total_charge_efficient",
    "mean_induced_charge_efficient",
    "mean_ion_charge",
)
CURRENTS = ("current_density", "total_current_density")
BANDED = ("hv", "field", "gas_hv", "efficiency", *CHARGES, *CURRENTS)
# A curve is moved along voltages that lie this far apart in the logarithm. They are the same for
# every scan, so that a point's band does not depend on the other voltages of its grid.
LATTICE_STEP = 0.02
LARGEST_SHIFT = 0.7  # of the voltage's logarithm
CERTAIN = 1e-9  # an efficiency is taken as at least this far from 0 and 1

# How far a band reaches down and up. These are logarithms, except for the efficiency.
Sides = tuple[Floats, Floats]


class Spread(NamedTuple):
    """Half-widths in the logarithm. Each is a number, or varies along the scan's dimensions."""

    voltage: Any
    plateau: Any
    charge: Any
    current: Any
    drop: Any
    unsure_drop: Any  # V: the part of the drop in the electrodes that no measurement has fixed
    plateau_factor: Any = 1.0  # on the edges of the efficiency


def with_edges(
    result: xr.Dataset,
    scan: Scan,
    spread: Spread,
    variations: Sequence[xr.Dataset],
    client: Client | None,
    progress: Progress,
) -> xr.Dataset:
    """``result`` with ``_low`` and ``_high``. Each of ``variations`` adds its distance from it."""

    def on_grid(values: Any) -> Floats:
        variable = values if isinstance(values, xr.Variable) else xr.Variable((), values)
        return variable.to_base_variable().set_dims(scan.sizes).values

    found = {name: on_grid(result.variables[name]) for name in BANDED if name in result.variables}
    spread, edges = Spread(*map(on_grid, spread)), {}
    with np.errstate(all="ignore"):  # a charge may be 0, and a point NaN
        if "target_efficiency" in scan.parameters:
            sides = _at_target(found, spread)
        else:
            sides = _on_curves(found, spread, _Curves(found, scan, client, progress))
        for name in (name for name in found if name in sides):  # a result may lack some
            down, up = sides[name]
            value, is_share = found[name], name == "efficiency"
            for varied in (on_grid(ds.variables[name]) for ds in variations):
                moved = _finite(varied - value if is_share else np.log(varied / value))
                down, up = np.hypot(down, moved), np.hypot(up, moved)
            for end, side in (("low", -down), ("high", up)):
                edge = value * np.exp(side)
                if is_share:
                    edge = np.clip((value + side) * spread.plateau_factor, 0, 1)
                attrs = dict(result.variables[name].attrs)
                attrs["long_name"] += f", {end} edge of the band"
                edges[f"{name}_{end}"] = xr.Variable(tuple(scan.sizes), edge, attrs)
    return result.assign(edges)


def _at_target(found: Arrays, spread: Spread) -> dict[str, Sides]:
    """Each real chamber is at its own voltage, so only the voltage carries that width."""

    def side(sign: int) -> Floats:
        of_gas = found.get("gas_hv", found["hv"]) * np.expm1(sign * spread.voltage)
        of_drop = spread.unsure_drop * np.expm1(sign * spread.drop)
        return sign * np.log1p(np.maximum(sign * np.hypot(of_gas, of_drop) / found["hv"], -0.99))

    widths = dict.fromkeys(CHARGES, spread.charge) | {"efficiency": np.zeros_like(found["hv"])}
    widths |= dict.fromkeys(CURRENTS, spread.current) | {"gas_hv": spread.voltage}
    voltage = side(-1), side(1)
    return {"hv": voltage, "field": voltage} | {name: (w, w) for name, w in widths.items()}


def _on_curves(found: Arrays, spread: Spread, curves: "_Curves") -> dict[str, Sides]:
    """A chamber that needs more voltage behaves as the model does at less."""
    hv = found["hv"]
    gas_hv = found.get("gas_hv", hv)
    of_gas = spread.voltage * (1 - _finite(1 - gas_hv / hv))
    of_drop = _finite(spread.drop * spread.unsure_drop / hv)
    shift = np.minimum(np.hypot(of_gas, of_drop), LARGEST_SHIFT)
    below, above = curves.shifted(shift)
    three = {name: np.array([below[name], found[name], above[name]]) for name in below}

    sides = {name: _sides(np.log(three[name]), spread.charge) for name in CHARGES if name in found}
    if "efficiency" in found:
        sides["efficiency"] = _sides(three["efficiency"], found["efficiency"] * spread.plateau)
    if "gas_hv" not in found:
        return sides

    # The share of a further volt that the electrodes take. Near 1 they alone set the current.
    drop = hv - gas_hv
    load = 1 - np.add(*_sides(three["gas_hv"], 0)) / (2 * hv * np.sinh(shift))
    load = np.where(drop > 0, np.clip(_finite(load), 0, 1), 0)
    unsure = spread.drop * _finite(spread.unsure_drop / drop)
    width = np.hypot(spread.current, load * unsure)
    for name in found.keys() & CURRENTS:
        sides[name] = _sides(np.log(three[name]) * of_gas / shift, width)
    down, up = (
        np.hypot(load * spread.voltage, _finite(drop / gas_hv) * np.expm1((1 - load) * more))
        for more in (unsure, -unsure)
    )
    return sides | {"gas_hv": (down, np.minimum(up, _finite(np.log(hv / gas_hv)) * (1 - CERTAIN)))}


def _sides(three: Floats, width: Numbers) -> Sides:
    """From a value at a lower, its own and a higher voltage, with ``width`` added in quadrature."""
    steps = abs(np.diff(three, axis=0))
    # Beyond the gas table one side is not known, and the other stands in for it.
    steps = _finite(np.where(np.isfinite(steps), steps, steps[::-1]))
    return np.hypot(steps[0], width), np.hypot(steps[1], width)


class _Curves(NamedTuple):
    """The results of a scan along a voltage, with what it takes to compute other voltages."""

    found: Arrays
    scan: Scan
    client: Client | None
    progress: Progress

    @property
    def sweep(self) -> str:
        return "hv" if "hv" in self.scan.parameters else "field"

    def shifted(self, shift: Floats) -> tuple[Arrays, Arrays]:
        """The results at voltages that are lower, and higher, by ``shift`` in the logarithm."""
        own = _finite(np.log(self.found[self.sweep])) / LATTICE_STEP  # as a place on the lattice
        places = own + np.array([-shift, shift]) / LATTICE_STEP
        ends = np.floor([places, places + 1])
        # The point itself takes the place of a node that lies beyond it.
        is_own = ((own - places) * (ends - own) > 0) | (self.found[self.sweep] == 0)
        nodes = np.unique(ends[~is_own])
        index = np.searchsorted(nodes, np.where(is_own, -np.inf, ends))
        left, right = np.where(is_own, own, ends)
        weight = _finite((places - left) / (right - left))
        below, above = {}, {}
        for name, values in self._at_nodes(nodes).items():
            at_ends = np.take_along_axis(values[:, None], index, axis=0)
            straight, back = (_logit, expit) if name == "efficiency" else (np.log, np.exp)
            first, second = straight(np.where(is_own, self.found[name], at_ends))
            below[name], above[name] = back(first + weight * (second - first))
        return below, above

    def _at_nodes(self, nodes: Floats) -> Arrays:
        """Each result as (node, *grid), which is NaN for a voltage that no scan takes."""
        about, shape = PARAMETERS[self.sweep], self.found["hv"].shape
        assert isinstance(about, Number)
        names = [name for name in self.found if name not in ("hv", "field")]
        sizes = self.scan.sizes | ({self.sweep: 1} if self.sweep in self.scan.sizes else {})
        tables = {name: np.full((len(nodes) + 1, *sizes.values()), np.nan) for name in names}
        if voltages := [v for v in np.exp(nodes * LATTICE_STEP).tolist() if v <= about.high]:
            with collected_warnings():  # those of the scan itself have been given
                coarse = self.scan.replace(timing=False, **{self.sweep: voltages})
                lattice = coarse.compute(self.client, progress=self.progress)
            for name, table in tables.items():
                values = lattice[name].transpose(self.sweep, ...).values
                table[: len(voltages)] = values.reshape(-1, *sizes.values())
        return {name: np.broadcast_to(t, (len(t), *shape)) for name, t in tables.items()}


def _logit(efficiency: Floats) -> Floats:
    return logit(np.clip(efficiency, CERTAIN, 1 - CERTAIN))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0)
