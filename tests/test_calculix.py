"""Agreement with CalculiX. Both programs read the same input file."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import distorted, unit_mesh

import statfem
from statfem.external.tables import read_solution
from statfem.mesh.select import nodes_at
from statfem.units import Units

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX: apt-get install calculix-ccx")

TYPES = {"tetra": "C3D4", "tetra10": "C3D10", "hexahedron": "C3D8", "hexahedron20": "C3D20"}
TYPES |= {"wedge": "C3D6", "wedge15": "C3D15"}
MATERIALS = {
    "linear_elastic": "*ELASTIC\n100., 0.25",
    "st_venant_kirchhoff": "*ELASTIC\n100., 0.25",
    "neo_hookean": "*HYPERELASTIC, NEO HOOKE\n20., 0.03",  # C10 = μ / 2 and D1 = 2 / K
}


def mesh_lines(mesh, element):
    lines = [
        "*NODE, NSET=NALL",
        *(f"{i + 1}, " + ", ".join(f"{x:.12f}" for x in point) for i, point in enumerate(mesh.points)),
    ]
    lines.append(f"*ELEMENT, TYPE={element}, ELSET=EALL")
    for number, nodes in enumerate(mesh.blocks[0].nodes + 1, 1):
        entries = [str(each) for each in (number, *nodes)]
        lines.append(",\n".join(", ".join(entries[start : start + 16]) for start in range(0, len(entries), 16)))
    return lines


def deck(mesh, material, pressure):
    lines = mesh_lines(mesh, TYPES[mesh.blocks[0].cell.name])
    lines += [
        "*NSET, NSET=WALL",
        *map(str, nodes_at(mesh, "left") + 1),
        "*NSET, NSET=END",
        *map(str, nodes_at(mesh, "right") + 1),
    ]
    lines += ["*SURFACE, NAME=LID, TYPE=ELEMENT", *(f"{cell + 1}, S{side + 1}" for cell, side in mesh.face_sets["top"])]
    lines += ["*MATERIAL, NAME=M", MATERIALS[material], "*SOLID SECTION, ELSET=EALL, MATERIAL=M"]
    lines += [
        "*STEP" + ", NLGEOM" * (material != "linear_elastic"),
        "*CONTROLS, PARAMETERS=FIELD",
        "1e-8, 1e-8",
        "*STATIC",
        "0.25, 1.",
    ]
    lines += [
        "*BOUNDARY",
        "WALL, 1, 3",
        "END, 1, 1, 0.25",
        "*DSLOAD",
        f"LID, P, {pressure}.",
        "*NODE PRINT, NSET=NALL",
        "U",
        "*END STEP",
    ]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("material", MATERIALS)
@pytest.mark.parametrize("cell", TYPES)
def test_a_stretched_cube_under_pressure(tmp_path, cell, material):
    # CalculiX integrates a pressure on a curved triangle with three points, and on a wedge's deformed quadrilateral
    # with too few as well. We integrate it exactly.
    pressure = 0 if cell in ("tetra10", "wedge", "wedge15") and material != "linear_elastic" else 3
    (tmp_path / "cube.inp").write_text(deck(distorted(unit_mesh(cell, 3), curved=False), material, pressure))
    subprocess.run(["ccx", "cube"], cwd=tmp_path, check=True, capture_output=True)
    last = (tmp_path / "cube.dat").read_text().split("displacements")[-1].splitlines()
    assert "0.1000000E+01" in last[0]
    theirs = np.loadtxt(last[1:])[:, 1:]

    supports = [{"at": "WALL", "ux": 0, "uy": 0, "uz": 0}, {"at": "END", "ux": 0.25}]
    model = statfem.build_model(
        statfem.read_mesh(tmp_path / "cube.inp"),
        analysis="solid",
        material=material,
        supports=supports,
        loads=[{"at": "LID", "pressure": pressure}],
    )
    ours = statfem.solve(model, {"E": 100, "nu": 0.25})["displacement"]
    print(f"relative difference {np.abs(ours - theirs).max() / np.abs(theirs).max():.1e}")
    assert np.abs(ours - theirs).max() < 1e-5 * np.abs(theirs).max()


PLANE = {"3": "triangle", "6": "triangle6", "4": "quad", "4R": "quad", "8": "quad8", "8R": "quad8"}
ELEMENTS = {
    **{family + name: cell for family in ("CPS", "CPE") for name, cell in PLANE.items()},
    **{name: cell for cell, name in TYPES.items()},
    "C3D8R": "hexahedron",
    "C3D20R": "hexahedron20",
    "T3D2": "line",
}


@pytest.mark.parametrize("element", ELEMENTS)
def test_stresses_arrive_at_our_quadrature_points(tmp_path, element):
    """Every node is moved by a quadratic field, whose stress the points of reduced integration still determine."""
    mesh = unit_mesh(ELEMENTS[element])
    dimension, random = mesh.dimension, np.random.default_rng(0)
    moved = 1e-3 * np.einsum("aij,ni,nj->na", random.normal(size=[dimension] * 3), mesh.points + 1, mesh.points)
    nu = 0.25 if element[:3] in ("C3D", "CPE") else 0  # an expanded element is not exactly in plane stress
    lines = [*mesh_lines(mesh, element), "*MATERIAL, NAME=M", "*ELASTIC", f"100., {nu}"]
    lines += ["*SOLID SECTION, ELSET=EALL, MATERIAL=M", *["0.01"] * (dimension < 3), "*STEP", "*STATIC", "*BOUNDARY"]
    lines += [f"{node + 1}, {axis + 1}, {axis + 1}, {value:.12f}" for (node, axis), value in np.ndenumerate(moved)]
    lines += ["NALL, 2, 3"] * (dimension == 1)
    lines += ["*NODE PRINT, NSET=NALL", "U", "*EL PRINT, ELSET=EALL, GLOBAL=YES", "S", "*END STEP"]
    (tmp_path / "job.inp").write_text("\n".join(lines) + "\n")
    subprocess.run(["ccx", "job"], cwd=tmp_path, check=True, capture_output=True)
    mesh = statfem.read_mesh(tmp_path / "job.inp")
    theirs = read_solution(mesh, Units(), tmp_path / "job.dat")

    held = [{"at": {"x": 0}} | {f"u{axis}": 0 for axis in "xyz"[:dimension]}]
    model = statfem.build_model(mesh, analysis=mesh.analysis, supports=held, loads=[{"body_force": [1] * dimension}])
    ours, _ = model.problem(parameters={"E": 100, "nu": nu}).solver().push_forward(moved)
    at_points = ours.at_points
    if element in ("CPS4R", "CPE4R", "C3D8R"):  # one point is only an average
        assert "point_stress" not in theirs
    else:
        np.testing.assert_allclose(theirs["point_stress"], at_points, atol=1e-5 * np.abs(at_points).max())
    np.testing.assert_allclose(theirs["stress"], ours.in_cells, atol=1e-5 * np.abs(at_points).max())
