"""What the command line prints: one line for each message, in characters that the terminal has."""

import codecs
import io
import logging
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

LOOKALIKES = {"×": "x", "−": "-", "±": "+/-", "·": "*", "√": "sqrt ", "Ω": "Ohm", "µ": "u"}
DASK_LOGGERS = ("distributed", "tornado", "asyncio")


def say(kind: str, message: object) -> None:
    """Print an error or a warning as one line."""
    print(f"rccscan: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Show each warning as one line, without the source code that gave it."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say("warning", message)
        yield


@contextmanager
def without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each broken connection, which would bury our one line."""
    loggers = [
        logging.getLogger(name)
        for name in {*DASK_LOGGERS, *logging.root.manager.loggerDict}
        if name.partition(".")[0] in DASK_LOGGERS
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def allow_any_character() -> None:
    """Spell out what a terminal's encoding lacks, as cp1252 lacks α, rather than fail on it."""
    codecs.register_error("rccscan_spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rccscan_spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if character in LOOKALIKES:
        spelled = LOOKALIKES[character]
    elif name.startswith("GREEK"):
        spelled = name.split()[-1].lower()
    else:  # "₂" becomes "2", and "ő" becomes "o"
        spelled = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return spelled or "?", error.start + 1
