"""Which program wrote a gas file."""

import re

from rccscan.readers.source import Source
from rccscan.readers.tables.workbook import is_workbook

GARFIELD = re.compile(r"^\*----\.----1|^\s*GASOK bits", re.MULTILINE)
MAGBOLTZ = re.compile(
    r"^\s*PROGRAM MAGBOLTZ|^\s*ELECTRIC FIELD\s*=.*VOLTS/CM", re.MULTILINE | re.IGNORECASE
)
BOLSIG = re.compile(r"^\s*BOLSIG\+ version|Townsend ioniz\. coef", re.MULTILINE | re.IGNORECASE)
# A table that someone made from such output has α and η on one line.
TABLE_HEADER = re.compile(
    r"^(?=.*(alpha|α|townsend ioniz|townsend\s*[\[(]))(?=.*(\beta\b|η|attach))(?=.*(\bE\b|field))",
    re.MULTILINE | re.IGNORECASE,
)


def program_of(source: Source) -> str | None:
    """One of "Garfield", "Magboltz" and "BOLSIG+", or None for any other file."""
    if is_workbook(source):
        return None
    text = source.text()
    if GARFIELD.search(text[:5000]):
        return "Garfield"
    lines = "\n".join(filter(None, (line.strip()[:300] for line in text.split("\n"))))
    program = "Magboltz" if MAGBOLTZ.search(lines) else "BOLSIG+" if BOLSIG.search(lines) else None
    return program if program and not TABLE_HEADER.search(lines) else None
