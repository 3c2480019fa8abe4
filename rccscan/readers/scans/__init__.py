"""The parts of ``read_hv_scan``: one module for each thing that a measured scan holds."""
