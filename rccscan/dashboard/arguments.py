"""The options that ``rccscan serve`` and ``panel serve --args`` have in common."""

import argparse
from pathlib import Path


def add_dashboard_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a result (.nc, .zarr) or a scan (.py)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="compute on this dask cluster")
