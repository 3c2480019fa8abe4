"""The page's settings in its URL. Whatever comes from there is checked before it is used."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qs, urlencode

import panel as pn

LONGEST_VALUE = 5000


def chosen(widgets: Mapping[str, Any]) -> dict[str, Any]:
    """The widgets' values, but for those of a list of options that is at its first."""
    return {
        key: widget.value
        for key, widget in widgets.items()
        if widget.value is not None and [widget.value] != getattr(widget, "values", [])[:1]
    }


def query_of(values: Mapping[str, Any]) -> str:
    return "?" + urlencode({key: "" if v == [] else v for key, v in values.items()}, doseq=True)


def parse(query: str) -> dict[str, list[str]]:
    return parse_qs(query.removeprefix("?"), keep_blank_values=True)


def values_for(
    widgets: Mapping[str, Any], query: Mapping[str, list[str]]
) -> tuple[dict[str, Any], list[str]]:
    """The values in ``query`` that the widgets can take, and a message for each other one."""
    values, problems = {}, []
    for key in widgets.keys() & query.keys():
        try:
            values[key] = _checked(widgets[key], query[key])
        except ValueError as error:
            problems.append(f"The link's {key}={', '.join(query[key])[:80]!r} is ignored: {error}.")
    return values, sorted(problems)


def _checked(widget: Any, texts: list[str]) -> Any:
    text = texts[-1]
    if isinstance(widget, pn.widgets.TextInput):
        if len(text) > LONGEST_VALUE:
            raise ValueError("it is too long")
        return text
    if isinstance(widget, pn.widgets.FloatInput):
        if not (text.replace(".", "", 1).isdecimal() and widget.start <= float(text) <= widget.end):
            raise ValueError(f"give {widget.start} to {widget.end}")
        return float(text)
    options = [True, False] if isinstance(widget, pn.widgets.Checkbox) else widget.values
    known = {str(option): option for option in options}
    several = isinstance(widget.value, list)
    wanted = list(dict.fromkeys(filter(None, texts))) if several else [text]
    if any(item not in known for item in wanted):
        raise ValueError(f"choose from {', '.join(list(known)[:12])}")
    return [known[item] for item in wanted] if several else known[text]
