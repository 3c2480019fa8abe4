"""A gas mixture: its transport table and its ionisation."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from rccscan.errors import GasWarning, warn
from rccscan.physics.arrays import Floats
from rccscan.physics.quantities import check_pressure, check_temperature, magnitude

if TYPE_CHECKING:
    import xarray as xr

STANDARD_PRESSURE = 1013.25  # mbar
STANDARD_TEMPERATURE = 293.15  # K
STANDARD_DIFFUSION = 0.012  # √cm; Abbrescia et al., section 2
BUILTIN_CLUSTERS_PER_MM = {"standard": 7.3, "co2_30": 6.1}  # Heed; see data/*_cluster_sizes.csv
BUILTIN_SCALE = 0.80  # a calibration to the paper's charges; see docs/model.md
LARGEST_BUILTIN_CLUSTER = 40  # larger ones are delta rays, which do not stay in one place
LARGEST_CLUSTER = 1000
HIGHEST_FIELD = 5000  # kV/cm; a table beyond this is in V/cm


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Gas:
    """An immutable gas mixture.

    Parameters
    ----------
    name
        Labels the gas in results.
    field, townsend, attachment
        The table: rising fields in kV/cm, with α and η in 1/mm.
    pressure, temperature
        The conditions of the table, in mbar and K.
    diffusion
        Transverse diffusion coefficient at those conditions, in √cm.
    clusters_per_mm
        Primary clusters per mm of track at 1013.25 mbar and 293.15 K.
    cluster_sizes
        Weights of clusters of 1, 2, 3... electrons, or a mapping from size to weight.
        Without this or ``clusters_per_mm``, the standard gas's are assumed, with a warning.
    scale
        The factor on α and η that a scan uses unless it is given ``gas_scale``.
    """

    name: str
    field: Floats
    townsend: Floats
    attachment: Floats
    pressure: float
    temperature: float
    diffusion: float
    clusters_per_mm: float
    cluster_sizes: Floats
    scale: float

    def __init__(
        self,
        name: str,
        field: ArrayLike,
        townsend: ArrayLike,
        attachment: ArrayLike,
        *,
        pressure: float = STANDARD_PRESSURE,
        temperature: float = STANDARD_TEMPERATURE,
        diffusion: float = STANDARD_DIFFUSION,
        clusters_per_mm: float | None = None,
        cluster_sizes: ArrayLike | Mapping[int, float] | None = None,
        scale: float = 1.0,
    ) -> None:
        ionisation: dict[str, Any] = {
            "clusters_per_mm": clusters_per_mm,
            "cluster_sizes": cluster_sizes,
        }
        assumed = [key for key, value in ionisation.items() if value is None]
        ionisation |= {key: getattr(Gas.builtin("standard"), key) for key in assumed}
        self._assign(
            name=name,
            field=field,
            townsend=townsend,
            attachment=attachment,
            pressure=pressure,
            temperature=temperature,
            diffusion=diffusion,
            scale=scale,
            **ionisation,
        )
        if assumed and not np.array_equal(self.townsend, Gas.builtin("standard").townsend):
            warn(
                f"Gas {name!r} has no ionisation data, so the standard gas's "
                f"{' and '.join(assumed)} are assumed. Pass your mixture's own as keywords.",
                GasWarning,
            )
        if self.townsend[0] > self.attachment[0]:
            warn(
                f"The table of gas {name!r} starts at {self.field[0]:g} kV/cm, above the field "
                "where α = η, so saturation rests on extending it downwards. "
                "Add rows at lower fields.",
                GasWarning,
            )

    def _assign(self, **given: Any) -> None:
        name = given["name"]
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise ValueError(f"name={name!r} cannot label a gas: give some printable text.")
        checked: dict[str, Any] = {
            "name": name,
            **_checked_table(given["field"], given["townsend"], given["attachment"]),
            "pressure": _positive("pressure", given["pressure"], "mbar"),
            "temperature": _positive("temperature", given["temperature"], "K"),
            "diffusion": _positive("diffusion", given["diffusion"], "cm**0.5", most=1),
            "clusters_per_mm": _positive("clusters_per_mm", given["clusters_per_mm"], "1/mm", 1e3),
            "cluster_sizes": _checked_sizes(given["cluster_sizes"]),
            "scale": _positive("scale", given["scale"], "", most=10),
        }
        check_pressure(checked["pressure"])
        check_temperature(checked["temperature"])
        for key, value in checked.items():
            if isinstance(value, np.ndarray):
                value = np.frombuffer(value.tobytes())  # can never be made writeable
            object.__setattr__(self, key, value)

    @staticmethod
    def builtin(name: str) -> "Gas":
        """The gas ``"standard"`` or ``"co2_30"``."""
        if name not in BUILTIN_CLUSTERS_PER_MM:
            raise ValueError(
                f"gas={name!r} is not built in: use one of {list(BUILTIN_CLUSTERS_PER_MM)}, "
                "or a Gas from read_gas(path)."
            )
        return _load_builtin(name)

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this gas, as plain numbers and lists."""
        return {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}

    @classmethod
    def from_dict(cls, arguments: Mapping[str, Any]) -> Self:
        """The inverse of ``to_dict``. It does not repeat the gas's warnings."""
        gas = cls.__new__(cls)
        gas._assign(**arguments)
        return gas

    def to_dataset(self) -> "xr.Dataset":
        """The unscaled table along ``field``, and the cluster sizes along ``cluster_size``."""
        import xarray as xr

        def labelled(dim: str, values: Any, long_name: str, units: str = "") -> Any:
            return (
                dim,
                np.array(values),
                {"long_name": long_name} | ({"units": units} if units else {}),
            )

        net = self.townsend - self.attachment
        sizes = np.arange(1, len(self.cluster_sizes) + 1)
        return xr.Dataset(
            {
                "townsend": labelled("field", self.townsend, "Townsend α", "1/mm"),
                "attachment": labelled("field", self.attachment, "Attachment η", "1/mm"),
                "effective_townsend": labelled("field", net, "Effective α − η", "1/mm"),
                "cluster_sizes": labelled("cluster_size", self.cluster_sizes, "Share of clusters"),
            },
            {
                "field": labelled("field", self.field, "Field", "kV/cm"),
                "cluster_size": labelled("cluster_size", sizes, "Electrons in a cluster"),
            },
            {key: value for key, value in self.to_dict().items() if not isinstance(value, list)},
        )

    def coefficients(self, field: ArrayLike) -> tuple[Floats, Floats]:
        """Unscaled α and η in 1/mm at the table's own conditions; NaN above the table.

        Below the table η is held, and α follows the line through its two lowest rows.
        """
        field = np.asarray(field, dtype=float)
        townsend, attachment = self._interpolator(np.maximum(field, self.field[0]))
        slope = (self.townsend[1] - self.townsend[0]) / (self.field[1] - self.field[0])
        line = np.clip(self.townsend[0] + slope * (field - self.field[0]), 0, self.townsend[0])
        return np.where(field < self.field[0], line, townsend), attachment

    @cached_property
    def _interpolator(self) -> PchipInterpolator:
        table = [self.townsend, self.attachment]
        with np.errstate(over="ignore"):  # slopes between rows that are all but zero
            return PchipInterpolator(self.field, table, axis=1, extrapolate=False)

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        values = (getattr(self, f.name) for f in fields(self))
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gas) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        return Gas.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return (
            f"<Gas {self.name!r}: {len(self.field)} rows from {self.field[0]:g} to "
            f"{self.field[-1]:g} kV/cm at {self.pressure:g} mbar and {self.temperature:g} K, "
            f"scale {self.scale:g}>"
        )


def _positive(name: str, value: Any, unit: str, most: float = np.inf) -> float:
    number = magnitude(name, value, unit)
    if number.ndim or not (np.isfinite(number) and 0 < number <= most):
        limit = f", at most {most:g} {unit}".rstrip() if np.isfinite(most) else ""
        raise ValueError(f"{name}={value!r} is not allowed: give one number above 0{limit}.")
    return float(number)


def _checked_table(field: Any, townsend: Any, attachment: Any) -> dict[str, Floats]:
    table = {
        "field": magnitude("field", field, "kV/cm"),
        "townsend": magnitude("townsend", townsend, "1/mm"),
        "attachment": magnitude("attachment", attachment, "1/mm"),
    }
    fields = table["field"]
    shapes = [column.shape for column in table.values()]
    if fields.ndim != 1 or fields.size < 2 or len(set(shapes)) > 1:
        raise ValueError(
            "field, townsend and attachment must be equally long lists of at least two numbers, "
            f"but have shapes {shapes}."
        )
    for name, column in table.items():
        for row in np.flatnonzero(~np.isfinite(column) | (column < 0))[:1]:
            raise ValueError(f"{name} is {column[row]:g} in row {row + 1}: it must be 0 or more.")
    for row in np.flatnonzero(np.diff(fields) <= 0)[:1]:
        raise ValueError(
            f"field goes from {fields[row]:g} to {fields[row + 1]:g} in row {row + 2}: "
            "sort the rows by rising field, and give each field once."
        )
    if fields[-1] > HIGHEST_FIELD:
        raise ValueError(f"field reaches {fields[-1]:g} kV/cm: if it is in V/cm, divide by 1000.")
    return table


def _checked_sizes(given: Any) -> Floats:
    if isinstance(given, Mapping):
        for size in given:
            if size not in range(1, LARGEST_CLUSTER + 1):
                raise ValueError(
                    f"cluster_sizes has the size {size!r}: "
                    f"sizes are whole numbers from 1 to {LARGEST_CLUSTER}."
                )
        given = [given.get(size, 0) for size in range(1, int(max(given, default=0)) + 1)]
    weights = magnitude("cluster_sizes", given, "")
    total = weights.sum()
    if (
        weights.ndim != 1
        or weights.size > LARGEST_CLUSTER
        or not 0 < total < np.inf
        or min(weights) < 0
    ):
        raise ValueError(
            f"cluster_sizes={weights} is not allowed: give the weights, 0 or more, of clusters of "
            f"1, 2, 3... up to {LARGEST_CLUSTER} electrons."
        )
    # Shares are left as they are, so that a saved gas comes back equal to the last bit.
    return weights if abs(total - 1) < 1e-12 else weights / total


@cache
def _load_builtin(name: str) -> Gas:
    def columns(file: str) -> Floats:
        lines = (files("rccscan.physics") / "data" / file).read_text("utf-8").splitlines()
        return np.loadtxt([line for line in lines if line[:1].isdigit()], delimiter=",").T

    field, townsend, attachment = columns(f"{name}.csv")[:3]
    return Gas(
        name,
        field,
        townsend,
        attachment,
        clusters_per_mm=BUILTIN_CLUSTERS_PER_MM[name],
        cluster_sizes=columns(f"{name}_cluster_sizes.csv")[1, :LARGEST_BUILTIN_CLUSTER],
        scale=BUILTIN_SCALE,
    )
