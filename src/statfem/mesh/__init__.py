"""Cells, meshes, and finding places on them."""
