"""Mapping a task over the chunks of a grid, on a dask cluster whose workers may come and go."""

import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import cast

from distributed import Client, Future

from rccscan.errors import ClusterError, RccscanWarning, warn
from rccscan.execution.checking import WorkerCheck
from rccscan.execution.cluster import count_threads, lost
from rccscan.execution.progress import Progress, reporter
from rccscan.grid.grid import Grid, Region
from rccscan.physics.arrays import Arrays
from rccscan.storage.parts import Part, part_size

Task = Callable[[Grid], Arrays]

TICK_SECONDS = 0.2
QUIET_SECONDS = 3  # between asking the scheduler whether it lives
BUSY_ANSWER_SECONDS = 20
WORKERLESS_SECONDS = 30
# An adaptive dask cluster asks for the threads that would clear its backlog in five seconds. Tasks
# take 0.2 s or more, so it keeps growing only while it is given over 25 tasks for each thread.
BACKLOG_PER_THREAD = 100
SMALLEST_BACKLOG = 1000
SUBMITTED_AT_ONCE = 32  # so that results are collected while the backlog builds up
RETRIES = 1


def map_chunks(
    client: Client,
    check: WorkerCheck,
    task: Task,
    grid: Grid,
    parts: list[Part],
    progress: Progress,
) -> Iterator[tuple[Part, Arrays | Exception]]:
    """Each part with its arrays, or the error of its task, as they finish.

    Closing the iterator, as on Ctrl-C, cancels the tasks that are left.
    """
    waiting = enumerate(parts)
    in_flight: dict[Future, Part] = {}
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    recomputing: list[Future] = []
    done = grid.size - sum(map(part_size, parts))
    watch = _Watch(client)
    try:
        with reporter(progress, done, grid.size) as report:
            while True:
                room = max(SMALLEST_BACKLOG, BACKLOG_PER_THREAD * watch.threads) - len(in_flight)
                batch = list(islice(waiting, max(min(room, SUBMITTED_AT_ONCE), 0)))
                for number, part in batch:
                    if client.status != "running":
                        raise lost(client)
                    # Later chunks give way, so that a short scan passes a long one.
                    chunk = grid[cast(Region, part)]
                    future = check.submit(client, task, chunk, priority=-number, retries=RETRIES)
                    in_flight[future] = part
                    future.add_done_callback(finished.put)
                report(done, grid.size)
                if not in_flight:
                    return
                watch.check()
                try:
                    future = finished.get(timeout=0 if batch else TICK_SECONDS)
                except queue.Empty:
                    while recomputing:
                        recomputing.pop().add_done_callback(finished.put)
                    continue
                outcome = _outcome(client, check, future)
                if outcome is None:
                    recomputing.append(future)  # a lost future calls back at once, so it rests
                    continue
                part = in_flight.pop(future)
                future.release()
                yield part, outcome
                done += part_size(part)
    finally:
        for future in in_flight:
            future.release()  # unlike cancel, this does not wait for the scheduler


def _outcome(client: Client, check: WorkerCheck, future: Future) -> Arrays | Exception | None:
    """None if the result went down with its worker, and is being computed again."""
    if future.status == "lost":
        return None
    try:
        answer, arrays = future.result(timeout=BUSY_ANSWER_SECONDS)
    except CancelledError as error:
        count_threads(client)
        raise ClusterError("The dask cluster cancelled the scan's tasks: compute again.") from error
    except Exception as error:
        if future.status == "error":
            return error
        count_threads(client)
        if isinstance(error, OSError):  # a timeout or a broken connection
            return None
        raise
    check.judge(answer)
    return arrays


class _Watch:
    """Notices a scheduler that has stopped answering, or that has no workers."""

    def __init__(self, client: Client) -> None:
        self.client, self.threads = client, 0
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
            warn("The dask cluster has no workers; the scan waits for them.", RccscanWarning)
