"""Signals in time, and the times at which events cross the threshold.

``growth`` tabulates how an avalanche's induced charge builds up, ``signals`` sums that over an
event and searches for its crossing, and ``moments`` turns the times into resolutions.
"""

from rccscan.engine.timing.moments import observables
from rccscan.engine.timing.signals import SAMPLES, timers

__all__ = ["SAMPLES", "observables", "timers"]
