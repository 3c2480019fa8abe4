"""The largest requests, each refused before anything is allocated."""

DIMENSION_VALUES = 10_000_000
GRID_POINTS = 100_000_000
POINTS_IN_MEMORY = 20_000_000  # 2.6 GB of observables
EVENTS_PER_POINT = 1_000_000_000
DETAIL_VALUES = 50_000_000  # in each variable of events(), signal() and the like: 0.4 GB
STEPS = 20_000


def check_dimension(name: str, n_values: int) -> None:
    if n_values > DIMENSION_VALUES:
        raise ValueError(
            f"{name} has {n_values:,} values, above the limit of {DIMENSION_VALUES:,}: "
            "take larger steps, and interpolate."
        )


def check_grid(sizes: dict[str, int], n_points: int) -> None:
    if n_points > GRID_POINTS:
        shape = " × ".join(f"{size:,} {name}" for name, size in sizes.items())
        raise ValueError(
            f"The grid has {n_points:,} points ({shape}), above the limit of {GRID_POINTS:,}: "
            "take fewer values, or split it into several scans, whose results merge."
        )


def check_in_memory(n_points: int) -> None:
    if n_points > POINTS_IN_MEMORY:
        raise ValueError(
            f"{n_points:,} points are above the limit of {POINTS_IN_MEMORY:,} for a result in "
            "memory: compute into a store, as in compute(store='study.zarr'), or use lazy()."
        )


def check_events_per_point(n_events: int) -> None:
    if n_events > EVENTS_PER_POINT:
        raise ValueError(
            f"n_events={n_events:,} is above the limit of {EVENTS_PER_POINT:,}: take fewer, "
            "or average scans with different seeds."
        )


def check_detail(call: str, n_points: int, n_each: int, fix: str) -> None:
    if n_points * n_each > DETAIL_VALUES:
        raise ValueError(
            f"{call} would hold {n_points * n_each:,} values ({n_points:,} points × {n_each:,}), "
            f"above the limit of {DETAIL_VALUES:,}: {fix}."
        )
