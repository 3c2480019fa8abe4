"""The checks that the numbers of a gas must pass."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rccscan.physics.arrays import Floats
from rccscan.physics.quantities import magnitude

LARGEST_CLUSTER = 1000
HIGHEST_FIELD = 5000  # kV/cm; a table beyond this is in V/cm
FASTEST_DRIFT = 10_000  # µm/ns; a table beyond this is in m/s or cm/s
SLOWEST_DRIFT = 0.5  # µm/ns; a table wholly under this is in mm/ns or cm/ns


def positive(name: str, value: Any, unit: str, most: float = np.inf) -> float:
    number = magnitude(name, value, unit)
    if number.ndim or not (np.isfinite(number) and 0 < number <= most):
        limit = f", at most {most:g} {unit}".rstrip() if np.isfinite(most) else ""
        raise ValueError(f"{name}={value!r} is not allowed: give one number above 0{limit}.")
    return float(number)


def checked_table(field: Any, townsend: Any, attachment: Any) -> dict[str, Floats]:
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


def checked_sizes(given: Any) -> Floats:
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


def checked_velocity(given: Any, field: Floats) -> Floats | None:
    if given is None:
        return None
    velocity = magnitude("drift_velocity", given, "um/ns")
    if velocity.shape != field.shape:
        raise ValueError(
            f"drift_velocity has the shape {velocity.shape}: give one value in µm/ns for each of "
            f"the {field.size} fields."
        )
    moves = (velocity > 0) | ((velocity == 0) & (field == 0))
    for row in np.flatnonzero(~np.isfinite(velocity) | ~moves)[:1]:
        raise ValueError(
            f"drift_velocity is {velocity[row]:g} in row {row + 1}: it must be above 0."
        )
    if not SLOWEST_DRIFT <= velocity.max() <= FASTEST_DRIFT:
        raise ValueError(
            f"drift_velocity reaches {velocity.max():g}, which cannot be in µm/ns. Convert it: "
            "1 mm/ns is 1000 µm/ns, 1 cm/µs is 10 µm/ns, and 1 m/s is 0.001 µm/ns."
        )
    return velocity
