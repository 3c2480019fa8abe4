"""The package's own errors and warnings, named so that callers can catch or filter them."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

_collectors: ContextVar[tuple[tuple[type, list[str]], ...]] = ContextVar("collectors", default=())


class ReadError(ValueError):
    """A user's file cannot be read without guessing."""


class StoreError(ValueError):
    """A store cannot be used for this scan."""


class ClusterError(RuntimeError):
    """The dask cluster cannot do the work."""


class RccscanWarning(UserWarning):
    """Base of every warning that the package gives."""


class NotComputedWarning(RccscanWarning):
    """Some points are NaN; their ``status`` says why."""


class AccuracyWarning(RccscanWarning):
    """A setting is too coarse for 1 % accuracy."""


class ParameterWarning(RccscanWarning):
    """A parameter may not do what was meant."""


class GasWarning(RccscanWarning):
    """A gas rests on an assumption."""


class DataWarning(RccscanWarning):
    """Part of a user's file was dropped or interpreted."""


class FitWarning(RccscanWarning):
    """A fit failed, or the data do not determine it."""


@contextmanager
def collected_warnings(only: type[RccscanWarning] = RccscanWarning) -> Iterator[list[str]]:
    """Gather the package's warnings as text. Unlike ``catch_warnings``, this is thread-safe."""
    messages: list[str] = []
    token = _collectors.set(((only, messages), *_collectors.get()))
    try:
        yield messages
    finally:
        _collectors.reset(token)


def warn(message: str, category: type[RccscanWarning]) -> None:
    """Give a warning that points at the first line outside the package."""
    for wanted, messages in _collectors.get():
        if issubclass(category, wanted):
            messages.append(message)
            return
    package = Path(__file__).parent
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
