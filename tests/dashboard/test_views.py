"""What the views make of saved results of every shape. No browser is needed for that."""

from contextlib import chdir

import numpy as np
import pytest
import xarray as xr
from support import DATA, INF, POLARITIES, RCC

from rccscan import Scan, open_result, predict
from rccscan.dashboard import downloads, words
from rccscan.dashboard.code import Program
from rccscan.dashboard.computer import Computer
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.study import saved_study
from rccscan.dashboard.views import VIEWS, screen_of
from rccscan.dashboard.views.base import Context
from rccscan.errors import collected_warnings
from rccscan.execution import tasks
from rccscan.plots.live import LivePlot

pytestmark = pytest.mark.slow

HV = range(5000, 8001, 250)


def computed(**grid):
    return Scan(**RCC | {"n_events": 500} | grid).compute()


def context_of(ds, client, **choices):
    selection = Selection(saved_study(ds, 0.9), choices)
    return Context(selection, Computer(lambda: client), Program(selection, file="a.nc"))


def content(ds, client, **choices):
    with collected_warnings() as notes:
        return screen_of(context_of(ds, client, **choices)).content, notes


RESULTS = {
    "one point": lambda: computed(hv=5800),
    "one voltage": lambda: computed(hv=5800, threshold=[10, 20], polarity=POLARITIES),
    "no axis": lambda: computed(hv=5800, radius=[2, INF]),
    "a list of one": lambda: computed(hv=[5800]),
    "one target": lambda: computed(target_efficiency=0.9),
    "targets": lambda: computed(target_efficiency=[0.5, 0.9], gap=[1, 1.2], radius=[2, INF]),
    "gases": lambda: computed(hv=HV, gas=["standard", "co2_30"], n_layers=[1, 2], rate=100),
    "own dimension": lambda: xr.concat(
        [computed(hv=HV, gap=g) for g in (1, 1.2)], "design", coords="different", compat="equals"
    ),
    "prediction": lambda: predict(Scan(hv=HV, n_events=500, polarity=POLARITIES, **RCC)),
    "first release": lambda: open_result(DATA / "format_1.nc"),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_of_any_shape_opens_in_every_view(name, client, tmp_path):
    ds = RESULTS[name]()
    study = saved_study(ds, 0.9)
    has_one_voltage = name in ("one point", "one voltage", "no axis")
    without = {"measured"} if "target" in name else set()
    without |= {"design", "measured"} if has_one_voltage else set()
    for key in VIEWS:
        shown, _ = content(ds, client, view=key)
        assert "nan" not in (shown.headline + shown.remark).lower().split()
        if key not in without and (key, name) != ("time", "first release"):
            assert shown.cards or shown.table, (key, shown.headline)
        for card in shown.cards[:1]:
            assert LivePlot(card.figure).figure.renderers
    assert words.parameters_of(study.result)["Chamber"]["Gap [mm]"].startswith(
        f"{ds.gap.values.flat[0]:g}"
    )
    context = context_of(ds, client)
    assert downloads.result_file(context, "csv")[1].count(b"\n") == ds.status.size + 1

    ds.to_netcdf(tmp_path / "a.nc")
    with chdir(tmp_path), collected_warnings():
        exec(screen_of(context).code, made := {})
    np.testing.assert_allclose(made["ds"].efficiency, ds.efficiency)


def test_chambers_are_ranked_by_ion_charge_or_an_older_result_says_why_not(client):
    # Most of a thick negative tube's electrons attach before the anode.
    ds = computed(hv=range(9000, 16001, 100), gap=3, polarity=POLARITIES, n_events=2000)
    new, _ = content(ds, client)
    old, _ = content(ds.drop_vars(["mean_ion_charge", "mean_ion_charge_error"]), client)
    assert [row.name for row in new.table.rows] == POLARITIES
    assert [row.name for row in old.table.rows] == POLARITIES[::-1]
    assert "has no ion charge" in old.remark


def test_the_table_says_when_a_working_point_misses_the_target(client):
    # A negative tube rises slowly, and is under 90 % at its working point. A double gap is not.
    slow, _ = content(computed(hv=HV, polarity="negative", n_events=5000), client)
    steep, _ = content(computed(hv=range(8000, 11001, 50), gap=2, radius=INF, n_layers=2), client)
    assert "misses the target" in slow.table.footnote
    assert "misses" not in steep.table.footnote


def test_only_chambers_under_the_same_conditions_compete(client):
    ds = computed(hv=HV, threshold=[40, 10], polarity=POLARITIES)
    shown, _ = content(ds, client)
    assert "positive tube with a 1 mm gap and a 2 mm radius (threshold 40 fC)" in shown.headline
    assert "these 2 chambers under the same conditions" in shown.remark
    assert shown.table.rows[0].name == "threshold 10 fC, positive"


def test_a_saved_target_scan_shows_its_own_numbers(client):
    ds = computed(target_efficiency=0.8, gap=[1, 1.5], method="exact")
    shown, _ = content(ds, client, at_gap="1")
    assert f"80\xa0% efficiency at {round(ds.hv.sel(gap=1).item(), -2):.0f}\xa0±" in shown.headline
    assert {row.cells[0] for row in shown.table.rows} == {f"{hv:.0f}" for hv in ds.hv.values}


def test_a_store_that_lost_a_chunk_is_not_shown_as_whole(client, tmp_path):
    Scan(hv=HV, n_events=500, **RCC).compute(store=tmp_path / "a.zarr")
    for chunk in (tmp_path / "a.zarr" / "efficiency").glob("[0-9]*"):
        chunk.unlink()
    with collected_warnings():
        shown, notes = content(open_result(tmp_path / "a.zarr"), client)
    assert "missing from the file" in shown.headline
    assert "13 of the 13 points here have no numbers" in notes[0]


def test_a_view_reads_only_what_it_shows(client, monkeypatch):
    hv, many = range(5000, 7000, 50), np.arange(1, 301)
    lazy = Scan(hv=hv, gap=1, radius=[2, 3], pressure=800 + many, n_events=200).lazy()
    sizes, observables = [], tasks.observables
    monkeypatch.setattr(tasks, "observables", lambda g: sizes.append(g.size) or observables(g))
    content(lazy, client, view="design", at_pressure="1013")
    assert 0 < sum(sizes) < lazy.status.size / 10
