"""The observables without events, from the law of an event's charge.

On one path that charge is compound Poisson. ``lattice`` lays the law of one cluster on a lattice,
``paths`` integrates over the tracks, ``laws`` compounds them by Fourier and Laplace transforms, and
``refinement`` refines the lattice until the result stands still. docs/model.md has the formulas.
"""

from rccscan.engine.exact.refinement import efficiencies, observables

__all__ = ["efficiencies", "observables"]
