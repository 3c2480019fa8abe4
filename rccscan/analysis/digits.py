"""Numbers written to the digits that their bands deserve."""

import math

LOPSIDED = 1.5  # one side of a band over the other, beyond which ± would mislead
FEWEST_DIGITS, DIGITS_WITHOUT_BAND = 2, 3
NARROWEST = 1e-6  # of its value, below which a band counts as none
SMALLEST_PLAIN = 1e-4  # smaller numbers are written with an exponent


def rounded(value: float, low: float, high: float) -> str:
    """``value`` to the first digit of its band's half-width, or the second if the first is a 1.

    >>> rounded(9221, 8810, 9650), rounded(0.9412, 0.926, 0.957), rounded(44.8, 23.8, 84.3)
    ('9200', '0.941', '45')
    """
    if half := _half_width(value, low, high):
        return _written(value, _decimals(half / 2, 1), FEWEST_DIGITS)
    return _written(value, -math.inf, DIGITS_WITHOUT_BAND)


def with_band(value: float, low: float, high: float, unit: str = "") -> str:
    """``value`` and its band, whose edges are given if it is lopsided.

    >>> with_band(9221, 8810, 9650, "V"), with_band(44.8, 23.8, 84.3, "pC")
    ('9200 ± 400 V', '45 pC (24 to 84)')
    """
    centre, unit = rounded(value, low, high), f" {unit}".rstrip()
    if not (half := _half_width(value, low, high)):
        return f"{centre}{unit}"
    decimals, sides = _decimals(half / 2, 1), (value - low, high - value)
    if max(sides) <= LOPSIDED * min(sides):
        return f"{centre} ± {_written(half, decimals, 1)}{unit}"
    edges = (_written(edge, decimals, FEWEST_DIGITS) for edge in (low, high))
    return f"{centre}{unit} ({' to '.join(edges)})"


def _half_width(value: float, low: float, high: float) -> float:
    half = (high - low) / 2
    return half if NARROWEST * abs(value) < half < math.inf else 0.0


def _decimals(value: float, digits: int) -> int:
    """The decimal place of a number's last significant digit. It is negative from tens on."""
    return digits - 1 - math.floor(math.log10(abs(value)))


def _written(value: float, decimals: float, fewest_digits: int) -> str:
    if not value or not math.isfinite(value):
        return f"{value:g}"
    places = int(max(decimals, _decimals(value, fewest_digits)))
    if abs(value) < SMALLEST_PLAIN:
        return f"{value:.{places - _decimals(value, 1)}e}"
    return f"{round(value, places):.{max(places, 0)}f}"
