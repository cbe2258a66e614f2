"""The built-in forward model: it maps a batch of parameters to fields."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from statfem.arrays import Array, chunks
from statfem.errors import SolveError
from statfem.fields.balance import Balance
from statfem.fields.outputs import at_sites
from statfem.fields.points import Points
from statfem.fields.recovery import Recovery
from statfem.fields.stress import StressLayout
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.elements.assembly import Assembly, Stresses
from statfem.mechanics.loads.applied import AppliedLoads
from statfem.mechanics.solve import newton
from statfem.mechanics.solve.equilibrium import TOLERANCE, Equilibrium, norm
from statfem.mechanics.solve.fields import Fields, fields_of, motions_of, states_of
from statfem.mechanics.solve.inverse.inverse import Inverse
from statfem.mechanics.solve.inverse.linear import LinearSolver
from statfem.mechanics.solve.quasi_newton import Start, iterate
from statfem.mechanics.solve.sizes import MANY
from statfem.mechanics.solve.stability import Stability, parameter_measures, softest_mode, stiffness_along
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values, evaluate

# Which fields: all; all, with the stress at the sites in place of that at the points; or the motions and the modulus.
Gives: TypeAlias = Literal["all", "sites", "motions"]

_MOST_TURN = 0.05  # in radians, of a point at finite strain: a rigid body would grow by an eighth of a per cent


class _Anchor(NamedTuple):
    """The solution at the reference parameters, around which samples are iterated."""

    displacement: Array
    inverse: Inverse
    modulus: Array


class _Evaluated(NamedTuple):
    fields: Fields
    residual: Array
    size: Array
    inverted: Array


def _lanes_of(part: slice) -> Array:
    """The samples of a group. Its last one fills any spare lanes."""
    return np.minimum(np.arange(part.start, part.start + LANES), part.stop - 1)


def _stacked(groups: Iterable[tuple[slice, Fields]], count: int) -> Fields:
    """From the samples of each group, and its fields by lane."""
    fields: Fields = {}
    for part, solved in groups:
        size = part.stop - part.start
        for name, field in solved.items():
            if name not in fields:
                fields[name] = np.empty((count, *field.shape[:-1]))
            fields[name][part].reshape(size, -1)[...] = field.reshape(-1, field.shape[-1]).T[:size]
    return fields


class StructureSolver:
    """Solves a structure. Samples go through the fast iteration in groups, around the tangent at the
    parameters `reference` (one sample). Any that it leaves unsolved goes through Newton's method."""

    def __init__(
        self, structure: Structure, reference: Values, linear: LinearSolver | None = None, gives: Gives = "all"
    ) -> None:
        """By default its linear solver is the one for many samples."""
        self.structure, self.mesh = structure, structure.mesh
        self.assembly, self.takes_guess = Assembly(structure), structure.dofs.size == structure.dofs.nodal_size
        self.finite_strain = self.assembly.finite_strain
        self._linear, self._loads = linear or LinearSolver.of(structure, MANY), AppliedLoads(structure)
        self._refer_to(reference, gives, None)

    def about(self, reference: Values, gives: Gives = "all") -> "StructureSolver":
        """With another reference. It shares the ordering, and the inverse if only a linear model's loads differ."""
        other = copy(self)
        other._refer_to(reference, gives, self if self._has_the_stiffness_of(reference) else None)  # noqa: SLF001
        return other

    def giving(self, gives: Gives) -> "StructureSolver":
        """With the same reference, which is not solved again."""
        other = self.about(self._reference, gives)
        vars(other)["_anchor"] = self._anchor
        return other

    def _refer_to(self, reference: Values, gives: Gives, alike: "StructureSolver | None") -> None:
        self._reference, self._gives, self._alike = reference, gives, alike
        self.outputs = self.structure.outputs | ({"nodal_stress": at_sites(self.mesh)} if gives == "sites" else {})
        self.newton_solves, self._stability = 0, Stability()
        for name in ("_anchor", "_soft_step", "_recover"):
            vars(self).pop(name, None)

    def solve(self, values: Values, count: int, guess: Array | None = None) -> Fields:
        """Fields by name, each (sample, ...), with the relative `residual` of each sample.

        `guess` (sample, node, component) only saves time: every sample's residual is checked all the same.
        """
        if count == 1:
            fields = _stacked([(slice(0, 1), self._solve_one(values))], 1)
        else:
            fields = _stacked(self._solved_groups(values, count, guess), count)
        if self.finite_strain and count > 1:
            self._mend_unstable(values, fields, guessed=guess is not None)
        self._check_turns(fields)
        return fields

    def solve_nearby(self, values: Values, count: int) -> Fields:
        """To first order about the reference, with one pass through its inverse for each sample:
        f(u₀, values) + f(u₀ + δ, reference) − f(u₀, reference), where K δ balances what the first leaves. So the stress
        of a linear model is in equilibrium however far the values are."""
        return _stacked(self._nearby_groups(values, count), count)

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
        is_reference = all(np.array_equal(values[name], each) for name, each in self._reference.items())
        if is_reference and self._reference and self._anchor is not None:
            u = self._anchor.displacement
        else:
            u = self._newton(equations)[0]
        return {name: np.asarray(field)[..., None] for name, field in self._fields(equations, u)[0].items()}

    def _in_groups(self, values: Values, count: int) -> Iterator[list[tuple[slice, Equilibrium]]]:
        """As many groups of lanes at a time as the inverse likes."""
        parts, together = list(chunks(count, LANES)), 1 if self._anchor is None else self._anchor.inverse.groups
        for some in chunks(len(parts), together):
            groups = []
            for part in parts[some]:
                try:
                    lanes = {name: samples[_lanes_of(part)] for name, samples in values.items()}
                    groups.append((part, self.equations(lanes, LANES)))
                except SolveError as error:
                    raise SolveError(str(error), part.start + error.sample) from None
            yield groups

    def _solved_groups(self, values: Values, count: int, guess: Array | None) -> Iterator[tuple[slice, Fields]]:
        for groups in self._in_groups(values, count):
            parts, starts = [], []
            for part, equations in groups:
                u = None
                if guess is not None:
                    u = np.ascontiguousarray(guess[_lanes_of(part)].reshape(LANES, -1).T)
                    fields, inverted = self._fields(equations, equations.constraints.impose(u, equations.offset))
                    if (fields["residual"] <= TOLERANCE).all() and not inverted.any():
                        yield part, fields
                        continue
                parts.append(part)
                starts.append(self._start(equations, u))
            results = [(each.u, np.zeros(LANES, dtype=bool)) for each in starts]
            if self._anchor is not None:
                results = iterate(starts, self._anchor.inverse, patience=10 if self.finite_strain else 30)
            for part, start, (u, solved) in zip(parts, starts, results, strict=True):
                yield part, self._completed(values, part, start.equations, u, solved)

    def _start(self, equations: Equilibrium, guess: Array | None) -> Start:
        if self._anchor is None:
            return Start(equations, equations.rest)
        nominal, inverse, modulus = self._anchor
        if guess is None:
            guess = newton.move_supports(equations, inverse, np.repeat(nominal[:, None], LANES, axis=1))
        return Start(equations, guess, len(modulus) / (1 / modulus @ equations.laws.modulus))

    def _completed(self, values: Values, part: slice, equations: Equilibrium, u: Array, solved: Array) -> Fields:
        """With Newton's method for the lanes that need it."""
        fields, inverted = self._fields(equations, u)
        unsolved = np.flatnonzero((~solved | inverted)[: part.stop - part.start]).tolist()
        for lane in unsolved:
            try:
                one = {name: samples[[part.start + lane]] for name, samples in values.items()}
                u[:, lane] = self._newton(self.equations(one, 1))[0]
            except SolveError as error:
                raise SolveError(str(error), part.start + lane) from None
        return self._fields(equations, u)[0] if unsolved else fields

    def _nearby_groups(self, values: Values, count: int) -> Iterator[tuple[slice, Fields]]:
        if self._anchor is None:
            self._newton(self.equations(self._reference, 1))  # which says why
        assert self._anchor is not None
        rest, inverse = np.repeat(self._anchor.displacement[:, None], LANES, axis=1), self._anchor.inverse
        own = self.equations({name: np.repeat(each, LANES, axis=0) for name, each in self._reference.items()}, LANES)
        before, unbalanced = self._evaluated(own, rest)[:2]
        for groups in self._in_groups(values, count):
            moved = [each.constraints.impose(rest.copy(), each.offset) for _, each in groups]
            held = [self._evaluated(each, u) for (_, each), u in zip(groups, moved, strict=True)]
            steps = inverse.solve_groups([each.residual - unbalanced for each in held])
            for (part, _), step in zip(groups, steps, strict=True):
                fields = held.pop(0).fields
                after = motions_of(self.structure, rest - step) if self._gives == "motions" else None
                for name, each in (after or self._evaluated(own, rest - step).fields).items():
                    fields[name] = fields[name] + (each - before[name])
                yield part, fields

    def _has_the_stiffness_of(self, values: Values) -> bool:
        names = self.structure.stiffening & set(values)
        return not self.finite_strain and all(np.array_equal(values[each], self._reference[each]) for each in names)

    @cached_property
    def _anchor(self) -> _Anchor | None:
        try:
            equations = self.equations(self._reference, 1)
            u, inverse = self._newton(equations, self._alike.reference_inverse if self._alike else None)
        except SolveError:
            return None  # Newton's method then names the first sample that fails
        return _Anchor(u, inverse, equations.laws.modulus[:, 0])

    def _newton(self, equations: Equilibrium, known: Inverse | None = None) -> tuple[Array, Inverse]:
        self.newton_solves += 1
        return newton.solve(equations, self._linear, known)

    @np.errstate(all="ignore")  # a lane that has failed holds NaN
    def _evaluated(self, equations: Equilibrium, u: Array) -> _Evaluated:
        load = equations.load(u)
        if self._gives == "motions":
            fields = motions_of(self.structure, u) | {"log_E": np.log(equations.laws.modulus).reshape(-1, *u.shape[1:])}
            force, inverted = self.assembly.checked_force(u, equations.laws)
        else:
            stresses = self.assembly.stresses(u, equations.laws)
            fields, force, inverted = fields_of(equations, u, stresses, load), stresses.force, stresses.inverted
        if self._gives == "sites":
            fields["nodal_stress"] = self._recover(fields.pop("point_stress"), fields.get("cauchy_stress"))
        return _Evaluated(fields, *equations.imbalance(force, load), inverted)

    @cached_property
    def _recover(self) -> Callable[..., Array]:
        state = None
        if self.finite_strain:
            state = self.structure.dofs.by_row(
                self._anchor.displacement if self._anchor else np.zeros(self.structure.dofs.size)
            )
        return Recovery(self.mesh, self.structure.parts).stress(state)

    @np.errstate(all="ignore")
    def _fields(self, equations: Equilibrium, u: Array) -> tuple[Fields, Array]:
        """With the relative residual, and whether a cell is inverted."""
        fields, residual, size, inverted = self._evaluated(equations, u)
        return fields | {"residual": norm(residual) / np.where(size > 0, size, 1)}, inverted

    def _check_turns(self, fields: Fields) -> None:
        if not self.finite_strain or "point_motion" not in fields:
            return
        turns = np.linalg.norm(fields["point_motion"][:, :, self.mesh.dimension :], axis=2).max(axis=1)
        if turns.max() > _MOST_TURN:
            raise SolveError(
                f"A point turns by {turns.max():.2g} rad, but couplings hold only up to {_MOST_TURN}. Lower the "
                "load, or "
                "apply it to the faces themselves.",
                int(turns.argmax()),
            )
