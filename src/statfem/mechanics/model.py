"""The built-in forward model: it maps a batch of parameters to fields."""

from functools import cached_property

import numpy as np

from statfem.arrays import Array, chunks
from statfem.errors import SolveError
from statfem.mechanics import newton
from statfem.mechanics.assembly import Assembly, Stresses
from statfem.mechanics.equilibrium import TOLERANCE, Equilibrium, norm
from statfem.mechanics.lanes import LANES
from statfem.mechanics.linear import Inverse, LinearSolver
from statfem.mechanics.quasi_newton import iterate
from statfem.mechanics.structure import Load, Structure, Values, evaluate

Fields = dict[str, Array]


class Model:
    """Solves a structure. Samples go through the fast iteration in groups, around the tangent at the
    parameters `reference` (one sample). Any that it leaves unsolved goes through Newton's method."""

    takes_guess = True

    def __init__(
        self, structure: Structure, reference: Values, multigrid: bool | None = None, displacement_only: bool = False
    ) -> None:
        self.structure, self.mesh = structure, structure.mesh
        self.assembly = Assembly(self.mesh, structure.analysis, structure.material, structure.section)
        self.finite_strain = self.assembly.finite_strain
        self.newton_solves = 0
        self._reference, self._displacement_only = reference, displacement_only
        self._fixed = np.flatnonzero(~structure.free)
        self._linear = LinearSolver(self.mesh, structure.free, multigrid)
        self._dead = [each for each in structure.loads if isinstance(each, Load) or not self.finite_strain]
        self._following = [each for each in structure.loads if not isinstance(each, Load) and self.finite_strain]
        patterns = [each.pattern if isinstance(each, Load) else each.pattern(self.mesh.points) for each in self._dead]
        self._patterns = np.reshape(patterns, (len(patterns), self.mesh.points.size)).T

    def solve(self, values: Values, count: int, guess: Array | None = None) -> Fields:
        """Fields by name, each (sample, ...), with the relative `residual` of each sample.

        `guess` (sample, node, component) only saves time: every sample's residual is checked all the same.
        """
        fields: Fields = {}
        for part in chunks(count, LANES):
            size = part.stop - part.start
            rows = np.minimum(np.arange(part.start, part.start + LANES), count - 1)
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
        return fields

    def push_forward(self, displacement: Array) -> tuple[Stresses, Array]:
        """The stress of any displacement (node, component) at the reference parameters, and their load."""
        equations, _ = self._equations(self._reference, 1)
        u = np.ascontiguousarray(displacement, dtype=float).ravel()
        return self.assembly.stresses(u, equations.lame), equations.load(u).reshape(displacement.shape)

    def imbalance(self, point_stress: Array, load: Array) -> tuple[Array, float]:
        """The out-of-balance force (node, component) of a stress at the quadrature points, and its norm
        relative to the load's."""
        equations, _ = self._equations(self._reference, 1)
        force = self.assembly.divergence(point_stress)
        residual, size = equations.imbalance(force, np.ascontiguousarray(load).ravel())
        return residual.reshape(load.shape), float(norm(residual) / (size or norm(force) or 1))

    def _solve_one(self, values: Values) -> Fields:
        equations, modulus = self._equations(values, 1)
        fields = self._fields(equations, modulus[:, 0], self._newton(equations)[0])[0]
        return {name: np.asarray(field)[..., None] for name, field in fields.items()}

    def _solve_group(self, values: Values, size: int, guess: Array | None) -> Fields:
        equations, modulus = self._equations(values, LANES)
        if guess is not None:
            u = np.ascontiguousarray(guess.reshape(LANES, -1).T)
            u[self._fixed] = equations.prescribed
            fields, inverted = self._fields(equations, modulus, u)
            if (fields["residual"] <= TOLERANCE).all() and not inverted.any():
                return fields
        if self._anchor is None:
            u, solved = np.zeros((self.mesh.points.size, LANES)), np.zeros(LANES, dtype=bool)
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
    def _anchor(self) -> tuple[Array, Inverse, Array] | None:
        try:
            equations, modulus = self._equations(self._reference, 1)
            u, inverse = self._newton(equations)
            if self.finite_strain:
                inverse = self._linear.invert(self.assembly.tangent(u, equations.lame))
        except SolveError:
            return None  # Newton's method then names the first sample that fails
        return u, inverse, modulus[:, 0]

    def _newton(self, equations: Equilibrium) -> tuple[Array, Inverse]:
        self.newton_solves += 1
        return newton.solve(equations, self._linear)

    def _equations(self, values: Values, count: int) -> tuple[Equilibrium, Array]:
        """The equations of one sample, without an axis of lanes, or of `LANES` samples; and the moduli."""
        modulus, ratio = self.structure.elasticity(values, count)
        lame = np.empty((len(modulus), 2, count))
        lame[:, 1] = modulus / (2 + 2 * ratio)
        lame[:, 0] = lame[:, 1] * ratio / (0.5 - ratio)
        dead = self._patterns @ np.reshape([evaluate(each.value, values, count) for each in self._dead], (-1, count))
        prescribed = self.structure.prescribed(values, count)
        if count == 1:
            lame, dead, prescribed = lame[..., 0], dead[:, 0], prescribed[:, 0]

        def load(u: Array) -> Array:
            total = dead
            for pressure in self._following:
                moved = self.mesh.points + u.T.reshape(count, *self.mesh.points.shape)
                patterns = np.column_stack([pressure.pattern(points) for points in moved])
                total = total + (patterns * evaluate(pressure.value, values, count)).reshape(u.shape)
            return total

        return Equilibrium(self.assembly, lame, load, self._fixed, prescribed), modulus

    @np.errstate(all="ignore")  # a lane that has failed holds NaN
    def _fields(self, equations: Equilibrium, modulus: Array, u: Array) -> tuple[Fields, Array]:
        """The fields, and whether a cell is inverted."""
        shape, load = (*self.mesh.points.shape, *u.shape[1:]), equations.load(u)
        fields = {"displacement": u.reshape(shape)}
        if self._displacement_only:
            force, inverted = self.assembly.checked_force(u, equations.lame)
        else:
            at_points, in_cells, cauchy, inverted, force = self.assembly.stresses(u, equations.lame)
            fields |= {
                "stress": in_cells,
                "point_stress": at_points,
                "log_E": np.log(modulus),
                "load": load.reshape(shape),
            }
            fields |= {"cauchy_stress": cauchy} if self.finite_strain else {}
        residual, size = equations.imbalance(force, load)
        return fields | {"residual": norm(residual) / np.where(size > 0, size, 1)}, inverted
