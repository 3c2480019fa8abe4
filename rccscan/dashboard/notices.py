"""Errors and warnings on the page, in words rather than in Python's names."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from rccscan.dashboard.controls.fields import FieldError
from rccscan.dashboard.controls.form import COMPONENTS
from rccscan.grid.parameters import PARAMETERS, SETTINGS
from rccscan.grid.variables import OBSERVABLES, VOLTAGES

LONGEST = 700  # characters
WORDS = {
    **{name: about.label.lower() for name, about in (VOLTAGES | OBSERVABLES).items()},
    **{name: about.label.lower() for name, about in (PARAMETERS | SETTINGS).items()},
    "hv": "voltage",
    "field": "field",
    "n_events": "the number of events",
    "n_steps": "the number of steps",
    "n_gaps": "the number of gaps",
    "n_layers": "the number of layers",
    "clusters_per_mm": "clusters per mm",
    "cluster_sizes": "cluster sizes",
    "drift_velocity": "drift velocity",
    "correct_to": "the correction",
    "plateau_factor": "plateau factor",
    **{component: component for component in COMPONENTS},
    "co2_30": "30 % CO2",
    "NaN": "no number",
}
PHRASES = {
    "inf (planar)": "planar",
    "polarity='negative'": "its tick boxes",
    "add fluctuations=True": "turn them on under Numerics",
    "=True": " on",
    "=False": " off",
}
# What a user wrote is left alone: it stands in quotes, or is the name of a file.
USERS_TEXT = r"""(?<!\w)'[^']*'|"[^"]*"|\S+\.(?:[a-z]{2,4})\b(?![(=])"""
NAME = re.compile(rf"\b({'|'.join(WORDS)})\b(=(?=[^\s.,]))?")
NAME_IN_BRACKETS = re.compile(rf" \((?:gwp|{'|'.join([*PARAMETERS, *OBSERVABLES, *VOLTAGES])})\)")
CODE = re.compile(r"\w=|\w\(|keyword")


class Notice(NamedTuple):
    kind: str  # "error" or "note"
    text: str


def in_words(message: str, file_names: Collection[str] = ()) -> str:
    """A message of the library for someone who writes no Python.

    Names become the page's words, and advice that only a program can follow is left out.
    The ``file_names`` stay as they are, whatever they are made of.

    Examples
    --------
    >>> in_words("n_steps=5 is too coarse. Use scan.replace(n_steps=50).")
    'The number of steps 5 is too coarse.'
    """
    names = [rf"(?<!\w){re.escape(name)}(?!\w)" for name in sorted(file_names, key=len)[::-1]]
    for phrase, words in PHRASES.items():
        message = message.replace(phrase, words)
    parts = re.split(f"({'|'.join([*names, USERS_TEXT])})", message)
    quoted = iter(parts[1::2])
    ours = NAME_IN_BRACKETS.sub("", "\0".join(parts[::2]))
    ours = NAME.sub(lambda name: WORDS[name[1]] + " " * bool(name[2]), ours)
    sentences = []
    for sentence in re.split(r"(?<=[.?])\s+", ours):
        kept = ""
        for clause in re.split(r"(?=[:;] |, (?:or|as) )", sentence):
            is_code = CODE.search(clause)
            restored = re.sub("\0", lambda _: next(quoted, ""), clause)
            kept += "" if is_code else restored
        if kept := kept.lstrip(":;, "):
            first = kept[0] if sentence.startswith("\0") else kept[0].upper()
            sentences.append(first + kept[1:] + "." * (kept[-1] not in ".?"))
    return " ".join(sentences) or message


class Notices:
    """The messages on a page. Each source of messages replaces only its own."""

    def __init__(self, file_names: Callable[[], Collection[str]]) -> None:
        self._file_names = file_names
        self._by_source: dict[str, list[Notice]] = {}
        self._at_fault: dict[str, str] = {}

    def set(
        self, source: str, error: Exception | str | None = None, notes: Sequence[str] = ()
    ) -> None:
        """Replace the messages of ``source``. With none given, they are removed."""
        texts = [("error", str(error))] * bool(error) + [("note", note) for note in notes]
        names = self._file_names()
        self._by_source[source] = [Notice(kind, in_words(text, names)) for kind, text in texts]
        self._at_fault[source] = error.key if isinstance(error, FieldError) else ""

    def clear(self, *beginnings: str) -> None:
        """Remove the messages of the sources whose names begin so."""
        for source in [source for source in self._by_source if source.startswith(beginnings)]:
            self.set(source)

    def has_error(self, source: str) -> bool:
        """Whether ``source`` last reported an error."""
        return any(notice.kind == "error" for notice in self._by_source.get(source, []))

    @property
    def fields_at_fault(self) -> list[str]:
        """The keys of the controls that the errors are about."""
        return list(filter(None, self._at_fault.values()))

    def __iter__(self) -> Iterator[Notice]:
        distinct = dict.fromkeys(n for kept in self._by_source.values() for n in kept)
        for kind, text in sorted(distinct, key=lambda notice: notice.kind):
            yield Notice(kind, text[:LONGEST] + "…" * (len(text) > LONGEST))
