"""The ``rccscan`` command's arguments. Nothing heavy loads until a command runs."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from rccscan.cli.reports import add_report_commands
from rccscan.cli.terminal import allow_any_character, say, warnings_as_lines
from rccscan.dashboard.arguments import add_dashboard_arguments
from rccscan.errors import ClusterError
from rccscan.storage.paths import refuse_url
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

    run = command("run", "compute the scan that a Python file declares")
    run.add_argument(
        "file", type=Path, metavar="FILE.py", help="a Python file that defines scan = Scan(...)"
    )
    run.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT",
        help="a .nc or .csv file, or a .zarr store, which resumes when you run the command again",
    )
    existing = run.add_mutually_exclusive_group()
    existing.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")
    existing.add_argument(
        "--extend",
        action="store_true",
        help="add the scan's new points to a .zarr store that holds a part of it",
    )
    cluster = run.add_mutually_exclusive_group()
    cluster.add_argument(
        "--scheduler", metavar="ADDRESS", help="compute on a running dask cluster (tcp://host:8786)"
    )
    cluster.add_argument(
        "--workers", type=_count, metavar="N", help="local processes (default: one for each core)"
    )

    info = command("info", "show the scan of a saved result, and how much of it is done")
    info.add_argument(
        "result", type=Path, metavar="OUT", help="a .zarr store, or a .nc or .csv file"
    )

    serve = command("serve", "start the dashboard")
    add_dashboard_arguments(serve)
    serve.add_argument(
        "--port", type=_count, default=5006, help="the port to listen on (default: 5006)"
    )
    serve.add_argument("--show", action="store_true", help="open it in a browser")

    add_report_commands(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``rccscan`` command.

    Parameters
    ----------
    argv
        The words after ``rccscan``. By default, those of the command line.

    Returns
    -------
    int
        The exit code: 0, or 1 after a mistake, which is told in one line, or 130 after Ctrl-C.

    Raises
    ------
    SystemExit
        With 2 for bad arguments, and with 0 after ``--help`` or ``--version``.

    Examples
    --------
    >>> from rccscan.cli import main
    >>> main(["info", "missing.nc"])
    1
    """
    allow_any_character()
    options = vars(_parser().parse_args(argv))
    try:
        for value in options.values():
            if isinstance(value, Path):
                refuse_url(value)
        from rccscan.cli import commands

        with warnings_as_lines():
            name = options.pop("command")
            handler = options.pop("handler", None) or getattr(commands, name)
            handler(**options)
    except KeyboardInterrupt:
        say("interrupted", "a .zarr output keeps what is done, and resumes when run again.")
        return INTERRUPTED
    except BrokenPipeError:  # as after `rccscan info a.nc | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say("error", f"{where}{error.strerror or error}")
        return 1
    except (ValueError, ClusterError) as error:
        say("error", error)
        return 1
    return 0
