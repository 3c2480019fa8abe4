"""The tables in the package's data folder."""

from importlib.resources import files

import numpy as np

from rccscan.physics.arrays import Floats


def packaged_table(file: str) -> dict[str, Floats]:
    """The columns of a CSV file, by their names less the units in brackets."""
    text = (files("rccscan.physics") / "data" / file).read_text("utf-8")
    header, *rows = (line for line in text.splitlines() if not line.startswith("#"))
    names = [name.partition(" [")[0] for name in header.split(",")]
    return dict(zip(names, np.loadtxt(rows, delimiter=",").T, strict=True))
