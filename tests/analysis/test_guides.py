"""The tutorial and the guide to a measured scan say what their code gives."""

from pathlib import Path

import pytest
from doc_pages import blocks, prose, run

from rccscan import open_result
from rccscan.analysis.digits import with_band
from rccscan.analysis.fitting import STEPS

pytestmark = pytest.mark.slow


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Saves a page's tables under the given names and runs its code. Gives its names and prose."""
    monkeypatch.chdir(tmp_path)

    def follow(page, *files):
        for file, table in zip(files, blocks(page, "csv"), strict=True):
            Path(file).write_text(table)
        return run(page), prose(page)

    return follow


def test_the_tutorial(follow):
    names, text = follow("docs/tutorial.md", "my_scan.csv")
    best = names["table"].sort_values("mean_ion_charge").iloc[0]
    assert f"detects {100 * names['ds'].efficiency.sel(hv=7200).item():.0f} %" in text
    assert best.name == (2, 2)
    assert f"{best.mean_ion_charge:.0f} pC, but it needs about {round(best.hv, -2):.0f} V" in text
    simulated = {"gap": 1.37, "plateau_factor": 0.98}
    assert names["fit"].parameters == pytest.approx(simulated, abs=0.005)
    for ds in (names["before"], names["after"].isel(gas=0), names["after"].isel(gas=1)):
        assert with_band(ds.hv.item(), ds.hv_low.item(), ds.hv_high.item(), "V") in text
    assert open_result("designs.nc").equals(names["designs"])


def test_the_guide_to_a_measured_scan(follow):
    names, text = follow("docs/measured-scan.md", "run.csv", "source.csv")
    fitted = names["campaign"].parameters
    assert fitted["gap"] == pytest.approx(1.37, abs=0.003)  # as simulated
    assert fitted["background_ionisation"] == pytest.approx(2.5, rel=0.1)
    widths = names["predicted"].hv_high - names["predicted"].hv_low
    assert (widths.diff("gas") > 0).all()
    point = names["with_co2"]
    assert point.working_point_low < point.working_point < point.working_point_high
    assert all(f"`{name}`" in text for name in STEPS)
