"""Avalanches under their own space charge, advanced together by implicit midpoint steps."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rccscan.engine.points import Points
from rccscan.physics.arrays import Floats, Integers, Numbers
from rccscan.physics.avalanche import DISK_FIELD, disk_radius
from rccscan.physics.density import scaled_diffusion
from rccscan.physics.gas import Gas

LOOKUP_CELLS = 8192
STEPS_AT_ONCE = 12


class Front(NamedTuple):
    """Avalanches after a step, as (start, seed, point). The next step overwrites the arrays."""

    electrons: Floats
    induced: Floats  # ∫ n E_w dx so far, in electrons
    attached: Floats  # ∫ η n dx so far: with the electrons, all that were ever freed
    field: Floats  # at mid-step, in the unit that field_unit gives


def disk_area_per_mm(points: Points) -> Floats:
    """a² / x in mm, which is the same for all the ion disks of a point."""
    return disk_radius(1.0, scaled_diffusion(points.gas.diffusion, points.density)) ** 2


def field_unit(points: Points) -> Floats:
    """The kV/cm in one cell of the growth lookup."""
    return points.density * points.gas.field[-1] / LOOKUP_CELLS


def advance(
    points: Points,
    n_steps: int,
    first_steps: Integers,
    seeds: Floats,
    *,
    iterations: int,
    origin: float = 0.0,
) -> Iterator[Front]:
    """Step avalanches to the anode, yielding those still under way after each step.

    ``n_steps`` equal steps lead from the position ``origin`` to the anode. Avalanches begin at the
    ascending ``first_steps``, with ``seeds`` electrons, an array of (start, seed, point).
    Newton's method runs a fixed number of ``iterations``, so that no point depends on its batch.
    """
    step = points.gap * (1 - origin) / n_steps
    middles = origin + (1 - origin) * (np.arange(n_steps)[:, None, None] + 0.5) / n_steps
    lookup = _lookup(points.gas)
    falloff = points.falloff(middles)
    # Fields are held in cells of the lookup, and growth as (α − η) · step / 2.
    to_cells = 1 / field_unit(points)
    applied = falloff * (points.peak_field * to_cells)
    half_weighting = falloff * (points.peak_weighting_field * step / 2)
    to_growth = points.gas_scale * points.density * step / 2
    per_growth = 1 / to_growth
    spread = disk_area_per_mm(points) / step
    strength = points.space_charge * DISK_FIELD / step**2 * to_cells
    disks = _Disks(spread, strength, n_steps, seeds.shape) if strength.any() else None

    electrons, induced, attached = seeds.copy(), np.zeros_like(seeds), np.zeros_like(seeds)
    growth = lookup(applied[first_steps]).net * to_growth + np.zeros_like(seeds)
    gained = np.expm1(growth)  # over half a step, for each electron
    remaining = n_steps - np.arange(n_steps - first_steps[0])
    for travelled, under_way in enumerate(first_steps.searchsorted(remaining).tolist()):
        if under_way < len(electrons):
            electrons, induced, attached, growth, gained = (
                values[:under_way] for values in (electrons, induced, attached, growth, gained)
            )
        here = first_steps[:under_way] + travelled
        field = applied.take(here, axis=0)
        if disks is None:
            local = lookup(field)
            growth = local.net * to_growth + 1e-300  # keeps expm1(x) / x defined at 0
            gained = np.expm1(growth)
        else:
            earlier, own = disks.fields(travelled, under_way)
            own_field = electrons * own
            undisturbed = np.subtract(field, earlier, out=earlier)
            for _ in range(iterations):
                opposing = own_field * gained
                field = undisturbed - opposing
                local = lookup(field)
                opposing += own_field
                opposing *= local.slope
                opposing += per_growth
                miss = local.net
                miss -= growth * per_growth
                growth += np.divide(miss, opposing, out=miss)
                growth += 1e-300
                gained = np.expm1(growth)
        ions = electrons * (gained * (gained + 2))
        twice_mean = ions / growth
        induced += twice_mean * half_weighting.take(here, axis=0)
        twice_mean *= lookup.attachment(local.cell, field)
        twice_mean *= to_growth
        attached += twice_mean
        electrons += ions
        if disks is not None:
            disks.leave(travelled, ions)
        yield Front(electrons, induced, attached, field)


class _Disks:
    """The ions that avalanches have left behind, one disk a step. Lengths are in steps."""

    def __init__(
        self, spread: Floats, strength: Floats, n_steps: int, shape: tuple[int, ...]
    ) -> None:
        self.shared = bool((spread == spread[0]).all())
        self.spread, self.strength = spread[:1] if self.shared else spread, strength
        self.middles = np.arange(n_steps)[:, None] + 0.5
        self.areas = self.middles * self.spread
        self.own = _disk_kernel(0.25, (self.middles - 0.25) * self.spread) * strength
        self.ions = np.empty((n_steps, *shape))  # times their strength
        self.kernels = self.distant = np.empty(0)

    def fields(self, travelled: int, under_way: int) -> tuple[Floats, Floats]:
        """The field at mid-step of all earlier disks, and of each ion from this half step."""
        ions = self.ions[:travelled, :under_way]
        if self.shared:
            earlier = self._shared_field(ions.reshape(travelled, math.prod(ions.shape[1:])))
        else:
            kernel = _disk_kernel(
                travelled + 0.5 - self.middles[:travelled], self.areas[:travelled]
            )
            earlier = np.einsum("dp,dsnp->snp", kernel, ions)
        return earlier.reshape(ions.shape[1:]), self.own[travelled]

    def leave(self, travelled: int, ions: Floats) -> None:
        np.multiply(ions, self.strength, out=self.ions[travelled, : len(ions)])

    def _shared_field(self, ions: Floats) -> Floats:
        """Older disks are summed for several steps at once, so that they are read less often."""
        travelled = len(ions)
        ahead, first = travelled % STEPS_AT_ONCE, travelled - travelled % STEPS_AT_ONCE
        if not ahead:
            reach = slice(first + STEPS_AT_ONCE)
            behind = self.middles[first : reach.stop] - self.middles[reach].T
            self.kernels = _disk_kernel(abs(behind), self.areas[reach].T)
            self.distant = self.kernels[:, :first] @ ions
        recent = self.kernels[ahead, first:travelled] @ ions[first:]
        recent += self.distant[ahead, : len(recent)]
        return recent


def _disk_kernel(distance: Numbers, area: Floats) -> Floats:
    """`disk_field` over DISK_FIELD, (1 − s/√(s² + a²))/a², in a form that keeps its digits."""
    slant = np.sqrt(distance**2 + area)
    return 1 / (slant * (slant + distance))


class _Local(NamedTuple):
    cell: Integers
    net: Floats  # α − η
    slope: Floats  # of that, per cell


class _Lookup:
    """A gas's coefficients as straight lines on equal cells of field, which need no search."""

    def __init__(self, gas: Gas) -> None:
        townsend, attachment = gas.coefficients(np.linspace(0, gas.field[-1], LOOKUP_CELLS + 1))
        values = np.array([townsend - attachment, attachment])
        slopes = np.diff(values, append=values[:, -1:])
        slopes[:, 0] = 0  # the end cells are flat, and serve all fields beyond them
        self.net, self.attaching = zip(
            values - slopes * np.arange(LOOKUP_CELLS + 1), slopes, strict=True
        )

    def __call__(self, field: Floats) -> _Local:
        """At fields that are given in cells."""
        cell = field.astype(np.intp)
        return _Local(cell, *_on_line(self.net, cell, field))

    def attachment(self, cell: Integers, field: Floats) -> Floats:
        return _on_line(self.attaching, cell, field)[0]


def _on_line(lines: tuple[Floats, Floats], cell: Integers, field: Floats) -> tuple[Floats, Floats]:
    value, slope = lines[0].take(cell, mode="clip"), lines[1].take(cell, mode="clip")
    value += slope * field
    return value, slope


_lookup = lru_cache(maxsize=16)(_Lookup)
