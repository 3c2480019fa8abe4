"""Avalanches under their own space charge, advanced together by implicit midpoint steps."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rccscan.engine.points import Points
from rccscan.physics.arrays import Floats, Integers
from rccscan.physics.avalanche import DISK_FIELD, disk_radius
from rccscan.physics.density import scaled_diffusion
from rccscan.physics.gas import Gas

LOOKUP_CELLS = 8192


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
    lookup, attachment = _lookups(points.gas)
    falloff = points.falloff(middles)
    # Fields are held in cells of the lookup, and growth as (α − η) · step / 2.
    to_cells = 1 / field_unit(points)
    applied = falloff * (points.peak_field * to_cells)
    weighting = falloff * (points.peak_weighting_field * step)
    to_growth = points.gas_scale * points.density * step / 2
    spread = disk_area_per_mm(points) / step
    strength = points.space_charge * DISK_FIELD / step**2 * to_cells
    disks = _Disks(spread, n_steps, seeds.shape) if strength.any() else None

    electrons, induced, attached = seeds.copy(), np.zeros_like(seeds), np.zeros_like(seeds)
    growth = lookup(applied[first_steps])[0] * to_growth + np.zeros_like(seeds)
    for travelled in range(n_steps - first_steps[0]):
        under_way = int(first_steps.searchsorted(n_steps - travelled))
        here = first_steps[:under_way] + travelled
        electrons, induced, growth = electrons[:under_way], induced[:under_way], growth[:under_way]
        attached, field = attached[:under_way], applied[here]
        if disks is None:
            growth = lookup(field)[0] * to_growth
        else:
            earlier, own = disks.fields(travelled, under_way)
            own_field = electrons * (own * strength)
            undisturbed = field - earlier * strength + own_field
            for _ in range(iterations):
                opposing = own_field * np.exp(growth)
                field = undisturbed - opposing
                rate, slope = lookup(field)
                growth += (rate * to_growth - growth) / (1 + slope * to_growth * opposing)
        exponent = 2 * growth + 1e-300  # keeps expm1(x) / x defined at 0
        ions = electrons * np.expm1(exponent)
        mean_electrons = ions / exponent
        induced += mean_electrons * weighting[here]
        attached += mean_electrons * attachment(field)[0] * (2 * to_growth)
        electrons += ions
        if disks is not None:
            disks.ions[travelled, :under_way] = ions
        yield Front(electrons, induced, attached, field)


class _Disks:
    """The ions that avalanches have left behind, one disk a step. Lengths are in steps."""

    def __init__(self, spread: Floats, n_steps: int, shape: tuple[int, ...]) -> None:
        self.shared = bool((spread == spread[0]).all())
        self.spread = spread[:1] if self.shared else spread
        self.middles = np.arange(n_steps)[:, None] + 0.5
        self.areas = self.middles * self.spread
        self.ions = np.empty((n_steps, *shape))

    def fields(self, travelled: int, under_way: int) -> tuple[Floats, Floats]:
        """The field at mid-step of all earlier disks, and of each ion from this half step."""
        behind = self.middles[travelled] - self.middles[: travelled + 1]
        behind[-1] = 0.25
        areas = self.areas[: travelled + 1].copy()
        areas[-1] = (travelled + 0.25) * self.spread
        # (1 − s / √(s² + a²)) / a², in a form that loses no digits far from the disk.
        slant = np.sqrt(behind**2 + areas)
        kernel = 1 / (slant * (slant + behind))
        ions = self.ions[:travelled, :under_way]
        if not self.shared:
            return np.einsum("dp,dsnp->snp", kernel[:-1], ions), kernel[-1]
        shape = ions.shape[1:]
        earlier = kernel[:-1, 0] @ ions.reshape(travelled, shape[0] * shape[1] * shape[2])
        return earlier.reshape(shape), kernel[-1]


class _Lookup:
    """A coefficient as straight lines on equal cells of field, which need no search."""

    def __init__(self, values: Floats) -> None:
        self.slopes = np.append(np.diff(values), 0)
        self.slopes[0] = 0  # the end cells are flat, and serve all fields beyond them
        self.intercepts = values - self.slopes * np.arange(LOOKUP_CELLS + 1)

    def __call__(self, cells: Floats) -> tuple[Floats, Floats]:
        """The coefficient and its slope, at fields given in cells."""
        index = cells.astype(np.intp)
        slope = self.slopes.take(index, mode="clip")
        return self.intercepts.take(index, mode="clip") + slope * cells, slope


@lru_cache(maxsize=16)
def _lookups(gas: Gas) -> tuple[_Lookup, _Lookup]:
    """Of α − η, and of η."""
    townsend, attachment = gas.coefficients(np.linspace(0, gas.field[-1], LOOKUP_CELLS + 1))
    return _Lookup(townsend - attachment), _Lookup(attachment)
