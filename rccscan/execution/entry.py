"""The function that a worker runs. It travels as this file's text, and imports nothing at first.

So the scheduler needs no rccscan, and a worker that lacks it can say so. A function pickled by
value would do that too, but its bytecode kills a worker on another minor version of Python.
"""

from __future__ import annotations

import pickle
import sys
from typing import Any


def installation_fault(python: str, version: str) -> str | None:
    """Why this process cannot work for one with these versions of Python and rccscan, if so."""
    if python_version() != python:
        return f"runs Python {python_version()}, and this process {python}: use Python {python}"
    try:
        import rccscan
    except Exception as error:
        return f"cannot import rccscan ({error}): install rccscan {version}"
    if rccscan.__version__ != version:
        return f"has rccscan {rccscan.__version__}: install rccscan {version}"
    return None


def python_version() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def run(python: str, version: str, request: bytes, payload: bytes | None) -> tuple[Any, Any]:
    """The worker's fault or its fingerprints, and the outcome of the task in ``payload``."""
    if fault := installation_fault(python, version):
        return fault, None
    try:
        from rccscan.execution.checking import own_fingerprints
        from rccscan.execution.worker import tuned

        fingerprints = own_fingerprints(request)
    except Exception as error:
        failure = f"{type(error).__name__}: {error}"
        return f"fails on a small test scan ({failure}): install rccscan {version}", None
    if payload is None:
        return fingerprints, None
    task, chunk = pickle.loads(payload)
    with tuned():
        return fingerprints, task(chunk)
