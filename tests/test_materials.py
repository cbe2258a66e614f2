"""Stresses against their energies, and tangents against finite differences, in every analysis."""

import numpy as np
import pytest
from helpers import distorted, unit_mesh
from scipy.optimize import minimize_scalar

from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.elements.analyses import ANALYSES
from statfem.mechanics.elements.assembly import Assembly
from statfem.mechanics.materials.catalogue import MATERIALS

LAME, SHEAR = 1.3, 0.7


def hooke_energy(strain):
    return LAME / 2 * np.trace(strain) ** 2 + SHEAR * np.sum(strain**2)


def neo_hookean_energy(f):
    j = np.linalg.det(f)
    return SHEAR / 2 * (j ** (-2 / 3) * np.sum(f**2) - 3) + (LAME + 2 * SHEAR / 3) / 2 * (j - 1) ** 2


ENERGIES = {
    "linear_elastic": lambda f: hooke_energy((f + f.T) / 2 - np.eye(3)),
    "st_venant_kirchhoff": lambda f: hooke_energy((f.T @ f - np.eye(3)) / 2),
    "neo_hookean": neo_hookean_energy,
}


def assembly_for(material, analysis):
    mesh = distorted(unit_mesh(("line", "quad", "tetra")[ANALYSES[analysis].dimension - 1]))
    return Assembly(mesh, analysis, material, np.ones(mesh.cell_count)), np.tile([LAME, SHEAR], (mesh.cell_count, 1))


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("material", MATERIALS)
def test_stress_is_the_derivative_of_the_relaxed_energy(material, analysis):
    assembly, lame = assembly_for(material, analysis)
    size, unloaded = ANALYSES[analysis].dimension, ANALYSES[analysis].unloaded_axes
    gradient = 0.12 * np.random.default_rng(0).standard_normal((size, size)) + 0.1 * np.eye(size)

    def energy(h):
        f, lateral = np.eye(3) + np.pad(h, (0, 3 - size)), np.diag(np.arange(3) >= 3 - unloaded)
        options = {"bounds": (-0.6, 0.6), "options": {"xatol": 1e-10}}
        return minimize_scalar(lambda strain: ENERGIES[material](f + strain * lateral), **options).fun

    step = np.random.default_rng(1).standard_normal((size, size))
    force = assembly.force((assembly.mesh.points @ gradient.T).ravel(), lame)
    work = force @ (assembly.mesh.points @ step.T).ravel()
    assert work == pytest.approx((energy(gradient + 1e-5 * step) - energy(gradient - 1e-5 * step)) / 2e-5, rel=1e-6)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("material", MATERIALS)
def test_tangent_and_lanes_agree_with_single_forces(material, analysis):
    assembly, lame = assembly_for(material, analysis)
    random = np.random.default_rng(2)
    states = 0.02 * random.standard_normal((assembly.mesh.points.size, LANES))
    u, step = states[:, 0].copy(), random.standard_normal(len(states))
    difference = (assembly.force(u + 1e-6 * step, lame) - assembly.force(u - 1e-6 * step, lame)) / 2e-6
    np.testing.assert_allclose(assembly.tangent(u, lame) @ step, difference, atol=1e-7)
    together = assembly.force(states, lame[..., None] * np.arange(1.0, LANES + 1))
    for lane in range(LANES):
        np.testing.assert_allclose(
            together[:, lane], assembly.force(states[:, lane].copy(), lame * (lane + 1)), atol=1e-12
        )


@pytest.mark.parametrize("material", MATERIALS)
def test_tiny_strains_keep_their_digits(material):
    assembly, lame = assembly_for(material, "plane_stress")
    u = np.random.default_rng(3).standard_normal(assembly.mesh.points.size)
    linear = assembly_for("linear_elastic", "plane_stress")[0].force(u, lame)
    np.testing.assert_allclose(assembly.force(1e-13 * u, lame) * 1e13, linear, atol=1e-9)
