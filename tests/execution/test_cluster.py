"""Real schedulers and worker processes on loopback, and the embedded cluster."""

import os
import pty
import signal
import subprocess
import termios
from contextlib import suppress

import pytest
from distributed import Client
from support import (
    RCC,
    ROOT,
    assert_same_numbers,
    background,
    contents,
    dask_scheduler,
    dask_worker,
    python,
    wait_until,
)

from rccscan import Scan
from rccscan.cli import main
from rccscan.errors import ClusterError, NotComputedWarning
from rccscan.execution import tasks

SCAN = Scan(hv=range(5000, 7000, 50), gap=1, radius=range(2, 62), n_events=20_000)


def test_a_worker_killed_in_mid_run_changes_nothing(tmp_path):
    with (
        dask_scheduler() as (_, address),
        dask_worker(address) as doomed,
        dask_worker(address),
        Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(2)
        killed_at = []

        def kill(done, total):
            if done and not killed_at:
                doomed.kill()
                killed_at.append(done)

        ds = SCAN.compute(client, store=tmp_path, progress=kill)
    assert killed_at[0] < SCAN.size
    assert_same_numbers(ds, SCAN.compute())


@pytest.mark.parametrize(
    ("package", "words"),
    [
        ("raise ModuleNotFoundError('No module named rccscan')", "cannot import rccscan"),
        ("__version__ = '0.0.1'", "has rccscan 0.0.1"),
    ],
)
def test_an_unfit_worker_is_named(package, words, tmp_path):
    (tmp_path / "rccscan.py").write_text(package)
    with (
        dask_scheduler() as (_, address),
        Client(address, set_as_default=False) as client,
        dask_worker(address, cwd=tmp_path),
    ):
        # The first scan begins before the worker has joined, and the second after.
        for _ in range(2):
            with pytest.raises(ClusterError, match=f"{words}.*on every worker"):
                SCAN.compute(client)

        study, store = ROOT / "scans" / "paper_rpc.py", tmp_path / "old.zarr"
        Scan(hv=5800, gap=1).compute(store=store)
        before = contents(store)
        assert main(["run", str(study), "-o", str(store), "--overwrite", "--scheduler", address])
        assert contents(store) == before


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_scheduler_that_does_not_answer(how):
    with dask_scheduler() as (scheduler, address):
        client = Client(address, set_as_default=False)
        scheduler.send_signal(how)
        with pytest.raises(ClusterError, match="does not answer"):
            SCAN.compute(client)
    client.close()


def test_a_scheduler_lost_in_mid_run():
    with dask_scheduler() as (scheduler, address), dask_worker(address):
        client = Client(address, set_as_default=False)
        with pytest.raises(ClusterError, match="does not answer"):
            SCAN.compute(client, progress=lambda done, _: done and scheduler.kill())
    client.close()


def test_a_failing_task_costs_only_its_chunk_and_is_tried_again(monkeypatch, tmp_path):
    simulate = tasks.simulate

    def failing(points, settings):
        if (points.radius == 30).any():
            raise MemoryError("no room")
        return simulate(points, settings)

    scan = SCAN.replace(n_events=20_000)
    whole = scan.compute()
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "simulate", failing)
        for store in (None, tmp_path):
            with pytest.warns(NotComputedWarning, match="failed.*MemoryError: no room"):
                ds = scan.compute(store=store)
            assert (ds.status.sel(radius=30) == 5).all()
            assert (ds.status == 0).mean() > 0.5
            assert_same_numbers(ds.efficiency, whole.efficiency.where(ds.status == 0))
    assert_same_numbers(scan.compute(store=tmp_path), whole)


def test_ctrl_c_cancels_the_tasks(client):
    def n_tasks():
        return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    def interrupt(done, total):
        if done:
            assert n_tasks() > 50
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        SCAN.replace(radius=range(2, 5000)).compute(progress=interrupt)
    wait_until(lambda: not n_tasks(), seconds=10)


def test_the_active_client_is_used(client):
    def transitions():
        return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.transition_counter)

    before = transitions()
    Scan(hv=5800, **RCC).compute()
    assert transitions() > before


def test_the_embedded_cluster_stays_on_loopback_and_is_cleaned_up(tmp_path):
    (tmp_path / "unguarded.py").write_text(
        """
import asyncio, distributed, psutil
from rccscan import Scan

def hosts():
    return {c.laddr.ip for c in psutil.Process().net_connections() if c.status == "LISTEN"}

async def as_in_a_notebook():
    return scan.compute()

seen = set()
scan = Scan(hv=5800, gap=1, radius=2)
scan.compute(progress=lambda *_: seen.update(hosts()))
print(seen, hosts(), f"{asyncio.run(as_in_a_notebook()).efficiency.item():.1f}")
try:
    distributed.default_client()
except ValueError:
    print("no client")
"""
    )
    run = python("-W", "error::UserWarning", tmp_path / "unguarded.py")
    assert (run.stdout, run.stderr) == ("{'127.0.0.1'} set() 0.9\nno client\n", "")


def test_the_progress_bar_shows_in_a_terminal_and_not_in_a_log():
    start = "from rccscan import Scan; Scan(hv=5800, gap=1).compute(); print('long', flush=True); "
    code = start + "Scan(hv=range(5000, 7000), gap=1, radius=range(2, 200)).compute()"
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    termios.tcsetwinsize(terminal, (24, 100))
    shown = bytearray()

    def shows_time_remaining():
        with suppress(BlockingIOError):
            shown.extend(os.read(screen, 4096))
        return b"<0" in shown

    with (
        background("-c", code, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as logged,
        background("-c", code, stdout=terminal, stderr=terminal),
    ):
        wait_until(shows_time_remaining)
        wait_until(lambda: shows_time_remaining() and b"[00:04" in shown)
        logged.kill()
        assert logged.stdout.read() == "long\n"
    assert shown.startswith(b"long")
