"""Cells, meshes, their generators and readers, and point location."""
