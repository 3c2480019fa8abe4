"""A user's file as bytes or as text."""

import codecs
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from rccscan.errors import ReadError

MEGABYTE = 10**6
# UTF-32 comes first: its little-endian mark begins like that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Files that are no tables, by how they begin.
OTHER_KINDS = {
    rb"\xd0\xcf\x11\xe0": "a binary xls or an encrypted workbook",
    rb"%PDF-": "a PDF",
    rb"root\x00": "a ROOT file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or netCDF file",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "a compressed file",
    rb"\x89PNG|\xff\xd8\xff": "a binary picture",
}
JSON_START = r"""\{\s*(["'][^"'\n]*["']\s*:|\}|"[^,;\t]*$)|\[\s*(\{|\[\s*[-\d"]|[-\d.,\s]*\]\s*$)"""
OTHER_TEXTS = {
    JSON_START: "JSON",
    r"<(\?xml|!doctype|html|table)": "XML or HTML",
    r"\{\\rtf": "rich text (RTF)",
    r"(?m:^(in)?dependent_variables:)": "YAML",
}
SAVE_AS = "Save the table as CSV, plain text or xlsx."
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x1f]")


class Source(NamedTuple):
    """A file's name and content. The readers take one in place of a path.

    Examples
    --------
    >>> from rccscan import read_hv_scan
    >>> from rccscan.readers.source import Source
    >>> read_hv_scan(Source("upload.csv", b"HV,eff\\n6500,0.2\\n7000,0.9\\n")).hv.values
    array([6500., 7000.])
    """

    name: str
    data: bytes

    def error(
        self,
        problem: str,
        advice: str = "",
        keyword: str | None = None,
        options: Iterable[str] = (),
    ) -> ReadError:
        """The error that refuses this file. Only the ``advice`` may name Python keywords."""
        return ReadError(
            f"{self.name}: {problem} {advice}".rstrip(),
            problem=problem[:1].upper() + problem[1:],
            keyword=keyword,
            options=options,
        )

    def decoded(self) -> str:
        """The content, with newlines as ``\\n``. A binary file is refused as what it is."""
        for start, kind in OTHER_KINDS.items():
            if re.match(start, self.data):
                raise self.error(f"it is {kind}.", SAVE_AS)
        try:
            text = self.data.decode(_encoding(self.data))
        except UnicodeDecodeError as error:
            raise self.error("its text is truncated or damaged.", "Save it again.") from error
        text = text.replace("\ufeff", "").rstrip("\x1a")  # the end mark of DOS
        text = re.sub(r"\x1b\[[\d;]*m", "", text)  # the colours of a terminal's log
        text = re.sub(r"(?m)^```\w*(?=[ \r]*$)", "", text)  # the fence of a block in Markdown
        if CONTROL_CHARACTERS.search(text):
            raise self.error("it is binary, not text.", SAVE_AS)
        return re.sub(r"\r*\n|\r", "\n", text)

    def text(self) -> str:
        """The decoded content. Text that is not in lines and columns is refused as what it is."""
        text = self.decoded()
        for opening, kind in OTHER_TEXTS.items():
            if re.match(opening, text.lstrip()[:2000], re.IGNORECASE):
                raise self.error(f"it is {kind}, not a table in columns.", SAVE_AS)
        return text


PathOrSource = str | os.PathLike[str] | Source


def load(path: PathOrSource, most_megabytes: int) -> Source:
    """The content of a file that is neither empty nor larger than ``most_megabytes``."""
    limit = most_megabytes * MEGABYTE
    if isinstance(path, Source):
        source = path
    else:
        file = Path(path).expanduser()
        if file.exists() and not file.is_file():
            raise ReadError(f"{file}: it is not a file.")
        with file.open("rb") as opened:
            source = Source(str(file), opened.read(limit + 1))
    if len(source.data) > limit:
        raise source.error(
            f"it is larger than the limit of {most_megabytes} MB.", "Keep only the table."
        )
    if not source.data.strip():
        raise source.error("it is empty.")
    return source


def _encoding(data: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    for encoding in ("utf-8", "cp1252"):
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    # Code pages agree on digits and on the column names that are looked for.
    return "latin-1"
