"""The nominal solution, and the sizes by which errors are measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.fields.points import Points
from statfem.fields.smoothing import through
from statfem.fields.stress import StressLayout
from statfem.mechanics.solve.equilibrium import Equilibrium
from statfem.mechanics.solve.fields import states_of
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values
from statfem.model_error.linearisation import Linearisation, MemberLaws, Pressures

_NOTABLE = 0.05  # the share of the stress's mean square from which an uncertain load makes a state
_MOST_STATES = 7


@dataclass(frozen=True, eq=False)
class Nominal:
    """`samples` holds the parameters' means, and then the same with each of `driving` one standard deviation up.
    `solutions` are theirs, each (sample, ...). A state is the first, or what another adds to it."""

    structure: Structure
    uncertain: frozenset[str]
    driving: list[str]
    samples: list[Values]
    solutions: dict[str, Array]
    equations: Equilibrium

    @staticmethod
    def of(solver: StructureSolver, values: Values, spreads: Mapping[str, float]) -> "Nominal":
        """`spreads` are the standard deviations of the uncertain parameters."""
        structure = solver.structure
        names = [name for name in spreads if name in structure.driving]
        samples: list[Values] = [values, *({**values, name: values[name] + spreads[name]} for name in names)]
        solved = solver.solve({name: np.concatenate([each[name] for each in samples]) for name in values}, len(samples))
        points = Points.of(structure.mesh)
        squares = np.sum(states(solved["point_stress"]) ** 2, axis=2) @ (
            points.volumes * structure.section[points.cell]
        )
        notable = [1 + each for each in np.argsort(-squares[1:]) if squares[1 + each] > _NOTABLE * squares.sum()]
        kept = [0, *sorted(notable[: _MOST_STATES - 1])]
        return Nominal(
            structure,
            frozenset(spreads),
            [names[each - 1] for each in kept[1:]],
            [samples[each] for each in kept],
            {name: field[kept] for name, field in solved.items()},
            solver.equations(values, 1),
        )

    @cached_property
    def vectors(self) -> Array:
        """The solutions as (sample, dof)."""
        return states_of(self.structure, self.solutions)

    @cached_property
    def rows(self) -> Array:
        """And as (row, component, sample)."""
        return self.structure.dofs.by_row(self.vectors.T)

    @cached_property
    def positions(self) -> Array:
        """Where the joints are, as far as the model knows of that."""
        structure = self.structure
        moved = structure.dofs.by_joint(self.vectors[0])[:, : structure.mesh.dimension]
        return structure.ground.positions + (moved if structure.traits.finite_strain else 0)

    @cached_property
    def reaches(self) -> Array:
        """The largest displacement of each state."""
        return np.linalg.norm(states(self.solutions["displacement"]), axis=2).max(axis=1)

    @property
    def reach(self) -> float:
        return float(np.linalg.norm(self.reaches))

    @cached_property
    def strains(self) -> Array:
        """The root mean square of each state's strain, to first order about the nominal solution's rotation."""
        size, linearisation = self.structure.mesh.dimension, self.linearisation
        stretch = linearisation.stretch[:, :size, :size]
        gradients = linearisation.points.gradient(states(self.rows.T).T)
        turned = np.einsum("qki,qkjs->qijs", stretch, gradients)
        turned[..., 0] = (turned[..., 0] + gradients[..., 0]) / 2  # which makes that of the first Green-Lagrange's
        squares = np.sum((turned + turned.swapaxes(1, 2)) ** 2, axis=(1, 2)) / 4
        return np.sqrt(np.average(squares, axis=0, weights=self.volumes))

    @cached_property
    def stresses(self) -> Array:
        """Of each state, pulled back to the second Piola-Kirchhoff stress: (point, symmetric component, state)."""
        layout = StressLayout.of(self.structure.mesh)
        tensors = layout.tensors(np.moveaxis(states(self.solutions["point_stress"]), 0, -1))
        pulled = np.einsum("qik,qkjs->qijs", np.linalg.inv(self.linearisation.stretch), tensors)
        return layout.stored(pulled + pulled.swapaxes(1, 2))[:, : len(layout.symmetric)] / 2

    @cached_property
    def volumes(self) -> Array:
        """Of the quadrature points."""
        points = self.linearisation.points
        return points.volumes * self.structure.section[points.cell]

    @cached_property
    def shares(self) -> Array:
        """Of each state in the stress's mean square."""
        squares = self.volumes @ np.sum(self.stresses**2, axis=1)
        return squares / squares.sum() if squares.any() else np.eye(len(squares))[0]

    @cached_property
    def linearisation(self) -> Linearisation:
        """A uniform gradient that is added to the solution gives one column of the moduli at all points."""
        mesh, finite = self.structure.mesh, self.structure.traits.finite_strain
        points, assembly, laws = Points.of(mesh), self.equations.assembly, self.equations.laws
        state, layout = self.rows[..., 0], StressLayout.of(mesh)
        step, centred = 1e-5 if finite else 1.0, mesh.points - mesh.points.mean(axis=0)
        changes: dict[str, list[Array]] = {"at_points": [], "at_sites": [], "cauchy": []}
        for gradient in np.eye(mesh.dimension**2).reshape(-1, mesh.dimension, mesh.dimension):
            change = step * self.structure.dofs.state_of(centred @ gradient.T)
            up, down = (assembly.stresses(self.vectors[0] + sign * change, laws) for sign in (1, -1))
            for name, columns in changes.items():
                columns.append((getattr(up, name) - getattr(down, name)) / (2 * step))
        whole, at_sites, of_cauchy = (np.stack(each, axis=2) for each in changes.values())
        at_points, pressures, members = whole, None, None
        if (smoothing := assembly.solids.smoothing) is not None:
            at_points, pressures = (
                whole - through(smoothing.scatter, at_sites),
                Pressures(smoothing.gather, smoothing.scatter, at_sites),
            )
        if not finite:
            moduli = points.average(at_points)
            if mesh.has_members:
                members = MemberLaws(*assembly.members.global_laws(laws.members))
                moduli[mesh.solid.cell_count :] = members.on_gradient(mesh)
            return Linearisation(mesh, state, moduli, None, pressures, members)
        # The push-forward lacks the change in thickness, which the nominal Cauchy stress has.
        push = layout.push_forward(points.average(points.stretch(state)))
        pushed, true = np.einsum("cij,cj->ci", push, self.solutions["stress"][0]), self.solutions["cauchy_stress"][0]
        floor = 1e-4 * np.mean(pushed**2) or 1.0
        push *= ((np.sum(pushed * true, axis=1) + floor) / (np.sum(pushed**2, axis=1) + floor))[:, None, None]
        geometric = of_cauchy - push @ points.average(whole)
        return Linearisation(mesh, state, at_points, np.concatenate([push, geometric], axis=2), pressures)


def states(samples: Array) -> Array:
    return np.concatenate([samples[:1], samples[1:] - samples[0]])
