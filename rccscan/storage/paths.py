"""Where results live, and how a file or folder takes the place of another in one step."""

import ctypes
import glob
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# A Path turns "s3://x" into "s3:/x". A scheme has two letters or more, unlike a Windows drive.
URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+(::.*)?:/")
AT_FDCWD, RENAME_EXCHANGE = -100, 2  # Linux's fcntl.h and fs.h


def refuse_url(path: str | os.PathLike[str]) -> None:
    """Raise ValueError for a URL, which would otherwise be taken for a local folder."""
    if URL.match(text := os.fspath(path).replace(os.sep, "/")):
        shown = re.sub(":/+", "://", text, count=1)
        raise ValueError(f"{shown} is a URL: give a path on this machine.")


def local_path(path: str | os.PathLike[str]) -> Path:
    """The absolute path that a user means. Raises ValueError for a URL."""
    refuse_url(path)
    return Path(path).expanduser().resolve()


def is_vacant(path: Path) -> bool:
    """Whether there is nothing at ``path``, or only an empty folder."""
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def partial_path(path: Path) -> Path:
    """A hidden name beside ``path``, under which to build it."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")


def copy_permissions(model: Path, new: Path) -> None:
    """Give ``new`` the mode, the group and any access list of ``model``, as far as we may."""
    with suppress(OSError, AttributeError):  # not every system has owners
        os.chown(new, -1, model.stat().st_gid)
    with suppress(OSError):
        times = new.stat()
        shutil.copystat(model, new)
        os.utime(new, ns=(times.st_atime_ns, times.st_mtime_ns))


@contextmanager
def draft_folder(path: Path) -> Iterator[Path]:
    """An empty folder in which to build the successor of ``path``, and no more open than that."""
    with doomed_folder(path) as draft:
        draft.mkdir()
        if path.exists():
            copy_permissions(path, draft)
        yield draft


@contextmanager
def doomed_folder(path: Path) -> Iterator[Path]:
    """A hidden name beside ``path``. Whatever has that name at the end is deleted."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = partial_path(path)
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def remove_leftovers(path: Path) -> None:
    """Delete the drafts that killed runs left in and beside the store at ``path``."""
    for folder in path.parent.glob(f".{glob.escape(path.name)}.{'?' * 32}.partial"):
        shutil.rmtree(folder, ignore_errors=True)
    for file in path.glob("*/*.partial"):
        file.unlink()


def swap_folders(path: Path, draft: Path) -> None:
    """Let two folders trade names. ``current_place`` finds a whole store at every moment."""
    if not _swap_in_one_step(path, draft):
        aside = path.rename(_aside(path))
        draft.rename(path)
        aside.rename(draft)


def current_place(path: Path) -> Path:
    """``path``, or where its store lies if a run was killed in the middle of ``swap_folders``."""
    return _aside(path) if path.name and is_vacant(path) and _aside(path).is_dir() else path


def undo_broken_swap(path: Path) -> None:
    """Put back a store that was set aside, or delete it if its successor is in place."""
    if current_place(path) != path:
        _aside(path).replace(path)
    elif _aside(path).is_dir():
        with doomed_folder(path) as doomed:
            _aside(path).rename(doomed)


def _aside(path: Path) -> Path:
    return path.with_name(f"{path.name}.being-extended")


def _swap_in_one_step(first: Path, second: Path) -> bool:
    """Linux can do this on local disks, but not on most network file systems."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return bool(swap and not swap(AT_FDCWD, bytes(first), AT_FDCWD, bytes(second), RENAME_EXCHANGE))
