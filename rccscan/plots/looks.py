from rccscan.plots.old.looks import BLACK, COLOURS, Look  # noqa: F401
