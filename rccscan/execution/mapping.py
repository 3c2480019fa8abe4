"""Mapping a task over the chunks of a grid, on a cluster whose workers may come and go."""

import pickle
import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from distributed import Client, Future

from rccscan.errors import ClusterError, RccscanWarning, warn
from rccscan.execution.chunks import region_size
from rccscan.execution.cluster import ANSWER_SECONDS, count_threads, lost
from rccscan.execution.progress import Progress, reporter
from rccscan.execution.tasks import Arrays
from rccscan.grid.grid import Grid, Region
from rccscan.version import __version__

Task = Callable[[Grid], Arrays]

TICK_SECONDS = 0.2
QUIET_SECONDS = 3  # between asking the scheduler whether it lives
BUSY_ANSWER_SECONDS = 20
WORKERLESS_SECONDS = 30
FEWEST_IN_FLIGHT = 128  # a backlog, from which an adaptive cluster sees that it should grow
RETRIES = 1


def _entry_point() -> Callable[[str, bytes | None], Any]:
    # A nested function travels by value, and its payload is opaque. So the scheduler needs no
    # rccscan, and a worker that lacks it can say so in place of failing to unpickle the task.
    def rccscan_chunk(version: str, payload: bytes | None) -> Any:
        try:
            import rccscan

            if rccscan.__version__ != version:
                return f"has rccscan {rccscan.__version__}"
            import rccscan.execution.tasks
            from rccscan.execution.worker import tuned
        except (ImportError, AttributeError) as error:
            return f"cannot import rccscan ({error})"
        if payload is None:
            return None
        task, chunk = pickle.loads(payload)
        with tuned():
            return task(chunk)

    return rccscan_chunk


def unfit(worker: str, reason: str) -> ClusterError:
    return ClusterError(f"{worker} {reason}: install rccscan {__version__} on every worker.")


def check_workers(client: Client) -> int:
    """Refuse a cluster that cannot do the work, and return its number of threads."""
    threads = count_threads(client)
    # A worker that is dying is the scheduler's business, and every task checks again.
    with suppress(OSError):
        answers = client.run(
            _entry_point(), __version__, None, on_error="ignore", callback_timeout=ANSWER_SECONDS
        )
        for address, reason in answers.items():
            if reason:
                raise unfit(f"The worker at {address}", reason)
    return threads


def map_chunks(
    client: Client, threads: int, task: Task, grid: Grid, regions: list[Region], progress: Progress
) -> Iterator[tuple[Region, Arrays | Exception]]:
    """Each region with its arrays, or the error of its task, as they finish.

    Closing the iterator, as on Ctrl-C, cancels the tasks that are left.
    """
    entry_point = _entry_point()
    waiting = enumerate(regions)
    in_flight: dict[Future, Region] = {}
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    recomputing: list[Future] = []
    done = grid.size - sum(map(region_size, regions))
    watch = _Watch(client, threads)
    try:
        with reporter(progress, done, grid.size) as report:
            while True:
                room = max(FEWEST_IN_FLIGHT, 4 * watch.threads) - len(in_flight)
                for number, region in islice(waiting, max(room, 0)):
                    if client.status != "running":
                        raise lost(client)
                    payload = pickle.dumps((task, grid[region]))
                    # Later chunks give way, so that a short scan passes a long one.
                    future = client.submit(
                        entry_point,
                        __version__,
                        payload,
                        pure=False,
                        priority=-number,
                        retries=RETRIES,
                    )
                    in_flight[future] = region
                    future.add_done_callback(finished.put)
                report(done, grid.size)
                if not in_flight:
                    return
                watch.check()
                try:
                    future = finished.get(timeout=TICK_SECONDS)
                except queue.Empty:
                    while recomputing:
                        recomputing.pop().add_done_callback(finished.put)
                    continue
                outcome = _outcome(client, future)
                if outcome is None:
                    recomputing.append(future)  # a lost future calls back at once, so it rests
                    continue
                region = in_flight.pop(future)
                future.release()
                yield region, outcome
                done += region_size(region)
    finally:
        for future in in_flight:
            future.release()  # unlike cancel, this does not wait for the scheduler


def _outcome(client: Client, future: Future) -> Arrays | Exception | None:
    """None if the result went down with its worker, and is being computed again."""
    if future.status == "lost":
        return None
    try:
        result = future.result(timeout=BUSY_ANSWER_SECONDS)
    except CancelledError as error:
        count_threads(client)
        raise ClusterError("The cluster cancelled the scan's tasks: compute again.") from error
    except Exception as error:
        if future.status == "error":
            return error
        count_threads(client)
        if isinstance(error, OSError):  # a timeout or a broken connection
            return None
        raise
    if isinstance(result, str):
        raise unfit("A worker", result)
    return result


class _Watch:
    """Notices a scheduler that has stopped answering, or that has no workers."""

    def __init__(self, client: Client, threads: int) -> None:
        self.client, self.threads = client, threads
        self.asked = self.staffed = time.monotonic()

    def check(self) -> None:
        if time.monotonic() - self.asked < QUIET_SECONDS:
            return
        self.threads = count_threads(self.client, BUSY_ANSWER_SECONDS)
        self.asked = time.monotonic()
        if self.threads:
            self.staffed = self.asked
        elif self.asked - self.staffed > WORKERLESS_SECONDS:
            self.staffed = float("inf")
            warn("The cluster has no workers; the scan waits for them.", RccscanWarning)
