"""Small Garfield files of our own, written from the format's description."""

import numpy as np

FIELD = np.array([20.0, 40, 50, 60, 120])  # kV/cm
TOWNSEND = np.array([0.01, 5, 12, 25, 130])  # 1/mm
ATTACHMENT = np.array([25, 2, 1.5, 0.8, 0.3])
DIFFUSION = np.array([0.010, 0.011, 0.013, 0.014, 0.015])  # √cm; α − η is nearest 10 in row 3
CSV = "field [kV/cm],townsend [1/mm],attachment [1/mm]\n" + "".join(
    f"{e},{a},{h}\n" for e, a, h in zip(FIELD, TOWNSEND, ATTACHMENT, strict=True)
)
IONISATION = {"clusters_per_mm": 5, "cluster_sizes": [1]}


def _block(numbers, per_line):
    cells = [f"{number:15.8E}" for number in numbers]
    return "".join("".join(cells[i : i + per_line]) + "\n" for i in range(0, len(cells), per_line))


def garfield(torr=760, angles=(1.5708,), tesla=(0,), levels=(2, 1), flight=False, mixture=None):
    """The true table is at the lowest magnetic field and angle; the others are decoys."""
    flag = "T" if len(angles) * len(tesla) > 1 else "F"
    size = 17 + sum(levels) if flag == "T" else (41 if flight else 33) + 2 * sum(levels)
    places = [4, 5, 7] if flag == "T" else [8, 10, 13]
    tables = ""
    for alpha, eta, diffusion in zip(TOWNSEND, ATTACHMENT, DIFFUSION, strict=True):
        for angle in angles:
            for magnetic in tesla:
                record = np.full(size, -30.0)
                record[[1, 2]] = 2.4e-316, 7e-101  # as wide as their field, so they touch
                record[places] = diffusion * torr**0.5, *np.log(np.array([alpha, eta]) * 10 / torr)
                record[places] += (angle, magnetic) != (min(angles), min(tesla))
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
