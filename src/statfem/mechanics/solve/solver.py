"""The built-in forward model: it maps a batch of parameters to fields."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, chunks
from statfem.errors import SolveError
from statfem.fields.balance import Balance
from statfem.fields.outputs import solid_outputs
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.elements.assembly import Assembly, Stresses
from statfem.mechanics.loads import Load
from statfem.mechanics.solve import newton
from statfem.mechanics.solve.equilibrium import TOLERANCE, Equilibrium, norm
from statfem.mechanics.solve.linear import Inverse, LinearSolver
from statfem.mechanics.solve.quasi_newton import iterate
from statfem.mechanics.solve.stability import Stability, parameter_measures, softest_mode, stiffness_along
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values, evaluate

Fields = dict[str, Array]


class _Anchor(NamedTuple):
    """The solution at the reference parameters, around which samples are iterated."""

    displacement: Array
    inverse: Inverse
    modulus: Array


def _lanes_of(part: slice) -> Array:
    """The samples of a group. Its last one fills any spare lanes."""
    return np.minimum(np.arange(part.start, part.start + LANES), part.stop - 1)


class StructureSolver:
    """Solves a structure. Samples go through the fast iteration in groups, around the tangent at the
    parameters `reference` (one sample). Any that it leaves unsolved goes through Newton's method."""

    takes_guess = True

    def __init__(
        self, structure: Structure, reference: Values, multigrid: bool | None = None, displacement_only: bool = False
    ) -> None:
        self.structure, self.mesh, self.outputs = structure, structure.mesh, solid_outputs(structure.mesh)
        self.assembly = Assembly(self.mesh, structure.analysis, structure.material, structure.section)
        self.finite_strain = self.assembly.finite_strain
        self.newton_solves, self._stability = 0, Stability()
        self._reference, self._displacement_only = reference, displacement_only
        self._linear = LinearSolver(self.mesh, structure.constraints, multigrid)
        self._dead = [each for each in structure.loads if isinstance(each, Load) or not self.finite_strain]
        self._following = [each for each in structure.loads if not isinstance(each, Load) and self.finite_strain]
        patterns = [each.pattern(self.mesh.points) for each in self._dead]
        self._patterns = np.reshape(patterns, (len(patterns), self.structure.dofs.size)).T

    def solve(self, values: Values, count: int, guess: Array | None = None) -> Fields:
        """Fields by name, each (sample, ...), with the relative `residual` of each sample.

        `guess` (sample, node, component) only saves time: every sample's residual is checked all the same.
        """
        fields: Fields = {}
        for part in chunks(count, LANES):
            size = part.stop - part.start
            rows = _lanes_of(part)
            group = {name: samples[rows] for name, samples in values.items()}
            try:
                if count == 1:
                    solved = self._solve_one(values)
                else:
                    solved = self._solve_group(group, size, None if guess is None else guess[rows])
            except SolveError as error:
                raise SolveError(str(error), part.start + error.sample) from None
            for name, field in solved.items():
                if name not in fields:
                    fields[name] = np.empty((count, *field.shape[:-1]))
                fields[name][part].reshape(size, -1)[...] = field.reshape(-1, field.shape[-1]).T[:size]
        if self.finite_strain and count > 1:
            self._mend_unstable(values, fields, guessed=guess is not None)
        return fields

    def push_forward(self, displacement: Array) -> tuple[Stresses, Array]:
        """The stress of any displacement (node, component) at the reference parameters, and their load."""
        equations, _ = self._equations(self._reference, 1)
        u = np.ascontiguousarray(displacement, dtype=float).ravel()
        return self.assembly.stresses(u, equations.constants), equations.load(u).reshape(displacement.shape)

    def imbalance(self, point_stress: Array, load: Array) -> tuple[Array, float]:
        """The out-of-balance force (node, component) of a stress at the quadrature points, and its norm
        relative to the load's."""
        equations, _ = self._equations(self._reference, 1)
        force = self.assembly.divergence(point_stress)
        residual, size = equations.imbalance(force, np.ascontiguousarray(load).ravel())
        return residual.reshape(load.shape), float(norm(residual) / (size or norm(force) or 1))

    @np.errstate(all="ignore")
    def balance(self, displacement: Array, fields: Mapping[str, Array]) -> Balance:
        """Of a posterior's mean displacement, and the means of its other fields."""
        stresses, load = self.push_forward(displacement)
        joint = self.imbalance(fields["point_stress"], fields["load"])[1] if "point_stress" in fields else np.nan
        return Balance(stresses.in_cells, *self.imbalance(stresses.at_points, load), joint)

    def equations(self, values: Values, count: int) -> Equilibrium:
        """Of one sample, or of `LANES` samples."""
        return self._equations(values, count)[0]

    @property
    def reference_inverse(self) -> Inverse | None:
        """Of the tangent at the solution for the reference parameters, if there is one."""
        return None if self._anchor is None else self._anchor.inverse

    def _mend_unstable(self, values: Values, fields: Fields, guessed: bool) -> None:
        """Newton's method finds a stable solution for those, or says at what load there is none."""
        states = fields["displacement"].reshape(len(fields["displacement"]), -1)

        def only(samples: Array | list[int]) -> Values:
            return {name: each[samples] for name, each in values.items()}

        def is_stable(sample: int) -> bool:
            with suppress(SolveError):
                return self._linear.invert(self._equations(only([sample]), 1)[0].tangent(states[sample])).is_definite()
            return False

        measures = parameter_measures(values)
        if not guessed and self._anchor is not None:  # a guess follows one variable, whose ends say all
            stiffness = []
            for part in chunks(len(states), LANES):
                rows = _lanes_of(part)
                equations, modulus = self._equations(only(rows), LANES)
                along = stiffness_along(equations, np.ascontiguousarray(states[rows].T), self._soft_step)
                stiffness.append((along / modulus.mean(axis=0))[: part.stop - part.start])
            measures["stiffness"] = np.concatenate(stiffness)
        for sample in self._stability.unstable(measures, len(states), is_stable):
            try:
                for name, field in self._solve_one(only([sample])).items():
                    fields[name][sample] = field[..., 0]
            except SolveError as error:
                raise SolveError(str(error), sample) from None

    @cached_property
    def _soft_step(self) -> Array:
        assert self._anchor is not None
        return 1e-5 * self.mesh.diameter * softest_mode(self._anchor.inverse)

    def _solve_one(self, values: Values) -> Fields:
        equations, modulus = self._equations(values, 1)
        fields = self._fields(equations, modulus[:, 0], self._newton(equations)[0])[0]
        return {name: np.asarray(field)[..., None] for name, field in fields.items()}

    def _solve_group(self, values: Values, size: int, guess: Array | None) -> Fields:
        equations, modulus = self._equations(values, LANES)
        if guess is not None:
            u = equations.constraints.impose(np.ascontiguousarray(guess.reshape(LANES, -1).T), equations.offset)
            fields, inverted = self._fields(equations, modulus, u)
            if (fields["residual"] <= TOLERANCE).all() and not inverted.any():
                return fields
        if self._anchor is None:
            u, solved = np.zeros((self.structure.dofs.size, LANES)), np.zeros(LANES, dtype=bool)
        else:
            nominal, inverse, nominal_modulus = self._anchor
            if guess is None:
                u = newton.move_supports(equations, inverse, np.repeat(nominal[:, None], LANES, axis=1))
            compliance = len(modulus) / (1 / nominal_modulus @ modulus)
            u, solved = iterate(equations, inverse, u, compliance, patience=10 if self.finite_strain else 30)
        fields, inverted = self._fields(equations, modulus, u)
        unsolved = np.flatnonzero((~solved | inverted)[:size])
        for lane in unsolved:
            try:
                one = {name: samples[[lane]] for name, samples in values.items()}
                u[:, lane] = self._newton(self._equations(one, 1)[0])[0]
            except SolveError as error:
                raise SolveError(str(error), int(lane)) from None
        return self._fields(equations, modulus, u)[0] if len(unsolved) else fields

    @cached_property
    def _anchor(self) -> _Anchor | None:
        try:
            equations, modulus = self._equations(self._reference, 1)
            u, inverse = self._newton(equations)
        except SolveError:
            return None  # Newton's method then names the first sample that fails
        return _Anchor(u, inverse, modulus[:, 0])

    def _newton(self, equations: Equilibrium) -> tuple[Array, Inverse]:
        self.newton_solves += 1
        return newton.solve(equations, self._linear)

    def _equations(self, values: Values, count: int) -> tuple[Equilibrium, Array]:
        """The equations of one sample, without an axis of lanes, or of `LANES` samples; and the moduli."""
        law, constraints = self.structure.law, self.structure.constraints
        properties = self.structure.properties(values, count)
        constants = np.stack(law.constants(properties), axis=1)
        dead = self._patterns @ np.reshape([evaluate(each.value, values, count) for each in self._dead], (-1, count))
        offset = constraints.offset(values, count)
        if count == 1:
            constants, dead, offset = constants[..., 0], dead[:, 0], offset[:, 0]

        def load(u: Array) -> Array:
            total = dead
            for pressure in self._following:
                moved = self.mesh.points + u.T.reshape(count, *self.mesh.points.shape)
                patterns = np.column_stack([pressure.pattern(points) for points in moved])
                total = total + (patterns * evaluate(pressure.value, values, count)).reshape(u.shape)
            return total

        pressures = [(each, evaluate(each.value, values, count)[0]) for each in self._following if count == 1]
        return Equilibrium(self.assembly, constants, load, constraints, offset, pressures), properties[law.modulus.name]

    @np.errstate(all="ignore")  # a lane that has failed holds NaN
    def _fields(self, equations: Equilibrium, modulus: Array, u: Array) -> tuple[Fields, Array]:
        """The fields, and whether a cell is inverted."""
        by_node, load = self.structure.dofs.by_node, equations.load(u)
        fields = {"displacement": by_node(u)}
        if self._displacement_only:
            force, inverted = self.assembly.checked_force(u, equations.constants)
        else:
            at_points, in_cells, cauchy, inverted, force = self.assembly.stresses(u, equations.constants)
            fields |= {"stress": in_cells, "point_stress": at_points, "log_E": np.log(modulus), "load": by_node(load)}
            fields |= {"cauchy_stress": cauchy} if self.finite_strain else {}
        residual, size = equations.imbalance(force, load)
        return fields | {"residual": norm(residual) / np.where(size > 0, size, 1)}, inverted
