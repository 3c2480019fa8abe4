"""The avalanche model, on numpy arrays. Lengths are in mm, fields in kV/cm, charges in pC."""
