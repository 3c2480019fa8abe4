"""The package's own errors and warnings, named so that callers can catch or filter them."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

_collectors: ContextVar[tuple[tuple[type, list[str]], ...]] = ContextVar("collectors", default=())


class ReadError(ValueError):
    """A user's file cannot be read without guessing.

    Where a keyword of the reader would settle the matter, the attributes say which one, so that a
    program can offer the choice to its user.

    Parameters
    ----------
    message : str
        The file's name, the cause, and what to do about it.
    problem : str, optional
        The cause alone, in plain words that name no Python keyword. The default is the message.
    keyword : str, optional
        The reader's keyword that the file needs, such as ``"by"`` or ``"gap"``. The default is
        None, for a file that no keyword makes readable.
    options : iterable of str, optional
        Values to choose from for that keyword, usually names of columns, with the likeliest
        first. It is empty where the value is a number.

    Examples
    --------
    >>> from pathlib import Path
    >>> from rccscan import read_hv_scan
    >>> from rccscan.errors import ReadError
    >>> _ = Path("run.csv").write_text("HV,eff top,eff bottom\\n6500,0.2,0.1\\n7000,0.9,0.8\\n")
    >>> try:
    ...     read_hv_scan("run.csv")
    ... except ReadError as error:
    ...     print(error.keyword, error.options)
    efficiency ('eff top', 'eff bottom')
    """

    def __init__(
        self,
        message: str = "",
        *,
        problem: str = "",
        keyword: str | None = None,
        options: Iterable[str] = (),
    ) -> None:
        super().__init__(message)
        self.problem = problem or message
        self.keyword = keyword
        self.options = tuple(options)


class StoreError(ValueError):
    """A store cannot be used for this scan."""


class NoDesignError(ValueError):
    """No design within the ranges keeps the limits."""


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
