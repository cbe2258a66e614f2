"""Meshes, tables and results as other programs write them."""
