"""How a scan is computed, as opposed to what it describes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    n_events: int
    seed: int
    n_steps: int | None  # None chooses for each point
    method: str = "sampled"
    timing: bool = False
