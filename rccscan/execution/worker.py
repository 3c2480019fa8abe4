"""The process settings under which a task runs fast."""

import ctypes
import os
import platform
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # glibc's malloc.h
LARGEST_REUSED = 32 * 2**20  # bytes; the most that glibc allows
_INSTANCE = uuid.uuid4().hex


def process_id() -> str:
    """A name that no other process has, on any machine, not even a fork of this one."""
    return f"{_INSTANCE}-{os.getpid()}"


@cache
def keep_freed_memory() -> None:
    """Let glibc keep up to 64 MB of freed arrays. Only for a process that is a dask worker.

    Dask tells its workers to hand memory back at once, so that every temporary array is faulted
    in again. benchmarks/allocator.py measures what that costs.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(M_MMAP_THRESHOLD, LARGEST_REUSED)
        libc.mallopt(M_TRIM_THRESHOLD, 2 * LARGEST_REUSED)


@cache
def _free_a_large_array() -> None:
    """Unless told otherwise, glibc reuses blocks up to the size of the largest one yet freed.

    So the user's own process needs no setting. The array is never touched, and takes no memory.
    """
    np.empty(LARGEST_REUSED - 2**20, np.uint8)


class _SingleThreadedBlas:
    """The limit is process-wide, so the first task in sets it and the last one out lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._controller: ThreadpoolController | None = None
        self._limit: Any = None
        self._running = 0

    def __enter__(self) -> None:
        with self._lock:
            self._controller = self._controller or ThreadpoolController()
            if not self._running:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._running += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._running -= 1
            if not self._running:
                self._limit.restore_original_limits()


_single_threaded_blas = _SingleThreadedBlas()


@contextmanager
def tuned() -> Iterator[None]:
    """The settings under which every task runs."""
    _free_a_large_array()
    with _single_threaded_blas:
        yield
