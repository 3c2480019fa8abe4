"""Python files that declare a scan."""

import runpy
import sys
import traceback
from pathlib import Path

from rccscan.errors import ReadError
from rccscan.scan import Scan


def load_scan(path: Path) -> Scan:
    """Run a Python file, as a script beside its neighbours, and take its ``scan``."""
    if not path.is_file() or path.suffix != ".py":
        raise ReadError(f"{path} is not a Python file: give one that defines scan = Scan(...).")
    sys.path.insert(0, folder := str(path.resolve().parent))
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        where = f"{path}, line {lines[-1]}" if lines else path
        raise ReadError(f"{where}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(folder)
    if not isinstance(names.get("scan"), Scan):
        raise ReadError(f"{path} defines no Scan named scan: add a line like scan = Scan(...).")
    return names["scan"]
