"""The peers, each set up as well as we could."""

import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from common import OUTPUT

from statfem.arrays import Array
from statfem.mechanics.loads.applied import AppliedLoads
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values


def load_of(structure: Structure, values: Values | None = None) -> Array:
    return structure.dofs.by_node(AppliedLoads(structure)(values or {}, 1)(np.zeros(structure.dofs.size)))


def program(name: str, **problem: Any) -> dict[str, Array]:
    """One of `programs`, in the conda environment that has PETSc, FEniCS and hIPPYlib."""
    environment = Path(os.environ.get("STATFEM_PEERS", OUTPUT / "conda")).absolute()
    if not (environment / "bin/python").exists():
        raise SystemExit(f"{environment} is missing. benchmarks/run builds it, if it finds micromamba.")
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "problem.npz"), Path(folder, "answer.npz")
        np.savez(files[0], **problem)
        script = Path(__file__).with_name("programs") / f"{name}.py"
        command = ["micromamba", "run", "--prefix", environment, "python", script, *files]
        run = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": ""})
        if run.returncode:
            raise SystemExit(run.stdout + run.stderr)
        return dict(np.load(files[1]))


class Felupe:
    """A plain 2D field, and St. Venant-Kirchhoff with its stress and tangent written out, for nu = 0.25."""

    def __init__(self, structure: Structure) -> None:
        import felupe

        mesh, load = structure.mesh, load_of(structure)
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


def calculix(structure: Structure, modulus: float, loads: Sequence[Array], cores: int) -> tuple[float, Array]:
    """Seconds of one run on ten-node tetrahedra, with a step for each load that stores displacements and stresses. Then
    the displacement (step, node, axis) of every hundredth node. At this size its iteration beats SPOOLES by far.
    With incomplete Cholesky it is a fifth faster still, but stops up to 30% from the solution."""
    mesh = structure.mesh
    lines = ["*NODE, NSET=NALL", *(f"{i}, {x:.10g}, {y:.10g}, {z:.10g}" for i, (x, y, z) in enumerate(mesh.points, 1))]
    lines += ["*ELEMENT, TYPE=C3D10, ELSET=EALL"]
    lines += [", ".join(map(str, (number, *nodes))) for number, nodes in enumerate(mesh.blocks[0].nodes + 1, 1)]
    lines += ["*NSET, NSET=SOME, GENERATE", f"1, {len(mesh.points)}, 100"]
    lines += ["*MATERIAL, NAME=M", "*ELASTIC", f"{modulus}, 0.3", "*SOLID SECTION, ELSET=EALL, MATERIAL=M", "*BOUNDARY"]
    lines += [f"{dof // 3 + 1}, {dof % 3 + 1}" for dof in structure.constraints.dependent]
    for load in map(np.ravel, loads):
        lines += ["*STEP", "*STATIC, SOLVER=ITERATIVE SCALING", "*CLOAD, OP=NEW"]
        lines += [f"{dof // 3 + 1}, {dof % 3 + 1}, {load[dof]:.12g}" for dof in np.flatnonzero(load)]
        lines += ["*NODE FILE", "U", "*EL FILE", "S", "*NODE PRINT, NSET=SOME", "U", "*END STEP"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text("\n".join([*lines, ""]))
        environment, start = os.environ | {"OMP_NUM_THREADS": str(cores)}, time.perf_counter()
        subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True, env=environment)
        seconds, printed = time.perf_counter() - start, Path(folder, "job.dat").read_text().splitlines()
    rows = np.loadtxt([line for line in printed if line.strip()[:1].isdigit()])
    return seconds, rows[:, 1:].reshape(len(loads), -1, 3)
