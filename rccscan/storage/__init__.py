"""Stores and saved results, of this release and of earlier ones."""
