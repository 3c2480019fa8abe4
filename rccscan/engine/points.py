"""Operating points: a chamber, its gas and its voltage, with the fields that they give."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rccscan.engine.gases import GasTables, side_by_side
from rccscan.engine.status import Status
from rccscan.physics import chamber, density, rate
from rccscan.physics.arrays import Arrays, Flags, Floats, Integers
from rccscan.physics.gas import Gas
from rccscan.physics.units import FC_PER_PC

# Below the gas table α − η is a guess. A planar gap with less gain than this is inefficient anyway.
MOST_GUESSED_LOG_GAIN = 8


@dataclass(frozen=True)
class Points:
    """Operating points, as equally long arrays named like the scan's parameters.

    ``gas`` is an index among the ``gases``, and ``threshold`` is that of the discriminator.
    A ``position`` is a fraction of the gap from the cathode; its last axis runs over the points.
    The two thresholds have a row of values for each point, since these share its avalanches.
    ``hv`` is NaN until a ``target_efficiency`` is solved for, which is NaN where ``hv`` is given.
    """

    gases: GasTables
    gas: Integers
    hv: Floats
    gap: Floats
    radius: Floats
    polarity: NDArray[np.str_]
    electrode_thickness: Floats
    permittivity: Floats
    space_charge: Flags
    gas_scale: Floats
    pressure: Floats
    temperature: Floats
    n_layers: Integers
    fluctuations: Flags
    track: NDArray[np.str_]
    angle: Floats
    impact: Floats
    n_gaps: Integers
    rate: Floats
    background: NDArray[np.str_]
    background_ionisation: Floats
    resistivity: Floats
    signal_share: Floats
    target_efficiency: Floats
    threshold: Floats
    tail_threshold: Floats

    def __len__(self) -> int:
        return len(self.hv)

    def __getitem__(self, index: Any) -> Self:
        return replace(self, **{name: getattr(self, name)[index] for name in POINT_ARRAYS})

    def at(self, hv: Floats) -> Self:
        """The same chambers with ``hv`` across their gas."""
        return replace(self, hv=hv)

    @property
    def curvature(self) -> Floats:
        """Gap over inner radius: 0 for a planar chamber."""
        return self.gap / self.radius

    @property
    def drifts_inwards(self) -> Flags:
        return (self.polarity == "positive") & np.isfinite(self.radius)

    @property
    def density(self) -> Floats:
        """Relative to the gas table's own conditions."""
        conditions = self.gases.pressure[self.gas], self.gases.temperature[self.gas]
        return density.relative_density(self.pressure, self.temperature, *conditions)

    @property
    def clusters_per_mm(self) -> Floats:
        relative = density.relative_density(self.pressure, self.temperature)
        return self.gases.clusters_per_mm[self.gas] * relative

    @property
    def least_signal(self) -> Floats:
        """The induced charge in pC above which an event is efficient, as (point, threshold)."""
        return self.threshold / FC_PER_PC / self.signal_share[:, None]

    @property
    def flux(self) -> Floats:
        """The flux of muons in Hz/cm² that would load each gap as the background does."""
        gaps = self.n_gaps * self.n_layers
        return rate.flux_in_gap(self.rate, self.background, self.background_ionisation, gaps)

    def outwards(self, position: Floats | float) -> Floats:
        """``position`` as a fraction of the gap from the inner electrode, or the reverse."""
        return np.where(self.drifts_inwards, 1 - position, position)

    def falloff(self, position: Floats | float) -> Floats:
        """Inner radius over the radius at ``position``: the shape of both fields."""
        return 1 / (1 + self.curvature * self.outwards(position))

    @property
    def peak_field(self) -> Floats:
        """Applied field at the inner electrode, in kV/cm."""
        return self._by_shape(
            chamber.mean_field(self.hv, self.gap, self.n_gaps),
            lambda: chamber.tube_field(self.hv, self.radius, self.radius, self.gap),
        )

    @property
    def highest_hv(self) -> Floats:
        """The voltage at which the field reaches the top of the gas table."""
        return self.gases.field[-1] * self.density / self.at(np.ones(len(self))).peak_field

    @property
    def peak_weighting_field(self) -> Floats:
        """Weighting field at the inner electrode, in 1/mm."""
        layers = self.gap, self.electrode_thickness, self.permittivity
        return self._by_shape(
            chamber.planar_weighting_field(*layers, self.n_gaps),
            lambda: chamber.tube_weighting_field(self.radius, self.radius, *layers),
        )

    def applied_field(self, position: Floats | float) -> Floats:
        return self.peak_field * self.falloff(position)

    def weighting_field(self, position: Floats | float) -> Floats:
        return self.peak_weighting_field * self.falloff(position)

    def coefficients(self, field: Floats) -> tuple[Floats, Floats]:
        """α and η in 1/mm at ``field``, for each point's density and gas scale."""
        relative = self.density
        reduced = np.minimum(density.reduced_field(field, relative), self.gases.field[-1])
        townsend, attachment = (
            density.scaled_coefficient(tabulated, relative, self.gas_scale)
            for tabulated in self.gases.coefficients(reduced, self.gas)
        )
        return townsend, attachment

    def drop(self, current: Floats | float) -> Floats:
        """The volts that a ``current`` in nA/cm² loses in the electrodes."""
        given = current, self.resistivity
        return self._by_shape(
            rate.planar_drop(*given, self.electrode_thickness, self.n_gaps),
            lambda: rate.tube_drop(*given, self.radius, self.gap, self.electrode_thickness),
        )

    def _by_shape(self, planar: Floats, tube: Callable[[], Floats]) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):  # a plate is no tube
            return np.where(np.isinf(self.radius), planar, tube())

    @property
    def can_be_built(self) -> Flags:
        is_flat_or_single = np.isinf(self.radius) | (self.n_gaps == 1)
        return (self.radius > self.electrode_thickness) & is_flat_or_single

    def screen(self) -> NDArray[np.int8]:
        """The status of each point with ``hv`` across its gas, as far as it needs no computing."""
        status = np.full(len(self), Status.OK, dtype=np.int8)
        status[self._guessed_log_gain() > MOST_GUESSED_LOG_GAIN] = Status.FIELD_BELOW_TABLE
        # The last row counts, to a gas file's nine digits.
        status[self.hv > self.highest_hv * (1 + 1e-8)] = Status.FIELD_ABOVE_TABLE
        status[~self.can_be_built] = Status.INVALID_GEOMETRY
        return status

    def _guessed_log_gain(self) -> Floats:
        """α − η of the table's first row, times the length of gap with a field below that row."""
        first_row = np.subtract(*self.gases.rows[:, self.gas, 0])
        with np.errstate(all="ignore"):
            excess = self.peak_field / (self.density * self.gases.field[0]) * (1 + 1e-8) - 1
            within_table = np.where(excess < 0, 0, np.minimum(excess / self.curvature, 1))
        growth = density.scaled_coefficient(first_row, self.density, self.gas_scale)
        return growth * self.gap * (1 - within_table)


POINT_ARRAYS = tuple(field.name for field in fields(Points) if field.name != "gases")


def batched_points(gases: Sequence[Gas], columns: Arrays) -> Iterator[tuple[Integers, Points]]:
    """The rows of ``columns`` whose ``gases`` can be computed together, and their points."""
    for rows, tables, gas in side_by_side(gases, columns["gas"]):
        arrays = {name: values[rows] for name, values in columns.items()}
        arrays["gas"] = gas
        yield rows, Points(tables, **arrays)
