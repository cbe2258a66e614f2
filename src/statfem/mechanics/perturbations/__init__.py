"""Small errors of a structure, each solved with the tangent at its nominal solution."""
