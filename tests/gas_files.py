"""Small gas files of our own, in the layouts of Garfield, Magboltz and BOLSIG+."""

import numpy as np

FIELD = np.array([20.0, 40, 50, 60, 120])  # kV/cm
TOWNSEND = np.array([0.01, 5, 12, 25, 130])  # 1/mm
ATTACHMENT = np.array([25, 2, 1.5, 0.8, 0.3])
DIFFUSION = np.array([0.010, 0.011, 0.013, 0.014, 0.015])  # √cm; α − η is nearest 10 in row 3
VELOCITY = np.array([66.0, 92, 106, 122, 221])  # µm/ns
CSV = "field [kV/cm],townsend [1/mm],attachment [1/mm]\n" + "".join(
    f"{e},{a},{h}\n" for e, a, h in zip(FIELD, TOWNSEND, ATTACHMENT, strict=True)
)
IONISATION = {"clusters_per_mm": 5, "cluster_sizes": [1]}


def _block(numbers, per_line):
    cells = [f"{number:15.8E}" for number in numbers]
    return "".join("".join(cells[i : i + per_line]) + "\n" for i in range(0, len(cells), per_line))


def garfield(
    torr=760,
    angles=(1.5708,),
    tesla=(0,),
    levels=(2, 1),
    flight=False,
    mixture=None,
    diffusion=DIFFUSION,
    velocity=VELOCITY,
):
    """The true table is at the lowest magnetic field and angle; the others are decoys."""
    flag = "T" if len(angles) * len(tesla) > 1 else "F"
    size = 17 + sum(levels) if flag == "T" else (41 if flight else 33) + 2 * sum(levels)
    places = [4, 5, 7] if flag == "T" else [8, 10, 13]
    tables = ""
    for alpha, eta, spread, speed in zip(TOWNSEND, ATTACHMENT, diffusion, velocity, strict=True):
        for angle in angles:
            for magnetic in tesla:
                record = np.full(size, -30.0)
                record[[1, 2]] = 2.4e-316, 7e-101  # as wide as their field, so they touch
                record[places] = spread * torr**0.5, *np.log(np.array([alpha, eta]) * 10 / torr)
                record[0] = speed / 10
                record[[0, *places]] += (angle, magnetic) != (min(angles), min(tesla))
                tables += _block(record, 8)
    shares = [(mixture or {2: 100}).get(number, 0) for number in range(1, 61)]
    counts = "".join(f"{n:10}" for n in (len(FIELD), len(angles), len(tesla), *levels))
    return (
        "*----.----1----.----2----.----3\n"
        " Version   : 12\n"
        f" GASOK bits: TFTTFTTTTTTFFFTT{'TTTT' if flight else 'FFFF'}\n"
        " Identifier: a test gas\n"
        f" Dimension : {flag}{counts}\n"
        f" E fields   \n{_block(FIELD * 1000 / torr, 5)}"
        f" E-B angles \n{_block(angles, 5)}"
        f" B fields   \n{_block(np.array(tesla) * 100.0, 5)}"
        f" Mixture:   \n{_block(shares, 5)}"
        f" The gas tables follow:\n{tables}"
        " H Extr:     1    1\n L Extr:     0    0\n"
        f" CMEAN = 0.00000000E+00, PGAS  ={torr:15.8E}, TGAS  = 2.96150000E+02\n"
    )


def magboltz(row, torr=760.0, steady=True, kilogauss=0.0):
    """One run. With a ``steady`` state solution, the first estimates are decoys."""
    alpha, eta = TOWNSEND[row] * 10, ATTACHMENT[row] * 10
    first = [f"{value * (1.3 if steady else 1):11.4E}".replace("E", "D") for value in (alpha, eta)]
    solution = f"""
  SOLUTION FOR STEADY STATE TOWNSEND PARAMETERS
 SST DRIFT VELOCITIES

 VD=    257.5 +-   0.29 %   WS=    292.1 +-   1.11 %

 SST TOWNSEND COEFICIENTS

 ALPHA ={alpha:9.1f} +-   0.50 %    ATT={eta:9.1f} +-   1.00 %

 PT IONISATION AND ATTACHMENT RATES *10**12/SEC
 ALPHA= 0.123D-01 +-   0.50 %      ATT= 0.456D-03 +-   1.00 %
 ALPHA-ATT /CM.= 0.7890D+03 N.B. APPROXIMATE FORMULA NOT ACCURATE
"""
    return f"""
          PROGRAM MAGBOLTZ 2 VERSION 11.20

       GASES  USED                 PERCENTAGE USED

      C2H2F4                        100.0000

  GAS TEMPERATURE =  23.0 DEGREES CENTIGRADE.
  GAS PRESSURE = {torr:9.4f} TORR.

  ELECTRIC FIELD ={FIELD[row] * 1000:12.4f} VOLTS/CM.
  MAGNETIC FIELD ={kilogauss:11.4f} KILOGAUSS.
  ANGLE BETWEEN ELECTRIC AND MAGNETIC FIELD =     0.000 DEGREES.

  Z DRIFT VELOCITY ={VELOCITY[row]:11.4E} MICRONS/NANOSECOND  +-    0.14%
  Y DRIFT VELOCITY = 0.0000E+00 MICRONS/NANOSECOND  +-    0.00%

  TRANSVERSE DIFFUSION   = 0.9000D+03 +-    2.00%
          =   3.0000 EV. +-   2.000%
          ={DIFFUSION[row] * 1e4:9.3f} MICRONS/CENTIMETER**0.5  +-    1.00%

  LONGITUDINAL DIFFUSION = 0.5000D+03 +-     2.0%
          =   2.0000 EV. +-    2.00%
          =   90.000 MICRONS/CENTIMETER**0.5  +-    1.00%

  IONISATION RATE /CM.={first[0]} +/-  0.35 PERCENT.
  ATTACHMENT RATE /CM.={first[1]} +/-  0.80 PERCENT.
{solution * steady}
 ATTACHMENT COLL. FREQ. = 0.1000D-03 (*10**12)/SEC.
"""


def bolsig(layout, attaches=True):
    """The table at 1013.25 mbar and 300 K, in BOLSIG+'s format of that number."""
    density = 101_325 / (1.380649e-23 * 300)
    volts_per_metre, metres_per_second = FIELD * 1e5, VELOCITY * 1e3
    columns = {
        "Electric field / N (Td)": volts_per_metre / density * 1e21,
        "Mean energy (eV)": 2 + FIELD / 20,
        "Mobility *N (1/m/V/s)": metres_per_second / volts_per_metre * density,
        "Diffusion coefficient *N (1/m/s)": DIFFUSION**2 / 100 * metres_per_second / 2 * density,
        "Energy mobility *N (1/m/V/s)": FIELD * 1e22,
        "Townsend ioniz. coef. alpha/N (m2)": TOWNSEND * 1000 / density,
        "Townsend attach. coef. eta/N (m2)": ATTACHMENT * 1000 / density,
        "Power /N (eV m3/s)": FIELD * 1e-16,
    }
    if not attaches:
        del columns["Townsend attach. coef. eta/N (m2)"]
    reduced, energy, *_ = columns.values()
    lines = ["BOLSIG+ version: 11/2019", f"{'Gas temperature (K)':43}300.0", " "]
    if layout == 1:
        for row in range(len(FIELD)):
            lines += [f"R{row + 1}", *(f"{k:42}{v[row]:.7E}" for k, v in columns.items())]
            lines += ["Energy (eV) EEDF (eV-3/2) Anisotropy", "0.01  0.2  0.1", " "]
    elif layout == 2:
        codes = {f"A{i}": label for i, label in enumerate(columns) if i}
        lines += [f" {code:7}{label}" for code, label in codes.items()]
        lines += ["  R#    E/N (Td)   " + "   ".join(codes)]
        for row, values in enumerate(zip(*columns.values(), strict=True), start=1):
            lines += [f"{row:4}" + "".join(f"{value:15.7E}" for value in values)]
        lines += [
            " ",
            " C1   SF6   Attachment",
            "  R#    E/N (Td) Energy (eV)   C1",
            "1 80 2.9 1E-9",
        ]
    else:
        title, abscissa = ("E/N (Td)", reduced) if layout == 3 else ("Energy (eV)", energy)
        for label, values in columns.items():
            rows = (f"{x:.7E}\t{y:.7E}" for x, y in zip(abscissa, values, strict=True))
            lines += [f"{title}\t{label}", *rows, " "]
        lines += ["C1    SF6    Attachment", f"{title}\tRate coefficient (m3/s)", "80\t1E-9"]
    return "\n".join([*lines, ""])
