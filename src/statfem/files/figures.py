"""The names of the figures of section forces, which the workflow plans and the report shows."""

from collections.abc import Collection

from statfem.mesh.members import BEAM, SHELL, TRUSS

FORCE_FIGURES = {"line_forces": {TRUSS, BEAM}, "beam_forces": {BEAM}, "shell_forces": {SHELL}}  # with what needs each


def force_figures(forms: Collection[str]) -> list[str]:
    """For a mesh whose blocks have these forms."""
    return [name for name, needs in FORCE_FIGURES.items() if needs & set(forms)]
