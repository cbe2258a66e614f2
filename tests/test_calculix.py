"""Agreement with CalculiX in 3D. Both programs read the same input file."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import distorted, unit_mesh

import statfem
from statfem.mesh.select import nodes_at

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX: apt-get install calculix-ccx")

TYPES = {"tetra": "C3D4", "tetra10": "C3D10", "hexahedron": "C3D8", "hexahedron20": "C3D20"}
MATERIALS = {
    "linear_elastic": "*ELASTIC\n100., 0.25",
    "st_venant_kirchhoff": "*ELASTIC\n100., 0.25",
    "neo_hookean": "*HYPERELASTIC, NEO HOOKE\n20., 0.03",  # C10 = μ / 2 and D1 = 2 / K
}


def deck(mesh, material, pressure):
    (block,) = mesh.blocks
    lines = [
        "*NODE, NSET=NALL",
        *(f"{i + 1}, " + ", ".join(f"{x:.12f}" for x in point) for i, point in enumerate(mesh.points)),
    ]
    lines.append(f"*ELEMENT, TYPE={TYPES[block.cell.name]}, ELSET=EALL")
    for number, nodes in enumerate(block.nodes + 1, 1):
        entries = [str(each) for each in (number, *nodes)]
        lines.append(",\n".join(", ".join(entries[start : start + 16]) for start in range(0, len(entries), 16)))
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
    # CalculiX integrates a pressure on a curved triangle with three points, and we integrate it exactly.
    pressure = 0 if cell == "tetra10" and material != "linear_elastic" else 3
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
