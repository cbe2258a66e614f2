"""Studies of whether the intervals hold. Every one runs the default settings."""
