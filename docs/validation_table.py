"""Rewrites the table of validation.md, and redraws its picture."""

import re
from pathlib import Path

from rccscan import plots
from rccscan.studies.comparison import as_markdown, compare_published, table_of

PAGE = Path(__file__).with_name("validation.md")

if __name__ == "__main__":
    studies = compare_published()
    table = re.sub("-{3,}", "---", re.sub(" +", " ", as_markdown(table_of(studies))))
    marked = r"(?<=<!-- table: validation -->\n\n)(\|.*\n)*"
    PAGE.write_text(re.sub(marked, table, PAGE.read_text("utf-8")), "utf-8")
    charts = [chart for study in studies for chart in study.charts]
    plots.save(charts[1:], PAGE.parent / "pictures" / "validation.png")  # four rows of two
