"""Operating points: a chamber, its gas and its voltage, with the fields that they give."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rccscan.engine.status import Status
from rccscan.physics.arrays import Flags, Floats, Integers
from rccscan.physics.density import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from rccscan.physics.gas import Gas
from rccscan.physics.units import VOLTS_PER_MM


@dataclass(frozen=True)
class Points:
    """Operating points in one gas, as equally long arrays named like the scan's parameters.

    A ``position`` is a fraction of the gap from the cathode; its last axis runs over the points.
    """

    gas: Gas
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

    def __len__(self) -> int:
        return len(self.hv)

    def __getitem__(self, index: Any) -> Self:
        return replace(self, **{name: getattr(self, name)[index] for name in POINT_ARRAYS})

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
        return self.pressure / self.gas.pressure * self.gas.temperature / self.temperature

    @property
    def clusters_per_mm(self) -> Floats:
        density = self.pressure / STANDARD_PRESSURE * STANDARD_TEMPERATURE / self.temperature
        return self.gas.clusters_per_mm * density

    def falloff(self, position: Floats | float) -> Floats:
        """Inner radius over the radius at ``position``: the shape of both fields."""
        return 1 / (1 + self.curvature * np.where(self.drifts_inwards, 1 - position, position))

    @property
    def peak_field(self) -> Floats:
        """Applied field at the inner electrode, in kV/cm."""
        return self.hv / VOLTS_PER_MM / (self.gap * _log_ratio(self.curvature))

    @property
    def peak_weighting_field(self) -> Floats:
        """Weighting field at the inner electrode, in 1/mm (Abbrescia et al., appendix B.1)."""
        thickness = self.electrode_thickness
        inner = _log_ratio(-thickness / self.radius)
        outer = _log_ratio(thickness / (self.radius + self.gap)) / (1 + self.curvature)
        electrodes = thickness * (inner + outer) / self.permittivity
        return 1 / (self.gap * _log_ratio(self.curvature) + electrodes)

    def applied_field(self, position: Floats | float) -> Floats:
        return self.peak_field * self.falloff(position)

    def weighting_field(self, position: Floats | float) -> Floats:
        return self.peak_weighting_field * self.falloff(position)

    def coefficients(self, field: Floats) -> tuple[Floats, Floats]:
        """α and η in 1/mm at ``field``, for each point's density and gas scale."""
        density = self.density
        reduced = np.minimum(field / density, self.gas.field[-1])
        townsend, attachment = self.gas.coefficients(reduced)
        return townsend * density * self.gas_scale, attachment * density * self.gas_scale

    def screen(self) -> NDArray[np.int8]:
        """The status of each point, as far as it is known before computing."""
        status = np.full(len(self), Status.OK, dtype=np.int8)
        top = self.gas.field[-1] * (1 + 1e-8)  # the last row counts, to a gas file's nine digits
        status[self.peak_field / self.density > top] = Status.FIELD_ABOVE_TABLE
        status[self.radius <= self.electrode_thickness] = Status.INVALID_GEOMETRY
        return status


POINT_ARRAYS = tuple(field.name for field in fields(Points) if field.name != "gas")


def _log_ratio(x: Floats) -> Floats:
    """ln(1 + x) / x, which carries the cylinder's formulas smoothly to the plane at x = 0."""
    return np.divide(np.log1p(x), x, out=np.ones_like(x), where=x != 0)
