"""The commands ``figures`` and ``validate``. Nothing heavy loads until one of them runs."""

import argparse
from collections.abc import Callable
from pathlib import Path

from rccscan.cli.outputs import check_output


def add_report_commands(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    """Declare both commands. Each names the function that runs it as its ``handler``."""
    paper = command("figures", "write the paper's figures as one page that opens offline")
    measured = command("validate", "compare the model with two measured double-gap scans")
    measured.add_argument("standard", type=Path, help="scan in the standard gas")
    measured.add_argument("co2_30", type=Path, help="scan in the mixture with 30 %% CO2")
    for parser, handler in ((paper, figures), (measured, validate)):
        parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=".html")
        parser.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")
        parser.set_defaults(handler=handler)


def figures(output: Path, overwrite: bool) -> None:
    check_output(output, (".html",), overwrite)
    from rccscan.studies.paper import paper_page

    _write_page(output, paper_page())


def validate(standard: Path, co2_30: Path, output: Path, overwrite: bool) -> None:
    check_output(output, (".html",), overwrite)
    from rccscan.readers.hv_scan import read_hv_scan
    from rccscan.studies.validation import compare_with_measurement
    from rccscan.studies.validation_page import validation_page

    comparison = compare_with_measurement(read_hv_scan(standard), read_hv_scan(co2_30))
    print(f"{comparison.calibration}\n{comparison.table.to_string(index=False)}")
    _write_page(output, validation_page(comparison))


def _write_page(output: Path, html: str) -> None:
    from rccscan.storage import files

    with files.replacing(output) as draft:
        draft.write_text(html, encoding="utf-8")
    print(f"Wrote {output}.")
