"""The nominal solution, and the sizes by which errors are measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.fields.points import Points
from statfem.fields.stress import StressLayout
from statfem.mechanics.solve.equilibrium import Equilibrium
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values
from statfem.model_error.linearisation import Linearisation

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
        named = {each.value for each in structure.loads} | {each.value for each in structure.constraints.supports}
        names = [name for name in spreads if name in named]
        samples: list[Values] = [values, *({**values, name: values[name] + spreads[name]} for name in names)]
        solved = solver.solve({name: np.concatenate([each[name] for each in samples]) for name in values}, len(samples))
        squares = np.sum(states(solved["point_stress"]) ** 2, axis=2) @ Points(structure.mesh).volumes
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

    @property
    def displacement(self) -> Array:
        return self.solutions["displacement"][0]

    @cached_property
    def positions(self) -> Array:
        """Where the nodes are, as far as the model knows of that."""
        return self.structure.mesh.points + (self.displacement if self.structure.traits.finite_strain else 0)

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
        gradients = linearisation.points.gradient(np.moveaxis(states(self.solutions["displacement"]), 0, -1))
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
        points, assembly, constants = Points(mesh), self.equations.assembly, self.equations.constants
        step, centred = 1e-5 if finite else 1.0, mesh.points - mesh.points.mean(axis=0)
        moduli, of_cauchy = [], []
        for gradient in np.eye(mesh.dimension**2).reshape(-1, mesh.dimension, mesh.dimension):
            up, down = (
                assembly.stresses((self.displacement + sign * step * centred @ gradient.T).ravel(), constants)
                for sign in (1, -1)
            )
            moduli.append((up.at_points - down.at_points) / (2 * step))
            of_cauchy.append((up.cauchy - down.cauchy) / (2 * step))
        at_points = np.stack(moduli, axis=2)
        if not finite:
            return Linearisation(mesh, self.displacement, points.average(at_points), None)
        # The push-forward lacks the change in thickness, which the nominal Cauchy stress has.
        push = StressLayout.of(mesh).push_forward(points.average(points.stretch(self.displacement)))
        pushed, true = np.einsum("cij,cj->ci", push, self.solutions["stress"][0]), self.solutions["cauchy_stress"][0]
        floor = 1e-4 * np.mean(pushed**2) or 1.0
        push *= ((np.sum(pushed * true, axis=1) + floor) / (np.sum(pushed**2, axis=1) + floor))[:, None, None]
        geometric = np.stack(of_cauchy, axis=2) - push @ points.average(at_points)
        return Linearisation(mesh, self.displacement, at_points, np.concatenate([push, geometric], axis=2))


def states(samples: Array) -> Array:
    return np.concatenate([samples[:1], samples[1:] - samples[0]])
