"""What the model says: each equation as one short function, in physical units."""
