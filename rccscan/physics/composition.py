"""The composition of a mixture, as users write it. Shares are per cent by volume."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from rccscan.physics.quantities import magnitude

# As far as the Magboltz points go. Names of mixtures list the components in this order.
LARGEST_SHARES = {"C2H2F4": 100, "HFO1234ze": 60, "CO2": 100, "iC4H10": 10, "SF6": 10}
NAMED_SHARES = {
    "standard": {"C2H2F4": 95.2, "iC4H10": 4.5, "SF6": 0.3},
    "co2_30": {"C2H2F4": 64.0, "CO2": 30.0, "iC4H10": 5.0, "SF6": 1.0},
    "ECO2": {"HFO1234ze": 35.0, "CO2": 60.0, "iC4H10": 4.0, "SF6": 1.0},
    "ECO3": {"HFO1234ze": 25.0, "CO2": 69.0, "iC4H10": 5.0, "SF6": 1.0},
}
SPELLINGS = {
    "C2H2F4": ("c2h2f4", "r134a", "tfe", "hfc134a", "tetrafluoroethane", "ch2fcf3"),
    "HFO1234ze": ("hfo1234ze", "hfo", "r1234ze", "c3h2f4", "hfo1234zee", "r1234zee"),
    "CO2": ("co2", "carbondioxide"),
    "iC4H10": ("ic4h10", "isoc4h10", "c4h10", "isobutane", "ibutane"),
    "SF6": ("sf6", "sulfurhexafluoride", "sulphurhexafluoride"),
}
COVERED = (
    "Mixtures cover any share of C2H2F4 and CO2, HFO1234ze up to 60 %, and iC4H10 and SF6 up to "
    "10 % each. For any other gas, bring a Magboltz or Garfield++ table, and load it with "
    "read_gas(path)."
)
# Without SF6, chambers stream within 0.4 kV of the knee, against 1.3 kV with 1 % (Camarri et al.,
# NIM A 414 (1998) 317). A trace is not taken to help: the least in use is the standard gas's.
LEAST_QUENCHING_SF6 = NAMED_SHARES["standard"]["SF6"]
MOST_QUENCHED_CO2 = 70

_COMPONENTS = {spelling: name for name, spellings in SPELLINGS.items() for spelling in spellings}
_SHARE = re.compile(r"(?<![\w.-])[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?(?![\w.])")
_SEPARATORS = re.compile(r"[/:,;=+%]")


def component(spelling: str) -> str | None:
    """The component that goes by this name, if any."""
    return _COMPONENTS.get(_bare(spelling))


def checked(given: Mapping[str, Any] | Iterable[tuple[str, Any]]) -> dict[str, float]:
    """The shares of the components that are present, from any of their names."""
    if isinstance(given, str):
        return parsed(given)
    shares: dict[str, float] = {}
    for spelling, value in given.items() if isinstance(given, Mapping) else given:
        name = component(spelling)
        if name is None:
            raise ValueError(f"{spelling!r} is not a component that rccscan can mix. {COVERED}")
        if name in shares:
            raise ValueError(f"{spelling!r} is {name}, which is given twice: give it once.")
        number = magnitude(spelling, value, "percent")
        if number.ndim:
            raise ValueError(f"{spelling} has several values: make one mixture for each.")
        shares[name] = round(float(number), 9)  # so that equal names mean equal gases
    total = sum(shares.values())
    if not abs(total - 100) < 1e-6:
        listed = ", ".join(f"{name}={share:g}" for name, share in shares.items()) or "nothing"
        hint = "Give per cent, not fractions. " if abs(total - 1) < 0.01 else ""
        raise ValueError(f"The mixture ({listed}) sums to {total:.10g} %, not 100. {hint}{COVERED}")
    for name, share in shares.items():
        if share < 0:
            raise ValueError(f"{name}={share:g} % is outside the range of a share: give 0 or more.")
    return {name: shares[name] for name in LARGEST_SHARES if shares.get(name)}


def check_range(shares: Mapping[str, float]) -> None:
    """Refuse a share that the fit to Magboltz does not cover."""
    for name, share in shares.items():
        if not 0 <= share <= LARGEST_SHARES[name]:
            raise ValueError(f"{name}={share:g} % is outside the range of the fit. {COVERED}")


def reasons_to_stream(shares: Mapping[str, float]) -> list[str]:
    """What in a mixture is known to bring streamers close to the knee."""
    sf6, reasons = shares.get("SF6", 0), []
    if sf6 < LEAST_QUENCHING_SF6:
        reasons.append(f"less than {LEAST_QUENCHING_SF6:g} % of SF6" if sf6 else "no SF6")
    if shares.get("CO2", 0) > MOST_QUENCHED_CO2:
        reasons.append(f"over {MOST_QUENCHED_CO2} % of CO2")
    return reasons


def spelled(shares: Mapping[str, float]) -> str:
    """A mixture's name, such as ``"C2H2F4/iC4H10/SF6 90/5/5"``."""
    present = {name: f"{share:.12g}" for name, share in shares.items() if share}
    return f"{'/'.join(present)} {'/'.join(present.values())}"


def is_spelled(text: str) -> bool:
    """Whether ``text`` gives shares, and is not only a name."""
    return _SHARE.search(text) is not None


def parsed(text: str) -> dict[str, float]:
    """The shares that ``text`` gives. The first number belongs to the first name, and so on.

    That reads what `spelled` writes, Garfield++'s ``"C2H2F4 90%, SF6 10%"``, and their like.
    """
    shares = [float(share) for share in _SHARE.findall(text)]
    names = [name.strip() for name in _SEPARATORS.split(_SHARE.sub("/", text)) if _bare(name)]
    if len(names) != len(shares):
        raise ValueError(
            f"gas={text!r} is not a mixture: give one percentage for each component, with a "
            "decimal point, as in 'C2H2F4/iC4H10/SF6 95.2/4.5/0.3'."
        )
    return checked(zip(names, shares, strict=True))


def _bare(spelling: str) -> str:
    return re.sub(r"[-_\s()]", "", spelling).lower()
