"""The paper's figures, an independent implementation's values, and the declared studies."""

import csv

import pytest
from paper_figures import PUBLISHED, ours
from support import DATA, POLARITIES, RCC, ROOT

from rccscan import Scan, at_efficiency
from rccscan.studies import presets
from rccscan.studies.scan_files import load_scan

EFFICIENCY_POINTS, CHARGE_PERCENT = 2.6, 10
OUTLIER = ("RCC, 5800 V, positive", "mean_induced_charge_efficient")
REFERENCE = list(csv.DictReader((DATA / "reference_values.csv").read_text().splitlines()))


@pytest.mark.parametrize(("case", "name", "paper"), PUBLISHED)
def test_paper(case, name, paper):
    if (case, name) == OUTLIER:
        # The paper's 0.25 contradicts its own discussion; the reference has 0.300.
        assert ours(case, name) == pytest.approx(0.300, rel=0.02)
    elif name == "efficiency":
        assert ours(case, name) == pytest.approx(paper, abs=EFFICIENCY_POINTS / 100)
    else:
        assert ours(case, name) == pytest.approx(paper, rel=CHARGE_PERCENT / 100)


def test_the_readme_claims_what_is_tested():
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    assert f"charges within {CHARGE_PERCENT} %" in readme
    assert f"efficiencies within {EFFICIENCY_POINTS} points" in readme


def test_the_papers_rpc_is_above_98_per_cent():
    assert ours("RPC, 10 kV", "efficiency") > 0.98


def _value(text):
    try:
        return float(text)
    except ValueError:
        return {"True": True, "False": False}.get(text, text)


@pytest.mark.slow
@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["parameters"])
def test_reference_values(row):
    pairs = (pair.split("=") for pair in row["parameters"].split())
    parameters = {name: _value(text) for name, text in pairs}
    scan = Scan(**parameters, n_events=1_000_000)
    found = dict(scan.compute().data_vars)
    found |= {f"cathode_electron_{name}": value for name, value in scan.response(0).items()}
    relative = 0.03 if parameters.get("fluctuations") else 0.02
    for name, text in list(row.items())[1:]:
        tolerance = {"abs": 0.005} if name in ("efficiency", "tail_fraction") else {"rel": relative}
        if text:
            assert found[name].item() == pytest.approx(float(text), **tolerance), name


@pytest.mark.slow
def test_positive_polarity_has_less_charge_and_tail_at_equal_efficiency():
    scan = Scan(hv=range(5000, 7001, 50), polarity=POLARITIES, n_events=200_000, **RCC)
    equal = at_efficiency(scan.compute(), [0.8, 0.9])
    positive, negative = (equal.sel(polarity=polarity) for polarity in POLARITIES)
    assert (positive.mean_total_charge < negative.mean_total_charge).all()
    assert (positive.tail_fraction < negative.tail_fraction).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper_rpc", "paper_rcc", "design"])
def test_studies_cover_their_rise_and_equal_the_presets(name):
    scan = load_scan(ROOT / "scans" / f"{name}.py")
    assert scan == getattr(presets, name.upper())
    sweep = next(iter(scan.sizes))
    first, *_, last = scan.parameters[sweep]
    efficiency = scan.replace(n_events=300, **{sweep: [first, last]}).compute().efficiency
    assert (efficiency.min(sweep) < 0.01).all()
    assert (efficiency.max(sweep) > 0.8).all()
