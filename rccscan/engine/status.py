"""The status that every point of a result has."""

from enum import IntEnum


class Status(IntEnum):
    """Why a point has numbers, or has none."""

    OK = 0
    PENDING = 1
    INVALID_GEOMETRY = 2
    FIELD_ABOVE_TABLE = 3
    OVERFLOW = 4
    FAILED = 5
    FIELD_BELOW_TABLE = 6
    TARGET_NOT_REACHED = 7
