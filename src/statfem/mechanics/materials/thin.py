"""A linear material as a truss, beam or shell meets it: along its own axes, and free to contract across it."""

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.materials.material import Material, Properties
from statfem.mesh.members import BEAM, SHELL, TRUSS, Members, is_parallel, surface_axes


def member_compliance(
    law: Material, properties: Properties, axes: Array | None, members: Members
) -> tuple[Array, Array]:
    """As a shape (member or 1, sample, 6, 6) over a modulus (member, sample, 1, 1), so that a field of an isotropic
    modulus costs no inversion by member. `axes` are the material's; a shell projects the first onto itself."""
    if law.poisson is not None:
        ratio = law.poisson(properties)
        ratio = ratio[:1] if (ratio == ratio[:1]).all() else ratio
        shape = np.linalg.inv(law.moduli({"E": np.ones(ratio.shape), "nu": ratio}, None))
        return shape, law.young(properties)[..., None, None]
    if axes is not None:
        axes = np.where(np.isnan(axes), members.axes, axes)
        flat, normals = members.profile < 0, members.axes[members.profile < 0, 2]
        first = np.where(is_parallel(axes[flat, 0], normals)[:, None], axes[flat, 1], axes[flat, 0])
        axes[flat] = surface_axes(normals, first)
        axes = axes @ members.axes.swapaxes(1, 2)
    return np.linalg.inv(law.moduli(properties, axes)), np.ones(1)


def reduced_moduli(compliance: Array, form: str) -> Array:
    """A line leaves out what couples its stretch and its shears."""
    moduli = np.zeros(compliance.shape)
    for own in {SHELL: ([0, 1, 3], [4, 5]), BEAM: ([0], [3], [5]), TRUSS: ([0],)}[form]:
        rows = np.array(own)[:, None]
        moduli[..., rows, own] = np.linalg.inv(compliance[..., rows, own])
    return moduli
