"""A scan's parameters and observables, each described once, and their labels."""
