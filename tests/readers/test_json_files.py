"""JSON that holds a measured scan."""

import json

import pandas as pd
import pytest
from measured_files import read

from rccscan.errors import DataWarning, ReadError

COLUMNS = {"hv": [6400, 6800, 7200], "eff": [0.005, 0.5, 0.97], "eff_err": [0.001, 0.01, 0.004]}
FRAME = pd.DataFrame(COLUMNS)
RECORDS = FRAME.to_dict("records")
ROWS = FRAME.to_numpy().tolist()
LAYOUTS = {
    **{o: FRAME.to_json(orient=o) for o in ("records", "columns", "index", "split", "table")},
    "lines": FRAME.to_json(orient="records", lines=True),
    "lists": COLUMNS,
    "typed": f'```json\n// 7\n{{"log": "//#,]", /* kV? */ "scan": {json.dumps(RECORDS)},}}\n```',
    "header row": [list(COLUMNS), *ROWS],
    "xarray": FRAME.set_index("hv").to_xarray().to_dict(),
    "beside a summary": {"best": {"hv": 7000, "eff": 0.9}, "run": {"n": 1}, "data": RECORDS},
    "keys that are words": dict(zip(["low", "middle", "high"], RECORDS, strict=True)),
    "beside other lists": COLUMNS | {"strips": list(range(32)), "fit_errors": [1, 2]},
    "nested records": [
        {"hv_kv": hv / 1000, "roi_efficiency": {"eff": eff, "err_binom": error}, "eff_map": [1] * 9}
        for hv, eff, error in ROWS
    ],
    "values and errors": {
        "HV": {"unit": "V", "values": COLUMNS["hv"]},
        "efficiency": [{"value": eff, "error": error} for _, eff, error in ROWS],
    },
    "numbers as text": [{"U": f"{hv:g} V", "Effizienz": f"{e} ± {s}"} for hv, e, s in ROWS],
}


def read_json(content, **keywords):
    return read(content if isinstance(content, str) else json.dumps(content), **keywords)


def check(ds):
    found = [ds[name].values.tolist() for name in ("hv", "efficiency", "efficiency_error")]
    assert found == list(COLUMNS.values())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    check(read_json(LAYOUTS[layout]))


def test_any_encoding():
    check(read(json.dumps(RECORDS, indent=1).replace("\n", "\r\n").encode("utf-16")))


def test_columns_without_the_usual_names():
    check(read_json(ROWS, hv=0, efficiency=1, error=2))
    unusual = {"graph": dict(zip("abc", COLUMNS.values(), strict=True))}
    check(read_json(unusual, hv="a", efficiency="b", error="c"))
    with pytest.raises(ReadError, match=r"efficiency=.*'graph.a', 'graph.b'"):
        read_json(unusual)


@pytest.mark.parametrize("orient", ["index", "columns"])
def test_keys_that_are_the_voltages(orient):
    with pytest.warns(DataWarning, match="keys, such as '6400', are taken as the voltages"):
        check(read_json(FRAME.set_index("hv").to_json(orient=orient)))


def test_keys_that_are_steps():
    steps = {f"HV{i}": {"eff": eff, "eff_err": error} for i, (_, eff, error) in enumerate(ROWS, 1)}
    with pytest.raises(ReadError, match="voltages="):
        read_json(steps)
    check(read_json(steps, voltages=COLUMNS["hv"]))


def test_several_tables_are_listed():
    fitted = {"hv": [6000, 7000], "eff": [0, 1]}
    for content, sheets in [
        ({"scans": {"top": RECORDS, "bottom": fitted}}, ("scans/top", "scans/bottom")),
        (COLUMNS | {"fit": fitted}, ("/", "fit")),
        (COLUMNS | {"hv_fit": [6000, 7000], "eff_fit": [0, 1]}, ("/ (hv)", "/ (hv_fit)")),
    ]:
        with pytest.raises(ReadError, match="sheet=") as refusal:
            read_json(content)
        assert set(refusal.value.options) == set(sheets)
        check(read_json(content, sheet=sheets[0]))


def test_single_values_around_the_table_can_correct_its_voltages():
    ds = read_json({"pressure": "900 mbar", "points": RECORDS}, correct_to=(990, None))
    assert ds.hv[0] == pytest.approx(6400 * 1.1)


def test_nothing_is_left_out_in_silence():
    with pytest.warns(DataWarning, match="not read: 'eff_err'"):
        read_json(COLUMNS | {"eff_err": [0.01, 0.01]})
    with pytest.warns(DataWarning, match="not read: 'step2b'"):
        read_json(dict(zip(["step1", "step2", "step2b"], RECORDS, strict=True)))
    with pytest.warns(DataWarning, match="dropped rows .* row 1 .* 3 "):
        assert read_json(COLUMNS | {"eff": [None, 0.5, float("nan")]}).hv == 6800


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (COLUMNS | {"hv": [6400, 6800]}, "'hv' has 2, 'eff' has 3"),
        (json.dumps(RECORDS, indent=1)[:-20], "truncated or damaged at line 15"),
        (str(COLUMNS), "column 2: expecting property name enclosed in double quotes"),
        ('{"a": {"hv": 1}, "a": {"hv": 2}}', "key 'a' twice"),
        (RECORDS[0], "holds no table"),
        ("{}", "holds no table"),
        ('{"a":' * 5000 + "1" + "}" * 5000, "nested"),
        ([{"hv": 1, "eff": 1, f"c{i}": 1} for i in range(1000)], "larger than the limit"),
    ],
    ids=range(8),
)
def test_refusals(content, cause):
    with pytest.raises(ReadError, match=cause):
        read_json(content)
