"""Points that lie on no grid, and points in different gases, are computed together."""

import numpy as np
import pytest
from support import SINGLES, assert_same_numbers

from rccscan import Gas, Scan
from rccscan.execution.scattered import compute_each
from rccscan.grid.grid import Grid

COARSE = Gas.from_dict(
    SINGLES.to_dict()
    | {"name": "coarse", "field": [35, 50, 150], "townsend": [4, 13, 110], "attachment": [5, 1, 0]}
    | {"drift_velocity": [90, 130, 300], "clusters_per_mm": 6, "composition": None}
)
GASES = ["ECO2", "standard", "C2H2F4/CO2/SF6 79/20/1", COARSE, "co2_30", "ECO3"]


@pytest.mark.parametrize("method", ["sampled", "exact"])
def test_each_point_is_what_its_own_scan_gives(method):
    common = {"target_efficiency": 0.8, "method": method, "n_events": 300, "gap": 1}
    changes = [
        {"gas": "ECO2", "rate": 500, "background": "gamma", "threshold": 50},
        {"radius": 3, "fluctuations": True, "gas_scale": 1},
        {"radius": 0.5},
        {"gas": "ECO2", "gap": 0.3, "n_gaps": 4, "signal_share": 0.5},
    ]
    found = compute_each([Grid.declare(common | change) for change in changes])
    assert found["status"].tolist() == [0, 0, 2, 0]
    for i in (0, 1, 3):
        alone = Scan(**common | {"rate": 0} | changes[i]).compute()
        for name, values in found.items():
            assert values[i] == pytest.approx(alone[name].item(), rel=1e-9), name


def test_points_without_a_rate_have_no_current():
    found = compute_each([Grid.declare({"hv": hv, "gap": 1, "n_events": 50}) for hv in (0, 7000)])
    assert found["efficiency"][0] == 0 < found["efficiency"][1]
    assert "current_density" not in found


@pytest.mark.slow
@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "exact", "target_efficiency": 0.9},
        {"method": "sampled", "hv": 6500, "timing": True, "rate": 1000},
        {"method": "exact", "hv": 6500, "fluctuations": False},
    ],
)
def test_a_gas_does_not_depend_on_the_other_gases(keywords):
    scan = Scan.realistic(gas=GASES, gap=1, radius=[3, np.inf], n_events=300, **keywords)
    together = scan.compute()
    for i, gas in enumerate(GASES):
        assert_same_numbers(together.isel(gas=i), scan.replace(gas=gas).compute())
