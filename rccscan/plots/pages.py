"""Figures as one HTML page that opens offline."""

from collections.abc import Mapping, Sequence
from html import escape

import holoviews as hv
from bokeh.embed import components
from bokeh.resources import Resources

STYLE = (
    "body{font-family:sans-serif;margin:1em 2em}"
    "section{display:flex;flex-wrap:wrap;gap:1em}"
    "td,th{padding:2px 12px;text-align:right}"
)


def page(title: str, introduction: str, sections: Mapping[str, Sequence[hv.Overlay]]) -> str:
    """``introduction`` is HTML; all else is text."""
    figures = [hv.render(figure) for section in sections.values() for figure in section]
    script, divs = components(figures)
    places = iter(divs)
    body = "".join(
        f"<h2>{escape(heading)}</h2><section>{''.join(next(places) for _ in section)}</section>"
        for heading, section in sections.items()
    )
    # Not render_js(), which also links to the scripts of Panel's models.
    sources = Resources(mode="inline", components=["bokeh"]).js_raw
    library = "".join(f"<script>{source}</script>" for source in sources)
    return (
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        f"<style>{STYLE}</style>{library}</head>"
        f"<body><h1>{escape(title)}</h1>{introduction}{body}{script}</body></html>"
    )
