import re

import numpy as np
import pytest
import xarray as xr
from doc_pages import blocks, run
from scipy.optimize import brentq

from rccscan import Gas, Scan, calibrate, optimise, plots
from rccscan.errors import NoDesignError, NotComputedWarning
from rccscan.execution.cluster import local_client

CHAMBER = Scan(target_efficiency=0.95, gap=2, method="exact")
REAL = Scan.realistic(target_efficiency=0.95, gap=2)
RANGES = {"gap": (0.3, 2.0), "CO2": (0, 60)}


@pytest.fixture(scope="module")
def dense():
    """A grid over RANGES, whose thinnest gaps cannot reach the target."""
    gases = [
        Gas.mixture(C2H2F4=95.2 - co2, CO2=co2, iC4H10=4.5, SF6=0.3) for co2 in range(0, 61, 10)
    ]
    with pytest.warns(NotComputedWarning):
        return REAL.replace(gap=np.geomspace(0.3, 2, 16), gas=gases).compute()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_dense_grid_is_half_a_per_cent_better(dense, seed):
    rng = np.random.default_rng(seed)
    names = ["mean_ion_charge", "hv", "gwp", "mean_induced_charge"]
    minimise, *limited = np.roll(names, -seed)[:3].tolist()
    # Limits that one design of the grid only just keeps.
    witness = dense.isel(gap=rng.integers(8, 16), gas=rng.integers(7))
    at_most = {name: witness[name].item() * rng.uniform(1, 1.05) for name in limited}
    kept = dense[minimise].where(dense.status == 0)
    for name, limit in at_most.items():
        kept = kept.where(dense[name] <= limit)

    best = optimise(REAL, minimise, vary=RANGES, at_most=at_most, seed=seed)
    again = Scan(**best.scan.parameters).compute()
    assert again[minimise] <= 1.005 * kept.min()
    assert all(again[name] <= limit for name, limit in at_most.items())


@pytest.fixture(scope="module")
def under_8_kv():
    return optimise(CHAMBER, "mean_ion_charge", vary={"gap": (1, 3)}, at_most={"hv": 8000})


@pytest.mark.slow
def test_the_design_lies_on_the_limit_that_holds_it_back(under_8_kv):
    gap = brentq(lambda gap: CHAMBER.replace(gap=gap).compute().hv.item() - 8000, 1, 3, xtol=1e-4)
    assert under_8_kv.design["gap"] == pytest.approx(gap, rel=0.002)
    assert under_8_kv.design["gap"] == round(under_8_kv.design["gap"], 3)
    assert under_8_kv.binding == ("hv",)
    assert under_8_kv.scan == CHAMBER.replace(**under_8_kv.design)
    xr.testing.assert_identical(under_8_kv.result, under_8_kv.scan.compute())


@pytest.mark.slow
def test_the_trials_are_a_dataset_that_can_be_saved(under_8_kv, tmp_path):
    trials = under_8_kv.trials
    assert trials.keeps_limits.equals(trials.hv <= 8000)
    kept = trials.mean_ion_charge.where(trials.keeps_limits)
    assert kept.min() == pytest.approx(under_8_kv.result.mean_ion_charge.item())
    assert (trials.gap.units, trials.hv.units) == ("mm", "V")
    trials.to_netcdf(tmp_path / "trials.nc")
    assert xr.load_dataset(tmp_path / "trials.nc").equals(trials)


@pytest.mark.slow
def test_the_report_gives_the_design_its_bands_and_what_holds_it_back(under_8_kv):
    text = " ".join(str(under_8_kv).split())
    assert text.startswith("The least mean ion charge at 95 % efficiency")
    assert f"gap {under_8_kv.design['gap']} mm" in text
    assert re.search(r"hv 8000 (± \d00 V|V \(\d+ to \d+\)) at most 8000 V", text)
    assert "held back by the limit of 8000 V on high voltage." in text
    assert "Streamers" not in text


@pytest.mark.slow
def test_designs_that_all_tie_are_said_to(under_8_kv):
    tied = optimise(CHAMBER, "gwp", vary={"gap": [1.0, 1.5, 2.0]})
    assert tied.notes[0].startswith("Every design has the same")
    assert "Every design" not in str(under_8_kv)


@pytest.mark.slow
def test_one_seed_gives_one_answer_on_another_dask_cluster(under_8_kv):
    seen = []
    with local_client(processes=1) as client:
        again = optimise(
            CHAMBER,
            "mean_ion_charge",
            vary={"gap": (1, 3)},
            at_most={"hv": 8000},
            client=client,
            progress=lambda *counts: seen.append(counts),
        )
    xr.testing.assert_allclose(again.trials, under_8_kv.trials, rtol=1e-9)
    assert seen[-1] == (again.trials.sizes["trial"],) * 2
    assert all(done <= total for done, total in seen)


@pytest.mark.slow
def test_the_greenest_gas_uses_up_the_balance_and_is_known_to_stream():
    # Without a limit the answer is plain: no freon and no SF6, and else what has the least GWP.
    vary = {"CO2": (0, 80), "HFO": (0, 60), "SF6": (0, 1)}
    best = optimise(REAL, "co2_equivalent", vary=vary)
    gas = best.scan.parameters["gas"]
    assert gas.composition == {"HFO1234ze": 15.5, "CO2": 80, "iC4H10": 4.5}
    assert best.binding == ("CO2", "SF6", "C2H2F4")
    assert "Streamers are not modelled" in str(best)
    assert (best.trials.C2H2F4 >= 0).all()


@pytest.mark.slow
def test_a_range_that_does_not_matter_holds_nothing_back():
    best = optimise(CHAMBER, "hv", vary={"gap": (1.5, 2), "tail_threshold": (1, 10)})
    assert best.binding == ("gap",)


@pytest.mark.slow
def test_another_component_can_be_the_balance():
    best = optimise(CHAMBER.replace(gas="ECO2"), "hv", vary={"HFO": (20, 40)}, balance="CO2")
    assert best.scan.parameters["gas"] == Gas.mixture(HFO=20, CO2=75, iC4H10=4, SF6=1)


@pytest.mark.slow
def test_choices_are_all_tried_and_one_that_cannot_be_built_costs_only_itself():
    choices = {"radius": [0.5, 4, "planar"], "polarity": ["negative", "positive"], "n_gaps": [1, 2]}
    with pytest.warns(NotComputedWarning):
        grid = CHAMBER.replace(**choices).compute()
    limit = {"hv": 1.01 * grid.hv.min().item()}
    best = optimise(CHAMBER, "mean_induced_charge", vary=choices, at_least=limit)
    expected = grid.mean_induced_charge.where(grid.hv >= limit["hv"]).min()
    assert best.result.mean_induced_charge == pytest.approx(expected.item())
    assert best.binding == ("hv",)  # it rules a better choice out
    assert (best.trials.status == 2).sum() == 6


@pytest.mark.slow
def test_a_range_among_choices_and_a_range_of_whole_numbers():
    vary = {"radius": [(0.5, 3), "planar"], "n_layers": (1, 2)}
    best = optimise(REAL.replace(gap=1), "radius", vary=vary, at_least={"n_layers": 2})
    assert best.design == {"radius": pytest.approx(1.01, abs=0.01), "n_layers": 2}  # just buildable
    assert "just beyond it, which cannot be built" in best.notes[0]
    assert set(best.trials.n_layers.values) == {1, 2}
    assert np.isinf(best.trials.radius).sum() == 2


@pytest.mark.slow
def test_a_time_keeps_its_limit_by_one_standard_error():
    timed = Scan.realistic(target_efficiency=0.9, gap=1, timing=True, n_events=500)
    gaps = [0.6, 0.8, 1.0]
    middle = timed.replace(gap=0.8).compute()
    time, error = middle.time_resolution.item(), middle.time_resolution_error.item()
    for errors, gap in ((0.9, 0.6), (1.1, 0.8)):
        limit = {"time_resolution": time + errors * error}
        assert optimise(timed, "field", vary={"gap": gaps}, at_most=limit).design == {"gap": gap}


@pytest.mark.slow
def test_at_a_given_voltage_the_efficiency_is_a_limit():
    vary, at_least = {"hv": (8000, 11_000)}, {"efficiency": 0.95}
    best = optimise(CHAMBER, "mean_ion_charge", vary=vary, at_least=at_least)
    assert best.design["hv"] == pytest.approx(CHAMBER.compute().hv.item(), abs=3)


@pytest.mark.slow
def test_a_calibrated_scan_keeps_its_target():
    chamber = CHAMBER.replace(target_efficiency=0.9)
    measured = chamber.replace(hv=range(8600, 10_001, 200), gap=1.98, method="sampled").compute()
    best = optimise(calibrate(chamber, measured, "gap").scan, "hv", vary={"n_layers": [1, 2]})
    assert best.result.efficiency == pytest.approx(0.9, abs=1e-3)


@pytest.mark.slow
def test_without_a_design_the_error_names_the_limit_and_the_nearest_miss():
    nearest = CHAMBER.replace(gap=1).compute().hv.item()
    with pytest.raises(NoDesignError) as raised:
        optimise(CHAMBER, "gwp", vary={"gap": (1, 2)}, at_most={"hv": 5000, "mean_ion_charge": 99})
    text = str(raised.value)
    assert text.startswith("No design keeps the limit on high voltage (hv)")
    assert (
        f"is {nearest:.0f} V, which is {nearest / 50 - 100:.0f} % above the limit of 5000" in text
    )
    assert "gap 1 mm" in text
    assert "charge" not in text


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"radius": (0.2, 0.9)}, "a tube needs a radius above"),
        ({"CO2": (60, 70), "HFO": (50, 60)}, "No gas within the ranges can be mixed"),
    ],
)
def test_where_nothing_can_be_built_the_error_says_why(vary, words):
    with pytest.raises(NoDesignError, match=words):
        optimise(CHAMBER, "hv", vary=vary)


def test_progress_cancels_by_raising():
    def cancel(done, total):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        optimise(CHAMBER, "hv", vary={"gap": (1, 2)}, progress=cancel)


OWN_GAS = Gas(**Gas.builtin("standard").to_dict() | {"name": "own", "composition": None})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scan": CHAMBER.replace(hv=9000)}, "target_efficiency=0.95"),
        ({"scan": CHAMBER.replace(threshold=[10, 20])}, "put threshold in vary"),
        ({"scan": CHAMBER.replace(gas=OWN_GAS), "vary": {"CO2": (0, 9)}}, "composition is not"),
        ({"scan": CHAMBER.replace(gas=OWN_GAS), "minimise": "gwp"}, "composition is not"),
        ({"minimise": "ion_charge"}, "Did you mean 'mean_ion_charge'"),
        ({"minimise": "time_resolution"}, "timing=True"),
        ({"at_most": {"total_current_density": 9}}, "give it a rate"),
        ({"at_most": {"hv": 8}}, "write 8000"),
        ({"at_most": {"hv": np.nan}}, "give one number"),
        ({"at_most": {"hv": 7000}, "at_least": {"hv": 8000}}, "at_least is above at_most"),
        ({"at_least": {"efficiency": 97}}, "write 0.97"),
        ({"at_least": {"efficiency": 0.97}}, "target_efficiency=0.97"),
        (
            {"scan": Scan.realistic(target_efficiency=0.9, gap=1, timing=True)}
            | {"at_most": {"time_resolution": 400}},
            "write 0.4",
        ),
        ({"vary": {}}, "varies nothing"),
        ({"vary": {"gaps": (1, 2)}}, "Did you mean"),
        ({"vary": {"gap": 1}}, "belongs in the scan"),
        ({"vary": {"gap": (2, 1)}}, "lower end first"),
        ({"vary": {"gap": (1, 2, 3)}}, "a tuple is a range"),
        ({"vary": {"gap": (250, 300)}}, "µm"),
        ({"vary": {"radius": (2, np.inf)}}, "[(2, 20), 'planar']"),
        ({"vary": {"polarity": ["plus"]}}, "'positive' or 'negative'"),
        ({"vary": {"n_gaps": (1, 100), "n_layers": (1, 100)}}, "10,000 combinations"),
        ({"vary": {"SF6": (0, 20)}}, "SF6=20 % is outside"),
        ({"vary": {"HFO": (0, 9), "R1234ze": (0, 9)}}, "twice"),
        ({"vary": {"C2H2F4": (0, 90)}}, "cannot fill the mixture up"),
    ],
)
def test_a_question_that_cannot_be_right_is_refused(changes, words):
    question = {"scan": CHAMBER, "minimise": "hv", "vary": {"gap": (1, 2)}} | changes
    with pytest.raises(ValueError, match=re.escape(words)):
        optimise(**question)


@pytest.mark.slow
def test_the_guide_to_choosing_a_design_prints_what_its_code_gives():
    names = run("docs/design.md")
    for name, shown in zip(("best", "greenest"), blocks("docs/design.md", "text"), strict=True):
        best = names[name]
        for varied, value in best.design.items():
            printed = float(re.search(rf"^  {varied} +([\d.]+)", shown, re.M)[1])
            assert value == pytest.approx(printed, rel=0.02)  # a sampled time scatters
        assert best.notes[0] in " ".join(shown.split())
    assert names["alice"].efficiency[-1] > 0.99
    assert (names["loaded"].hv.diff("rate") > 0).all()


def test_shares_as_fractions_are_refused():
    with pytest.raises(ValueError, match=r"fractions.*write \(0, 70\)"):
        optimise(CHAMBER, "gwp", vary={"CO2": (0, 0.7)})


@pytest.mark.slow
def test_the_target_holds_nothing_back_and_labels_the_trials():
    best = optimise(CHAMBER, "hv", vary={"gap": [1, 2]}, at_least={"efficiency": 0.95})
    assert best.binding == ()
    assert best.trials.target_efficiency.item() == 0.95
    assert plots.trade_off(best.trials, "mean_ion_charge", "hv").range("hv")[1] > 9000


@pytest.mark.slow
def test_a_balance_that_has_run_out_is_named():
    with pytest.raises(NoDesignError, match=r"no C2H2F4 left.*another balance"):
        optimise(REAL.replace(gas="ECO2"), "gwp", vary={"CO2": (59, 70)}, at_most={"hv": 9000})
