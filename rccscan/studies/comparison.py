"""The model against every published chamber, as one table and its figures."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from rccscan.analysis.calibration import calibrate
from rccscan.execution.cluster import chosen_client
from rccscan.physics.gas import Gas
from rccscan.plots.chart import Chart, Series
from rccscan.plots.looks import BLACK, COLOURS, Look
from rccscan.plots.series import GAS_NAMES, spell
from rccscan.studies import measurements as data
from rccscan.studies.measurements import Chamber, Sigmoid, ThresholdScan
from rccscan.studies.predictions import ABOVE_KNEE, BUILT_IN_SCALE, Model

COLUMNS = ["Chamber", "Quantity", "Measured", "Nothing fitted", "After the fit"]
MEASURED = Look("measured", BLACK, "solid", "square")
MODELS = (Look("nothing fitted", COLOURS[1], "dashed"), Look("after the fit", COLOURS[0]))
PS_PER_NS = 1000
RESOLUTIONS = {
    "time_resolution": "Time resolution",
    "time_resolution_corrected": "Corrected time resolution",
}
VOLTAGE = "High voltage [V]"

Row = list[str]  # the columns after the first


class Study(NamedTuple):
    """One chamber's rows of the table, and its figures."""

    name: str
    rows: list[Row]
    charts: list[Chart]


def compare_published() -> list[Study]:
    """Compute every published chamber, with nothing fitted and with ``gas_scale`` fitted."""
    with chosen_client(None) as client:
        model = Model(client)
        return [
            _two_gases(model),
            _thresholds(model, data.CMS_DOUBLE_GAP),
            _thresholds(model, data.CMS_SINGLE_GAP),
            _thresholds(model, data.GLASS_DOUBLE_GAP),
            _sf6(model),
            _multigap(model),
            _rate(model),
        ]


def table_of(studies: Sequence[Study]) -> pd.DataFrame:
    """The rows of all studies, as text."""
    return pd.DataFrame([[s.name, *row] for s in studies for row in s.rows], columns=COLUMNS)


def as_markdown(table: pd.DataFrame) -> str:
    """The table, aligned for a terminal, with each chamber named once."""
    table = table.assign(Chamber=table.Chamber.mask(table.Chamber.duplicated(), ""))
    widths = [max(len(name), table[name].str.len().max()) for name in table]
    rows = [list(table), ["-" * width for width in widths], *table.values.tolist()]
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)


def _voltage_row(quantity: str, measured: float, found: Sequence[float], fitted: bool) -> Row:
    cells = [f"{value:.0f} V ({100 * (value / measured - 1):+z.1f} %)" for value in found]
    return [
        quantity,
        f"{measured:.0f} V",
        cells[0],
        f"{found[1]:.0f} V (fitted)" if fitted else cells[1],
    ]


def _row(quantity: str, style: str, measured: float, found: Sequence[float]) -> Row:
    return [quantity, *(style.format(value) for value in (measured, *found))]


def _scale_row(scale: float) -> Row:
    return ["Gas scale", "", f"{BUILT_IN_SCALE:.2f}", f"{scale:.2f}"]


def _chart(
    title: str, labels: tuple[str, str], measured: Series, x: Any, found: Sequence[Any]
) -> Chart:
    order = np.argsort(x)
    lines = [
        Series(look, np.array(x, float)[order], np.array(y, float)[order])
        for look, y in zip(MODELS, found, strict=False)
    ]
    return Chart(*labels, [measured, *lines], title=title)


def _points(x: Any, y: Any, error: Any = None, look: Look = MEASURED) -> Series:
    errors = None if error is None else np.broadcast_to(error, len(x)).astype(float)
    return Series(look, np.array(x, float), np.array(y, float), errors, "points")


class _Cases:
    """One chamber under several conditions. ``gas_scale`` is fitted to the first one's hv50."""

    def __init__(
        self, model: Model, chambers: Mapping[Any, Chamber], hv50: Mapping[Any, float]
    ) -> None:
        self.model, self.hv50, self.first = model, hv50, next(iter(chambers))
        self.scale = model.fitted_scale(chambers[self.first], hv50[self.first])
        self.chambers = {
            case: (chamber, chamber | {"gas_scale": self.scale})
            for case, chamber in chambers.items()
        }
        self.fits = {case: list(map(model.sigmoid, both)) for case, both in self.chambers.items()}

    def found(self, case: Any, name: str) -> list[float]:
        """A sigmoid's parameter with nothing fitted, and after the fit."""
        return [getattr(fit, name) for fit in self.fits[case]]

    def rows(self, name: Callable[[Any], str]) -> list[Row]:
        """The scale, each hv50, and how far each lies from the first."""
        rows = [_scale_row(self.scale)]
        for case, measured in self.hv50.items():
            found = self.found(case, "hv50")
            rows.append(_voltage_row(f"hv50, {name(case)}", measured, found, case == self.first))
        for case in list(self.hv50)[1:]:
            shifts = np.subtract(self.found(case, "hv50"), self.found(self.first, "hv50"))
            quantity = f"Shift of hv50, {name(self.first)} to {name(case)}"
            rows.append(
                _row(quantity, "{:+.0f} V", self.hv50[case] - self.hv50[self.first], list(shifts))
            )
        return rows

    def chart(self, title: str, xlabel: str, errors: Any) -> Chart:
        """hv50 against the condition."""
        x = list(self.hv50)
        found = np.transpose([self.found(case, "hv50") for case in x])
        measured = _points(x, list(self.hv50.values()), errors)
        return _chart(title, (xlabel, "hv50 [V]"), measured, x, list(found))

    def timing_rows(self) -> list[Row]:
        """The resolution, without and with correction for walk, at the model's working point."""
        pairs = zip(self.chambers[self.first], self.fits[self.first], strict=True)
        results = [self.model.resolution(chamber, fit.knee + ABOVE_KNEE) for chamber, fit in pairs]
        bound = data.WIDE_GAP_RESOLUTION[results[0].gap.item()]
        return [
            [words, f"at most about {bound} ns", *(f"{ds[name].item():.2f} ns" for ds in results)]
            for name, words in RESOLUTIONS.items()
        ]


def _two_gases(model: Model) -> Study:
    name, measured = "Double gap, 1.4 mm", data.TWO_GASES
    chambers = {gas: data.TWO_GASES_CHAMBER | {"gas": gas} for gas in measured}
    cases = _Cases(model, chambers, {gas: fit.hv50 for gas, fit in measured.items()})
    rows, charts = cases.rows(GAS_NAMES.__getitem__), []
    hv = np.arange(6200.0, 7601, 50)
    for gas, fit in measured.items():
        words = GAS_NAMES[gas]
        rows.append(_voltage_row(f"Knee, {words}", fit.knee, cases.found(gas, "knee"), False))
        rows.append(_row(f"Plateau, {words}", "{:.3f}", fit.plateau, cases.found(gas, "plateau")))
        curve = Series(
            MEASURED._replace(label="fit to the measurement"), hv, _sigmoid(fit, hv), kind="plain"
        )
        found = [model.compute(chamber, hv=hv).efficiency for chamber in cases.chambers[gas]]
        charts.append(_chart(f"{name}, {words}", (VOLTAGE, "Efficiency"), curve, hv, found))
    return Study(name, rows + cases.timing_rows(), charts)


def _sigmoid(fit: Sigmoid, hv: Any) -> Any:
    return fit.plateau * expit(np.log(19) * (hv - fit.hv50) / (fit.knee - fit.hv50))


def _thresholds(model: Model, scan: ThresholdScan) -> Study:
    cases = _Cases(model, {fc: scan.chamber | {"threshold": fc} for fc in scan.hv50}, scan.hv50)
    rows = cases.rows("{} fC".format)
    for fc, plateau in scan.plateau.items():
        rows.append(_row(f"Plateau, {fc} fC", "{:.3f}", plateau, cases.found(fc, "plateau")))
    if scan is data.CMS_DOUBLE_GAP:
        rows += cases.timing_rows()
    chart = cases.chart(scan.name, "Threshold [fC]", list(scan.hv50_error.values()))
    return Study(scan.name, rows, [chart.replace(logx=True)])


def _sf6(model: Model) -> Study:
    name, isobutane = "Single gap, 2 mm, with SF6", data.SF6_ISOBUTANE
    chambers = {
        sf6: data.SF6_CHAMBER
        | {"gas": Gas.mixture(C2H2F4=100 - isobutane - sf6, iC4H10=isobutane, SF6=sf6)}
        for sf6 in data.SF6_HV50
    }
    cases = _Cases(model, chambers, data.SF6_HV50)
    chart = cases.chart(name, "SF6 [%]", data.SF6_HV50_ERROR)
    return Study(name, cases.rows("{} % SF6".format), [chart])


def _multigap(model: Model) -> Study:
    name, chamber, hv = "Six gaps of 0.25 mm", data.MULTIGAP_CHAMBER, data.MULTIGAP_HV
    measured = xr.Dataset({"efficiency": ("hv", list(data.MULTIGAP_EFFICIENCY))}, {"hv": list(hv)})
    fit = calibrate(model.scan(chamber, hv=hv), measured, client=model.client).parameters
    results = [
        model.resolution(c, hv) for c in (chamber, chamber | {"gas_scale": fit["gas_scale"]})
    ]
    efficiency = np.array([results[0].efficiency, results[1].efficiency * fit["plateau_factor"]])
    resolution = PS_PER_NS * np.array([ds.time_resolution_corrected for ds in results])
    rows = [
        _scale_row(fit["gas_scale"]),
        ["Plateau factor", "", "1", f"{fit['plateau_factor']:.3f}"],
    ]
    for volts, value, found in zip(hv, data.MULTIGAP_EFFICIENCY, efficiency.T, strict=True):
        cells = [f"{found[0]:.3f}", f"{found[1]:.3f} (fitted)"]
        rows.append([f"Efficiency, {volts} V", f"{value:g}", *cells])
    for volts, value, found in zip(hv, data.MULTIGAP_RESOLUTION, resolution.T, strict=True):
        rows.append(_row(f"Corrected time resolution, {volts} V", "{:.0f} ps", value, found))
    charts = [
        _chart(name, (VOLTAGE, label), _points(hv, values), hv, list(found))
        for label, values, found in (
            ("Efficiency", data.MULTIGAP_EFFICIENCY, efficiency),
            ("Corrected time resolution [ps]", data.MULTIGAP_RESOLUTION, resolution),
        )
    ]
    return Study(name, rows, [charts[0], charts[1].replace(ylim=(0, None))])


def _rate(model: Model) -> Study:
    name = "CMS double gaps under rate"
    resistivities = [end for test in data.RATE_TESTS.values() for end in test.resistivity]
    shifts = model.rate_shifts(data.CMS_DOUBLE_GAP.chamber, resistivities)
    found = dict(zip(resistivities, shifts, strict=True))
    rows = []
    ranges: list[Series] = []
    for chamber, test in data.RATE_TESTS.items():
        low, high = test.resistivity
        measured = "; ".join(
            f"{least} to {most} V" + f" ({where})" * bool(where)
            for where, (least, most) in test.shifts.items()
        )
        quantity = f"Shift per kHz/cm², {chamber}, {spell(low)} to {spell(high)} Ω·cm"
        rows.append([quantity, measured, f"{found[low]:.0f} to {found[high]:.0f} V", "not fitted"])
        for where, (least, most) in test.shifts.items():
            label = ", ".join(filter(None, ["measured", chamber, where]))
            look = Look(label, BLACK, ("solid", "dotted", "dashdot")[len(ranges)], "")
            corners = np.array([[low, high, high, low, low], [least, least, most, most, least]])
            ranges.append(Series(look, corners[0] / 1e10, corners[1], kind="plain"))
    predicted = Series(MODELS[0], np.array(resistivities) / 1e10, np.array(shifts))
    labels = "Resistivity [10¹⁰ Ω·cm]", "Shift per kHz/cm² [V]"
    return Study(name, rows, [Chart(*labels, [*ranges, predicted], title=name)])
