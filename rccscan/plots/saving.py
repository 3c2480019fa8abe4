"""Figures as files, with no browser."""

import os
import re
from pathlib import Path
from typing import Any

import holoviews as hv
from bokeh.embed import file_html

from rccscan.plots.tables import csv_text
from rccscan.plots.transforms import with_errors_transformed
from rccscan.storage.files import replacing

MEDIA_TYPES = {
    "html": "text/html",
    "pdf": "application/pdf",
    "svg": "image/svg+xml",
    "png": "image/png",
    "csv": "text/csv",
}


def save(figure: Any, path: str | os.PathLike[str]) -> Path:
    """Write a figure to a file, whose suffix chooses the format.

    HTML is interactive and opens offline. PDF, SVG and PNG are one journal column (86 mm) wide, or
    two for a layout, with the legend below the axes. CSV holds the numbers that are drawn. No
    format needs a browser.

    Parameters
    ----------
    figure
        What a function of `rccscan.plots` or ``.hvplot`` returns, with anything that HoloViews
        does to it: overlays (``*``), layouts (``+``), ``.opts``, ``.redim``, ``.select`` and
        ``.apply.transform``, which errors and bands follow. Only HTML follows the options for
        pixels, the mouse and the legend's place.
    path
        Ends in .html, .pdf, .svg, .png or .csv. Missing folders are made, and an existing file is
        replaced only once the new one is complete.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    ValueError
        If the suffix is unknown, or the figure holds something that the format cannot show.
    TypeError
        If ``figure`` is not a figure.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> from rccscan import Gas, plots
    >>> figure = plots.gas_coefficients(Gas.builtin("standard").to_dataset())
    >>> plots.save(figure, "coefficients.csv").read_text().splitlines()[0]
    'Curve,Field [kV/cm],Coefficient [1/mm]'
    """
    if "://" in os.fspath(path):
        raise ValueError(f"{path} is a URL: give a file on this machine.")
    target = Path(path).expanduser()
    if target.suffix[1:].lower() not in MEDIA_TYPES:
        raise ValueError(f"{target} must end in one of .{', .'.join(MEDIA_TYPES)}.")
    content = to_bytes(figure, target.suffix)
    with replacing(target) as draft:
        draft.write_bytes(content)
    return target


def to_bytes(figure: Any, format: str) -> bytes:
    """The content of the file that `save` would write, for a download or an archive.

    Parameters
    ----------
    figure
        As for `save`.
    format
        "html", "pdf", "svg", "png" or "csv".

    Returns
    -------
    bytes
        Text is in UTF-8.

    Raises
    ------
    ValueError, TypeError
        As for `save`.

    Examples
    --------
    >>> from rccscan import Gas, plots
    >>> plots.to_bytes(plots.cluster_sizes(Gas.builtin("standard").to_dataset()), "pdf")[:4]
    b'%PDF'
    """
    kind = format.lower().removeprefix(".")
    if kind not in MEDIA_TYPES:
        raise ValueError(f"{format!r} is not a format: choose from {', '.join(MEDIA_TYPES)}.")
    if not isinstance(figure, hv.core.Dimensioned):
        raise TypeError(
            f"Expected a figure, not a {type(figure).__name__}: pass what a function of "
            "rccscan.plots returns, such as plots.curves(ds), and join several with +."
        )
    if figure.traverse(specs=[hv.HoloMap]):
        raise ValueError(
            "A HoloMap or DynamicMap has several frames, and a file has one: select a frame, "
            "or put them side by side with .layout()."
        )
    figure = with_errors_transformed(figure)
    if kind == "html":
        html = file_html(hv.render(figure, backend="bokeh"), "inline", "rccscan")
        # Even inline, Panel links to a script of its server that no figure needs.
        return re.sub(
            r'<script[^>]* src="static/extensions/panel/[^>]*></script>', "", html
        ).encode()
    if kind == "csv":
        return csv_text(_panels(figure)).encode()
    from rccscan.plots.printing import printed  # matplotlib is slow to import

    return printed(_panels(figure), kind)


def _panels(figure: Any) -> list[Any]:
    if isinstance(figure, hv.Layout | hv.NdLayout):
        return [panel for part in figure.values() for panel in _panels(part)]
    if not isinstance(figure, hv.Overlay | hv.NdOverlay | hv.Element):
        raise ValueError(f"A {type(figure).__name__} has no single axes: save it as .html.")
    return [figure]
