"""The text and the code of the docs' pages."""

import re

from support import ROOT


def prose(page):
    return " ".join((ROOT / page).read_text("utf-8").split())


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def run(page):
    """The names that a page's blocks of Python define, when run in the current folder."""
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    return names
