"""Rewrites the tables of reference.md from the package's own descriptions."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from rccscan.analysis.sigmoid import RESULTS
from rccscan.grid import variables
from rccscan.grid.labels import GAS_COORDINATES
from rccscan.grid.parameters import PARAMETERS, SETTINGS, Parameter
from rccscan.grid.realistic import ELECTRODES, MODEL, READOUTS

PAGE = Path(__file__).with_name("reference.md")


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def _literal(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(value)


def _parameters(described: Mapping[str, Parameter]) -> str:
    rows = [
        (
            f"`{p.name}`",
            "" if p.default is None else f"`{_literal(p.default)}`",
            p.allowed,
            p.meaning,
        )
        for p in described.values()
    ]
    return _table(["Name", "Default", "Allowed", "Meaning"], rows)


def _variables(described: Mapping[str, variables.Variable]) -> str:
    rows = [
        (
            f"`{name}`" + ", `…_error`" * (f"{name}_error" in described),
            about.unit,
            about.meaning + f". Only with `{about.needs}`" * bool(about.needs),
        )
        for name, about in described.items()
        if not name.endswith("_error")
    ]
    return _table(["Name", "Unit", "Meaning"], rows)


def _realistic() -> str:
    choices = {"Any": MODEL}
    for keyword, kinds in {"readout": READOUTS, "electrodes": ELECTRODES}.items():
        choices |= {f'`{keyword}="{kind}"`': defaults for kind, defaults in kinds.items()}
    rows = [
        (choice, ", ".join(f"`{name}={_literal(value)}`" for name, value in defaults.items()))
        for choice, defaults in choices.items()
    ]
    return _table(["Choice", "Defaults"], rows)


def refreshed() -> str:
    causes = variables.STATUS_CAUSES.items()
    tables = {
        "parameters": _parameters(PARAMETERS),
        "settings": _parameters(SETTINGS),
        "realistic": _realistic(),
        "observables": _variables(variables.OBSERVABLES),
        "gas": _variables(GAS_COORDINATES),
        "events": _variables(variables.EVENTS),
        "signal": _variables(variables.SIGNAL),
        "profile": _variables(variables.PROFILE),
        "working_point": _variables(RESULTS),
        "status": _table(
            ["`status`", "Why the points are NaN, and what to do"],
            [
                (f"{flag.value} `{flag.name.lower()}`", cause[0].upper() + cause[1:])
                for flag, cause in causes
            ],
        ),
    }
    marked = r"(<!-- table: (\w+) -->\n)(?:\|.*\n)*"
    return re.sub(marked, lambda mark: mark[1] + tables[mark[2]], PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(refreshed(), "utf-8")
