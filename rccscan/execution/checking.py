"""Making sure that every worker computes what this process would, whenever it joins."""

import inspect
import operator
import pickle
import sys
import uuid
from contextlib import suppress
from functools import cache
from threading import Lock
from typing import Any

from distributed import Client, Future

from rccscan.errors import ClusterError
from rccscan.execution import entry
from rccscan.execution.cluster import ANSWER_SECONDS, count_threads
from rccscan.execution.fingerprint import Fingerprint, Probes
from rccscan.execution.worker import keep_freed_memory, process_id
from rccscan.version import __version__

# What a worker says of itself: a fault in words, its fingerprints, or None in the client's process.
Answer = str | dict[str, Fingerprint] | None
RUN_ENTRY = "exec(source, module := {}) or module['run'](**arguments)"


class WorkerCheck:
    """The check for one scan. A worker sends its fingerprints with each chunk."""

    def __init__(self, probes: Probes) -> None:
        self.probes = probes
        self.request = pickle.dumps((probes, process_id()))
        self.versions = {"python": entry.python_version(), "version": __version__}

    def submit(self, client: Client, task: Any, chunk: Any, **options: Any) -> Future:
        """Run ``task(chunk)`` on a worker. The result is its answer, and the task's own result."""
        call = self._call(pickle.dumps((task, chunk)))
        return client.submit(*call, key=f"rccscan_chunk-{uuid.uuid4().hex}", **options)

    def _call(self, payload: bytes | None) -> tuple[Any, ...]:
        """A function and its arguments that any Python can unpickle."""
        arguments = self.versions | {"request": self.request, "payload": payload}
        return eval, RUN_ENTRY, {"source": _entry_source(), "arguments": arguments}

    def before_starting(self, client: Client) -> int:
        """Refuse a dask cluster that cannot do the work, and return its number of threads."""
        threads = count_threads(client)
        # A worker that is dying is the scheduler's business, and every chunk is checked again.
        with suppress(OSError):
            answers = client.run(
                *self._call(None), on_error="ignore", callback_timeout=ANSWER_SECONDS
            )
            for address, (answer, _) in answers.items():
                self.judge(answer, f"The worker at {address}")
        return threads

    def judge(self, answer: Answer, worker: str = "A worker") -> None:
        """Raise ClusterError unless this is the answer of an engine like ours."""
        if isinstance(answer, str):
            raise ClusterError(f"{worker} {answer} on every worker.")
        if answer is not None and not self.probes.match(answer):
            raise other_code(worker)


@cache
def _entry_source() -> str:
    return inspect.getsource(entry)


def other_code(worker: str) -> ClusterError:
    """The error for a worker that has this version of rccscan, but gives other numbers."""
    return ClusterError(
        f"{worker} gives other numbers than this process, although both have rccscan "
        f"{__version__}: install the very same code on every worker, and restart them."
    )


class _OwnFingerprints:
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
        keep_freed_memory()
        modules = [module for name, module in [*sys.modules.items()] if name.startswith("rccscan.")]
        code = [value for module in modules for value in [*vars(module).values()]]
        with self._lock:
            if len(code) != len(self._code) or any(map(operator.is_not, code, self._code)):
                self._code, self._known = code, {}
            if probes not in self._known:
                self._known[probes] = probes.run()
            return self._known[probes]


own_fingerprints = _OwnFingerprints()
