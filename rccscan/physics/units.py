"""Factors between the units that the model uses."""

from scipy import constants

ELECTRON_CHARGE = constants.e * 1e12  # pC
FC_PER_PC = 1000
MM_PER_CM = 10
UM_PER_MM = 1000
VOLTS_PER_MM = 100  # in one kV/cm
