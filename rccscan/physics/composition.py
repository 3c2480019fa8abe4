"""The composition of a mixture, as users write it."""

import re
from collections.abc import Iterable
from typing import Any

from rccscan.physics.quantities import magnitude

LARGEST_SHARES = {"C2H2F4": 100, "CO2": 60, "iC4H10": 10, "SF6": 10}  # %, of the Magboltz points
SPELLINGS = {
    "C2H2F4": ("c2h2f4", "r134a", "tfe", "hfc134a", "tetrafluoroethane", "ch2fcf3"),
    "CO2": ("co2", "carbondioxide"),
    "iC4H10": ("ic4h10", "isoc4h10", "c4h10", "isobutane", "ibutane"),
    "SF6": ("sf6", "sulfurhexafluoride", "sulphurhexafluoride"),
}
COVERED = (
    "Mixtures cover CO2 up to 60 %, iC4H10 and SF6 up to 10 % each, and C2H2F4 for the rest. "
    "For any other gas, bring a Magboltz or Garfield++ table, and load it with read_gas(path)."
)
_COMPONENTS = {spelling: name for name, spellings in SPELLINGS.items() for spelling in spellings}
_SPELLED = re.compile(r"\s*(?P<names>\S.*?)\s+\(?(?P<shares>[-+\d.][-+\d.,e%\s/]*)\)?\s*")


def checked(given: Iterable[tuple[str, Any]]) -> dict[str, float]:
    """The per cent of all four components, from pairs of a name and a share."""
    shares: dict[str, float] = {}
    for spelling, value in given:
        name = _COMPONENTS.get(re.sub(r"[-_\s]", "", spelling).lower())
        if name is None:
            raise ValueError(f"{spelling!r} is not a component that rccscan can mix. {COVERED}")
        if name in shares:
            raise ValueError(f"{spelling!r} is {name}, which is given twice: give it once.")
        number = magnitude(spelling, value, "percent")
        if number.ndim:
            raise ValueError(f"{spelling} has several values: make one mixture for each.")
        shares[name] = round(float(number), 9) + 0.0  # so that equal names mean equal gases
    total = sum(shares.values())
    if not abs(total - 100) < 1e-6:
        listed = ", ".join(f"{name}={share:g}" for name, share in shares.items()) or "nothing"
        hint = "Give per cent, not fractions. " if abs(total - 1) < 0.01 else ""
        raise ValueError(f"The mixture ({listed}) sums to {total:.10g} %, not 100. {hint}{COVERED}")
    for name, share in shares.items():
        if not 0 <= share <= LARGEST_SHARES[name]:
            raise ValueError(f"{name}={share:g} % is outside the range of the fit. {COVERED}")
    return {name: shares.get(name, 0.0) for name in LARGEST_SHARES}


def spelled(shares: dict[str, float]) -> str:
    """A mixture's name, such as ``"C2H2F4/iC4H10/SF6 90/5/5"``."""
    present = {name: f"{share:.12g}" for name, share in shares.items() if share}
    return f"{'/'.join(present)} {'/'.join(present.values())}"


def is_spelled(text: str) -> bool:
    """Whether ``text`` has the form of names followed by shares."""
    return _SPELLED.fullmatch(text) is not None


def parsed(text: str) -> dict[str, float]:
    """The inverse of `spelled`, which also takes the components' other names."""
    try:
        match = _SPELLED.fullmatch(text)
        names, shares = (part.split("/") for part in (match.groups() if match else ("", "")))
        pairs = [
            (name.strip(), float(share.replace("%", "")))
            for name, share in zip(names, shares, strict=True)
        ]
    except ValueError:
        raise ValueError(
            f"gas={text!r} is not a mixture: give one percentage for each component, with a "
            "decimal point, as in 'C2H2F4/iC4H10/SF6 95.2/4.5/0.3'."
        ) from None
    return checked(pairs)
