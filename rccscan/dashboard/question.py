"""A designer's question: the quantity to make least, and upper limits on others."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from rccscan.dashboard.controls.fields import Field, FieldError, Value
from rccscan.dashboard.controls.numbers import read_number
from rccscan.dashboard.quantities import QUANTITIES
from rccscan.scan import Scan

USUAL_RATE = 1000  # Hz/cm², for a current where the form has no rate
CURRENT, TIME = "total_current_density", "time_resolution"
MAIN_QUANTITIES = ("hv", "mean_ion_charge", CURRENT, TIME, "gwp")
MINIMISE = Field(
    "minimise",
    "Best has the least",
    "select",
    {key: QUANTITIES[key].noun for key in MAIN_QUANTITIES},
    "mean_ion_charge",
    help="This decides between the designs that keep the limits.",
)
LIMITS = {
    key: Field(
        f"max_{key}",
        f"Max. {label}" + f" [{QUANTITIES[key].unit}]" * bool(QUANTITIES[key].unit),
        placeholder="no limit",
        help=f"An upper limit at the target efficiency, such as {example}.",
    )
    for key, label, example in zip(
        MAIN_QUANTITIES,
        ("voltage", "charge", "current", "resolution", "GWP"),
        ("8 kV", "20 pC", "50 nA/cm2", "400 ps", "150"),
        strict=True,
    )
}
KEYS = (MINIMISE.key, *(limit.key for limit in LIMITS.values()))
# A bare number within these is in another unit than the field's.
SLIPS = {"hv": (0, 100, "kV"), TIME: (20, math.inf, "ps")}


class Question(NamedTuple):
    """``mistake`` is about a limit that cannot be read, and is left out."""

    minimise: str
    at_most: dict[str, float]
    mistake: FieldError | None = None

    @property
    def quantities(self) -> list[str]:
        return [self.minimise, *self.at_most]

    @property
    def is_plain(self) -> bool:
        """Whether it asks only for the least charge, as the page does by itself."""
        return self.quantities == [MINIMISE.default]


def question_in(choices: Mapping[str, Value]) -> Question:
    """The question that a visitor has typed."""
    at_most, mistake = {}, None
    for key, limit in LIMITS.items():
        if text := limit.text_in(choices).strip():
            try:
                at_most[key] = _limit(key, text)
            except ValueError as error:
                label = limit.label.split(" [")[0]
                mistake = FieldError(limit.key, f"{label}: {text[:40]!r} is not used: {error}.")
    return Question(MINIMISE.text_in(choices), at_most, mistake)


def _limit(key: str, text: str) -> float:
    unit = QUANTITIES[key].unit
    try:
        value = read_number(text, unit)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise ValueError("give one number above 0" + f", in {unit}" * bool(unit))
    low, high, meant = SLIPS.get(key, (0, 0, ""))
    if text[-1].isdigit() and low < value < high:
        raise ValueError(f"it looks like {meant}, so write {text} {meant}")
    return value


def additions(
    scan: Scan, quantities: Collection[str], under_rate: Mapping[str, Any]
) -> dict[str, Any]:
    """The keywords that ``scan`` needs in order to give ``quantities``."""
    given, added = scan.parameters, dict[str, Any]()
    if CURRENT in quantities and "rate" not in given:
        added |= {"rate": USUAL_RATE, **under_rate}
    if any(name.startswith(TIME) for name in quantities):
        added["timing"] = True
        if given["fluctuations"] is False:  # they dominate the times
            added["fluctuations"] = True
    return added
