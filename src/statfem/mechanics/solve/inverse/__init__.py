"""Inverses of the tangent: sparse factorisations, and multigrid."""
