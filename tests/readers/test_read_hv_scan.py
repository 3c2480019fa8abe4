import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from gas_files import garfield
from hypothesis import given
from hypothesis import strategies as st
from measured_files import read, text
from scipy.stats import binomtest
from support import SAMPLES, damaged, needs_samples

from rccscan import read_hv_scan, working_point
from rccscan.errors import DataWarning, ReadError, collected_warnings

HV, EFFICIENCY, ERROR = [6200, 6650, 7000], [0.125, 0.5, 0.975], [0.01, 0.02, 0.005]
PLAIN = "hv,efficiency,error\n6200,0.125,0.01\n6650,0.5,0.02\n7000,0.975,0.005\n"


def assert_is_the_scan(ds, errors=ERROR):
    np.testing.assert_allclose([ds.hv, ds.efficiency], [HV, EFFICIENCY], rtol=1e-12)
    np.testing.assert_allclose(ds.efficiency_error, errors, rtol=1e-6)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


ROWS = [["Run 7"], [], ["HV (V)", "Eff", "Eff error"], *zip(HV, EFFICIENCY, ERROR, strict=True)]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.upper().replace("\n", "\r"),
        PLAIN.encode("utf-16"),
        "HV/kV;Effizienz [%];Fehler [%]\n7,0;97,5;0,5\n;;\n6,2;12,5;1\n6,65;50;2\n",
        b"# 20 \xb0C\n# V eff err\n6200  .125 1e-2\n6650  .5   2e-2\n7000  .975 5e-3\n",
        "Chamber 3, top\n\nI\tU\tε\tδε\nuA\tkV\t%\t%\n"
        "1\t6.2\t12.5\t1\n2\t6.65\t50\t2\n3\t7\t97.5\t.5\n",
        'Voltage,Efficiency,Error\n"6,200",12.5%,1%\n"6,650",50%,2%\n"7,000",97.5%,0.5%\n',
        "Vth,HV,I,Uncertainty/uA,Eff,Error in eff\n2,6.2,1,.1,.125,.01\n2,6.65,1,.1,.5,.02\n"
        "2,7,1,.1,.975,.005\n2,,,,#DIV/0!,#DIV/0!\n",
        workbook(notes=[["by hand"]], scan=ROWS),
    ],
    ids=range(9),
)
def test_files_as_people_save_them(content):
    assert_is_the_scan(read(content))


@pytest.mark.slow
@given(
    separator=st.sampled_from([",", ";", "\t", "  "]),
    comma=st.booleans(),
    kilo=st.booleans(),
    percent=st.booleans(),
    says_units=st.booleans(),
    title=st.sampled_from(["", "Scan of 3 May\n", "# threshold 60, run 12\n\n"]),
    rows=st.permutations(range(3)),
    columns=st.permutations(range(4)),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"]),
)
def test_every_spelling_gives_the_same_scan(
    separator, comma, kilo, percent, says_units, title, rows, columns, ending, encoding
):
    units = ["[kV]" if kilo else "[V]", *["[%]" * percent] * 2, "[µA]"]
    names = [n + u * says_units for n, u in zip(["HV", "eff", "eff_err", "I"], units, strict=True)]
    factors = [0.001 if kilo else 1, *[100 if percent else 1] * 2, 1]
    numbers = np.c_[HV, EFFICIENCY, ERROR, [0.1, 0.4, 1.5]][rows] * factors
    mark = "," if comma and separator != "," else "."
    cells = [names, *([f"{value:g}".replace(".", mark) for value in row] for row in numbers)]
    content = title + "".join(separator.join(row[i] for i in columns) + "\n" for row in cells)
    assert_is_the_scan(read(content.replace("\n", ending).encode(encoding)))


def test_counts_give_wilson_errors_and_repeats_add_up():
    with pytest.warns(DataWarning, match=r"6650 V \(lines 3 and 5\)"):
        ds = read("hv,hits,triggers\n6200,25,200\n6650,20,50\n7000,195,200\n6650,80,150\n")
    intervals = [binomtest(k, 200).proportion_ci(0.682689492, "wilson") for k in (25, 100, 195)]
    assert_is_the_scan(ds, [(high - low) / 2 for low, high in intervals])


def test_absent_errors_are_nan():
    assert_is_the_scan(read(PLAIN, error=False), np.nan)
    assert_is_the_scan(read("6200 .125\n6650 .5\n7000 .975\n", hv=0, efficiency=1), np.nan)


def test_dropped_rows_are_named():
    with pytest.warns(DataWarning, match=r"line 5 \('7200', '#DIV/0!'\), 6 \('7400', 'trip'\)"):
        assert_is_the_scan(read(PLAIN + "7200,#DIV/0!,\n7400,trip,\n"))


def test_interleaved_scans_warn():
    with pytest.warns(DataWarning, match="several scans"):
        read("hv,eff\n6200,.3\n6400,.7\n6600,.95\n6300,.1\n6500,.4\n6700,.8\n")


def test_an_ambiguous_choice_is_asked_for():
    content = "HV_app,HV_eff,eff\n6100,6200,.125\n6500,6650,.5\n6900,7000,.975\n"
    with pytest.raises(ReadError, match=r"Name it with hv=.* 'HV_app', 'HV_eff', 'eff'"):
        read(content)
    assert_is_the_scan(read(content, hv="hv_eff"), np.nan)
    with pytest.raises(ReadError, match="choose one with sheet="):
        read(workbook(a=ROWS[:-1], b=ROWS))
    assert_is_the_scan(read(workbook(a=ROWS[:-1], b=ROWS), sheet="b"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN[:-10], "truncated: line 4"),
        (workbook(scan=ROWS)[:-200], "truncated or damaged xlsx"),
        (PLAIN + PLAIN, "second table"),
        (PLAIN.replace("0.975", "97.5"), "line 4 has '97.5'"),
        (PLAIN.replace("7000", "7.0"), "line 4 has '7.0'"),
        (PLAIN.replace(".", ","), "decimal commas"),
        ("hv,hits,triggers\n6200,30,20\n", "more than its triggers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (PLAIN * 100_000, "limit of 5 MB"),
    ],
    ids=range(9),
)
def test_refusals_name_the_file_and_the_cause(content, words):
    with pytest.raises(ReadError, match=f"mine.csv: .*{words}"):
        read(content)


def test_a_cut_file_never_gives_a_wrong_number_silently():
    content = "hv,efficiency\n6200,0.125\n6650,0.500\n7000,0.975\n"
    for length in range(content.index("6650"), len(content)):
        try:
            with collected_warnings() as warnings:
                ds = read(content[:length])
        except ReadError:
            continue
        assert warnings or ds.efficiency.values.tolist() == EFFICIENCY[: ds.sizes["hv"]]


@pytest.mark.slow
@given(st.one_of(damaged(PLAIN.encode()), damaged(workbook(scan=ROWS)), st.binary()))
def test_damage_gives_a_clear_error_or_a_valid_scan(data):
    try:
        with collected_warnings():
            ds = read(data)
    except ReadError as error:
        assert str(error).startswith("mine.csv: ")
    else:
        assert (np.diff(ds.hv) > 0).all()
        assert ((ds.efficiency >= 0) & (ds.efficiency <= 1)).all()


@needs_samples
@pytest.mark.parametrize(
    ("name", "points", "plateau", "hv50", "knee"),
    [
        ("double_gap_standard", 10, 0.990, 6788, 7030),
        ("double_gap_co2_30", 17, 0.993, 6647, 6927),
        ("spreadsheet_export", 14, 0.879, 5589, 6096),
    ],
)
def test_samples(name, points, plateau, hv50, knee):
    with collected_warnings():
        ds = read_hv_scan(SAMPLES / "hv_scans" / f"{name}.csv")
        fit = working_point(ds)
    assert ds.sizes["hv"] == points
    assert fit.plateau.item() == pytest.approx(plateau, abs=0.002)
    assert (fit.hv50.item(), fit.knee.item()) == pytest.approx((hv50, knee), abs=15)


FORMULAS = [["HV", "hits", "Eff"], *([hv, 10, f"=B{i}/20"] for i, hv in enumerate(HV, start=2))]


def archive(member):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as opened:
        opened.writestr(member, PLAIN)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(scan=FORMULAS), "formulas in 'Eff' were saved without values"),
        (workbook(scan=[row[::2] for row in FORMULAS]), "formulas were saved without values"),
        ("<html><table><tr><td>6200</td></tr></table></html>", "HTML"),
        (archive("scan.csv"), "zip archive"),
        (archive("content.xml"), "OpenDocument"),
        (gzip.compress(PLAIN.encode()), "compressed"),
        ("hv,efficiency\n", "header, but no rows"),
        ("Dear colleague,\nhere is the scan.\n", "not a table"),
        ("HV,6200,6650,7000\neff,0.1,0.5,0.9\n", "run along the rows"),
        (garfield(), "gas file from Garfield"),
    ],
    ids=range(10),
)
def test_a_whole_file_of_another_kind_is_not_called_truncated(content, cause):
    with pytest.raises(ReadError, match=cause) as refusal:
        read(content)
    assert "truncated" not in str(refusal.value)


def test_errors_that_are_formulas_without_values_are_reported():
    rows = [ROWS[2], *([*row[:2], "=1/100"] for row in ROWS[3:])]
    with pytest.warns(DataWarning, match="formulas in 'Eff error'"):
        assert_is_the_scan(read(workbook(scan=rows)), np.nan)


@pytest.mark.parametrize(
    "labels", [("#1 run", "#2 run", "#3 run"), ("first", "#2", "third"), (1, 2, "#3 run")]
)
@pytest.mark.parametrize("separator", [",", "\t", ";", " ", "   "])
def test_a_numbered_label_is_no_comment(labels, separator):
    content = text("run,hv,eff,err", zip(labels, HV, EFFICIENCY, ERROR, strict=True), separator)
    assert_is_the_scan(read(content + "#2 was repeated at 6650 V and 20 C\n"))


def test_a_row_that_is_switched_off_stays_off():
    assert_is_the_scan(read(PLAIN + "#7200,0.5,0.01\n# 7400,0.5,0.01\n"))


def test_a_last_row_of_totals_is_left_out():
    with pytest.warns(DataWarning, match="line 5 is a summary"):
        assert_is_the_scan(read(PLAIN + "Total,1.6,0.035\n"))


def test_names_of_several_words_between_wide_gaps():
    rows = zip(HV, [3, 4, 5], EFFICIENCY, ERROR, strict=True)
    assert_is_the_scan(read(text("HV set,dark current,Eff,Eff error", rows, "    ")))


@pytest.mark.parametrize("separator", ["\t", " ", ",", ";"])
@pytest.mark.parametrize(
    "title", ["Chamber 17 threshold 40", "Run,17,40", "17 May 2024 run 3", "My scan", "Run 17 40"]
)
def test_a_title_over_columns_without_names(title, separator):
    rows = [(6.4, 0.5, 0.2), (6.8, 35.5, 1.1), (7.2, 91.5, 0.6)]
    ds = read(text(title, rows, separator), hv=0, efficiency=1, error=2)
    assert ds.hv.values.tolist() == [6400, 6800, 7200]
    assert ds.efficiency_error.values.tolist() == [0.002, 0.011, 0.006]


@pytest.mark.parametrize("ending", ["7200,0.98,#N/A", ",,0", "7200,,0"])
def test_a_last_cell_that_is_not_read_is_not_called_truncated(ending):
    with collected_warnings() as said:
        read(PLAIN + ending)
    assert "truncated" not in "".join(said)


def test_a_share_of_the_correction():
    content = "HV,eff,p [mbar],T [K]\n7000,0.5,891,293.15\n"  # 90 % of the density
    for share, hv in ((1, 7000 / 0.9), (0.8, 7000 / 0.92), (0, 7000)):
        ds = read(content, correct_to=(990, 293.15), correction_share=share)
        assert ds.hv.item() == pytest.approx(hv)
    with pytest.raises(ValueError, match=r"correction_share=80 .* 0\.8"):
        read(content, correct_to=(990, 293.15), correction_share=80)
    with pytest.raises(ValueError, match="correct_to="):
        read(content, correction_share=0.8)
