"""Factors between the units that the model uses."""

from scipy import constants

AMPERES_PER_NA = 1e-9
ELECTRON_CHARGE = constants.e * 1e12  # pC
FC_PER_PC = 1000
MM_PER_CM = 10
PA_PER_NA = 1000
UA_PER_MA = 1000
UM_PER_MM = 1000
VOLTS_PER_MM = 100  # in one kV/cm
