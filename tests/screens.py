"""What the dashboard would show for a link, without a browser."""

import re
from functools import cache

from rccscan.dashboard import link
from rccscan.dashboard.code import Program
from rccscan.dashboard.computer import Computer
from rccscan.dashboard.controls.fields import parse
from rccscan.dashboard.launch import Launch
from rccscan.dashboard.selection import Selection
from rccscan.dashboard.state import State
from rccscan.dashboard.study import TARGET, computed_study, target_of
from rccscan.dashboard.views import screen_of
from rccscan.dashboard.views.base import Context
from rccscan.errors import collected_warnings


@cache
def launch():
    return Launch(None, None)


@cache
def computer(client):
    return Computer(lambda: client)


def state_at(query=""):
    state = State(dict(launch().entries), {}, dict(launch().gases))
    assert link.follow(state, link.understood(parse(query), launch()), is_saved=False) == ""
    return state


def context_of(state, client):
    target = target_of(TARGET.text_in(state.choices))
    study = computed_study(state.entries, state.gases, target, computer(client))
    selection, fit = Selection(study, state.choices), state.calibration
    return Context(selection, computer(client), Program(selection, fit), state.measured, fit)


def screen_at(where, client):
    """The screen of a query or a state, and its notes."""
    state = state_at(where) if isinstance(where, str) else where
    with collected_warnings() as notes:
        return screen_of(context_of(state, client)), notes


def cells_of(content):
    """Each row's cells, by its name and their keys."""
    table = content.table
    return {row.name: dict(zip(table.columns, row.cells, strict=False)) for row in table.rows}


def numbers_in(text):
    return [float(number) for number in re.findall(r"(?<![\w.])\d+\.?\d*(?:e[-+]?\d+)?", text)]
