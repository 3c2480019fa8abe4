"""The earlier charts, until their last callers have moved."""
