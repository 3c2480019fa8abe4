"""Keeping two runs from writing to one store."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLease, Timeout

from rccscan.errors import StoreError

LOCK_FILE = "status/.lock"  # zarr ignores files inside an array's folder
LEASE_SECONDS = 10


@contextmanager
def locked(path: Path) -> Iterator[Callable[[], None]]:
    """Hold the store at ``path``. Yields a function that raises if the hold has been lost.

    The system frees a file lock when its process dies. Where the file system has no locks, the run
    keeps renewing a lease file, which another run takes over once the renewals have stopped.
    """
    busy = StoreError(
        f"Another run is writing to {path}: wait for it, stop it, or choose another path."
    )
    lease = None

    def confirm() -> None:
        if lease is not None and lease.compromise is not None:
            raise busy

    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(FileLock(path / LOCK_FILE, timeout=0, fallback_to_soft=False))
            except (Timeout, PermissionError):
                raise
            except OSError:
                lease = SoftFileLease(
                    path.with_name(f".{path.name}.lease"),
                    lease_duration=LEASE_SECONDS,
                    heartbeat_interval=LEASE_SECONDS / 5,
                    timeout=1.2 * LEASE_SECONDS,
                )
                stack.enter_context(lease)
                (path / LOCK_FILE).touch()
        except Timeout:
            raise busy from None
        yield confirm
