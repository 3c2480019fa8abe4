"""The commands ``figures`` and ``validate``. Nothing heavy loads until one of them runs."""

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rccscan.cli.outputs import check_output

if TYPE_CHECKING:
    from holoviews import Overlay

FORMATS = ("pdf", "svg", "png", "csv", "html")
OUTPUT = "a page that ends in .html and opens offline, or a folder for one file a figure"


def add_report_commands(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    """Declare both commands. Each names the function that runs it as its ``handler``."""
    paper = command("figures", "draw the paper's figures, as one page or into a folder")
    paper.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=OUTPUT)

    measured = command("validate", "compare the model with published chambers")
    own = "instead, compare with two measured scans of a 1.4 mm double gap: one in the standard gas"
    measured.add_argument("standard", type=Path, nargs="?", help=own)
    measured.add_argument("co2_30", type=Path, nargs="?", help="and one with 30 %% CO2")
    measured.add_argument(
        "--measurements",
        type=Path,
        metavar="FILE.toml",
        help="instead, compare with your own chambers, described as in the docs on validation",
    )
    measured.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help=f"{OUTPUT} (validation.html)"
    )
    for parser, handler in ((paper, figures), (measured, validate)):
        parser.add_argument("--format", choices=FORMATS, help="of the files in a folder (pdf)")
        parser.add_argument("--overwrite", action="store_true", help="replace files that exist")
        parser.set_defaults(handler=handler)


def figures(output: Path, overwrite: bool, format: str | None = None) -> None:
    """Write every figure of the paper."""
    format = _folder_format(output, format, overwrite)
    from rccscan.studies.paper import paper_figures, paper_page

    if format:
        _write_folder(output, paper_figures(), format)
    else:
        _write_page(output, paper_page())


def validate(
    standard: Path | None,
    co2_30: Path | None,
    output: Path | None,
    overwrite: bool,
    format: str | None = None,
    measurements: Path | None = None,
) -> None:
    """Print the comparison with measurements, and write it with its figures."""
    if standard and not co2_30:
        raise ValueError(
            "Give two scans, in the standard gas and with 30 % CO2, or none to compare with the "
            "published chambers."
        )
    if standard and measurements:
        raise ValueError("Give either two scans or --measurements, not both.")
    output = output or Path("validation" if format else "validation.html")
    format = _folder_format(output, format, overwrite)
    from rccscan.execution.cluster import chosen_client
    from rccscan.plots.tables import inert_csv
    from rccscan.readers.hv_scan import read_hv_scan
    from rccscan.studies import score_tables, validation_page
    from rccscan.studies.measurements import double_gap, read_chambers
    from rccscan.studies.scoreboard import published_scoreboard, scoreboard

    paths = {"standard": standard, "co2_30": co2_30}
    scans = {gas: read_hv_scan(path) for gas, path in paths.items() if path}
    own = read_chambers(measurements) if measurements else [double_gap(scans)] if scans else []
    if not own:
        print("Computing the published chambers, which takes about a minute.", flush=True)
    with chosen_client(None) as client:
        board = scoreboard(own, client) if own else published_scoreboard(client)
        if scans:
            figures = validation_page.measured_curves(board, scans)
        else:
            figures = validation_page.predicted_against_measured(board)
    table = score_tables.long_table(board)
    print(score_tables.as_markdown(table))
    if not own:  # last, where a terminal leaves it in sight
        print(score_tables.as_markdown(score_tables.short_table(board)))
    if format:
        _write_text(output / "table.csv", inert_csv(table))
        _write_folder(output, {"": figures}, format)
    else:
        _write_page(output, validation_page.validation_page(board, figures))


def _folder_format(output: Path, format: str | None, overwrite: bool) -> str | None:
    """The format of a folder's files, or None for one page. Refuses, before any work, a bad OUT."""
    suffix = output.suffix.lower()
    if suffix == ".html" and format in (None, "html"):
        check_output(output, (".html",), overwrite)
        return None
    if not output.is_dir() and (suffix[1:] in FORMATS or (suffix and not format)):
        raise ValueError(
            f"{output} must end in .html, for one page. For one file a figure, give a folder, "
            f"such as --output figures --format {format or 'pdf'}."
        )
    format = format or "pdf"
    if not overwrite and any(output.glob(f"[0-9][0-9]-*.{format}")):
        raise ValueError(
            f"{output} holds figures: give --overwrite to replace them, or another name."
        )
    check_output(output / f"any.{format}", (f".{format}",), True)
    return format


def _write_folder(folder: Path, sections: Mapping[str, Sequence["Overlay"]], format: str) -> None:
    from rccscan.plots.contents import axis_labels, title_of
    from rccscan.plots.saving import save

    named = [(heading, figure) for heading, section in sections.items() for figure in section]
    for number, (heading, figure) in enumerate(named, 1):
        (x, y), title = axis_labels(figure), title_of(figure)
        quantity = x if y == "Events" else y
        words = re.findall(r"[a-z0-9]+", f"{heading or title} {quantity.split('[')[0]}".lower())
        titled = figure if title else figure.opts(title=heading, clone=True)
        save(titled, folder / f"{number:02}-{'-'.join(words)}.{format}")
    print(f"Wrote {len(named)} figures into {folder}.")


def _write_page(output: Path, html: str) -> None:
    _write_text(output, html)
    print(f"Wrote {output}.")


def _write_text(output: Path, text: str) -> None:
    from rccscan.storage.files import replacing

    with replacing(output) as draft:
        draft.write_text(text, encoding="utf-8")
