"""``method="exact"`` against closed forms, a plain fine lattice, and sampled events."""

import direct_model
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, norm
from support import INF, POLARITIES, RCC, SINGLES

from rccscan import Gas, Scan, at_efficiency, working_point
from rccscan.errors import collected_warnings

MEANS = ["mean_total_charge", "mean_induced_charge", "mean_ion_charge"]
EFFICIENT = ["mean_total_charge_efficient", "mean_induced_charge_efficient", "mean_charge_ratio"]
# It attaches nothing, so in a positive tube all distant electrons give nearly the same charge.
BUNCHING = Gas(
    "bunching",
    [1, 60, 61, 200],
    [0, 0, 30, 200],
    [0, 0, 0, 0],
    clusters_per_mm=1,
    cluster_sizes=[1],
)


def panjer(scan, threshold, cells=6000):
    """P(S > threshold) and E[S | that] of normal tracks by Panjer's recursion, without any FFT."""
    given = scan.parameters
    gas = given["gas"]
    clusters = gas.clusters_per_mm * given["gap"] * given["n_layers"]
    one = (
        scan.response((np.arange(40_000) + 0.5) / 40_000).induced_charge.values / threshold * cells
    )
    counts, mean = np.zeros(cells + 3), 0
    for size, share in enumerate(gas.cluster_sizes, start=1):
        weight, place = clusters * share / len(one), np.minimum(size * one, cells + 1)
        counts += weight * np.bincount(place.astype(int), 1 - place % 1, cells + 3)
        counts += weight * np.bincount(place.astype(int) + 1, place % 1, cells + 3)
        mean += weight * size * one.sum()
    nodes = np.arange(cells + 1, dtype=np.longdouble)
    law, moments = np.zeros_like(nodes), nodes * counts[: cells + 1]
    law[0] = np.exp(-counts[1:].astype(np.longdouble).sum())
    for n in range(1, cells + 1):
        law[n] = moments[1 : n + 1] @ law[n - 1 :: -1] / n
    law[-1] /= 2
    return float(1 - law.sum()), float((mean - law @ nodes) / (1 - law.sum()) * threshold / cells)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chamber", "thresholds"),
    [
        ({"hv": 5800, **RCC}, [0.02, 0.3, 3, 7]),
        ({"hv": 9400, "gap": 2, "radius": 1.2, "polarity": "negative"}, [0.02, 2]),
        ({"field": 140, "gap": 0.15}, [0.002, 0.02, 0.5]),  # one cluster decides
        ({"field": 52, "gap": 1, "n_layers": 100}, [0.4, 0.7]),
        ({"hv": 7000, "gap": 2, "radius": 1.1, "gas": BUNCHING}, None),
    ],
)
def test_against_a_much_finer_lattice(chamber, thresholds):
    scan = Scan(**chamber, method="exact")
    thresholds = thresholds or scan.response([0, 0.2]).induced_charge.values * 1.001
    ds = scan.replace(threshold=np.multiply(thresholds, 1000), tail_threshold=thresholds).compute()
    for i, threshold in enumerate(thresholds):
        probability, mean = panjer(scan, threshold)
        assert probability > 1e-9
        assert ds.efficiency[i, 0] == pytest.approx(probability, abs=5e-4)
        assert ds.tail_fraction[0, i] == pytest.approx(probability, rel=0.02)
        if probability > 1e-3:  # the plain lattice loses a rarer mean in its subtraction
            assert ds.mean_induced_charge_efficient[i, 0] == pytest.approx(mean, rel=1e-3)


@pytest.mark.slow
def test_very_many_clusters_give_a_nearly_normal_law():
    """Edgeworth's series to the skewness, for 73,000 clusters."""
    scan = Scan(field=52, gap=1, n_layers=100, n_gaps=100, method="exact")
    one = scan.response((np.arange(4000) + 0.5) / 4000).induced_charge.values
    sizes = [direct_model.SIZE_SHARES @ np.arange(1, 41) ** n for n in (1, 2, 3)]
    mean, variance, third = (73_000 * sizes[n] * (one ** (n + 1)).mean() for n in range(3))
    z = np.array([-2, 0, 2])
    expected = norm.sf(z) + third / variance**1.5 / 6 * (z**2 - 1) * norm.pdf(z)
    ds = scan.replace(threshold=1000 * (mean + z * np.sqrt(variance))).compute()
    assert ds.efficiency.values == pytest.approx(expected, abs=5e-4)


def test_the_far_tail_of_a_fluctuating_electron_is_exponential():
    """With so few clusters that two hardly meet, P = λ p ∫ exp(−T p / q(x)) dx."""
    gas = Gas.from_dict(SINGLES.to_dict() | {"clusters_per_mm": 1e-3})
    scan = Scan(field=50, gap=1, gas=gas, space_charge=False, fluctuations=True, method="exact")
    charge, survival = scan.response(np.linspace(0, 1, 4001)).induced_charge, 1 - 1.142 / 14.44
    tails = charge[0].item() * np.array([1, 4, 9])
    ds = scan.replace(tail_threshold=tails).compute()
    expected = (
        1e-3
        * survival
        * np.exp(-ds.tail_threshold * survival / (charge + 1e-30)).integrate("start")
    )
    assert 1e-9 < expected[-1] < 1e-8
    assert ds.tail_fraction.values == pytest.approx(expected.values, rel=0.02)


def assert_agrees_with_sampling(scan):
    with collected_warnings():
        exact, sampled = (scan.replace(method=m).compute() for m in ("exact", "sampled"))
    assert exact.status == sampled.status
    if exact.status:
        return
    n = scan.parameters["n_events"]
    for name in ("efficiency", "tail_fraction"):
        low, high = binom.interval(1 - 1e-5, n, exact[name].item())
        assert low / n - 5e-4 <= sampled[name] <= high / n + 5e-4, name
    for name in MEANS + EFFICIENT * bool(
        sampled.efficiency * n > 300 and scan.parameters["threshold"]
    ):
        if sampled[f"{name}_error"] < 0.05 * sampled[name]:  # else too few events carry the mean
            allowed = 4.5 * sampled[f"{name}_error"] + 1e-3 * exact[name]
            assert abs(exact[name] - sampled[name]) <= allowed, name


@st.composite
def chambers(draw):
    gap = draw(st.sampled_from([0.1, 0.25, 0.5, 1, 2]))
    radius = draw(st.sampled_from([INF, 1.5, 4, 30]))
    return {
        "field": (38 + 18 / gap**0.85) * draw(st.floats(0.8, 1.1)),
        "gap": gap,
        "radius": radius,
        "polarity": draw(st.sampled_from(POLARITIES)),
        "track": draw(st.sampled_from(["normal", "secant", "beam", "cosmic"])),
        "impact": min(radius, 5) + draw(st.floats(-1.2, 1.2)) * min(gap, 1),
        "angle": draw(st.sampled_from([0, 50])),
        "n_layers": draw(st.sampled_from([1, 1, 3])),
        "n_gaps": draw(st.sampled_from([1, 4])) if radius == INF else 1,
        "gas": draw(st.sampled_from(["standard", "co2_30"])),
        "fluctuations": draw(st.booleans()),
        "space_charge": draw(st.booleans()),
        "rate": draw(st.sampled_from([0, 0, 5000])),
        "threshold": draw(st.sampled_from([0, 1, 20, 300, 1e9])),
        "tail_threshold": draw(st.sampled_from([0.1, 3])),
        "n_events": 20_000,
    }


@pytest.mark.slow
@settings(max_examples=50)
@given(chambers())
def test_random_chambers_agree_with_sampling(chamber):
    with collected_warnings():
        assert_agrees_with_sampling(Scan(**chamber))


@pytest.mark.slow
@pytest.mark.parametrize(
    "corner",
    [
        {"field": 52, "gap": 1, "n_layers": 100, "threshold": 400, "n_events": 5000},
        {"hv": 5300, "n_layers": 100, "track": "beam", "threshold": 5000, "n_events": 3000, **RCC},
        {
            "hv": 11000,
            "gap": 2,
            "radius": 1.2,
            "polarity": "negative",
            "track": "beam",
            "n_events": 400_000,
        },
        {"hv": 7000, "gap": 2, "radius": 1.1, "gas": BUNCHING, "fluctuations": True},
        {"field": 160, "gap": 3, "space_charge": False},
    ],
)
def test_corners_agree_with_sampling(corner):
    assert_agrees_with_sampling(Scan(**corner))


def test_threshold_zero_counts_every_cluster():
    ds = Scan(field=150, gap=0.2, threshold=0, tail_threshold=0, method="exact").compute()
    assert ds.efficiency == ds.tail_fraction == pytest.approx(1 - np.exp(-7.3 * 0.2))
    assert ds.mean_total_charge_efficient == pytest.approx(ds.mean_total_charge / ds.efficiency)
    assert ds.mean_charge_ratio.isnull()


@pytest.mark.parametrize(
    "nothing", [{"threshold": 1e7}, {"track": "secant", "impact": 3.5}, {"hv": 0}]
)
def test_what_cannot_be_resolved_is_zero_and_has_no_mean(nothing):
    scan = Scan(**{"hv": 6000} | nothing, tail_threshold=1e3, fluctuations=[False, True], **RCC)
    ds = scan.replace(method="exact").compute()
    assert not ds[["status", "efficiency", "tail_fraction"]].to_array().any()
    assert ds[EFFICIENT].to_array().isnull().all()


def test_means_without_space_charge():
    growth, electrons = 0.8 * (14.44 - 1.142), 7.3 * direct_model.SIZE_SHARES @ np.arange(1, 41)
    ds = Scan(
        field=50, gap=1, space_charge=False, fluctuations=[False, True], method="exact"
    ).compute()
    expected = 1.602176634e-7 * electrons * np.expm1(growth) / growth
    assert ds.mean_total_charge.values == pytest.approx(expected, rel=1e-3)


def test_curves_are_smooth_and_need_no_events():
    scan = Scan(hv=range(5000, 7001, 10), polarity=POLARITIES, method="exact", **RCC)
    ds, sampled = scan.compute(), scan.replace(method="sampled").compute()
    assert ds.equals(scan.replace(seed=7, n_events=3).compute())
    assert not any(
        ds[name].any() for name in ds if name.endswith("_error") and name[:-6] not in EFFICIENT
    )
    assert (ds[["efficiency", "tail_fraction"]].diff("hv").to_array() >= 0).all()
    # The true curve has a kink wherever another size of cluster first reaches the threshold.
    ripples = (abs(one.efficiency.diff("hv", 4)).median() for one in (ds, sampled))
    assert next(ripples) < next(ripples) / 20
    assert at_efficiency(ds, 0.8).hv_error.values.tolist() == [0, 0]
    assert working_point(ds).knee.notnull().all()


@pytest.mark.slow
def test_a_far_tail_under_the_sky_is_the_mean_over_tilted_beams():
    """Such a tail comes from the few tracks that run nearly along the axis."""
    chamber = {"hv": 6600, "gap": 1.07, "radius": 2, "fluctuations": True, "method": "exact"}
    tube = Scan(**chamber, tail_threshold=[50, 100, 200])
    v = np.linspace(0, 6, 121)  # a track is cosh v times as long, and the sky is cos⁴ in its tilt
    tilted = tube.replace(track="beam", angle=np.degrees(np.arccos(1 / np.cosh(v))))
    tails = tilted.compute().tail_fraction.transpose(..., "angle").values
    weights = np.cosh(v) ** -5
    expected = np.trapezoid(tails * weights, v) / np.trapezoid(weights, v)
    assert 1e-9 < expected[-1] < 1e-7
    cosmic = tube.replace(track="cosmic").compute().tail_fraction
    np.testing.assert_allclose(cosmic, expected, rtol=0.01)
