from rccscan.plots.old.bokeh_figure import BokehFigure  # noqa: F401
