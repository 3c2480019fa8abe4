"""Finished studies: the paper's figures, and the comparison with measurements."""
