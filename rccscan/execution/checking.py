"""Making sure that every worker computes what this process would, whenever it joins."""

import operator
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Lock
from typing import Any

from distributed import Client

from rccscan.errors import ClusterError
from rccscan.execution.cluster import ANSWER_SECONDS, count_threads
from rccscan.execution.fingerprint import Fingerprint, Probes
from rccscan.execution.worker import process_id
from rccscan.version import __version__

# What a worker says of itself: a fault in words, its fingerprints, or None in the client's process.
Credentials = str | dict[str, Fingerprint] | None


class WorkerCheck:
    """The check for one scan. A worker sends its fingerprints with each chunk."""

    def __init__(self, probes: Probes) -> None:
        self.probes = probes
        self.request = pickle.dumps((probes, process_id()))

    def before_starting(self, client: Client) -> int:
        """Refuse a dask cluster that cannot do the work, and return its number of threads."""
        threads = count_threads(client)
        # A worker that is dying is the scheduler's business, and every chunk is checked again.
        with suppress(OSError):
            answers = client.run(
                entry_point(),
                __version__,
                self.request,
                on_error="ignore",
                callback_timeout=ANSWER_SECONDS,
            )
            for address, (shown, _) in answers.items():
                self.judge(shown, f"The worker at {address}")
        return threads

    def judge(self, shown: Credentials, worker: str = "A worker") -> None:
        """Raise ClusterError unless these are the credentials of an engine like ours."""
        if isinstance(shown, str):
            raise ClusterError(f"{worker} {shown}: install rccscan {__version__} on every worker.")
        if shown is not None and not self.probes.match(shown):
            raise other_code(worker)


def other_code(worker: str) -> ClusterError:
    """The error for a worker that has this version of rccscan, but gives other numbers."""
    return ClusterError(
        f"{worker} gives other numbers than this process, although both have rccscan "
        f"{__version__}: install the very same code on every worker, and restart them."
    )


class _Answers:
    """A worker's fingerprints, which it remembers until its code is reloaded or patched."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._code: list[Any] = []
        self._known: dict[Probes, dict[str, Fingerprint]] = {}

    def __call__(self, request: bytes) -> dict[str, Fingerprint] | None:
        """The answer to the ``request`` of a ``WorkerCheck``."""
        probes, asker = pickle.loads(request)
        if asker == process_id():
            return None
        modules = [module for name, module in [*sys.modules.items()] if name.startswith("rccscan.")]
        code = [value for module in modules for value in [*vars(module).values()]]
        with self._lock:
            if len(code) != len(self._code) or any(map(operator.is_not, code, self._code)):
                self._code, self._known = code, {}
            if probes not in self._known:
                self._known[probes] = probes.run()
            return self._known[probes]


credentials = _Answers()


def entry_point() -> Callable[..., tuple[Credentials, Any]]:
    """The function that a worker runs. It returns its credentials, and the arrays of a chunk."""

    # A nested function travels by value, and its payload is opaque. So the scheduler needs no
    # rccscan, and a worker that lacks it can say so in place of failing to unpickle the task.
    def rccscan_chunk(version: str, request: bytes, payload: bytes | None = None) -> Any:
        try:
            import rccscan

            if rccscan.__version__ != version:
                return f"has rccscan {rccscan.__version__}", None
            from rccscan.execution.checking import credentials
            from rccscan.execution.worker import tuned
        except Exception as error:
            return f"cannot import rccscan ({error})", None
        try:
            shown = credentials(request)
        except Exception as error:
            return f"fails on a small test scan ({type(error).__name__}: {error})", None
        if payload is None:
            return shown, None
        task, chunk = pickle.loads(payload)
        with tuned():
            return shown, task(chunk)

    return rccscan_chunk
