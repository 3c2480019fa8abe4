"""The three constants that are fitted to measured chambers. docs/validation.md has the fit."""

STRIP_SHARE = 0.2  # of the induced charge, that reaches one strip's discriminator
GAMMA_IONISATION = 1.7  # what a gamma hit leaves in its gap, over a muon at right angles
HFO_FIELD_SHIFT = 0.10  # α and η are those at the field E exp(shift × the fraction of HFO)
