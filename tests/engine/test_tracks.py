import numpy as np
import pytest
from support import POLARITIES, RCC, assert_same_numbers

from rccscan import Scan
from rccscan.errors import NotComputedWarning, ParameterWarning

BEAM = np.pi * (3**2 - 2**2) / (2 * 3)


@pytest.mark.parametrize(
    ("parameters", "length"),
    [
        ({"gap": 1.5, "angle": 60}, 3),
        ({"gap": 1.5, "track": "cosmic"}, 2),
        ({"gap": 1.5, "track": "cosmic", "n_layers": 3}, 6),
        ({"track": "beam", **RCC}, BEAM),
        ({"track": "beam", "angle": 60, **RCC}, 2 * BEAM),
        ({"track": "cosmic", **RCC}, BEAM * 32 / (9 * np.pi)),
        ({"track": "secant", "impact": 1, **RCC}, 2 * (8**0.5 - 3**0.5)),
        ({"track": "secant", "impact": 2.4, **RCC}, 3.6),
    ],
)
@pytest.mark.slow
def test_mean_path(parameters, length):
    events = Scan(hv=0, n_events=200_000, **parameters).events()
    assert events.path_length.mean() == pytest.approx(length, rel=0.004)
    assert events.n_clusters.mean() == pytest.approx(7.3 * length, rel=0.005)
    # Each event's clusters follow its own path.
    scatter = ((events.n_clusters - 7.3 * events.path_length) ** 2).mean()
    assert scatter == pytest.approx(7.3 * length, rel=0.02)


def test_a_secant_through_the_axis_is_two_radial_crossings():
    scan = Scan(hv=[5400, 5800], polarity=POLARITIES, **RCC)
    secant, radial = scan.replace(track="secant").compute(), scan.replace(n_layers=2).compute()
    assert_same_numbers(secant.reset_coords(drop=True), radial.reset_coords(drop=True))


@pytest.mark.parametrize("polarity", POLARITIES)
@pytest.mark.parametrize("impact", [1.9, 2.2])
@pytest.mark.slow
def test_clusters_are_uniform_along_a_secant(polarity, impact):
    scan = Scan(hv=6400, polarity=polarity, track="secant", impact=impact, n_events=300_000, **RCC)
    along = np.linspace(np.sqrt(max(4 - impact**2, 0)), np.sqrt(9 - impact**2), 2001)
    r = np.hypot(along, impact).clip(2, 3)
    response = scan.response(3 - r if polarity == "positive" else r - 2).total_charge
    expected = 2 * 7.3 * 1.85 * np.trapezoid(response, along)
    assert scan.compute().mean_total_charge == pytest.approx(expected, rel=0.01)


def test_a_track_that_misses_the_gas():
    ds = Scan(hv=7000, track="secant", impact=[3, 50], fluctuations=[False, True], **RCC).compute()
    assert not ds.status.any()
    assert not ds.efficiency.any()


def test_a_track_too_long_to_sample_costs_only_its_point():
    with pytest.warns(NotComputedWarning, match="1 of 2 points"):
        ds = Scan(hv=6000, gap=1, angle=[89.9, 89.9999999], n_events=50).compute()
    assert ds.efficiency[0] == 1


@pytest.mark.parametrize(
    ("parameters", "name"),
    [
        ({"track": "cosmic", "angle": 10}, "angle"),
        ({"radius": 2, "impact": 1}, "impact"),
        ({"track": "beam"}, "track"),
    ],
)
def test_unused_parameters_warn(parameters, name):
    with pytest.warns(ParameterWarning, match=f"No point uses {name}"):
        Scan(hv=6000, gap=1, **parameters)
