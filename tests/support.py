"""Paths, processes and comparisons that several test modules use."""

import os
import signal
import socket
import subprocess
import sys
import time
from ast import literal_eval
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from hypothesis import strategies as st

from rccscan import Gas

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
GAS_DATA = ROOT / "rccscan" / "physics" / "data"
SAMPLES = ROOT.parent / "shared" / "samples"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="../shared/samples is absent")

INF = float("inf")
POLARITIES = ["positive", "negative"]
RCC = {"gap": 1.0, "radius": 2.0}
# The standard gas, with one cluster per mm and one electron in each.
SINGLES = Gas.from_dict(
    Gas.builtin("standard").to_dict()
    | {"name": "singles", "clusters_per_mm": 1, "cluster_sizes": [1]}
)


def assert_same_numbers(ours, theirs):
    xr.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=0, check_dim_order=False)


def reference_rows(file):
    """Each row of a table of reference results, as the keywords of its scan and its numbers."""
    rows = []
    for label, row in pd.read_csv(DATA / file, index_col="parameters").iterrows():
        pairs = (pair.split("=") for pair in label.split())
        keywords = {
            key: text if text.islower() and text.isalpha() else literal_eval(text)
            for key, text in pairs
        }
        rows.append(pytest.param(keywords, row.dropna(), id=label))
    return rows


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)


@contextmanager
def background(*arguments, **options):
    """A Python process in a group of its own, all of which is killed afterwards."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.03)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def dask_scheduler():
    """A real ``dask scheduler``, as its process and its address."""
    port = free_port()
    options = ["--host", "127.0.0.1", "--port", port, "--dashboard-address", "127.0.0.1:0"]
    with background("-m", "dask", "scheduler", "--no-dashboard", *options) as process:
        wait_until(lambda: is_listening(port))
        yield process, f"tcp://127.0.0.1:{port}"


def dask_worker(address, **options):
    flags = ["--host", "127.0.0.1", "--nthreads", 1, "--dashboard-address", "127.0.0.1:0"]
    return background(
        "-m", "dask", "worker", address, "--no-nanny", "--no-dashboard", *flags, **options
    )


@st.composite
def damaged(draw, data):
    """``data`` with a few stretches cut out or overwritten."""
    debris = st.binary(max_size=4) | st.text('0123456789.,;-+eE%#" \t\n').map(str.encode)
    for _ in range(draw(st.integers(1, 3))):
        at, length = draw(st.integers(0, len(data))), draw(st.integers(0, 20))
        data = data[:at] + draw(debris) + data[at + length :]
    return data


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
