"""A ``Gas`` from a file."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np

from rccscan.errors import GasWarning, warn
from rccscan.physics.density import STANDARD_PRESSURE
from rccscan.physics.gas import STANDARD_DIFFUSION, Gas
from rccscan.physics.gas_checks import positive
from rccscan.physics.quantities import PRESSURE_RANGE, check_pressure, check_temperature
from rccscan.readers.conditions import CONDITIONS
from rccscan.readers.gases.bolsig import read_bolsig
from rccscan.readers.gases.formats import REFUSALS, layout_of
from rccscan.readers.gases.garfield import read_garfield
from rccscan.readers.gases.magboltz import read_magboltz
from rccscan.readers.gases.table import read_gas_table
from rccscan.readers.gases.transport import usable_velocity, with_derived_columns, working_diffusion
from rccscan.readers.source import PathOrSource, Source, load

MOST_MEGABYTES = 20
LIKELY_BAR = (0.4, 5)  # a keyword's pressure in this range is taken for a slip of units


def read_gas(path: PathOrSource, *, sheet: str | None = None, **overrides: Any) -> Gas:
    """Read a gas from Garfield, Magboltz or BOLSIG+, or from a table.

    These files hold no ionisation data, so pass ``clusters_per_mm`` and ``cluster_sizes`` for any
    mixture but the standard one. Drift velocity and diffusion are read where the file has them.

    Parameters
    ----------
    path : str or path
        A file of up to 20 MB: a Garfield++ ``.gas`` file, the text output of Magboltz or BOLSIG+,
        or a table (CSV, text or xlsx) of field, Townsend and attachment with units in its header.
    sheet : str, optional
        The sheet of a workbook that has several tables.
    **overrides
        Keywords of ``Gas``, which replace what the file gives. ``name`` defaults to the file's.
        A table in Td is converted at its ``pressure`` (mbar) and ``temperature`` (K), which are
        1013.25 mbar and 293.15 K unless the file or these keywords give others.

    Returns
    -------
    Gas

    Raises
    ------
    rccscan.errors.ReadError
        If the file cannot be read without guessing, or does not make a valid gas.
    TypeError
        If a keyword is not one of ``Gas``.

    Examples
    --------
    >>> from pathlib import Path
    >>> from rccscan import read_gas
    >>> _ = Path("mine.csv").write_text('''E [V/cm],alpha [1/cm],eta [1/cm],velocity [cm/us]
    ... 20000,0.1,250,6.6
    ... 60000,250,8,12.2
    ... ''')
    >>> gas = read_gas("mine.csv", clusters_per_mm=6.5, cluster_sizes=[77, 14, 5, 4])
    >>> gas.field, gas.drift_velocity
    (array([20., 60.]), array([ 66., 122.]))
    """
    known = inspect.signature(Gas).parameters
    for keyword in overrides.keys() - known:
        raise TypeError(f"read_gas has no keyword {keyword!r}. It has: {', '.join(known)}.")
    given = {keyword: value for keyword, value in overrides.items() if value is not None}
    source = load(path, MOST_MEGABYTES)
    conditions = _given_conditions(source, given)
    program = layout_of(source)
    if program in REFUSALS:
        raise source.error(*REFUSALS[program])
    if program == "Garfield":
        found = read_garfield(source)
    elif program == "Magboltz":
        found = read_magboltz(source)
    elif program == "BOLSIG+":
        found = read_bolsig(source, conditions)
    else:
        found = read_gas_table(source, sheet, conditions)
    found = with_derived_columns(found) | conditions

    velocity, diffusion = found.pop("drift_velocity", None), found.pop("diffusion", None)
    if velocity is not None and not given.keys() & {"drift_velocity", "field"}:
        found["drift_velocity"] = usable_velocity(source, velocity, found["field"])
    if "diffusion" not in given:
        # The usual value is for a gas near one atmosphere.
        is_usual = 0.5 < found.get("pressure", STANDARD_PRESSURE) / STANDARD_PRESSURE < 2
        expected = diffusion is not None or program == "Garfield" or not is_usual
        found["diffusion"] = _diffusion(source, found, diffusion, expected)
    try:
        return Gas.measured(**{"name": Path(source.name).stem} | found | given)
    except ValueError as error:
        raise source.error(str(error)) from error


def _given_conditions(source: Source, given: dict[str, Any]) -> dict[str, float]:
    """A file states its units, but a keyword's may be a slip."""
    conditions = {}
    for name in CONDITIONS.keys() & given.keys():
        try:
            value = conditions[name] = positive(name, given[name], CONDITIONS[name].unit)
            if name == "temperature":
                check_temperature(value)
            elif LIKELY_BAR[0] <= value <= LIKELY_BAR[1] or value > PRESSURE_RANGE[1]:
                check_pressure(value)
        except ValueError as error:
            raise source.error(str(error), keyword=name) from error
    return conditions


def _diffusion(source: Source, found: dict[str, Any], column: Any, expected: bool) -> float:
    if column is not None:
        with np.errstate(invalid="ignore"):  # Gas refuses what is not finite
            growth = found["townsend"] - found["attachment"]
        if value := working_diffusion(source, column, growth):
            return value
    if expected:
        message = f"has no usable diffusion, so {STANDARD_DIFFUSION} √cm is assumed."
        warn(f"{source.name} {message} Pass your gas's own as diffusion=.", GasWarning)
    return STANDARD_DIFFUSION
