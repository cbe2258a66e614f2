"""FElupe and CalculiX, each set up as well as we could."""

import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.loads.applied import AppliedLoads
from statfem.mechanics.structure import Structure


def _load(structure: Structure) -> Array:
    return structure.dofs.by_node(AppliedLoads(structure)({}, 1)(np.zeros(structure.dofs.size)))


class Felupe:
    """A plain 2D field, and St. Venant-Kirchhoff with its stress and tangent written out, for nu = 0.25."""

    def __init__(self, structure: Structure) -> None:
        import felupe

        mesh, load = structure.mesh, _load(structure)
        self._felupe, self._modulus = felupe, 200.0
        region = felupe.RegionQuad(felupe.Mesh(mesh.points, mesh.blocks[0].nodes, "quad"))
        self._field = felupe.FieldContainer([felupe.Field(region, dim=2)])
        loaded = np.flatnonzero(load.any(axis=1))
        solid = felupe.SolidBody(felupe.Material(self._stress, self._tangent), self._field)
        self._items = [solid, felupe.PointLoad(self._field, loaded, values=load[loaded])]
        self._dofs = {
            "dof1": np.flatnonzero(structure.constraints.independent),
            "dof0": structure.constraints.dependent,
        }

    def _second_stress(self, f: Array) -> Array:
        identity = np.eye(2)[:, :, None, None]
        strain = (np.einsum("kiqc,kjqc->ijqc", f, f) - identity) / 2
        return 0.4 * self._modulus * ((strain[0, 0] + strain[1, 1]) * identity + 2 * strain)

    def _stress(self, x: list[Any], **_: Any) -> list[Any]:
        return [np.einsum("ikqc,kjqc->ijqc", x[0], self._second_stress(x[0])), x[-1]]

    def _tangent(self, x: list[Any], **_: Any) -> list[Array]:
        f, second = x[0], self._second_stress(x[0])
        tangent = f[:, :, None, None] * f[None, None]
        tangent = tangent + tangent.transpose(0, 3, 2, 1, 4, 5)
        left = np.einsum("imqc,kmqc->ikqc", f, f)
        for axis in range(2):
            tangent[:, axis, :, axis] += left
        tangent *= 0.4 * self._modulus
        for axis in range(2):
            tangent[axis, :, axis] += second
        return [tangent]

    def solve(self, modulus: Array | float, start: Array | float) -> Array:
        self._modulus = modulus
        self._field[0].values[...] = start
        ext0 = np.zeros(len(self._dofs["dof0"]))
        self._felupe.newtonraphson(items=self._items, ext0=ext0, tol=1e-10, verbose=0, **self._dofs)
        return self._field[0].values.copy()


def calculix(structure: Structure, moduli: Array, level: Array, solver: str) -> tuple[float, Array]:
    """Seconds and displacement of one linear run on bricks, where cell c has the modulus `moduli[level[c]]`."""
    mesh = structure.mesh
    lines = ["*NODE, NSET=NALL", *(f"{i}, {x:.10g}, {y:.10g}, {z:.10g}" for i, (x, y, z) in enumerate(mesh.points, 1))]
    number = 0
    for index in np.unique(level):
        lines.append(f"*ELEMENT, TYPE=C3D8, ELSET=E{index}")
        for nodes in mesh.blocks[0].nodes[level == index] + 1:
            number += 1
            lines.append(", ".join(map(str, (number, *nodes))))
    for index in np.unique(level):
        lines += [
            f"*MATERIAL, NAME=M{index}",
            "*ELASTIC",
            f"{moduli[index]:.12g}, 0.25",
            f"*SOLID SECTION, ELSET=E{index}, MATERIAL=M{index}",
        ]
    lines += ["*STEP", f"*STATIC, SOLVER={solver}", "*BOUNDARY"]
    lines += [f"{dof // 3 + 1}, {dof % 3 + 1}" for dof in structure.constraints.dependent]
    load = _load(structure).ravel()
    lines += ["*CLOAD", *(f"{dof // 3 + 1}, {dof % 3 + 1}, {load[dof]:.12g}" for dof in np.flatnonzero(load))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text("\n".join([*lines, "*NODE PRINT, NSET=NALL", "U", "*END STEP", ""]))
        start = time.perf_counter()
        subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start, np.loadtxt(Path(folder, "job.dat"), skiprows=3)[:, 1:]
