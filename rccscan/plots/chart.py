from rccscan.plots.old.chart import Chart, Series  # noqa: F401
