"""Structures from the keys of a case, for tests of the mechanics."""

import numpy as np

import statfem
from statfem.api.keys import validated
from statfem.case.case import Case
from statfem.case.models.build import build_problem
from statfem.case.schema.case import CaseFile
from statfem.fields.members.fibres import Fibres
from statfem.fields.readout import Readout
from statfem.mesh.select import nodes_at

E, NU = 210e3, 0.3
G = E / (2 + 2 * NU)
PLANE_CLAMP, PIN = {"ux": 0, "uy": 0, "rz": 0}, {"ux": 0, "uy": 0, "uz": 0}
CLAMP = PIN | {"rx": 0, "ry": 0, "rz": 0}
BAR = {"shape": "rectangle", "height": 50, "width": 20}
AREA, IY, IZ = 1000, 20 * 50**3 / 12, 50 * 20**3 / 12
SHEARED = 5 / 6 * AREA * G


def problem_of(mesh, folder=None, material="linear_elastic", **keys):
    """`mesh` is a mesh, or the keys of one."""
    own = None if isinstance(mesh, dict) else mesh
    keys = {"parameters": {"E": E, "nu": NU}, "models": {"m": {"material": material}}} | keys
    spec = validated(CaseFile, keys | {"mesh": mesh if own is None else {"file": "in memory"}})
    problem = build_problem(Case(spec, folder and folder / "case.yaml", own_mesh=own), "m")
    problem.check()
    return problem


class Solved:
    def __init__(self, mesh, **keys):
        self.problem = problem_of(mesh, **keys)
        self.mesh, self.structure = self.problem.case.mesh, self.problem.structure
        solved = self.problem.solver().solve(self.problem.scalars.means(), 1)
        self.fields = {name: each[0] for name, each in solved.items()}

    def u(self, place):
        return self.fields["displacement"][nodes_at(self.mesh, place)].mean(axis=0)

    def reaction(self, name):
        return self.fields["reaction"][self.structure.ground.names.index(name)]

    def forces(self, *position):
        """N, Vy, Vz, T, My and Mz at the first station there."""
        stations = Fibres.of(self.mesh).stations("beam_force")[1]
        return self.fields["beam_force"][np.linalg.norm(stations - position, axis=1).argmin()]

    def read(self, **columns):
        readings = statfem.make_readings(self.mesh, {name: np.atleast_1d(each) for name, each in columns.items()})
        return readings.operator.read(Readout(self.mesh).joined(self.fields), self.problem.traits.finite_strain)


def frame(points, members, sections=None, divisions=2, **keys):
    """As the arguments of `Solved`."""
    analysis = "plane_frame" if len(next(iter(points.values()))) == 2 else "space_frame"
    mesh = {"members": members, "divisions": divisions}
    return {"mesh": mesh, "points": points, "analysis": analysis, "sections": sections or [{"beam": BAR}]} | keys


def surface(position, divisions, cell="quad"):
    """A mesh of the unit square's image, with the sets `left`, `right`, `bottom` and `top`."""
    flat = statfem.generate_mesh("rectangle", size=[1, 1], divisions=divisions, cell=cell)
    sets = {name: nodes_at(flat, name) for name in ("left", "right", "bottom", "top")}
    points = np.column_stack(np.broadcast_arrays(*position(*flat.points.T)))
    return statfem.make_mesh(points, {cell: flat.blocks[0].nodes}, sets)
