"""Figures as files, with no browser."""

import os
import re
from pathlib import Path
from typing import Any

from rccscan.plots.old.chart import Chart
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
        What a function of `rccscan.plots` returns, or an overlay (``*``) or a layout (``+``) of
        such figures. HoloViews's Curve, Scatter, Points, ErrorBars, HLine, VLine and Text may be
        overlaid too. HTML follows all ``.opts``. The other formats follow ``title``, ``xlabel``,
        ``ylabel``, ``xlim``, ``ylim``, ``logx``, ``logy`` and ``show_legend``.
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
    charts = list(figure) if isinstance(figure, list | tuple) else [figure]
    if not (charts and all(isinstance(chart, Chart) for chart in charts)):
        import holoviews as hv

        from rccscan.plots.old.recovery import charts_of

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
        if kind == "html":
            return _holoviews_page(figure).encode()
        charts = charts_of(figure)
    if kind == "html":
        from rccscan.plots.old.pages import page

        return page("", "", {"": charts}).encode()
    if kind == "csv":
        from rccscan.plots.old.tables import csv_text

        return csv_text(charts).encode()
    from rccscan.plots.old.printing import printed

    return printed(charts, kind)


def _holoviews_page(figure: Any) -> str:
    import holoviews as hv
    from bokeh.embed import file_html

    html = file_html(hv.render(figure, backend="bokeh"), "inline", "rccscan")
    # Even inline, Panel links to a script of its server that no figure needs.
    return re.sub(r'<script[^>]* src="static/extensions/panel/[^>]*></script>', "", html)
