"""From a structure and its parameters to displacement and stress."""
