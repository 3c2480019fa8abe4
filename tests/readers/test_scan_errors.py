"""The errors of measured efficiencies, however they are written."""

import numpy as np
import pytest
from measured_files import read, sigmoid, text

from rccscan.errors import DataWarning, ReadError

HV, EFFICIENCY, ERROR = [6200, 6650, 7000], [0.125, 0.5, 0.975], [0.01, 0.02, 0.005]
VALUES = [
    {"v": v, "e": e, "s": s, "lo": s - 0.002, "hi": s + 0.002, "bottom": e - s, "top": e + s}
    | {"E": 100 * e, "S": 100 * s, "digits": round(1000 * s), "rel": 100 * s / e, "wide": 1.96 * s}
    for v, e, s in zip(HV, EFFICIENCY, ERROR, strict=True)
]


def file(header, row, separator=","):
    return text(header, [row.format(**values).split(",") for values in VALUES], separator)


def check(ds, errors=ERROR):
    np.testing.assert_allclose([ds.hv, ds.efficiency], [HV, EFFICIENCY])
    np.testing.assert_allclose(ds.efficiency_error, errors, rtol=1e-4)


@pytest.mark.parametrize("separator", [",", "\t", " ", "   "])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("HV,eff", "{v},{e} ± {s}"),
        ("HV,eff,I", "{v} ± 5,{e}+/-{s},0.3"),
        ("eff[%],HV", "{E:g} +- {S:g},{v}"),
        ("HV,eff", "{v},{E:g}% ± {S:g}%"),
        ("HV,eff", "{v},({E:g}±{S:g})%"),
        ("HV,eff", "{v},{e:.3f}({digits})"),
        ("HV,eff", "{v},{e}+{hi:g}-{lo:g}"),
        ("HV,eff", "{v},${e}^{{+{hi:g}}}_{{-{lo:g}}}$"),
        ("HV,eff ± err,I", "{v},{e} ± {s},0.3"),
        ("HV,eff,err,I", "{v},{e},± {s},0.3"),
        ("HV,eff", "{v},{e}±{S:g}%"),
        ("HV,eff,+/-", "{v},{e},{s}"),
    ],
)
def test_errors_beside_their_values(header, row, separator):
    check(read(file(header, row, separator)))


def test_decimal_commas_and_a_column_of_signs():
    check(read(file("U [kV],Effizienz [%]", "{v}e-3,{E:g} ± {S:g}", ";").replace(".", ",")))
    check(read(file("HV,eff,,", "{v},{e},±,{s}")))


@pytest.mark.parametrize(
    "name",
    [
        *("wilson_err", "Clopper-Pearson", "binomial error", "CP unc", "eff_stat", "d_eff", "dy"),
        *("σ(ε)", "stat. unc.", "68% CL", "err (1 sigma)", "incertitude", "EffErr", "Δε"),
        *("bayesian uncertainty", "standard deviation", "погрешность", "efficiency_err_wilson"),
    ],
)
def test_names_of_errors(name):
    check(read(file(f"I,I_err,HV,HV error,efficiency,{name}", "3,0.1,{v},1,{e},{s}")))


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("err_up,err_down", "{hi:g},{lo:g}"),
        ("stat +,stat -", "{hi:g},-{lo:g}"),
        ("-err,+err", "{lo:g},{hi:g}"),
        ("eff_err_lo,eff_err_hi", "{lo:g},{hi:g}"),
        ("effErrLow,effErrHigh", "{lo:g},{hi:g}"),
        ("eyl,eyh", "{lo:g},{hi:g}"),
        ("eff_minus,eff_plus", "{lo:g},{hi:g}"),
        ("eff_low,eff_high", "{bottom:g},{top:g}"),
        ("CI lower,CI upper", "{bottom:g},{top:g}"),
        ("lower,upper", "{bottom:g},{top:g}"),
    ],
)
def test_two_sides(names, row):
    check(read(file(f"HV,eff,{names}", "{v},{e}," + row)))
    check(read(file("HV,eff,a,b", "{v},{e}," + row), error=("a", 3)))


@pytest.mark.parametrize(
    ("header", "row", "chosen"),
    [
        ("HV,eff1,eff2,err1,err2", "{v},.3,{e},.1,{s}", "eff2"),
        ("HV,Eff_A,Eff_B,Err_Eff_B,Err_Eff_A", "{v},.3,{e},{s},.1", "Eff_B"),
        ("HV,eff_up,eff_down,eff_up_err,eff_down_err", "{v},{e},.3,{s},.1", "eff_up"),
        ("HV,eff X,error,eff Y,error", "{v},.3,.1,{e},{s}", "eff Y"),
        ("HV,eff,eff_err,eff_muon,eff_muon_err", "{v},{e},{s},.3,.1", "eff"),
        ("HV,eff,eff_err,eff_muon,eff_muon_err", "{v},.3,.1,{e},{s}", "eff_muon"),
        ("HV,eff_std,eff_std_err,eff_co2,eff_co2_err", "{v},.3,.1,{e},{s}", "eff_co2"),
        ("HV,eff_mean,eff_std", "{v},{e},{s}", None),
        ("HV,Eff_top,Eff_bottom,dEff_top,dEff_bot", "{v},.3,{e},.1,{s}", "Eff_bottom"),
        ("HV,effX,effY,errX,errY", "{v},.3,{e},.1,{s}", "effY"),
        ("HV,eff,N,CS,wilson_err", "{v},{e},900,1.2,{s}", None),
        ("HV,RPC1,RPC2,RPC1_err,RPC2_err", "{v},.3,{e},.1,{s}", "RPC2"),
        ("HV,eff_a,eff_b,a_err_lo,a_err_hi,b_err", "{v},{e},.3,{lo:g},{hi:g},.1", "eff_a"),
    ],
)
def test_each_chamber_has_its_own_error(header, row, chosen):
    check(read(file(header, row), efficiency=chosen))


@pytest.mark.parametrize(
    ("header", "row", "words", "errors"),
    [
        ("HV,eff,rel. error [%]", "{v},{e},{rel:g}", "is relative", ERROR),
        ("HV,eff,95% CL", "{v},{e},{wide:g}", "divided by 1.96", ERROR),
        ("HV,eff,jackknife_err", "{v},{e},{s}", "is taken as", ERROR),
        ("err,HV,eff", "{s},{v},{e}", "is taken as", ERROR),
        ("HV,jackknife_err,eff", "{v},{s},{e}", "'jackknife_err' may hold an error", np.nan),
        ("HV,eff", "{v},{e} ± {s} (stat) ± 0.1 (syst)", "the first is taken", ERROR),
        ("HV,eff,stat,syst", "{v},{e},{s},.1", "'syst' may hold an error", ERROR),
        ("HV,eff,zeta", "{v},{e},{s}", "'zeta' may hold an error", np.nan),
        ("HV,eff,eff_err,syst", "{v},{e},{s},.1", "'syst' may hold an error", ERROR),
    ],
)
def test_a_doubt_is_said(header, row, words, errors):
    with pytest.warns(DataWarning, match=words):
        check(read(file(header, row)), errors)


@pytest.mark.parametrize(
    "name", ["sigma_t [ps]", "sigma_x", "deltaT", "HV_err", "U_eff_err", "noise"]
)
def test_the_error_of_another_quantity_is_left_alone(name):
    check(read(file(f"HV,eff,{name}", "{v},{e},{s}")), np.nan)


def test_the_standard_gas_is_no_standard_deviation():
    with pytest.raises(ReadError, match="'eff_std' and 'eff_co2' could each be the efficiency"):
        read(file("HV,eff_std,eff_co2", "{v},{e},.3"))


def test_another_chambers_error_is_never_taken():
    with pytest.warns(DataWarning, match="'eff_top_err' may hold an error, and is not read"):
        ds = read(file("HV,eff_top,eff_top_err,eff_bot", "{v},.3,{s},{e}"), efficiency="eff_bot")
    check(ds, np.nan)


def test_every_option_of_a_refusal_can_be_given_back():
    content = file("HV,eff,err,err", "{v},{e},{s},.1")
    with pytest.raises(ReadError, match="error=") as refusal:
        read(content)
    assert refusal.value.keyword == "error"
    first, second = refusal.value.options
    check(read(content, error=first))
    check(read(content, error=second), 0.1)


def binomial_file(triggers, header="HV,eff,eff_err", scales=(1, 1), cell="{},{}"):
    """A scan with the errors of so many triggers, and those errors as fractions."""
    hv = np.arange(6600, 7601, 200)
    errors = np.sqrt(sigmoid(hv) * (1 - sigmoid(hv)) / triggers)
    pairs = zip(sigmoid(hv) * scales[0], errors * scales[1], strict=True)
    rows = [(v, cell.format(*pair)) for v, pair in zip(hv, pairs, strict=True)]
    return text(header, rows), errors


@pytest.mark.parametrize("triggers", [200, 2000, 5000])
@pytest.mark.parametrize("scales", [(100, 1), (1, 100)])
def test_an_error_in_the_other_unit_than_its_efficiency(triggers, scales):
    for layout in ({}, {"header": "HV,eff", "cell": "{} ± {}"}):
        content, errors = binomial_file(triggers, scales=scales, **layout)
        with pytest.warns(DataWarning, match="taken as .*error_unit="):
            np.testing.assert_allclose(read(content).efficiency_error, errors)
        unit = "fraction" if scales[1] == 1 else "percent"
        np.testing.assert_allclose(read(content, error_unit=unit).efficiency_error, errors)


@pytest.mark.parametrize("triggers", [30, 2000, 100_000])
@pytest.mark.parametrize("scale", [1, 100])
def test_errors_in_the_unit_of_their_efficiency_are_not_doubted(triggers, scale):
    content, errors = binomial_file(triggers, scales=(scale, scale))
    np.testing.assert_allclose(read(content).efficiency_error, errors)


def test_a_doubtful_or_a_stated_unit_is_kept_with_a_warning():
    for triggers, header in ((1e6, "HV,eff,eff_err"), (1e8, "HV,eff,eff_err [%]")):
        content, errors = binomial_file(triggers, header, scales=(100, 100))
        with pytest.warns(DataWarning, match="very small for errors in per cent"):
            np.testing.assert_allclose(read(content).efficiency_error, errors)
    content, errors = binomial_file(2000, "HV,eff [%],error [fraction]", scales=(100, 1))
    np.testing.assert_allclose(read(content).efficiency_error, errors)


def test_counts_settle_the_unit_of_the_error():
    ds = read("HV,hits,triggers,eff [%],error\n7000,50000000,100000000,50,0.005\n")
    assert ds.efficiency_error.item() == pytest.approx(5e-5)
    with pytest.warns(DataWarning, match="taken as fractions"):
        ds = read("HV,hits,triggers,eff [%],error\n7000,8,16,50,0.125\n")
    assert ds.efficiency_error.item() == 0.125
