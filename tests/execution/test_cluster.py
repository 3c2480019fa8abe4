"""Real schedulers and worker processes on loopback, and the embedded cluster."""

import os
import pickle
import pty
import re
import shutil
import signal
import subprocess
import termios
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import dask
import pytest
from distributed import Client, Security
from stores import Stop, n_done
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
from rccscan.execution import checking, entry, tasks, worker
from rccscan.execution.checking import WorkerCheck
from rccscan.execution.cluster import connect, count_threads, local_client
from rccscan.execution.fingerprint import Probes

SCAN = Scan(hv=range(5000, 7000, 50), gap=1, radius=range(2, 62), n_events=20_000)
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def empty():
    """The client of a real scheduler, to which each test brings its own workers."""
    with dask_scheduler() as (_, address), Client(address, set_as_default=False) as client:
        yield client


@pytest.fixture
def remote(empty):
    wait_until(lambda: not empty.nthreads())
    return empty


def test_a_worker_killed_in_mid_run_changes_nothing(remote, tmp_path):
    with dask_worker(remote.scheduler.address) as doomed, dask_worker(remote.scheduler.address):
        remote.wait_for_workers(2)
        killed_at = []

        def kill(done, total):
            if done and not killed_at:
                doomed.kill()
                killed_at.append(done)

        ds = SCAN.compute(remote, store=tmp_path, progress=kill)
    assert killed_at[0] < SCAN.size
    assert_same_numbers(ds, SCAN.compute())


@pytest.mark.parametrize(
    ("package", "words"),
    [
        ("raise ModuleNotFoundError('No module named rccscan')", "cannot import rccscan"),
        ("__version__ = '0.0.1'", "has rccscan 0.0.1"),
    ],
)
def test_an_unfit_worker_is_named(package, words, remote, tmp_path):
    (tmp_path / "rccscan.py").write_text(package)
    address = remote.scheduler.address
    with dask_worker(address, cwd=tmp_path):
        # The first scan begins before the worker has joined, and the second after.
        for _ in range(2):
            with pytest.raises(ClusterError, match=f"{words}.*on every worker"):
                SCAN.compute(remote)

        study, store = ROOT / "scans" / "paper_rpc.py", tmp_path / "old.zarr"
        Scan(hv=5800, gap=1).compute(store=store)
        before = contents(store)
        assert main(["run", str(study), "-o", str(store), "--overwrite", "--scheduler", address])
        assert contents(store) == before


def test_a_worker_on_another_python_is_refused_and_is_sent_no_bytecode(monkeypatch):
    """Bytecode would kill that worker. Here it is the client that claims another version."""
    monkeypatch.setattr(entry, "python_version", lambda: "3.4")
    point, refusal = Scan(hv=5800, gap=1), r"runs Python 3\.\d\d, .*use Python 3\.4 on every worker"
    with pytest.raises(ClusterError, match=refusal):
        point.compute()
    lazy = point.lazy()
    check = WorkerCheck(Probes.of(point._grid))
    monkeypatch.undo()
    with pytest.raises(ClusterError, match=refusal):
        lazy.compute()

    sent = []
    check.submit(SimpleNamespace(submit=lambda *call, **_: sent.extend(call)), len, "chunk")
    function, *arguments = pickle.loads(pickle.dumps(sent))  # which refuses all bytecode
    fault, outcome = function(*arguments)
    assert "use Python 3.4" in fault and outcome is None


def test_the_embedded_dask_cluster_outlives_a_sites_limits():
    limits = {"worker.lifetime.duration": "100ms", "scheduler.idle-timeout": "100ms"}
    with (
        dask.config.set({f"distributed.{key}": limit for key, limit in limits.items()}),
        local_client() as client,
    ):
        time.sleep(1)
        assert count_threads(client)
        assert Scan(hv=5800, gap=1).compute(client).status == 0


def test_the_allocator_is_set_only_in_a_worker_process(monkeypatch):
    calls = []
    monkeypatch.setattr(checking, "keep_freed_memory", lambda: calls.append("set"))
    monkeypatch.setattr(worker, "keep_freed_memory", lambda: calls.append("set"))
    point = Scan(hv=5800, gap=1)
    point.compute()
    assert not calls
    checking.own_fingerprints(pickle.dumps((Probes.of(point._grid), "another process")))
    assert calls


def test_a_worker_with_this_version_but_other_code_is_refused(remote, tmp_path):
    shutil.copytree(ROOT / "rccscan", tmp_path / "rccscan")
    with (tmp_path / "rccscan" / "engine" / "stepping.py").open("a") as source:
        source.write("DISK_FIELD *= 1.0001\n")
    with dask_worker(remote.scheduler.address, cwd=tmp_path):
        # It joins only after the scan has begun.
        with pytest.raises(ClusterError, match="A worker gives other numbers"):
            SCAN.compute(remote, store=tmp_path / "study.zarr")
        assert n_done(tmp_path / "study.zarr") == 0
        point = Scan(hv=5800, gap=1, n_events=10)
        for call in (point.compute, point.events, point.signal, point.response, point.avalanche):
            with pytest.raises(ClusterError, match=r"The worker at tcp://.* gives other numbers"):
                call(client=remote)
        with pytest.raises(ClusterError, match="gives other numbers"):
            point.lazy().compute(scheduler=remote)


def test_an_adaptive_dask_cluster_is_shown_enough_work_to_grow(remote):
    def stop_once_it_would_grow(done, total):
        if remote.sync(remote.scheduler.adaptive_target) >= 100:
            raise Stop
        assert time.monotonic() < deadline

    deadline = time.monotonic() + 30
    with pytest.raises(Stop):
        SCAN.replace(radius=range(2, 30_000)).compute(remote, progress=stop_once_it_would_grow)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_scheduler_that_does_not_answer(how):
    with dask_scheduler() as (scheduler, address):
        client = Client(address, set_as_default=False)
        scheduler.send_signal(how)
        with pytest.raises(ClusterError, match="does not answer"):
            SCAN.compute(client)
    client.close()


def test_a_scheduler_lost_in_mid_run_gives_one_line(tmp_path):
    (tmp_path / "study.py").write_text(
        "from rccscan import Scan\nscan = Scan(hv=range(5000, 7000), gap=1, radius=range(2, 200))"
    )
    with dask_scheduler() as (scheduler, address), dask_worker(address):
        words = ["-m", "rccscan", "run", "study.py", "-o", "a.zarr", "--scheduler", address]
        with background(*words, cwd=tmp_path, stderr=subprocess.PIPE) as run:
            wait_until(lambda: any(tmp_path.glob("a.zarr/efficiency/[0-9]*")))
            scheduler.kill()
            (line,) = run.communicate(timeout=90)[1].splitlines()
    assert run.returncode == 1
    assert line.startswith("rccscan: error: The dask scheduler")


def test_the_embedded_dask_cluster_encrypts_where_that_is_required():
    with dask.config.set({"distributed.comm.require-encryption": True}), local_client() as client:
        assert client.scheduler.address.startswith("tls://127.0.0.1:")
        ds = Scan(hv=5800, **RCC).compute(client)
    assert_same_numbers(ds, Scan(hv=5800, **RCC).compute())


def test_an_encrypted_scheduler_is_reached_with_the_configured_certificates(tmp_path):
    def configured(security):
        (tmp_path / "cert.pem").write_text(security.tls_ca_file)
        (tmp_path / "key.pem").write_text(security.tls_client_key)
        files = {"ca-file": "cert.pem", "client.cert": "cert.pem", "client.key": "key.pem"}
        return dask.config.set(
            {f"distributed.comm.tls.{key}": str(tmp_path / name) for key, name in files.items()}
        )

    with dask.config.set({"distributed.comm.require-encryption": True}), local_client() as site:
        address = site.scheduler.address
        with pytest.raises(ClusterError, match=r"needs certificates.*distributed\.comm\.tls"):
            connect(address)
        with pytest.raises(ClusterError, match="requires encryption"):
            connect(address.replace("tls", "tcp"))
        with configured(site.security), closing(connect(address)) as client:
            assert Scan(hv=5800, **RCC).compute(client).status == 0
        with configured(Security.temporary()), pytest.raises(ClusterError, match="certificates"):
            connect(address)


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
            assert n_tasks() > 20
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
        return re.search(rb"<\d+:\d\d", shown)

    with (
        background("-c", code, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as logged,
        background("-c", code, stdout=terminal, stderr=terminal),
    ):
        wait_until(shows_time_remaining)
        wait_until(lambda: shows_time_remaining() and re.search(rb"\[00:(0[4-9]|[1-5])", shown))
        logged.kill()
        assert logged.stdout.read() == "long\n"
    assert shown.startswith(b"long")
