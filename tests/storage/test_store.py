"""Stores, under real processes that are killed, interrupted or out of space."""

import errno
import fcntl
import os
import shutil
import signal
import socket

import numpy as np
import pytest
import xarray as xr
from stores import KILL_AT_RENAME, begin, edit_attributes, n_done, small_chunks
from support import RCC, assert_same_numbers, background, contents, python, wait_until

from rccscan import Gas, Scan
from rccscan.errors import StoreError
from rccscan.storage import locking

PARAMETERS = {
    "hv": list(range(5000, 7000, 100)),
    "gap": 1,
    "radius": list(range(2, 32)),
    "n_events": 20_000,
}
LONG = Scan(**PARAMETERS)
SHORT = Scan(hv=range(5000, 7000, 50), gap=1, radius=range(2, 22), n_events=20_000)
RUN = f"import sys; from rccscan import Scan; Scan(**{PARAMETERS}).compute(store=sys.argv[1])"
# This one stalls once it has written a chunk, so that it cannot finish before it is stopped.
STALLING_RUN = f"""
import sys, time
from rccscan import Scan
reports = []
def stall(done, total):
    reports.append(done)
    while done > reports[0]:
        time.sleep(0.05)
Scan(**{PARAMETERS}).compute(store=sys.argv[1], progress=stall)
"""


@pytest.fixture(scope="module")
def unbroken():
    return LONG.compute()


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    with small_chunks():
        begin(SHORT, store := tmp_path_factory.mktemp("begun"))
    return store


@pytest.mark.slow
def test_an_unfinished_store_opens_and_only_its_gaps_are_computed(tmp_path):
    store = tmp_path / "new" / "study.zarr"
    begin(SHORT, store)
    partial = xr.open_zarr(store).load()
    done = n_done(store)
    assert 0 < done < SHORT.size
    assert (partial.efficiency.isnull() == (partial.status == 1)).all()

    written = {path: path.stat().st_mtime_ns for path in (store / "efficiency").iterdir()}
    reports = []
    ds = SHORT.compute(store=store, progress=lambda done, total: reports.append(done))
    assert (reports[0], reports[-1]) == (done, SHORT.size)
    assert all(path.stat().st_mtime_ns == time for path, time in written.items())
    assert_same_numbers(ds, SHORT.compute())
    assert ds.attrs == SHORT.compute().attrs
    assert_same_numbers(xr.open_zarr(store), ds)


@pytest.mark.slow
def test_a_run_that_is_stopped_twice_ends_with_the_same_numbers(tmp_path, unbroken):
    store = tmp_path / "study.zarr"
    for how in (signal.SIGKILL, signal.SIGINT):
        before = n_done(store)
        with background("-c", STALLING_RUN, store) as run:
            wait_until(lambda before=before: n_done(store) > before)
            run.send_signal(how)
            run.wait(60)
    assert n_done(store) < LONG.size
    assert_same_numbers(LONG.compute(store=store), unbroken)


@pytest.mark.parametrize(("folder", "renames"), [(".study.zarr.", 40), ("/study.zarr/", 25)])
@pytest.mark.slow
def test_a_kill_between_any_two_files_loses_nothing(folder, renames, tmp_path, unbroken):
    """The first kill falls in the store's creation, the later one inside a chunk."""
    killer = KILL_AT_RENAME.format(folder, renames)
    store = tmp_path / "study.zarr"
    assert python("-c", killer + RUN, store).returncode == -signal.SIGKILL
    assert store.exists() == (folder == "/study.zarr/")
    assert_same_numbers(LONG.compute(store=store), unbroken)
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.slow
def test_a_full_disk_loses_nothing(tmp_path, unbroken):
    store = tmp_path / "study.zarr"
    begin(LONG, store)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600)); "
    failed = python("-B", "-c", limit + RUN, store)
    assert f"[Errno {errno.EFBIG}] Cannot write to" in failed.stderr
    assert "What is done is kept" in failed.stderr
    assert_same_numbers(LONG.compute(store=store), unbroken)


@pytest.mark.slow
def test_a_store_that_a_live_run_is_writing_is_refused(tmp_path):
    store = tmp_path / "study.zarr"
    with background("-c", STALLING_RUN, store) as run:
        wait_until(lambda: n_done(store))
        run.send_signal(signal.SIGSTOP)
        os.waitpid(run.pid, os.WUNTRACED)
        before = contents(store)
        with pytest.raises(StoreError, match="Another run is writing"):
            LONG.compute(store=store)
        assert contents(store) == before


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"n_steps": 400},
        {"threshold": 21},
        {"radius": range(21, 1, -1)},
        {"gas": Gas.from_dict(Gas.builtin("standard").to_dict() | {"diffusion": 0.013})},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_different_scan_is_refused(change, tmp_path, begun):
    shutil.copytree(begun, tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path)
    with pytest.raises(StoreError, match=f"different scan, which differs in {next(iter(change))}:"):
        SHORT.replace(**change).compute(store=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("change", "words"),
    [({"engine_fingerprint": [1.0]}, "other numbers"), ({"format_version": 99}, "upgrade rccscan")],
)
def test_another_engine_or_format_is_refused(change, words, tmp_path, begun):
    shutil.copytree(begun, tmp_path, dirs_exist_ok=True)
    edit_attributes(tmp_path, **change)
    before = contents(tmp_path)
    with pytest.raises(StoreError, match=words):
        SHORT.compute(store=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_changed_engine_is_noticed_without_a_new_version(tmp_path):
    begin(LONG, tmp_path)
    changed = "import rccscan.engine.stepping as a; a.DISK_FIELD *= 1.0001; "
    assert "an engine that gives other numbers" in python("-c", changed + RUN, tmp_path).stderr


@pytest.mark.slow
def test_finished_work_of_another_engine_is_returned_as_it_is(tmp_path):
    scan = Scan(hv=5800, **RCC)
    first = scan.compute(store=tmp_path)
    edit_attributes(tmp_path, engine_fingerprint=[1.0], rccscan_version="0.0.9")
    again = scan.compute(store=tmp_path)
    assert again.rccscan_version == "0.0.9"
    xr.testing.assert_equal(again, first)


def test_what_is_not_a_store_is_refused(tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    xr.Dataset({"a": ("x", np.ones(2))}).to_zarr(tmp_path / "other.zarr", zarr_format=2)
    before = contents(tmp_path)
    for path in (tmp_path, tmp_path / "thesis.txt", tmp_path / "other.zarr"):
        with pytest.raises(StoreError, match="not an rccscan store"):
            SHORT.compute(store=path)
    assert contents(tmp_path) == before


WITHOUT_LOCKS = """
import fcntl
def flock(*_):
    raise OSError({}, "no locks here")
fcntl.flock = flock
from rccscan.storage import locking
locking.LEASE_SECONDS = 1
"""


@pytest.mark.slow
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK], ids=errno.errorcode.get)
def test_without_file_locks_a_live_run_is_respected_and_a_dead_one_is_not(
    code, tmp_path, monkeypatch, unbroken
):
    monkeypatch.setattr(fcntl, "flock", fcntl.flock)  # so that both are restored
    monkeypatch.setattr(locking, "LEASE_SECONDS", locking.LEASE_SECONDS)
    exec(without_locks := WITHOUT_LOCKS.format(code), {})
    store = tmp_path / "study.zarr"
    with background("-c", without_locks + STALLING_RUN, store):
        wait_until(lambda: n_done(store))
        with pytest.raises(StoreError, match="Another run is writing"):
            LONG.compute(store=store)
    if code == errno.ENOLCK:  # as if the dead run had been on another machine
        lease = tmp_path / ".study.zarr.lease"
        lease.write_text(lease.read_text().replace(socket.gethostname(), "elsewhere"))
    assert_same_numbers(LONG.compute(store=store), unbroken)
    assert [path.name for path in tmp_path.iterdir()] == [store.name]
