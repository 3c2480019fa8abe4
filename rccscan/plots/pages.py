"""Figures as one HTML page that opens offline."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import holoviews as hv
from bokeh.embed import components
from bokeh.resources import Resources

from rccscan.plots.contents import figure_options

STYLE = (
    "body{font-family:sans-serif;margin:1em 2em;color:#222}"
    "p{max-width:60em}"
    "section{display:flex;flex-wrap:wrap;gap:1em}"
    "table{border-collapse:collapse}"
    "td,th{padding:3px 12px;text-align:left;border-bottom:1px solid #ddd}"
)


def page(
    title: str, introduction: str, sections: Mapping[str, Sequence[Any]], after: str = ""
) -> str:
    """``introduction`` and ``after`` are HTML; all else is text. Empty headings are left out."""
    body = "".join(
        f"{_heading('h2', heading)}<section>{''.join(map(_embedded, section))}</section>"
        for heading, section in sections.items()
    )
    # Not render_js(), which also links to the scripts of Panel's models.
    sources = Resources(mode="inline", components=["bokeh"]).js_raw
    library = "".join(f"<script>{source}</script>" for source in sources)
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        f"<title>{escape(title or 'rccscan')}</title><style>{STYLE}</style>{library}</head>"
        f"<body>{_heading('h1', title)}{introduction}{body}{after}</body></html>"
    )


def _heading(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>" if text else ""


def _embedded(figure: Any) -> str:
    """Each figure is its own document: Bokeh's time for one grows with the square of its size."""
    size = (
        {} if "frame_width" in figure_options(figure) else {"frame_width": 420, "frame_height": 280}
    )
    sized = figure.opts(backend="bokeh", clone=True, **size)
    script, place = components(hv.render(sized, backend="bokeh"))
    return place + script
