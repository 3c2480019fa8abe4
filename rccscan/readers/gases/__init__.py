"""The parts of ``read_gas``: one module for each kind of file."""
