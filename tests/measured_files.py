"""Measured scans of our own, from known sigmoids."""

import numpy as np

from rccscan import read_hv_scan
from rccscan.readers.source import Source


def read(content, **keywords):
    data = content.encode() if isinstance(content, str) else content
    return read_hv_scan(Source("mine.csv", data), **keywords)


def sigmoid(hv, hv50=7000, plateau=0.97):
    return plateau / (1 + np.exp(-0.012 * (np.asarray(hv) - hv50)))


def text(header, rows, separator=","):
    """A file with this header, in which a comma stands for the separator."""
    lines = [header.split(","), *([f"{cell}" for cell in row] for row in rows)]
    return "".join(separator.join(line) + "\n" for line in lines)
