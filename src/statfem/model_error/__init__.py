"""The ways in which a model may be wrong, as modes with a displacement and a stress."""
