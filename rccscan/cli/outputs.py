"""Checks on the files that commands write."""

import os
from pathlib import Path


def check_output(output: Path, kinds: tuple[str, ...], overwrite: bool) -> str:
    """Refuse, before any work, an output that could not be written. Returns its kind."""
    kind = output.suffix.lower()
    if kind not in kinds:
        raise ValueError(f"{output} must end in {' or '.join(kinds)}.")
    if kind != ".zarr" and output.is_dir():
        raise ValueError(f"{output} is a folder: choose another name.")
    if kind != ".zarr" and output.exists() and not overwrite:
        raise ValueError(f"{output} exists: give --overwrite to replace it, or another name.")
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ValueError(f"{output} cannot be written, since {folder} is not a writable folder.")
    return kind
