"""Garfield and Garfield++ gas files."""

import re
from typing import Any, NamedTuple

import numpy as np

from rccscan.errors import GasWarning, warn
from rccscan.physics.arrays import Floats
from rccscan.physics.gas import Gas
from rccscan.readers.conditions import MBAR_PER_TORR
from rccscan.readers.source import Source

TABLE_MARK = "The gas tables follow:"
# Numbers fill 15 characters and may touch, so an exponent ends where the next number begins.
# Fortran drops the E before an exponent of three digits.
NUMBER = re.compile(
    r"([-+]?\d?\.\d+)(?:[ed]([-+]\d{2,3}?)|([-+]\d{3}))(?=\d\.|[-+\s,]|$)|[-+]?(nan|inf(?:inity)?)",
    re.IGNORECASE,
)
# Places in "GASOK bits", and the standard mixture in per cent, by Magboltz's gas numbers.
HAS_VELOCITY, HAS_TOWNSEND, HAS_ATTACHMENT, HAS_DIFFUSION = 0, 3, 5, 7
STANDARD_MIXTURE = {43: 95.2, 11: 4.5, 30: 0.3}
MIXTURE_TOLERANCE = 1.0


class Layout(NamedTuple):
    """Places in a record, counted from 0. The drift velocity comes first."""

    diffusion: int
    townsend: int
    attachment: int
    lengths: tuple[int, ...]  # without and with the four time-of-flight values
    per_level: int  # numbers for each excitation and ionisation


LAYOUTS = {"F": Layout(8, 10, 13, (33, 41), 2), "T": Layout(4, 5, 7, (17, 21), 1)}


def read_garfield(source: Source) -> dict[str, Any]:
    """Arguments of ``Gas``, with ``diffusion`` as a column."""
    head, mark, body = source.text().replace("\xa0", " ").partition(TABLE_MARK)
    if not mark:
        raise source.error("it is truncated before its gas tables.", "Copy it again.")
    if TABLE_MARK in body:
        raise source.error("it holds several gases.", "Keep one in a file.")

    def find(pattern: str, within: str, what: str) -> re.Match[str]:
        if match := re.search(pattern, within):
            return match
        raise source.error(f"it has no {what}, so it is truncated or damaged.", "Copy it again.")

    def listed(title: str) -> Floats:
        return _numbers(source, find(rf"{title}[ \t]*\n([-+\d.eEdD\s]*)\n", head, f"'{title}'")[1])

    def condition(key: str) -> float:
        written = find(rf"{key}\s*=\s*(\d?\.\d+[eEdD][-+]\d{{2,3}})(?!\d)", body, key)[1]
        return float(_numbers(source, written)[0])

    flag, counts = find(
        r"Dimension\s*:\s*([TF])((?:[ \t]+\d{1,6}){3,5})", head, "'Dimension'"
    ).groups()
    n_fields, n_angles, n_magnetic, *levels = map(int, counts.split())
    bits = find(r"GASOK bits\s*:\s*([TF]{8,})", head, "'GASOK bits'")[1]
    fields, angles, magnetic = listed("E fields"), listed("E-B angles"), listed("B fields")
    torr, kelvin = condition("PGAS"), condition("TGAS")
    shape = (len(fields), len(angles), len(magnetic))
    if shape != (n_fields, n_angles, n_magnetic) or 0 in shape or torr <= 0:
        raise source.error("its fields, angles or pressure are damaged.", "Copy it again.")

    layout = LAYOUTS[flag]
    end = find(r"\n\s*(H Extr|L Extr|Thresholds|Interp)", body, "end to its tables").start()
    numbers = _numbers(source, body[:end])
    sizes = [int(np.prod(shape)) * (n + layout.per_level * sum(levels)) for n in layout.lengths]
    if len(numbers) not in sizes:
        raise source.error(
            f"its tables hold {len(numbers)} numbers where {sizes[0]} or {sizes[1]} belong, so it "
            "is truncated or damaged.",
            "Copy it again.",
        )
    # A magnetic field changes the drift least when it is parallel to the electric field.
    weakest = abs(magnetic).argmin()
    records = numbers.reshape(*shape, -1)[:, abs(np.sin(angles)).argmin(), weakest]
    if magnetic[weakest]:
        warn(
            f"{source.name} has no table at zero magnetic field, so that at "
            f"{magnetic[weakest] / 100:g} T is used.",
            GasWarning,
        )
    if bits[HAS_TOWNSEND] != "T":
        raise source.error("it has no Townsend coefficients.", "Run Magboltz for them.")

    with np.errstate(over="ignore"):  # Gas refuses what is not finite
        # The file has V/cm per Torr, and logarithms of 1/cm per Torr.
        arguments = {
            "field": fields * torr / 1000,
            "townsend": np.exp(records[:, layout.townsend]) * torr / 10,
            "attachment": np.exp(records[:, layout.attachment]) * torr / 10,
            "pressure": torr * MBAR_PER_TORR,
            "temperature": kelvin,
        }
    if bits[HAS_ATTACHMENT] != "T":
        warn(f"{source.name} has no attachment coefficients, so they are taken as 0.", GasWarning)
        arguments["attachment"] = np.zeros(n_fields)
    if bits[HAS_VELOCITY] == "T":
        arguments["drift_velocity"] = records[:, 0] * 10  # from cm/µs, with no factor of pressure
    if bits[HAS_DIFFUSION] == "T":
        arguments["diffusion"] = records[:, layout.diffusion] / np.sqrt(torr)
    if "Mixture:" in head and _is_standard(listed("Mixture:")):
        standard = Gas.builtin("standard")
        arguments["clusters_per_mm"] = standard.clusters_per_mm
        arguments["cluster_sizes"] = standard.cluster_sizes
    return arguments


def _numbers(source: Source, text: str) -> Floats:
    if stray := NUMBER.sub("", text).split():
        raise source.error(f"it has {stray[0][:30]!r} where a number belongs, so it is damaged.")
    return np.array(
        [
            float(odd or f"{digits}e{short or long}")
            for digits, short, long, odd in NUMBER.findall(text)
        ]
    )


def _is_standard(shares: Floats) -> bool:
    return all(
        number <= len(shares) and abs(shares[number - 1] - share) <= MIXTURE_TOLERANCE
        for number, share in STANDARD_MIXTURE.items()
    )
