import numpy as np
import pytest

from rccscan.physics import mixtures
from rccscan.studies.mixture_fit import STAGES, fit, log_misses

# R.m.s. errors in % of α, η and the drift velocity in three bands of the field, at points left
# out. They are those of an independent fit of the same forms.
LEFT_OUT = {
    "four components": [[9, 8, 2.4], [3.3, 7, 1.1], [0.9, 6, 0.6]],
    "with HFO": [[4.5, 23, 1.4], [2.0, 6.5, 1.0], [2.2, 15, 0.7]],
}


@pytest.mark.parametrize("form", mixtures.FORMS)
def test_the_coefficients_can_be_made_again(form):
    assert fit(form) == pytest.approx(vars(mixtures.coefficients()[form]), rel=1e-3, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("stage", "name"), list(zip(STAGES, LEFT_OUT, strict=True)))
def test_the_error_on_points_left_out_is_what_the_docs_state(stage, name):
    errors = stage.held_out_errors()[list(mixtures.FORMS)].to_numpy()
    assert errors == pytest.approx(np.array(LEFT_OUT[name]), rel=0.1)


def test_a_fit_that_never_saw_eco2_or_eco3_predicts_their_growth():
    stage = STAGES[1]
    points = stage.points()
    named = points.query("SF6 == 1 and (CO2 == 60 or CO2 == 69)")
    assert len(named) >= 5
    packaged = mixtures.coefficients()
    net = 0
    for form, sign in (("townsend", 1), ("attachment", -1)):
        fitted = stage.fit(form, points.drop(named.index), vars(packaged[form]))
        net += sign * named[form] * np.exp(log_misses(form, fitted, dict(named)))
    # α − η rises by 1.3 /mm for each kV/cm, so 0.7 /mm is 1 % in voltage.
    assert net.values == pytest.approx((named.townsend - named.attachment).values, abs=0.7)
