"""The description of one control. The templates draw it, and links are checked against it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import parse_qs, urlencode

Value = str | list[str]
Values = dict[str, Value]
Query = dict[str, list[str]]

ON, OFF = "True", "False"  # the values of a switch
LONGEST_TEXT = 5000
FOREIGN_KEYS = ("bokeh-", "utm_")  # what Bokeh and mailers add to a URL


@dataclass(frozen=True)
class Field:
    """One control. Its value is a text, or a list of texts for a row of tick boxes.

    Parameters
    ----------
    key
        Its name in the page and in links.
    options
        The values that can be chosen, each with its label.
    unused
        Why the control does not apply at present. It is then greyed.
    details
        Small print under some of the options.
    """

    key: str
    label: str
    kind: Literal["text", "select", "ticks", "radio", "switch"] = "text"
    options: Mapping[str, str] = field(default_factory=dict)
    default: Value = ""
    help: str = ""
    placeholder: str = ""
    unused: str = ""
    narrow: bool = False
    is_hidden: bool = False
    details: Mapping[str, str] = field(default_factory=dict)

    def checked(self, given: str | Sequence[str]) -> Value:
        """``given`` as this control's value. Raises ValueError if it cannot take it."""
        texts = [given] if isinstance(given, str) else list(given)
        if self.kind == "ticks":
            wanted = list(dict.fromkeys(filter(None, texts)))
        else:
            wanted = texts[-1:] or [""]
        if self.kind == "text":
            if len(wanted[0]) > LONGEST_TEXT:
                raise ValueError("it is too long")
            return wanted[0]
        known = [ON, OFF] if self.kind == "switch" else list(self.options)
        if any(text not in known for text in wanted):
            offered = [self.options.get(value, value) for value in known[:12]]
            raise ValueError(f"choose from {', '.join(offered)}")
        return wanted if self.kind == "ticks" else wanted[0]

    def value_in(self, values: Mapping[str, Value]) -> Value:
        """This control's value among ``values``, or its default if it has no valid one."""
        try:
            return self.checked(values[self.key])
        except (KeyError, ValueError):
            return self.default

    def text_in(self, values: Mapping[str, Value]) -> str:
        """``value_in``, for a control that has one value."""
        return str(self.value_in(values))


def query_of(values: Mapping[str, Value]) -> str:
    """The end of a URL that holds ``values``."""
    text = urlencode({key: "" if v == [] else v for key, v in values.items()}, doseq=True)
    return f"?{text}" if text else ""


def parse(query: str) -> Query:
    """The inverse of ``query_of``, with a list of texts for each key."""
    found = parse_qs(query.removeprefix("?"), keep_blank_values=True)
    return {key: texts for key, texts in found.items() if not key.startswith(FOREIGN_KEYS)}


def values_for(fields: Iterable[Field], query: Query) -> tuple[Values, list[str]]:
    """The values in ``query`` that the controls can take, and a message for each other one."""
    values, problems = {}, []
    for control in (control for control in fields if control.key in query):
        given = query[control.key]
        try:
            values[control.key] = control.checked(given)
        except ValueError as error:
            text = ", ".join(given[0 if control.kind == "ticks" else -1 :])[:80]
            problems.append(f"{control.label}: the link's {text!r} is ignored: {error}.")
    return values, list(dict.fromkeys(problems))


class FieldError(ValueError):
    """What was entered in the control ``key`` cannot be used."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key
