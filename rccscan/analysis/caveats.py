"""What a band leaves out, because no measured chamber has tested it."""

from collections.abc import Iterator

import numpy as np

from rccscan.analysis.widths import packaged_widths
from rccscan.grid.grid import Grid
from rccscan.physics.composition import NAMED_SHARES
from rccscan.physics.gas import Gas, agree, mixture, streamer_note

# Around those of the measured chambers.
TESTED = {"gap": (0.2, 2.5, "mm"), "pressure": (900, 1100, "mbar")}


def left_out(grid: Grid) -> Iterator[str]:
    """A sentence for each kind of point in the grid that the scoreboard does not cover."""
    values = grid.all_values
    if np.isfinite(values["radius"]).any():
        yield (
            "No tube has been compared with a measurement. The band is that of planar chambers, "
            "and leaves out what is special to tubes, such as a gap that is off centre."
        )
    if not (values["fluctuations"].all() and values["space_charge"].all()) or (
        (values["gas_scale"] != 1).any()
    ):
        yield (
            "The band was measured for the realistic model, and leaves out the further error of "
            "other settings. With the paper's, charges and currents are 2 to 7 times too low."
        )
    if own := [gas.name for gas in grid.gases if not _is_ours(gas)]:
        yield f"The band leaves out any error in your own gas table ({', '.join(own)})."
    for name, (least, most, unit) in TESTED.items():
        if values[name].min() < least or values[name].max() > most:
            yield f"No chamber with a {name} outside {least} to {most} {unit} has been compared."
    if any(map(streamer_note, grid.gases)):
        yield "The band leaves out streamers, to which a gas with little SF6 or much CO2 is prone."
    if values["rate"].any():
        yield (
            "The band leaves out that real plateaus sink under a rate, by 7 to 10 points at 2 to "
            "4 kHz/cm², and that resistivities vary tenfold. Below the knee, real currents are up "
            "to twice the model's."
        )
    if np.max(values.get("target_efficiency", 0)) > np.exp(-packaged_widths().plateau):
        yield "Many real chambers level off under so high a target, and never reach it."


def _is_ours(gas: Gas) -> bool:
    """Whether the gas has the table that rccscan gives to its name or its composition."""
    if gas.name in NAMED_SHARES and agree(gas, Gas.builtin(gas.name)):
        return True
    try:
        return agree(gas, mixture(gas.composition or {}, gas.name))
    except ValueError:  # no composition, or one beyond the range of the mixtures
        return False
