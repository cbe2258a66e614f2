"""Structures that differ from their models in one mechanical way, and how well the update copes."""
