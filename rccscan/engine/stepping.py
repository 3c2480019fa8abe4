"""Avalanches under their own space charge, advanced together by implicit midpoint steps."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rccscan.engine.gases import LOOKUP_CELLS
from rccscan.engine.points import Points
from rccscan.physics.arrays import Floats, Integers, Numbers, batches
from rccscan.physics.avalanche import DISK_FIELD, disk_radius
from rccscan.physics.density import scaled_diffusion

CHARGES = TOTAL, INDUCED, ION = 0, 1, 2  # their order in every array
TINY = 1e-300  # in place of a 0 that would be divided by, or have its logarithm taken
MOST_IONS = 2**23  # disks held at once, beyond which a point's starts are split
STEPS_AT_ONCE = 12


class Front(NamedTuple):
    """Avalanches after a step, as (start, seed, point). The next step overwrites the arrays."""

    electrons: Floats
    induced: Floats  # ∫ n E_w dx so far, in electrons
    attached: Floats  # ∫ η n dx so far: with the electrons, all that were ever freed
    field: Floats  # at mid-step, in the unit that field_unit gives


def disk_area_per_mm(points: Points) -> Floats:
    """a² / x in mm, which is the same for all the ion disks of a point."""
    diffusion = scaled_diffusion(points.gases.diffusion[points.gas], points.density)
    return disk_radius(1.0, diffusion) ** 2


def field_unit(points: Points) -> Floats:
    """The kV/cm in one cell of the growth lookup."""
    return points.density * points.gases.field[-1] / LOOKUP_CELLS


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
    gap = _Gap(points, n_steps, origin)
    lookup, applied, to_growth = gap.at, gap.applied, gap.to_growth
    per_growth = 1 / to_growth
    spread = disk_area_per_mm(points) / gap.step
    strength = points.space_charge * DISK_FIELD / gap.step**2 * gap.to_cells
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
            growth = local.net * to_growth + TINY  # keeps expm1(x) / x defined at 0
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
                growth += TINY
                gained = np.expm1(growth)
        ions = electrons * (gained * (gained + 2))
        twice_mean = ions / growth
        induced += twice_mean * gap.half_weighting.take(here, axis=0)
        twice_mean *= gap.attachment(local.cell, field)
        twice_mean *= to_growth
        attached += twice_mean
        electrons += ions
        if disks is not None:
            disks.leave(travelled, ions)
        yield Front(electrons, induced, attached, field)


def final_charges(
    points: Points,
    n_steps: int,
    starts: Integers,
    seeds: Floats,
    *,
    iterations: int,
    uniform: bool = False,
) -> Floats:
    """The total, induced and ion charge in electrons, as (charge, start, seed, point).

    In a ``uniform`` field, avalanches of equal seeds are each the beginning of the longest one.
    """
    charges = np.empty((3, *seeds.shape))
    arriving = {n_steps - start: row for row, start in enumerate(starts.tolist())}
    rows = np.arange(1 if uniform else len(seeds))
    for batch in batches(rows, MOST_IONS // (n_steps * seeds[0].size)):
        fronts = advance(points, n_steps, starts[batch], seeds[batch], iterations=iterations)
        for travelled, front in enumerate(fronts, start=1):
            row = arriving.get(travelled)
            if row is not None and (uniform or row <= batch[-1]):
                charges[:, row] = front.electrons[-1], front.induced[-1], front.attached[-1]
    charges[ION] += charges[TOTAL]
    return charges


def free_log_charges(points: Points, n_steps: int) -> Floats:
    """The logarithms of `final_charges` without space charge, for one electron from every step.

    They are (charge, start, point), and need no stepping: each is a sum from the anode backwards.
    """
    gap = _Gap(points, n_steps)
    field = gap.applied[:, 0]
    local = gap.at(field)
    growth = local.net * gap.to_growth + TINY
    to_anode = 2 * growth[::-1].cumsum(axis=0)[::-1]
    twice_mean = np.expm1(2 * growth) / growth
    weights = gap.half_weighting[:, 0], gap.attachment(local.cell, field) * gap.to_growth
    in_step = np.log(np.maximum(twice_mean * weights, TINY)) - to_anode
    induced, attached = np.logaddexp.accumulate(in_step[:, ::-1], axis=1)[:, ::-1]
    return np.array([np.zeros_like(induced), induced, np.logaddexp(0, attached)]) + to_anode


class _Disks:
    """The ions that avalanches have left behind, one disk a step. Lengths are in steps."""

    def __init__(
        self, spread: Floats, strength: Floats, n_steps: int, shape: tuple[int, ...]
    ) -> None:
        self.shared = bool((spread == spread[0]).all())
        self.spread, self.strength = spread[:1] if self.shared else spread, strength
        self.middles = np.arange(n_steps)[:, None] + 0.5
        self.areas = self.middles * self.spread
        self.own = disk_kernel(0.25, (self.middles - 0.25) * self.spread) * strength
        self.ions = np.empty((n_steps, *shape))  # times their strength
        self.kernels = self.distant = np.empty(0)

    def fields(self, travelled: int, under_way: int) -> tuple[Floats, Floats]:
        """The field at mid-step of all earlier disks, and of each ion from this half step."""
        ions = self.ions[:travelled, :under_way]
        if self.shared:
            earlier = self._shared_field(ions.reshape(travelled, math.prod(ions.shape[1:])))
        else:
            kernel = disk_kernel(travelled + 0.5 - self.middles[:travelled], self.areas[:travelled])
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
            self.kernels = disk_kernel(abs(behind), self.areas[reach].T)
            self.distant = self.kernels[:, :first] @ ions
        recent = self.kernels[ahead, first:travelled] @ ions[first:]
        recent += self.distant[ahead, : len(recent)]
        return recent


def disk_kernel(distance: Numbers, area: Floats) -> Floats:
    """`disk_field` over DISK_FIELD, (1 − s/√(s² + a²))/a², in a form that keeps its digits."""
    slant = np.sqrt(distance**2 + area)
    return 1 / (slant * (slant + distance))


class _Local(NamedTuple):
    cell: Integers
    net: Floats  # α − η
    slope: Floats  # of that, per cell


class _Gap:
    """The gap in equal steps. Arrays are (step, 1, point), and fields are in lookup cells."""

    def __init__(self, points: Points, n_steps: int, origin: float = 0.0) -> None:
        self.step = points.gap * (1 - origin) / n_steps
        middles = origin + (1 - origin) * (np.arange(n_steps)[:, None, None] + 0.5) / n_steps
        falloff = points.falloff(middles)
        self.to_cells = 1 / field_unit(points)
        self.applied = falloff * (points.peak_field * self.to_cells)
        self.half_weighting = falloff * (points.peak_weighting_field * self.step / 2)
        # From a tabulated α − η to the logarithm of the gain over half a step.
        self.to_growth = points.gas_scale * points.density * self.step / 2
        self._net, self._attachment = points.gases.lookup
        self._first_cell = points.gas * (LOOKUP_CELLS + 1) if len(points.gases) > 1 else None

    def at(self, field: Floats) -> _Local:
        cell = field.astype(np.intp)
        if self._first_cell is not None:
            np.minimum(np.maximum(cell, 0, out=cell), LOOKUP_CELLS, out=cell)
            cell += self._first_cell
        return _Local(cell, *_on_line(self._net, cell, field))

    def attachment(self, cell: Integers, field: Floats) -> Floats:
        return _on_line(self._attachment, cell, field)[0]


def _on_line(lines: Floats, cell: Integers, field: Floats) -> tuple[Floats, Floats]:
    value, slope = lines[0].take(cell, mode="clip"), lines[1].take(cell, mode="clip")
    value += slope * field
    return value, slope
