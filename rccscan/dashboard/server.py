"""Serving the dashboard, under ``panel serve`` or ``rccscan serve``."""

import argparse
from collections.abc import Sequence
from functools import cache
from html import escape
from pathlib import Path

import panel as pn
from panel.io.resources import get_dist_path

from rccscan.dashboard.app import Dashboard
from rccscan.dashboard.arguments import add_dashboard_arguments
from rccscan.dashboard.launch import Launch

TITLE = "rccscan"
LOOPBACK = "127.0.0.1"

_shared_launch = cache(Launch)


def page(launch: Launch) -> pn.viewable.Viewable:
    """A new visitor's page."""
    # A session that the websocket creates, as after a slow first load, is not told where Panel's
    # own style sheets are, and would link them at a CDN.
    pn.state.curdoc.template_variables.setdefault("dist_url", get_dist_path())
    return Dashboard(launch).page


def page_from_arguments(arguments: Sequence[str]) -> pn.viewable.Viewable:
    """One visitor's page, for a script that ``panel serve`` runs.

    Parameters
    ----------
    arguments
        The words after ``--args``: a saved result or a scan file, and ``--scheduler ADDRESS``.
        Both are optional.

    Returns
    -------
    panel.viewable.Viewable
        The dashboard, or a message if the arguments cannot be used.

    Examples
    --------
    >>> "does not exist" in page_from_arguments(["absent.nc"]).object
    True
    """
    parser = argparse.ArgumentParser(exit_on_error=False, add_help=False)
    add_dashboard_arguments(parser)
    try:
        options, unknown = parser.parse_known_args(arguments)
        if unknown:
            raise ValueError(f"--args takes a FILE and --scheduler ADDRESS, not {unknown[0]!r}.")
        launch = _shared_launch(options.file, options.scheduler)
    except (ValueError, argparse.ArgumentError) as error:
        return pn.pane.HTML(f'<p role="alert">{escape(str(error))}</p>', disable_math=True)
    return page(launch)


def serve_on_loopback(file: Path | None, scheduler: str | None, port: int, show: bool) -> None:
    """Serve the dashboard on this machine only, until the process is stopped."""
    if port > 65535:
        raise ValueError(f"--port {port} is too large: give one up to 65535.")
    launch = Launch(file, scheduler)
    launch.client()
    if file is None:
        launch.computed_opening()
    try:
        pn.serve(
            lambda: page(launch),
            address=LOOPBACK,
            port=port,
            websocket_origin=[f"{LOOPBACK}:{port}", f"localhost:{port}"],
            title=TITLE,
            show=show,
        )
    except OSError as error:
        raise ValueError(
            f"Port {port} cannot be used ({error.strerror}): give another --port."
        ) from error
