"""The units in which files give an electric field."""

# In kV/cm, by their spelling in lower case.
FIELD_UNITS = {
    "kv/cm": 1.0,
    "v/cm": 0.001,
    "kv/mm": 10.0,
    "v/mm": 0.01,
    "kv/m": 0.01,
    "v/m": 1e-5,
    "mv/m": 10.0,  # megavolts: no gas multiplies at millivolts per metre
    "v/um": 10.0,
}
