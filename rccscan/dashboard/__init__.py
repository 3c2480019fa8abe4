"""The Panel dashboard. It has no physics of its own."""
