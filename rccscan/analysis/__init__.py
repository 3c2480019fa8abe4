"""The numbers that are quoted from efficiency curves, simulated or measured."""
