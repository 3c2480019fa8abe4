"""A grid in words, for terminals and notebooks."""

import textwrap
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from rccscan.grid.grid import Grid
from rccscan.grid.kinds import Parameter
from rccscan.grid.parameters import PARAMETERS
from rccscan.physics.gas import Gas

LISTED_VALUES = 6


def spell(value: Any) -> str:
    """One value of a parameter, as a person would write it."""
    if isinstance(value, Gas):
        return value.name
    if isinstance(value, float):
        return "planar" if np.isinf(value) else f"{value:.12g}"
    return str(value)


def with_unit(name: str, text: str) -> str:
    unit = PARAMETERS[name].unit if name in PARAMETERS else ""
    return text if text == "planar" or not unit else f"{text} {unit}"


def _sections(grid: Grid) -> dict[str, list[tuple[str, str]]]:
    def listing(name: str) -> str:
        values = grid.values[name]
        if len(values) > LISTED_VALUES:
            values = np.array([*values[:2].tolist(), "...", values[-1:].item()], dtype=object)
        unit = f" [{PARAMETERS[name].unit}]" if PARAMETERS[name].unit else ""
        return ", ".join(map(spell, values.tolist())) + unit

    fixed = {name: values.item() for name, values in grid.values.items() if name not in grid.dims}
    return {
        "Dimensions": [(f"{name} ({size:,})", listing(name)) for name, size in grid.sizes.items()],
        "Fixed": [(name, with_unit(name, spell(value))) for name, value in fixed.items()],
        "Settings": [(name, str(value)) for name, value in grid.setting_values.items()],
    }


def _heading(grid: Grid) -> str:
    return f"Scan of {grid.size:,} point{'s' * (grid.size != 1)}"


def as_text(grid: Grid) -> str:
    lines = [_heading(grid)]
    for title, rows in _sections(grid).items():
        lines += [f"{title}:"] * bool(rows) + [f"  {name:<24}{text}" for name, text in rows]
    return "\n".join(lines)


def as_html(grid: Grid) -> str:
    left = 'style="text-align:left"'
    body = ""
    for title, rows in _sections(grid).items():
        body += f'<tr><th {left} colspan="2">{title}</th></tr>' * bool(rows)
        for name, text in rows:
            body += f"<tr><td {left}>{escape(name)}</td><td {left}>{escape(text)}</td></tr>"
    return f"<table><caption {left}><b>{_heading(grid)}</b></caption>{body}</table>"


def as_docstring(described: Iterable[Parameter]) -> str:
    """The Parameters section of a numpy-style docstring."""
    lines = ["Parameters", "----------"]
    for about in described:
        default = f"{about.default:g}" if isinstance(about.default, float) else repr(about.default)
        lines.append(
            f"{about.name} : {'optional' if about.default is None else f'default {default}'}"
        )
        text = f"{about.meaning} It takes {about.allowed}."
        lines += textwrap.wrap(text, 96, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)
