"""The range of voltages over which chambers turn on."""

import numpy as np
import pytest
from support import RCC

from rccscan import Scan, working_point
from rccscan.analysis.voltage_range import turn_on
from rccscan.errors import NotComputedWarning, collected_warnings


@pytest.mark.parametrize("chamber", [RCC, {"gap": 0.2}, {"gap": 3, "pressure": 700}])
def test_the_automatic_range_covers_the_rise(chamber):
    scan = Scan(hv=0, **chamber)
    efficiency = scan.replace(hv=turn_on(scan).values).compute().efficiency
    ceiling = 1 - np.exp(-7.3 * chamber["gap"])
    assert efficiency[0] < 0.02
    assert efficiency[-1] > 0.6 * ceiling
    assert ((efficiency > 0.1) & (efficiency < 0.9 * efficiency[-1])).sum() > 3


def test_a_realistic_chamber_is_led_onto_its_plateau_under_its_rate():
    scan = Scan.realistic(hv=0, gap=2, n_layers=2, threshold=143, rate=5000)
    hv = turn_on(scan, most=16).values
    efficiency = scan.replace(hv=hv).compute().efficiency
    assert 7 <= len(hv) <= 16
    assert efficiency[0] < 0.02
    assert efficiency[-1] > 0.97


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["hv", "field"])
def test_a_working_point_does_not_depend_on_the_other_chambers(sweep):
    def knee(**chambers):
        scan = Scan(hv=0, polarity="negative", n_events=1000, **chambers)
        rise = turn_on(scan, sweep)
        with collected_warnings(NotComputedWarning):
            curves = scan.replace(**{sweep: rise.values}).compute()
        return working_point(rise.own(curves.sel(gap=1, radius=2))).knee.item()

    among_others = knee(gap=[0.4, 1, 2], radius=[0.5, 2, np.inf])
    assert among_others == pytest.approx(knee(gap=[1], radius=[2]), rel=1e-9)


def test_a_range_can_be_continued():
    rise = turn_on(Scan(hv=0, gap=1))
    longer = rise.covering([np.nan, 12_000])
    assert set(rise.values) < set(longer)
    assert longer[-1] >= 12_000


@pytest.mark.parametrize(
    ("chamber", "words"), [({"radius": 0.5}, "can be built"), ({"threshold": 1e9}, "efficient")]
)
def test_a_scan_that_never_turns_on_is_refused(chamber, words):
    with pytest.raises(ValueError, match=words):
        turn_on(Scan(hv=0, gap=1, **chamber))
