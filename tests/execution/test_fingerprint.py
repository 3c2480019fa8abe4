"""Each path through the engine has a probe, and a scan is held only to the paths that it takes."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from stores import begin, edit_attributes, small_chunks
from support import ROOT, assert_same_numbers

from rccscan import Scan, open_result
from rccscan.errors import StoreError
from rccscan.execution import tasks
from rccscan.execution.fingerprint import Probes, probe_keywords
from rccscan.grid.grid import Grid
from rccscan.grid.parameters import PARAMETERS, SETTINGS, Choice

BASE = {"hv": [5800, 6400], "gap": 1, "radius": [3, "planar"], "n_events": 100}
PATHS = {
    "plain": {"polarity": ["positive", "negative"], "space_charge": [True, False]},
    "fluctuations": {"fluctuations": True},
    "tracks": {"track": ["secant", "beam", "cosmic"], "impact": 1},
    "stacks": {"n_gaps": 2, "hv": 12_000},
    "rate": {"rate": [0, 500]},
    "target": {"hv": None, "target_efficiency": 0.9},
    "timing": {"timing": True},
    "steps": {"n_steps": 100},
    "gammas": {"rate": 500, "background": "gamma", "signal_share": 0.2},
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
# For each parameter and setting that is not a choice, a value that changes a scan's numbers.
VALUES = {
    "hv": 6000,
    "field": 60,
    "target_efficiency": 0.9,
    "gap": 1.2,
    "radius": 4,
    "electrode_thickness": 2,
    "permittivity": 8,
    "threshold": 100,
    "signal_share": 0.2,
    "tail_threshold": 1,
    "gas": "co2_30",
    "gas_scale": 1,
    "pressure": 950,
    "temperature": 300,
    "n_gaps": 2,
    "n_layers": 2,
    "angle": 10,
    "impact": 1,
    "rate": 100,
    "background_ionisation": 2,
    "resistivity": 1e11,
    "n_events": 50,
    "seed": 1,
    "n_steps": 100,
}
ALSO_NEEDED = {
    "field": {"hv": None},
    "target_efficiency": {"hv": None},
    "impact": {"track": "secant"},
    **{name: {"rate": 100} for name in ("background", "background_ionisation", "resistivity")},
}
DESCRIBED = PARAMETERS | SETTINGS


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


def is_noticed_if_ignored(name, keywords):
    """Whether a probe's numbers change if the engine takes another value for ``name``."""
    about = DESCRIBED[name]
    instead = 0.9 * np.array(keywords[name]) if about.default is None else about.default
    if name == "n_events":
        instead = 41  # the default would only take longer
    probed, ignoring = (
        tasks.observables(Grid.declare(keywords | change)) for change in ({}, {name: instead})
    )
    return any(
        not np.array_equal(values, ignoring.get(variable), equal_nan=variable in ignoring)
        for variable, values in probed.items()
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", DESCRIBED)
def test_every_parameter_and_setting_has_a_probe(name):
    """A new one needs a value in VALUES unless it is a choice, and a probe in fingerprint.py."""
    about = DESCRIBED[name]
    is_choice = isinstance(about, Choice)
    for value in {*about.choices} - {about.default} if is_choice else [VALUES[name]]:
        probes = Probes.of(Grid.declare(BASE | ALSO_NEEDED.get(name, {}) | {name: value}))
        scans = [probe_keywords(path, probes.settings) for path in probes.paths]
        giving = [keywords for keywords in scans if keywords.get(name) is not None]
        if is_choice:
            giving = [keywords for keywords in giving if value in np.ravel(keywords[name])]
        assert any(is_noticed_if_ignored(name, keywords) for keywords in giving), value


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
    earlier = probes.run()["plain"]
    del earlier["tail_fraction"]
    stored = xr.Dataset(earlier, attrs={"engine_fingerprint": json.dumps(earlier)})
    assert probes.computed(stored)
    assert not probes.computed(stored.assign(tail_fraction=0))
    assert not probes.match({"plain": earlier})


def test_a_store_that_gains_a_feature_is_still_held_to_those_that_met_in_it():
    keywords = BASE | {"rate": 500, "track": "beam"}
    attrs = Probes.of(Grid.declare(keywords)).attributes()
    stored = xr.Dataset({"efficiency": 0}, attrs=attrs)
    grown = Probes.of(Grid.declare(keywords | {"signal_share": [0.5, 1]}))
    assert grown.computed(stored)
    assert not grown.computed(stored.assign_attrs(engine_fingerprint_tracks_rate="{}"))
