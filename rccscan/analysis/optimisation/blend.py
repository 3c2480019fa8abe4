"""A gas of which some components are varied, while one fills the mixture up."""

from collections.abc import Mapping, Sequence
from typing import Any

from rccscan.physics import composition
from rccscan.physics.arrays import Numbers
from rccscan.physics.gas import Gas, mixture

TRACE = 0.1  # %; a balance this near to the end of its range has reached it


class Blend:
    """The components that are neither ``varied`` nor the ``balance`` stay as in ``gas``."""

    def __init__(self, gas: Gas, varied: Sequence[str], balance: str) -> None:
        if (shares := gas.composition) is None:
            raise ValueError(
                f"{varied[0]} cannot be varied in gas {gas.name!r}, whose composition is not "
                "known: give the scan a built-in gas or a mixture."
            )
        name = composition.component(str(balance))
        if name is None or name in varied:
            others = [one for one in composition.LARGEST_SHARES if one not in varied]
            raise ValueError(
                f"balance={balance!r} cannot fill the mixture up: it must be a component that "
                f"is not in vary. That leaves {', '.join(others) or 'none'}."
            )
        self.varied, self.balance = varied, name
        self.most = composition.LARGEST_SHARES[name]
        self.fixed = {one: share for one, share in shares.items() if one not in (*varied, name)}

    def rest(self, design: Mapping[str, Any]) -> Numbers:
        """The per cent that a design leaves to the balance."""
        return 100 - sum(self.fixed.values()) - sum(design[name] for name in self.varied)

    def room(self, design: Mapping[str, Any]) -> list[Numbers]:
        """How far the balance is from each end of its range, as fractions."""
        rest = self.rest(design)
        return [rest / 100 + 1e-12, (self.most - rest) / 100 + 1e-12]

    def leftover(self, design: Mapping[str, Any], within: float) -> float:
        """What separates the balance from an end of its range, if that is ``within`` reach."""
        rest = self.rest(design)
        return next((rest - end for end in (0, self.most) if abs(rest - end) <= within), 0.0)

    def bound_reached(self, design: Mapping[str, Any]) -> dict[str, str]:
        rest = self.rest(design)
        if TRACE < rest < self.most - TRACE:
            return {}
        return {self.balance: "lower" if rest <= TRACE else "upper"}

    def gas(self, design: Mapping[str, Any]) -> Gas:
        varied = {name: design[name] for name in self.varied}
        return mixture(self.fixed | varied | {self.balance: self.rest(design)})
