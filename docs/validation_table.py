"""Rewrites the tables of validation.md, and redraws its picture."""

import re
from pathlib import Path

import holoviews as hv

from rccscan import plots
from rccscan.execution.cluster import local_client
from rccscan.studies import score_tables
from rccscan.studies.scoreboard import published_scoreboard
from rccscan.studies.validation_page import predicted_against_measured

PAGE = Path(__file__).with_name("validation.md")


def refreshed(board):
    """The page's text, with the tables of this scoreboard."""
    tables = {
        "short": score_tables.short_table(board),
        "long": score_tables.long_table(board),
        "constants": score_tables.constants_table(board.fit),
        "sources": score_tables.sources_table(board.chambers),
    }
    text = PAGE.read_text("utf-8")
    for name, table in tables.items():
        markdown = re.sub("-{3,}", "---", re.sub(" +", " ", score_tables.as_markdown(table)))
        text = re.sub(rf"(?<=<!-- table: {name} -->\n\n)(\|.*\n)*", markdown, text)
    return text


if __name__ == "__main__":
    with local_client() as client:
        board = published_scoreboard(client)
    PAGE.write_text(refreshed(board), "utf-8")
    figure = hv.Layout(predicted_against_measured(board))
    plots.save(figure, PAGE.parent / "pictures" / "validation.png")
