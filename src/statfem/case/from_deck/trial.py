"""One solve of an imported case, which shows that it can be solved, and how much a formulation matters to it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array
from statfem.case.models.built_in import BuiltInProblem
from statfem.errors import SolveError
from statfem.fields.members.fibres import Fibres
from statfem.fields.points import Points
from statfem.mechanics.solve.fields import states_of
from statfem.mechanics.solve.richer import solve_richer
from statfem.mechanics.values import evaluate
from statfem.mesh.locate import nearest_faces
from statfem.mesh.members import BEAM
from statfem.mesh.select import faces_at, nodes_at


class Difference(NamedTuple):
    """`size` is a share of the largest displacement, or finds that from a solve. `remedy` makes it smaller."""

    where: str
    text: str
    size: Callable[["Trial"], float | None] | float | None = None
    remedy: str = ""


class Trial:
    """Each estimate is a share of the largest displacement."""

    def __init__(self, problem: BuiltInProblem) -> None:
        self._problem, self._values = problem, problem.scalars.means()
        self.structure, self.mesh = problem.structure, problem.structure.mesh
        self._solver = problem.solver()
        self._fields = self._solver.solve(self._values, 1)
        self.state = states_of(self.structure, self._fields)[0]
        self.displacement = self._fields["displacement"][0]
        self.largest = float(np.linalg.norm(self.displacement, axis=1).max())

    def _difference(self, other: Array) -> float:
        return float(np.linalg.norm(other - self.displacement, axis=1).max() / (self.largest or 1))

    @cached_property
    def _points(self) -> Points:
        return Points(self.mesh)

    @cached_property
    def _strain(self) -> Array:
        """(point, i, j). At finite strain it is Green's."""
        gradient = self._points.gradient(self.structure.dofs.by_row(self.state))
        square = gradient.swapaxes(1, 2) @ gradient if self._solver.finite_strain else 0
        return (gradient + gradient.swapaxes(1, 2) + square) / 2

    @cached_property
    def _weights(self) -> Array:
        """Each point's volume times its modulus."""
        return self._points.volumes * (self.structure.section * np.exp(self._fields["log_E"][0]))[self._points.cell]

    def _share(self, energy: float) -> float:
        """Of ∫ E ε : ε."""
        return float(energy / (self._weights @ np.sum(self._strain**2, axis=(1, 2)) or 1))

    @property
    def largest_strain(self) -> float:
        return float(np.abs(np.linalg.eigvalsh(self._strain)).max())

    @property
    def largest_turn(self) -> float:
        """Of the points outside the mesh."""
        turns = self._fields.get("point_motion", np.zeros((1, 1, 6)))[0, :, self.mesh.dimension :]
        return float(np.linalg.norm(turns, axis=1).max())

    @property
    def load(self) -> Array:
        """(dof,)"""
        return self._solver.equations(self._values, 1).load(self.state)

    def unseen_by_one_point(self, cell_ids: Array) -> float:
        """The share of the energy that lies in how the strain varies within these cells."""
        points = self._points
        varying = self._strain - points.average(self._strain)[points.cell]
        chosen = np.isin(self.mesh.cell_ids, cell_ids)[points.cell]
        return self._share((self._weights * chosen) @ np.sum(varying**2, axis=(1, 2)))

    def share_of_shear(self) -> float:
        """The share of the members' energy that lies in the transverse shear of beams."""
        laws, shear, total = self._solver.equations(self._values, 1).laws.members, 0.0, 0.0
        for (own, _, _), law in zip(Fibres.of(self.mesh).blocks, laws, strict=True):
            strains = (own.operator @ self.state[: self.structure.dofs.mesh_size]).reshape(*own.measures.shape, -1)
            energy = np.einsum("mq,mqi,mij,mqj->mi", own.measures, strains, law.stiffness[:, 0], strains)
            total += energy.sum()
            shear += energy[:, 1:3].sum() if own.block.form == BEAM else 0
        return float(shear / (total or 1))

    def stiffening_of_a_slab(self, poisson: float) -> float:
        """In one layer of bricks, the strain θ across the sheet is a nodal field, and its slope shears them. That adds
        the least of ∫ (λ + 2μ) (θ − ε₃₃)² + μ t² |∇θ|² / 12 to the energy of plane stress."""
        from scipy.sparse.linalg import spsolve  # slow to import

        points, mesh, count = self._points, self.mesh, self._points.solid_count
        heat = sum(evaluate(each.value, self._values, 1) * each.at_points(mesh) for each in self.structure.heating)
        wanted = (((1 + poisson) * heat - poisson * np.trace(self._strain, axis1=1, axis2=2)) / (1 - poisson))[:count]
        parts = []
        for block in mesh.solid.blocks:
            shapes, nodes = np.broadcast_arrays(block.cell.values(block.quadrature[0]), block.nodes[:, None])
            starts = np.arange(0, shapes.size + 1, shapes.shape[2])
            parts.append(sparse.csr_array((shapes.ravel(), nodes.ravel(), starts), (len(starts) - 1, points.rows)))
        values, slopes, weights = sparse.vstack(parts), points.derivative, self._weights[:count]
        normal = weights * (1 - poisson) / ((1 + poisson) * (1 - 2 * poisson))
        shear = np.repeat(weights * self.structure.section[points.cell[:count]] ** 2 / (24 + 24 * poisson), 2)
        matrix = values.T @ sparse.diags_array(normal) @ values + slopes.T @ sparse.diags_array(shear) @ slopes
        load = values.T @ (normal * wanted)
        best = spsolve(sparse.csc_array(matrix + 1e-12 * normal.mean() * sparse.eye_array(points.rows)), load)
        return self._share(max(normal @ wanted**2 - load @ best, 0))

    def effect_of_smoothing(self) -> float:
        """Against the plain cells, which lock near ν = 0.5."""
        plain = replace(self._problem, structure=replace(self.structure, smoothed=np.arange(0)))
        try:
            return self._difference(plain.solver().solve(self._values, 1)["displacement"][0])
        except SolveError:
            return 1.0

    def effect_of_gaps(self, tolerance_is_guessed: bool) -> float:
        """A solver closes the gaps of its ties by moving nodes, and a deflection grows as the cube of a length. Near a
        tolerance that the deck leaves to the solver, that may not tie the same nodes."""
        mesh, widest = self.mesh, 0.0
        for tie in self._problem.case.spec.ties:
            if tie.tolerance and len(faces := faces_at(mesh, tie.to)):
                nodes = nodes_at(mesh, tie.at)
                point, *_, gap = nearest_faces(mesh, mesh.points[nodes], 2 * tie.tolerance, faces)
                gaps = np.full(len(nodes), np.inf)
                np.minimum.at(gaps, point, gap)
                if tolerance_is_guessed and ((gaps > tie.tolerance / 2) & (gaps < 2 * tie.tolerance)).any():
                    return 1.0
                widest = max(widest, gaps[gaps <= tie.tolerance].max(initial=0))
        return 3 * float(widest) / mesh.diameter

    def error_of_the_mesh(self) -> float | None:
        """Halving the cells removes three quarters of it."""
        if (richer := solve_richer(self._solver, [self._values])) is None:
            return None
        return 4 / 3 * self._difference(richer.fields["displacement"][0, : len(self.displacement)])
