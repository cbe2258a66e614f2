"""Forces, stresses and tangents of the mesh's cells."""
