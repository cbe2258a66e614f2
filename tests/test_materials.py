"""Stresses against their energies, and tangents against finite differences, in every analysis."""

import numpy as np
import pytest
from helpers import ISOTROPIC, distorted, unit_mesh
from scipy.optimize import minimize_scalar

from statfem.fields.dofs import Dofs
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.connections.constraints import Constraints
from statfem.mechanics.elements.analyses import ANALYSES
from statfem.mechanics.elements.assembly import Assembly
from statfem.mechanics.materials.catalogue import MATERIALS
from statfem.mechanics.structure import Group, Region, Structure

LAME, SHEAR = 1.3, 0.7


def hooke_energy(strain):
    return LAME / 2 * np.trace(strain) ** 2 + SHEAR * np.sum(strain**2)


def neo_hookean_energy(f):
    j = np.linalg.det(f)
    return SHEAR / 2 * (j ** (-2 / 3) * np.sum(f**2) - 3) + (LAME + 2 * SHEAR / 3) / 2 * (j - 1) ** 2


def rubber_energy(f, C10, K, C01=0, C20=0, C30=0, K2=0, K3=0):
    j = np.linalg.det(f)
    b = j ** (-2 / 3) * f @ f.T
    first, second = np.trace(b) - 3, (np.trace(b) ** 2 - np.trace(b @ b)) / 2 - 3
    volume = K * (j - 1) ** 2 + K2 * (j - 1) ** 4 + K3 * (j - 1) ** 6
    return C10 * first + C20 * first**2 + C30 * first**3 + C01 * second + volume / 2


def engineering(f):
    """11, 22, 33, 12, 13, 23"""
    return np.r_[np.diag(f) - 1, (f + f.T)[[0, 0, 1], [1, 2, 2]]]


def orthotropic_energy(f, E1, E2, E3, nu12, nu13, nu23, G12, G13, G23):
    normal = [[1 / E1, -nu12 / E1, -nu13 / E1], [-nu12 / E1, 1 / E2, -nu23 / E2], [-nu13 / E1, -nu23 / E2, 1 / E3]]
    strain = engineering(f)
    return (strain[:3] @ np.linalg.solve(normal, strain[:3]) + strain[3:] ** 2 @ [G12, G13, G23]) / 2


FULL = np.random.default_rng(4).random((6, 6)) / 3
FULL = FULL @ FULL.T + np.eye(6)
HOOKE = {"E": SHEAR * (3 * LAME + 2 * SHEAR) / (LAME + SHEAR), "nu": LAME / (2 * (LAME + SHEAR))}
PARAMETERS = {
    "linear_elastic": HOOKE,
    "st_venant_kirchhoff": HOOKE,
    "neo_hookean": HOOKE,
    "orthotropic": {
        "E1": 3,
        "E2": 1,
        "E3": 1.4,
        "nu12": 0.3,
        "nu13": 0.2,
        "nu23": 0.1,
        "G12": 0.5,
        "G13": 0.6,
        "G23": 0.4,
    },
    "anisotropic": {f"C{i + 1}{j + 1}": FULL[i, j] for i in range(6) for j in range(i, 6)},
    "mooney_rivlin": {"C10": 0.3, "C01": 0.1, "K": 2},
    "yeoh": {"C10": 0.3, "C20": -0.02, "C30": 0.05, "K": 2, "K2": 0.5, "K3": 0.3},
}
ENERGIES = {
    "linear_elastic": lambda f: hooke_energy((f + f.T) / 2 - np.eye(3)),
    "st_venant_kirchhoff": lambda f: hooke_energy((f.T @ f - np.eye(3)) / 2),
    "neo_hookean": neo_hookean_energy,
    "orthotropic": lambda f: orthotropic_energy(f, **PARAMETERS["orthotropic"]),
    "anisotropic": lambda f: engineering(f) @ FULL @ engineering(f) / 2,
    "mooney_rivlin": lambda f: rubber_energy(f, **PARAMETERS["mooney_rivlin"]),
    "yeoh": lambda f: rubber_energy(f, **PARAMETERS["yeoh"]),
}
SOLIDS = [name for name, each in ANALYSES.items() if each.has_solids]
# Each pair compiles two kernels.
PAIRS = [(material, analysis) for material in ISOTROPIC for analysis in SOLIDS]
PAIRS += [
    ("orthotropic", "plane_stress"),
    ("anisotropic", "solid"),
    ("mooney_rivlin", "plane_strain"),
    ("yeoh", "solid"),
]
PAIRS += [
    pytest.param(*pair, marks=pytest.mark.slow)
    for pair in [("orthotropic", "solid"), ("mooney_rivlin", "plane_stress")]
]


def assembly_for(material, analysis, stiffer=(1.0,)):
    mesh = distorted(unit_mesh(("line", "quad", "tetra")[ANALYSES[analysis].dimension - 1]))
    region = Region(np.arange(mesh.cell_count), {name: name for name in PARAMETERS[material]})
    structure = Structure(
        mesh, analysis, np.ones(mesh.cell_count), [Group(material, [region])], Constraints(Dofs.of(mesh), []), []
    )
    values = {name: each * np.array(stiffer) ** (name[:2] != "nu") for name, each in PARAMETERS[material].items()}
    assembly = Assembly(structure)
    return assembly, assembly.laws(values, len(stiffer))


def test_every_material_has_an_energy():
    assert set(ENERGIES) == set(MATERIALS)


@pytest.mark.parametrize(("material", "analysis"), PAIRS)
def test_stress_is_the_derivative_of_the_relaxed_energy(material, analysis):
    assembly, laws = assembly_for(material, analysis)
    size, unloaded = ANALYSES[analysis].dimension, ANALYSES[analysis].unloaded_axes
    gradient = 0.12 * np.random.default_rng(0).standard_normal((size, size)) + 0.1 * np.eye(size)

    def energy(h):
        f, lateral = np.eye(3) + np.pad(h, (0, 3 - size)), np.diag(np.arange(3) >= 3 - unloaded)
        options = {"bounds": (-0.6, 0.6), "options": {"xatol": 1e-10}}
        return minimize_scalar(lambda strain: ENERGIES[material](f + strain * lateral), **options).fun

    step = np.random.default_rng(1).standard_normal((size, size))
    force = assembly.force((assembly.mesh.points @ gradient.T).ravel(), laws)
    work = force @ (assembly.mesh.points @ step.T).ravel()
    assert work == pytest.approx((energy(gradient + 1e-5 * step) - energy(gradient - 1e-5 * step)) / 2e-5, rel=1e-6)


@pytest.mark.parametrize(("material", "analysis"), PAIRS)
def test_tangent_and_lanes_agree_with_single_forces(material, analysis):
    assembly, laws = assembly_for(material, analysis)
    random, stiffer = np.random.default_rng(2), np.arange(1.0, LANES + 1)
    states = 0.02 * random.standard_normal((assembly.mesh.points.size, LANES))
    u, step = states[:, 0].copy(), random.standard_normal(len(states))
    difference = (assembly.force(u + 1e-6 * step, laws) - assembly.force(u - 1e-6 * step, laws)) / 2e-6
    np.testing.assert_allclose(assembly.tangent(u, laws) @ step, difference, atol=1e-7)
    together = assembly.force(states, assembly_for(material, analysis, stiffer)[1])
    for lane in range(LANES):
        np.testing.assert_allclose(
            together[:, lane], stiffer[lane] * assembly.force(states[:, lane].copy(), laws), atol=1e-11
        )


@pytest.mark.parametrize("material", ISOTROPIC)
def test_tiny_strains_keep_their_digits(material):
    assembly, laws = assembly_for(material, "plane_stress")
    u = np.random.default_rng(3).standard_normal(assembly.mesh.points.size)
    linear = assembly_for("linear_elastic", "plane_stress")[0].force(u, laws)
    np.testing.assert_allclose(assembly.force(1e-13 * u, laws) * 1e13, linear, atol=1e-9)
