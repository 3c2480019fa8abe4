"""ROOT files: those in cases/, which ROOT wrote, and others that uproot writes here."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import uproot
from measured_files import read

from rccscan import read_gas, read_hv_scan
from rccscan.errors import ReadError

CASES = Path(__file__).parent / "cases"
OBJECTS = CASES / "objects.root"
# What make_objects.C puts into every object.
HV = [6400, 6600, 6800, 7000, 7200]
EFFICIENCY = np.array([0, 0.1, 0.5, 0.9, 0.97])
BINOMIAL = np.sqrt(EFFICIENCY * (1 - EFFICIENCY) / 2000)


@pytest.fixture
def write(tmp_path):
    def written(**objects):
        with uproot.recreate(tmp_path / "mine.root") as file:
            for name, content in objects.items():
                if name == "tree":
                    file.mktree(name, content)
                else:
                    file[name] = content
        return tmp_path / "mine.root"

    return written


def graph(y=EFFICIENCY, x=HV, **titles):
    return uproot.as_TGraph(pd.DataFrame({"x": x, "y": y}), **titles)


@pytest.mark.parametrize(
    "name", ["fitted", "divided", "several/top", "weighted", "ratio", "profile", "tree", "tree;1"]
)
def test_objects_with_errors(name):
    ds = read_hv_scan(OBJECTS, sheet=name)
    assert ds.hv.values.tolist() == HV
    np.testing.assert_allclose(ds.efficiency, EFFICIENCY, rtol=1e-7)
    # ROOT's Clopper-Pearson interval is wider than the binomial error by half a count.
    np.testing.assert_allclose(ds.efficiency_error, BINOMIAL, atol=1 / 2000)


@pytest.mark.parametrize("name", ["plain", "no_errors", "labelled", "leaves", "vectors", "rntuple"])
def test_objects_without_errors(name):
    ds = read_hv_scan(OBJECTS, sheet=name)
    assert ds.hv.values.tolist() == HV
    assert ds.efficiency.values.tolist() == EFFICIENCY.tolist()
    assert ds.efficiency_error.isnull().all()


def test_bins_that_were_never_filled_are_no_points():
    ds = read_hv_scan(OBJECTS, sheet="filled")
    assert ds.hv.values.tolist() == HV[1:]
    assert ds.efficiency_error.isnull().all()


def test_several_objects_are_listed_and_chosen_by_path_or_by_name():
    with pytest.raises(ReadError, match=r"'scan/top', 'scan/bottom'.*sheet=") as refusal:
        read_hv_scan(CASES / "two_graphs.root")
    assert (refusal.value.keyword, refusal.value.options) == ("sheet", ("scan/top", "scan/bottom"))
    for sheet in ("bottom", "/scan/bottom", "scan/bottom;1"):
        ds = read_hv_scan(CASES / "two_graphs.root", sheet=sheet)
        assert ds.efficiency.sel(hv=6850) == 0.1295
    with pytest.raises(ReadError, match=r"no object 'scan'.*'scan/top'"):
        read_hv_scan(CASES / "two_graphs.root", sheet="scan")


def test_the_keywords_of_tables_work_on_trees(write):
    columns = {"thr": np.repeat([20, 60], 5), "HV": np.tile(HV, 2), "I": np.arange(10.0)}
    columns["eff"] = np.concatenate([EFFICIENCY, EFFICIENCY / 2])
    for path in (write(tree=columns), write(rntuple=columns)):
        with pytest.raises(ReadError, match="by='thr'"):
            read_hv_scan(path)
        point = read_hv_scan(path, by="thr", keep="I").sel(thr=60, hv=6800)
        assert (point.efficiency, point.I) == (0.25, 7)


def test_a_tree_of_one_entry_has_its_arrays_as_columns(write):
    entry = {"hv": np.array([HV]), "eff": EFFICIENCY[None], "strips": np.ones((1, 32))}
    assert read_hv_scan(write(tree=entry)).efficiency.sel(hv=6800) == 0.5
    with pytest.raises(ReadError, match="differ in length"):
        read_hv_scan(write(tree=entry | {"eff": EFFICIENCY[None, 1:]}))


def test_a_graph_of_something_else_is_not_taken_for_a_scan(write):
    for objects, keyword in [
        ({"g": graph(yAxisLabel="Current [#muA]")}, "efficiency"),
        ({"cluster_size_HVeff": graph()}, "efficiency"),
        ({"g": graph(xAxisLabel="Rate [Hz/cm^{2}]")}, "hv"),
    ]:
        with pytest.raises(ReadError, match="no column looks like") as refusal:
            read_hv_scan(write(**objects))
        assert refusal.value.keyword == keyword


def test_the_titles_of_axes_give_the_units(write):
    path = write(g=graph(x=[44, 46, 48, 50, 52], xAxisLabel="#it{E} (kV/cm)"), note="a note")
    assert read_hv_scan(path, gap=2).hv[0] == 8800
    path = write(g=graph(100 * EFFICIENCY, np.divide(HV, 1000), xAxisLabel="[kV]", yAxisLabel="%"))
    assert read_hv_scan(path).efficiency.sel(hv=6800) == 0.5


def test_a_file_without_a_scan_says_what_it_holds(write):
    with pytest.raises(ReadError) as refusal:
        read_hv_scan(CASES / "canvas.root")
    assert "graph->Write()" in refusal.value.problem
    with pytest.raises(ReadError, match=r"holds 'map' \(TH2D\)"):
        read_hv_scan(write(map=np.histogram2d([1], [1])))
    with pytest.raises(ReadError, match="holds nothing"):
        read_hv_scan(write())
    with pytest.raises(ReadError, match="single events"):
        read_hv_scan(write(tree={"hv": np.repeat(HV, 20), "eff": np.arange(100) % 3 // 2}))
    with pytest.raises(ReadError, match="a ROOT file"):
        read_gas(OBJECTS)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tree", "rntuple", "wide_rntuple", "histogram"])
def test_the_limits_hold_for_what_a_small_file_unpacks_to(write, name):
    content = {"hv": np.zeros(30_000), "eff": np.zeros(30_000)}
    if name == "wide_rntuple":
        content = {"hv": np.zeros((2, 2_000_000))}
    elif name == "histogram":
        content = np.histogram([], bins=4_000_000)
    path = write(**{name: content})
    assert path.stat().st_size < 1e6
    with pytest.raises(ReadError, match="larger than the limit"):
        read_hv_scan(path)


@pytest.mark.slow
def test_a_damaged_file_is_refused_or_read_right():
    data = (CASES / "graph.root").read_bytes()
    whole = read(data)
    for end in (8, 300, len(data) - 1):
        with pytest.raises(ReadError, match="truncated or damaged ROOT file"):
            read(data[:end])
    n_refused = 0
    for place in range(5, 900, 15):
        try:
            assert read(data[:place] + b"\xff" + data[place + 1 :]).equals(whole)
        except ReadError:
            n_refused += 1
    assert n_refused > 10


@pytest.mark.slow
def test_uproot_is_loaded_only_for_a_root_file():
    code = "import sys; from rccscan import read_hv_scan; sys.exit('uproot' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
