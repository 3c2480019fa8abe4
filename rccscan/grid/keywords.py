"""The keywords of ``Scan.realistic`` as types, from which editors complete them."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from rccscan.physics.gas import Gas


class Keywords(TypedDict, total=False):
    """`rccscan.grid.parameters` describes each of them."""

    hv: ArrayLike | None
    field: ArrayLike | None
    target_efficiency: ArrayLike | None
    gap: ArrayLike | None
    radius: ArrayLike
    polarity: str | Sequence[str]
    electrode_thickness: ArrayLike
    permittivity: ArrayLike
    threshold: ArrayLike
    signal_share: ArrayLike
    tail_threshold: ArrayLike
    space_charge: bool | Sequence[bool]
    gas: str | Gas | Sequence[str | Gas]
    gas_scale: ArrayLike | None
    pressure: ArrayLike
    temperature: ArrayLike
    n_gaps: ArrayLike
    n_layers: ArrayLike
    fluctuations: bool | Sequence[bool]
    track: str | Sequence[str]
    angle: ArrayLike
    impact: ArrayLike
    rate: ArrayLike
    background: str | Sequence[str]
    background_ionisation: ArrayLike | None
    resistivity: ArrayLike
    n_events: int
    seed: int
    n_steps: int | Literal["auto"]
    method: Literal["sampled", "exact"]
    timing: bool
