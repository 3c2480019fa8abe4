"""Which program wrote a gas file."""

import re

from rccscan.readers.source import Source
from rccscan.readers.tables.workbook import is_workbook

# The first that matches counts, because one program's files often quote another's name or labels.
LAYOUTS = [
    ("Garfield", r"^\*----\.----1|^GASOK bits"),
    ("Degrad", r"^(PROGRAM )?DEGRAD VERSION"),
    ("Magboltz", r"^MONTE CARLO SOLUTION FOR MIXTURE|^ELECTRIC FIELD\s*=.*VOLTS/CM"),
    ("BOLSIG+", r"^BOLSIG\+ version|^(E/N \(Td\)|Energy \(eV\)|A\d+)\s+Townsend ioniz"),
    ("cross sections", r"^(?-i:ELASTIC|EFFECTIVE|IONIZATION|ATTACHMENT)$|\(eV\).*cross.section"),
    ("blocks", r"^-{5,}\n([-+.\de]+[ \t]+[-+.\de]+\n)+-{5,}$"),
    ("BOLSIG+", r"Townsend ioniz\. coef"),
]
# A table that someone made from such output has α and η on one line.
TABLE_HEADER = re.compile(
    r"^(?=.*(alpha|α|townsend ioniz|townsend\s*[\[(]))(?=.*(\beta\b|η|attach))(?=.*(\bE\b|field))",
    re.MULTILINE | re.IGNORECASE,
)
PROGRAMS = ("Garfield", "Magboltz", "BOLSIG+")
# What the layouts that are not read hold, and what to give instead.
REFUSALS = {
    "Degrad": (
        "it is Degrad output, which has no Townsend coefficients against the field.",
        "Run Magboltz for them.",
    ),
    "cross sections": (
        "it holds cross sections, not Townsend coefficients.",
        "Compute the coefficients from them with BOLSIG+, and read its output.",
    ),
    "blocks": (
        "it has a block between dashes for each quantity, a layout that is not read.",
        "Save the field, the Townsend coefficient and the attachment coefficient as three columns "
        "of one table, with their units in its header.",
    ),
}


def layout_of(source: Source) -> str | None:
    """One of ``PROGRAMS`` or ``REFUSALS``, or None for a table or any other file."""
    if is_workbook(source):
        return None
    lines = "\n".join(filter(None, (line.strip()[:300] for line in source.text().split("\n"))))
    for layout, pattern in LAYOUTS:
        if re.search(pattern, lines, re.MULTILINE | re.IGNORECASE):
            return layout if layout == "Garfield" or not TABLE_HEADER.search(lines) else None
    return None
