"""Each path through the engine has a probe, and a scan is held only to the paths that it takes."""

import sys
from pathlib import Path

import pytest
from stores import begin, edit_attributes, small_chunks
from support import ROOT, assert_same_numbers

from rccscan import Scan, open_result
from rccscan.errors import StoreError
from rccscan.execution import tasks
from rccscan.execution.fingerprint import Probes
from rccscan.grid.grid import Grid

BASE = {"hv": [5800, 6400], "gap": 1, "radius": [3, "planar"], "n_events": 100}
PATHS = {
    "plain": {"polarity": ["positive", "negative"], "space_charge": [True, False]},
    "fluctuations": {"fluctuations": True},
    "tracks": {"track": ["secant", "beam", "cosmic"], "impact": 1},
    "stacks": {"n_gaps": 2, "hv": 12_000},
    "rate": {"rate": [0, 500]},
    "target": {"hv": None, "target_efficiency": 0.9},
    "timing": {"timing": True},
    "rate with fluctuations": {"rate": 500, "fluctuations": True},
    "all": {
        "hv": None,
        "target_efficiency": 0.9,
        "rate": 500,
        "fluctuations": True,
        "timing": True,
        "track": "beam",
    },
}


def engine_functions(work):
    """The functions of the engine that ``work`` calls."""
    folder, called = str(ROOT / "rccscan" / "engine"), set()

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_filename.startswith(folder):
            called.add(f"{Path(frame.f_code.co_filename).stem}.{frame.f_code.co_qualname}")

    work()  # so that what is cached is in neither list
    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(None)
    return called


@pytest.mark.slow
@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("method", ["sampled", "exact"])
def test_the_probes_run_all_the_code_that_a_scan_runs(method, path):
    grid = Grid.declare(BASE | PATHS[path] | {"method": method})
    used = engine_functions(lambda: tasks.observables(grid))
    assert used
    assert not used - engine_functions(Probes.of(grid).run)
    assert grid.variables.keys() <= {
        name for found in Probes.of(grid).ours().values() for name in found
    }


@pytest.mark.slow
def test_a_store_is_held_only_to_the_paths_of_its_scan(tmp_path):
    scan = Scan(**BASE).replace(hv=range(5000, 7000, 500), track="beam")
    with small_chunks():
        begin(scan, tmp_path)
    other = '{"efficiency": 1.0}'
    edit_attributes(tmp_path, engine_fingerprint_fluctuations=other)
    assert_same_numbers(scan.compute(store=tmp_path), scan.compute())
    assert not [name for name in open_result(tmp_path).attrs if "fingerprint" in name]
    edit_attributes(tmp_path, engine_fingerprint_tracks=other)
    with pytest.raises(StoreError, match="other numbers"):
        scan.replace(gap=[1, 2]).compute(store=tmp_path, extend=True)


def test_a_variable_that_a_store_lacks_is_not_compared():
    probes = Probes.of(Grid.declare(BASE))
    earlier = probes.run()
    del earlier["plain"]["tail_fraction"]
    assert probes.match(earlier, among=earlier["plain"])
    assert not probes.match(earlier)
