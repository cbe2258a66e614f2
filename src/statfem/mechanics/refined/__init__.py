"""The same structure on a richer mesh."""
