"""Declaring a grid of operating points, computing it on dask, and keeping the result."""
