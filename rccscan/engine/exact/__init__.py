"""The observables without events, from the law of an event's charge.

On one path that charge is compound Poisson. ``chambers`` lays the law of one cluster on a
``lattice``, ``laws`` compounds it by Fourier and Laplace transforms over all ``paths``, and
``refinement`` refines the lattice until the result stands still. docs/model.md has the formulas.
"""

from rccscan.engine.exact.refinement import efficiencies, observables

__all__ = ["efficiencies", "observables"]
