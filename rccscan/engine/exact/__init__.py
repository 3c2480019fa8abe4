"""The observables without events, from the distribution of an event's charge.

On one path that charge is compound Poisson. ``cluster_charges`` puts the distribution of one
cluster's charge on a ``lattice``. ``event_charges`` compounds it over all ``paths``, by Fourier
and Laplace transforms. ``refinement`` doubles the lattice until the result converges.
docs/model.md has the formulas.
"""

from rccscan.engine.exact.refinement import efficiencies, observables, rough_efficiencies

__all__ = ["efficiencies", "observables", "rough_efficiencies"]
