"""Published measurements of real chambers, with their sources.

A comment says "assumed" where a source does not state a parameter. None of these is tuned.
"""

from typing import Any, NamedTuple

Chamber = dict[str, Any]  # keywords of Scan


class Sigmoid(NamedTuple):
    """The fit to a measured efficiency curve. Voltages are in V."""

    plateau: float
    hv50: float
    knee: float


class ThresholdScan(NamedTuple):
    """One chamber read out at several thresholds in fC, which are the keys of its results."""

    name: str
    chamber: Chamber
    plateau: dict[float, float]
    hv50: dict[float, float]  # V
    hv50_error: dict[float, float]


# Fits to the scans of 2023 without background in thiagorangel45/CO2-Analysis on GitHub. The files
# do not describe their CMS-type chamber, so all of its parameters are assumed.
TWO_GASES_CHAMBER: Chamber = {
    "gap": 1.4,
    "electrode_thickness": 1.4,
    "n_layers": 2,
    "threshold": 60,
    "pressure": 990,
}
TWO_GASES = {"standard": Sigmoid(0.990, 6788, 7030), "co2_30": Sigmoid(0.993, 6647, 6927)}

# A. Fagot, PhD thesis, Ghent University, chapter 6: cosmic muons, with voltages referred to
# 965 mbar. The permittivities are assumed, and so is the standard gas in the glass chamber.
_FAGOT: Chamber = {"pressure": 965, "threshold": 143, "track": "cosmic"}
CMS_DOUBLE_GAP = ThresholdScan(
    "CMS double gap, 2 mm",
    _FAGOT | {"gap": 2, "electrode_thickness": 2, "n_layers": 2},
    plateau={143: 0.978, 7: 0.987, 3: 0.991},
    hv50={143: 9339, 7: 8907, 3: 8783},
    hv50_error={143: 11, 7: 11, 3: 11},
)
CMS_SINGLE_GAP = ThresholdScan(
    "CMS single gap, 2 mm",
    _FAGOT | {"gap": 2, "electrode_thickness": 2},
    plateau={143: 0.988, 230: 0.987, 121.4: 0.987},
    hv50={143: 8826, 230: 8905, 121.4: 8795},
    hv50_error={143: 8, 230: 8, 121.4: 8},
)
GLASS_DOUBLE_GAP = ThresholdScan(
    "Glass double gap, 1.2 mm",
    _FAGOT | {"gap": 1.2, "electrode_thickness": 1.1, "n_layers": 2, "permittivity": 7},
    plateau={143: 0.956, 5: 0.967},
    hv50={143: 5349, 5: 4959},
    hv50_error={143: 8, 5: 11},
)

# P. Camarri et al., NIM A 414 (1998) 317. A language model read the values off the figure that
# Fagot's thesis reprints. The electrodes, threshold, pressure and isobutane are assumed.
SF6_CHAMBER: Chamber = {"gap": 2, "electrode_thickness": 2, "threshold": 100}
SF6_ISOBUTANE = 3  # per cent
SF6_HV50 = {1: 8690, 0: 8300, 2: 8950, 5: 9550}  # V, by per cent of SF6
SF6_HV50_ERROR = 20

# M. Shao et al., NIM A 492 (2002) 344. A language model read the values off its figure 4. The
# glass is 0.84 mm thick on average. The permittivity and the threshold are assumed.
MULTIGAP_CHAMBER: Chamber = {
    "gap": 0.25,
    "n_gaps": 6,
    "electrode_thickness": 0.84,
    "permittivity": 7,
    "threshold": 5,
    "gas": "C2H2F4/iC4H10/SF6 90/5/5",
}
MULTIGAP_HV = (14_000, 14_500, 15_000, 15_500, 16_000, 16_500, 17_000)
MULTIGAP_EFFICIENCY = (0.85, 0.92, 0.96, 0.98, 0.99, 0.99, 0.995)
MULTIGAP_RESOLUTION = (103, 101, 76, 70, 57, 60, 59)  # ps, corrected for walk, with electronics


class RateTest(NamedTuple):
    """A CMS double gap under gamma rays. Each pair is the two ends of a range."""

    resistivity: tuple[float, float]  # Ω·cm
    shifts: dict[str, tuple[float, float]]  # V per kHz/cm², by where the source gives them


# Fagot's thesis, chapter 5. Its rates count hits in both gaps together.
RATE_TESTS = {
    "RE2": RateTest((2e10, 5e10), {"text": (150, 250), "plots": (0, 190)}),
    "RE4": RateTest((7e10, 2e11), {"": (400, 600)}),
}

# In ns, by the gap in mm. These are passing statements that include the electronics, so they are
# upper bounds: Fagot's thesis, chapter 2, and E. Asilar, PoS ICHEP2022 635.
WIDE_GAP_RESOLUTION = {2: 1.5, 1.4: 0.5}
