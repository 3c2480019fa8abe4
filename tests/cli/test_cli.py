import os
import signal
import subprocess

import pandas as pd
import pytest
import xarray as xr
from support import assert_same_numbers, background, contents, free_port, python, wait_until

from rccscan import Scan, open_result
from rccscan.cli import main
from rccscan.errors import collected_warnings
from rccscan.studies.scan_files import load_scan

STUDY = """
from rccscan import Gas, Scan
gas = Gas.from_dict(Gas.builtin("standard").to_dict() | {"name": "=1+1"})
scan = Scan(hv=[5400, 5800], gap=1, radius=[1, 2], gas=gas, track="cosmic", fluctuations=True,
            n_events=500)
"""
pytestmark = pytest.mark.filterwarnings("default::rccscan.errors.NotComputedWarning")


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.py").write_text(STUDY)
    return tmp_path / "study.py"


@pytest.fixture
def run(study, client):
    return lambda *words: main(["run", "study.py", "--scheduler", client.scheduler.address, *words])


@pytest.mark.slow
def test_run_on_local_processes(study):
    done = python("-m", "rccscan", "run", study, "--output", "out/study.nc")
    assert done.returncode == 0
    assert "4 of 4 points done (100 %): 2 ok, 2 invalid_geometry" in done.stdout
    assert done.stderr.startswith("rccscan: warning: 2 of 4 points")
    assert done.stderr.count("\n") == 1
    with pytest.warns(match="invalid_geometry"):
        assert_same_numbers(xr.load_dataset("out/study.nc"), load_scan(study).compute())


@pytest.mark.slow
def test_csv_has_a_row_a_point_with_units_and_no_formula(run):
    assert run("-o", "a.csv") == run("-o", "a.nc") == 0
    table = pd.read_csv("a.csv").set_index(["hv [V]", "radius [mm]"])
    expected = xr.load_dataset("a.nc").mean_total_charge.sel(hv=5800, radius=2)
    assert table.loc[(5800, 2), "mean_total_charge [pC]"] == pytest.approx(expected.item())
    assert table.status.tolist() == ["invalid_geometry", "ok"] * 2
    assert set(table.gas) == {"'=1+1"}


@pytest.mark.parametrize("output", ["a.nc", "a.csv", "a.zarr"])
@pytest.mark.slow
def test_only_overwrite_replaces_an_output(output, run, study, tmp_path, capsys):
    assert run("-o", output) == 0
    study.write_text(STUDY.replace("500", "777"))
    before = contents(tmp_path)
    assert run("-o", output) == 1
    assert contents(tmp_path) == before
    assert run("-o", output, "--overwrite") == 0
    capsys.readouterr()
    assert main(["info", output]) == 0
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("777", "rccscan 0.", "4 of 4 points done", "cosmic"))
    assert {path.name for path in tmp_path.iterdir()} == {"study.py", output}


@pytest.mark.parametrize("output", ["a.nc", "a.csv"])
@pytest.mark.slow
def test_a_full_disk_leaves_the_old_file(output, study, tmp_path, client):
    (tmp_path / output).write_text("old")
    limited = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600)); "
        "from rccscan.cli import main; sys.exit(main())"
    )
    words = ["run", study, "-o", output, "--overwrite", "--scheduler", client.scheduler.address]
    failed = python("-B", "-c", limited, *words)
    assert failed.returncode == 1
    assert f"error: Cannot write {output}" in failed.stderr
    assert contents(tmp_path) == {study: STUDY.encode(), tmp_path / output: b"old"}


@pytest.mark.slow
def test_ctrl_c_is_one_line_and_info_shows_how_far_it_came(study, tmp_path, capsys):
    study.write_text(
        "from rccscan import Scan\nscan = Scan(hv=range(5000, 7000), gap=1, radius=range(2, 200))"
    )
    words = ["-m", "rccscan", "run", study, "-o", "a.zarr", "--workers", 1]
    with background(*words, stderr=subprocess.PIPE) as running:
        wait_until(lambda: len(list(tmp_path.glob("a.zarr/efficiency/[0-9]*"))) > 1)
        os.killpg(running.pid, signal.SIGINT)
        assert running.wait(60) == 130
        assert running.stderr.read().splitlines() == [
            "rccscan: interrupted: a .zarr output keeps what is done, and resumes when run again."
        ]
    assert main(["info", "a.zarr"]) == 0
    assert " ok, " in (shown := capsys.readouterr().out)
    assert "pending" in shown


@pytest.mark.parametrize(
    ("source", "words", "message"),
    [
        (STUDY, "run nothing.py -o a.nc", "nothing.py is not a Python file"),
        (STUDY, "run study.py -o a.txt", "must end in .zarr or .nc or .csv"),
        (STUDY, "run study.py -o study.py/a.nc", "not a writable folder"),
        (STUDY, "run study.py -o a.nc --scheduler 127.0.0.1:{port}", "No dask scheduler"),
        ("x = 1", "run study.py -o a.nc", "defines no Scan named scan"),
        ("x = (", "run study.py -o a.nc", "SyntaxError"),
        (STUDY.replace("gap=1", "gap=-1"), "run study.py -o a.nc", "line 4: ValueError: gap=-1"),
        (STUDY, "info study.py", "cannot be opened as a result"),
        (STUDY, "info .", "cannot be opened as a result"),
        (STUDY, "info nothing.csv", "No such file"),
        pytest.param(STUDY, "serve nothing.nc", "does not exist", marks=pytest.mark.slow),
        (STUDY, "run study.py -o memory://x/out.zarr", "memory://x/out.zarr is a URL"),
        (STUDY, "run study.py -o memory://x/out.nc", "is a URL"),
        (STUDY, "figures -o memory://x/out.html", "is a URL"),
        (STUDY, "info memory://x/out.csv", "is a URL"),
        (STUDY, "run study.py -o a.nc --extend", "--extend needs a .zarr store"),
        (STUDY, "run study.py -o a.nc --scheduler tls://127.0.0.1:{port}", "needs certificates"),
    ],
    ids=range(17),
)
def test_mistakes_get_one_line(source, words, message, study, capsys, monkeypatch):
    monkeypatch.setattr("rccscan.execution.cluster.ANSWER_SECONDS", 0.3)
    study.write_text(source)
    assert main(words.format(port=free_port()).split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert list(study.parent.iterdir()) == [study]


@pytest.mark.slow
def test_extend_adds_points_to_a_store(run, study, capsys):
    assert run("-o", "a.zarr") == 0
    study.write_text(STUDY.replace("5800]", "5600, 5800]"))
    assert run("-o", "a.zarr") == 1
    assert "--extend" in capsys.readouterr().err
    assert run("-o", "a.zarr", "--extend") == 0
    with pytest.warns(match="invalid_geometry"):
        assert_same_numbers(open_result("a.zarr"), load_scan(study).compute())


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sampled", "exact"])
def test_a_scan_for_a_target_efficiency_is_a_scan_like_any_other(method, run, study, capsys):
    first = {"target_efficiency": 0.9, "gap": [0.1, 1], "method": method, "n_events": 300}
    more = first | {"target_efficiency": [0.8, 0.9], "threshold": [20, 40], "rate": [0, 500]}
    study.write_text(f"from rccscan import Scan\nscan = Scan(**{first})")
    assert run("-o", "a.zarr") == 0
    study.write_text(f"from rccscan import Scan\nscan = Scan(**{more})")
    assert run("-o", "a.zarr", "--extend") == run("-o", "a.nc") == run("-o", "a.csv") == 0
    next(study.parent.glob("a.zarr/hv/[0-9]*")).unlink()
    assert run("-o", "a.zarr") == 0
    capsys.readouterr()
    for name in ("a.zarr", "a.nc", "a.csv"):
        assert main(["info", name]) == 0
        shown = capsys.readouterr().out
        assert "16 of 16 points done (100 %): 8 ok, 8 target_not_reached" in shown
        assert "target_efficiency" in shown
        assert "hv" not in shown
    with collected_warnings():
        whole = Scan(**more).compute()
        for ds in (open_result("a.zarr"), open_result("a.nc"), Scan(**more).lazy().compute()):
            assert_same_numbers(ds, whole)
            assert Scan.from_dataset(ds) == Scan(**more)
    assert pd.read_csv("a.csv")["hv [V]"].max() == pytest.approx(whole.hv.max().item())


@pytest.mark.slow
def test_a_terminal_without_greek_letters(study, client):
    study.write_text(STUDY.replace("=1+1", "α-CO₂ 気"), encoding="utf-8")
    words = ["run", "study.py", "-o", "Ω.csv", "--scheduler", client.scheduler.address]
    code = f"from rccscan.cli import main; print(main({words}), main(['info', 'Ω.csv']))"
    shown = python("-c", code, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="cp1252")
    assert shown.stdout.startswith("Wrote Ohm.csv (2 hv × 2 radius)")
    assert "alpha-CO2 ?" in shown.stdout
    assert shown.stdout.endswith("0 0\n")


@pytest.mark.slow
def test_info_counts_the_holes_of_merged_results(study, capsys):
    parts = [Scan(hv=[hv], gap=[gap]).compute() for hv, gap in ((5800, 1), (9000, 2))]
    merged = xr.merge(parts, join="outer", compat="no_conflicts", combine_attrs="no_conflicts")
    merged.to_netcdf("merged.nc")
    assert main(["info", "merged.nc"]) == 0
    assert "2 of 4 points done" in capsys.readouterr().out
    xr.concat([parts[0]] * 2, "run", data_vars="all").to_netcdf("stacked.nc")
    assert main(["info", "stacked.nc"]) == 0
    assert "runs along run (2 values)" in capsys.readouterr().out


@pytest.mark.slow
def test_bad_arguments_get_one_line():
    failed = python("-m", "rccscan", "run", "a.py", "-o", "a.nc", "--workers", "0")
    assert (failed.returncode, failed.stderr.count("\n")) == (2, 1)


@pytest.mark.slow
def test_help_loads_nothing_heavy():
    shown = python("-X", "importtime", "-m", "rccscan", "--help")
    assert "serve" in shown.stdout
    assert "numpy" not in shown.stderr
