"""What a visitor types, ticks and uploads, and how it is read."""
