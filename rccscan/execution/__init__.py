"""Computing a grid on a dask cluster."""
