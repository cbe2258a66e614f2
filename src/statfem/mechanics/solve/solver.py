"""The built-in forward model: it maps a batch of parameters to fields."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, chunks
from statfem.errors import SolveError
from statfem.fields.balance import Balance
from statfem.fields.points import Points
from statfem.fields.stress import StressLayout
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.elements.assembly import Assembly, Stresses
from statfem.mechanics.loads.applied import AppliedLoads
from statfem.mechanics.solve import newton
from statfem.mechanics.solve.equilibrium import TOLERANCE, Equilibrium, norm
from statfem.mechanics.solve.fields import Fields, fields_of, motions_of, states_of
from statfem.mechanics.solve.linear import Inverse, LinearSolver
from statfem.mechanics.solve.quasi_newton import iterate
from statfem.mechanics.solve.stability import Stability, parameter_measures, softest_mode, stiffness_along
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values, evaluate

_MOST_TURN = 0.05  # in radians, of a point at finite strain: a rigid body would grow by an eighth of a per cent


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

    def __init__(
        self, structure: Structure, reference: Values, multigrid: bool | None = None, displacement_only: bool = False
    ) -> None:
        self.structure, self.mesh, self.outputs = structure, structure.mesh, structure.outputs
        self.assembly, self.takes_guess = Assembly(structure), structure.dofs.size == structure.dofs.nodal_size
        self.finite_strain = self.assembly.finite_strain
        self.newton_solves, self._stability = 0, Stability()
        self._reference, self._displacement_only = reference, displacement_only
        self._linear, self._loads = LinearSolver(structure, multigrid), AppliedLoads(structure)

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
        if self.finite_strain and "point_motion" in fields:
            self._check_turns(fields)
        return fields

    def push_forward(self, displacement: Array) -> tuple[Stresses, Array]:
        """Of a plain structure: the stress of any displacement (node, component) at the reference parameters, and
        their load."""
        equations = self.equations(self._reference, 1)
        u = np.ascontiguousarray(displacement, dtype=float).ravel()
        return self.assembly.stresses(u, equations.laws), equations.load(u).reshape(displacement.shape)

    def imbalance(self, point_stress: Array, load: Array) -> tuple[Array, float]:
        """The out-of-balance force (node, component) of a stress at the quadrature points, and its norm
        relative to the load's."""
        force = Points(self.mesh).divergence(StressLayout.of(self.mesh).tensors(point_stress), self.structure.section)
        residual, size = self.equations(self._reference, 1).imbalance(force.ravel(), np.ascontiguousarray(load).ravel())
        return residual.reshape(load.shape), float(norm(residual) / (size or np.linalg.norm(force) or 1))

    @np.errstate(all="ignore")
    def balance(self, displacement: Array, fields: Mapping[str, Array]) -> Balance | None:
        """Of a posterior's mean displacement, and the means of its other fields, if those say all about its forces."""
        if not self.structure.is_plain:
            return None
        stresses, load = self.push_forward(displacement)
        joint = self.imbalance(fields["point_stress"], fields["load"])[1] if "point_stress" in fields else np.nan
        return Balance(stresses.in_cells, *self.imbalance(stresses.at_points, load), joint)

    def equations(self, values: Values, count: int) -> Equilibrium:
        """Of one sample, without an axis of lanes, or of `LANES` samples."""
        laws, constraints = self.assembly.laws(values, count), self.structure.constraints
        offset = constraints.offset(values, count)
        pressures = [(each, evaluate(each.value, values, count)[0]) for each in self._loads.following if count == 1]
        load = self._loads(values, count)
        return Equilibrium(self.assembly, laws, load, constraints, offset[:, 0] if count == 1 else offset, pressures)

    @property
    def reference_inverse(self) -> Inverse | None:
        """Of the tangent at the solution for the reference parameters, if there is one."""
        return None if self._anchor is None else self._anchor.inverse

    def _mend_unstable(self, values: Values, fields: Fields, guessed: bool) -> None:
        """Newton's method finds a stable solution for those, or says at what load there is none."""
        states = states_of(self.structure, fields)

        def only(samples: Array | list[int]) -> Values:
            return {name: each[samples] for name, each in values.items()}

        def is_stable(sample: int) -> bool:
            with suppress(SolveError):
                return self._linear.invert(self.equations(only([sample]), 1).tangent(states[sample])).is_definite()
            return False

        measures = parameter_measures(values)
        if not guessed and self._anchor is not None:  # a guess follows one variable, whose ends say all
            stiffness = []
            for part in chunks(len(states), LANES):
                rows = _lanes_of(part)
                equations = self.equations(only(rows), LANES)
                along = stiffness_along(equations, np.ascontiguousarray(states[rows].T), self._soft_step)
                stiffness.append((along / equations.laws.modulus.mean(axis=0))[: part.stop - part.start])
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
        equations = self.equations(values, 1)
        fields = self._fields(equations, self._newton(equations)[0])[0]
        return {name: np.asarray(field)[..., None] for name, field in fields.items()}

    def _solve_group(self, values: Values, size: int, guess: Array | None) -> Fields:
        equations = self.equations(values, LANES)
        if guess is not None:
            u = equations.constraints.impose(np.ascontiguousarray(guess.reshape(LANES, -1).T), equations.offset)
            fields, inverted = self._fields(equations, u)
            if (fields["residual"] <= TOLERANCE).all() and not inverted.any():
                return fields
        if self._anchor is None:
            u, solved = np.zeros((self.structure.dofs.size, LANES)), np.zeros(LANES, dtype=bool)
        else:
            nominal, inverse, nominal_modulus = self._anchor
            if guess is None:
                u = newton.move_supports(equations, inverse, np.repeat(nominal[:, None], LANES, axis=1))
            compliance = len(nominal_modulus) / (1 / nominal_modulus @ equations.laws.modulus)
            u, solved = iterate(equations, inverse, u, compliance, patience=10 if self.finite_strain else 30)
        fields, inverted = self._fields(equations, u)
        unsolved = np.flatnonzero((~solved | inverted)[:size])
        for lane in unsolved:
            try:
                one = {name: samples[[lane]] for name, samples in values.items()}
                u[:, lane] = self._newton(self.equations(one, 1))[0]
            except SolveError as error:
                raise SolveError(str(error), int(lane)) from None
        return self._fields(equations, u)[0] if len(unsolved) else fields

    @cached_property
    def _anchor(self) -> _Anchor | None:
        try:
            equations = self.equations(self._reference, 1)
            u, inverse = self._newton(equations)
        except SolveError:
            return None  # Newton's method then names the first sample that fails
        return _Anchor(u, inverse, equations.laws.modulus[:, 0])

    def _newton(self, equations: Equilibrium) -> tuple[Array, Inverse]:
        self.newton_solves += 1
        return newton.solve(equations, self._linear)

    @np.errstate(all="ignore")  # a lane that has failed holds NaN
    def _fields(self, equations: Equilibrium, u: Array) -> tuple[Fields, Array]:
        """The fields, and whether a cell is inverted."""
        load = equations.load(u)
        if self._displacement_only:
            fields = motions_of(self.structure, u)
            force, inverted = self.assembly.checked_force(u, equations.laws)
        else:
            stresses = self.assembly.stresses(u, equations.laws)
            fields, force, inverted = fields_of(equations, u, stresses, load), stresses.force, stresses.inverted
        residual, size = equations.imbalance(force, load)
        return fields | {"residual": norm(residual) / np.where(size > 0, size, 1)}, inverted

    def _check_turns(self, fields: Fields) -> None:
        turns = np.linalg.norm(fields["point_motion"][:, :, self.mesh.dimension :], axis=2).max(axis=1)
        if turns.max() > _MOST_TURN:
            raise SolveError(
                f"A point turns by {turns.max():.2g} rad, but couplings hold only up to {_MOST_TURN}. Lower the "
                "load, or "
                "apply it to the faces themselves.",
                int(turns.argmax()),
            )
