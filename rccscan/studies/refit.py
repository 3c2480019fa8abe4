"""Fitting the model's three constants, and the widths of its bands, to the published chambers.

``python -m rccscan.studies.refit`` prints both. With ``--write`` it also replaces the package's
widths. The constants are changed by hand in physics/fitted.py, since they move every result.
"""

import argparse
import json
from importlib.resources import files
from pathlib import Path

from rccscan.analysis.widths import WIDTHS_FILE, Widths
from rccscan.execution.cluster import chosen_client
from rccscan.studies.score_tables import as_markdown, constants_table, short_table
from rccscan.studies.scoreboard import published_scoreboard, widths_of


def write_widths(widths: Widths, path: Path) -> None:
    """Write the widths to three digits."""
    rounded = {name: float(f"{width:.3g}") for name, width in widths._asdict().items()}
    path.write_text(json.dumps(rounded, indent=1, allow_nan=False) + "\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the constants and the bands to chambers.")
    parser.add_argument("--write", action="store_true", help="replace the package's widths")
    write = parser.parse_args().write
    with chosen_client(None) as client:
        board = published_scoreboard(client)
    assert board.fit is not None
    print(as_markdown(constants_table(board.fit)), as_markdown(short_table(board)), sep="\n")
    if write:
        path = Path(str(files("rccscan.analysis") / WIDTHS_FILE))
        write_widths(widths_of(board.table), path)
        print(f"Wrote {path}.")


if __name__ == "__main__":
    main()
