"""The ``rccscan`` command's arguments. Nothing heavy loads until a command runs."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from rccscan.cli.reports import add_report_commands
from rccscan.dashboard.arguments import add_dashboard_arguments
from rccscan.errors import ClusterError
from rccscan.version import __version__

INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rccscan: error: {message} (see {self.prog} --help)\n")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="rccscan", description="Efficiency and charge scans of RPCs and RCCs.")
    parser.add_argument("--version", action="version", version=f"rccscan {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose)

    def output(of: argparse.ArgumentParser, kinds: str) -> None:
        of.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=kinds)
        of.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")

    run = command("run", "compute the scan that a Python file declares")
    run.add_argument("file", type=Path, metavar="FILE.py", help="defines scan = Scan(...)")
    output(run, ".zarr (resumes when run again), .nc or .csv")
    cluster = run.add_mutually_exclusive_group()
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="of a running dask cluster")
    cluster.add_argument("--workers", type=_count, metavar="N", help="local processes (one a core)")

    info = command("info", "show a result's grid, its provenance and how much is done")
    info.add_argument("result", type=Path, metavar="OUT", help=".zarr, .nc or .csv")

    serve = command("serve", "start the dashboard")
    add_dashboard_arguments(serve)
    serve.add_argument("--port", type=_count, default=5006, help="(5006)")
    serve.add_argument("--show", action="store_true", help="open it in a browser")

    add_report_commands(command)
    return parser


def _say(kind: str, message: object) -> None:
    print(f"rccscan: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _show_warning(message: object, *_: Any, **__: Any) -> None:
    _say("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(argv))
    try:
        from rccscan.cli import commands

        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            name = options.pop("command")
            handler = options.pop("handler", None) or getattr(commands, name)
            handler(**options)
    except KeyboardInterrupt:
        _say("interrupted", "a .zarr output keeps what is done, and resumes when run again.")
        return INTERRUPTED
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        _say("error", f"{where}{error.strerror or error}")
        return 1
    except (ValueError, ClusterError) as error:
        _say("error", error)
        return 1
    return 0
