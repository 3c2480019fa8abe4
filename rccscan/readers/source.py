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
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x1f]")


class Source(NamedTuple):
    """A file's name and content. The readers take one in place of a path."""

    name: str
    data: bytes

    def error(
        self, problem: str, advice: str = "", keyword: str | None = None, options: Iterable[str] = ()
    ) -> ReadError:
        """The error that refuses this file. Only the ``advice`` may name Python keywords."""
        return ReadError(
            f"{self.name}: {problem} {advice}".rstrip(),
            problem=problem[:1].upper() + problem[1:],
            keyword=keyword,
            options=options,
        )

    def text(self) -> str:
        """The content, with newlines as ``\\n``."""
        try:
            text = self.data.decode(_encoding(self.data))
        except UnicodeDecodeError as error:
            raise self.error("its text is truncated or damaged. Save it again.") from error
        text = text.replace("\ufeff", "").rstrip("\x1a")  # the end mark of DOS
        if CONTROL_CHARACTERS.search(text):
            raise self.error("it is binary, not text. Save it as CSV, plain text or xlsx.")
        return re.sub(r"\r*\n|\r", "\n", text)


PathOrSource = str | os.PathLike[str] | Source


def load(path: PathOrSource, most_megabytes: int) -> Source:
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
            f"it is larger than the limit of {most_megabytes} MB. Keep only the table."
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
