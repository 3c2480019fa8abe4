"""The model's typical errors, for the page's account of how far to trust it."""

import math
from functools import cache

from rccscan.analysis.widths import GasChange, packaged_widths
from rccscan.dashboard.quantities import significant


@cache
def typical_errors() -> list[tuple[str, str, str]]:
    """Each quantity, with its error when only the design is known, and after a calibration."""
    widths = packaged_widths()

    def share(width: float) -> str:
        return f"{significant(100 * width, 1)} %"

    def factor(width: float) -> str:
        return f"a factor of {significant(math.exp(width), 1)}"

    with_hfo = math.hypot(widths.voltage, widths.hfo)
    voltages: list[tuple[str, float, GasChange | None]] = [
        ("Voltage, in the gas that was measured", widths.voltage, None),
        ("Voltage, in a similar gas", widths.voltage, "similar_gas"),
        ("Voltage, in a gas with HFO", with_hfo, "hfo"),
    ]
    return [
        *(
            (name, share(alone), share(widths.of_calibration(change, False)))
            for name, alone, change in voltages
        ),
        ("Charge and current", factor(widths.charge), "the same"),
        (
            "Shift of the voltage under a rate",
            factor(widths.rate_shift),
            "less, if the resistivity is fitted",
        ),
    ]
