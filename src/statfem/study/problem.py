"""From a case's keys to a structure, its parameters, and the recipe for its prior."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, choices, listing
from statfem.mechanics.loads import pressure_load, vector_load
from statfem.mechanics.materials import ANALYSES, MATERIALS
from statfem.mechanics.structure import Load, Pressure, Region, Structure, Support, Value
from statfem.mesh.select import cells_at, nodes_at
from statfem.prior.design import plan_chaos
from statfem.prior.parameters import Distribution, Lognormal, Normal, ParameterSpace, Uniform
from statfem.prior.recipe import Recipe
from statfem.study.case import Case
from statfem.study.document import Keys, spell
from statfem.study.schema.model import Model
from statfem.study.schema.structure import LOAD_KINDS, Parameter, RandomField

DEFAULT_MONTE_CARLO_SAMPLES = 1000


@dataclass(frozen=True, eq=False)
class Problem:
    """One model of a case. `scalars` lacks the modes of the random `fields`, which take time to compute.

    A model that another program solves has no `structure`.
    """

    case: Case
    model: str
    structure: Structure | None
    scalars: ParameterSpace
    fields: dict[str, RandomField]

    @cached_property
    def variables(self) -> int:
        return self.scalars.size + sum(field.terms for field in self.fields.values())

    @property
    def finite_strain(self) -> bool:
        return MATERIALS[self.spec.material].finite_strain if self.spec.material else bool(self.spec.finite_strain)

    @property
    def is_linear(self) -> bool:
        return not self.finite_strain and bool(self.spec.material or self.spec.linear)

    @property
    def spec(self) -> Model:
        return self.case.spec.models[self.model]

    def recipe(self, method: str | None = None) -> Recipe:
        """For the case's own method, or for `monte_carlo` as the check of a chaos prior."""
        spec, mesh, seed = self.case.spec.prior, self.case.mesh, self.case.spec.seed
        if self.spec.table is not None:
            return Recipe(mesh, self.variables, 0, seed, modes=spec.modes)
        if (method or spec.method) == "monte_carlo":
            samples = spec.check_samples or spec.samples or DEFAULT_MONTE_CARLO_SAMPLES
            return Recipe(mesh, self.variables, samples, seed, modes=spec.modes)
        with self.case.at("prior"):
            plan = plan_chaos(self.variables, spec.degree, spec.samples, spec.design == "random")
        return Recipe(mesh, self.variables, plan.samples, seed, plan)

    def cells_of(self, modulus: str) -> Array:
        """The cells whose modulus is this parameter."""
        mask = np.full(self.case.mesh.cell_count, self.structure is None)
        for region in self.structure.regions if self.structure else ():
            mask[region.cells] = region.modulus == modulus
        return np.flatnonzero(mask)


class _Parameters:
    """Collects the parameters that values name or define in place."""

    def __init__(self, case: Case, model: str) -> None:
        own = case.spec.models[model].parameters
        self.specs: dict[str, Any] = {**case.spec.parameters, **own}
        self.keys: dict[str, Keys] = {
            name: ("models", model, "parameters", name) if name in own else ("parameters", name) for name in self.specs
        }
        self.roles: dict[str, set[str]] = {name: set() for name in self.specs}

    def resolve(self, value: Any, keys: Keys, role: str = "other") -> Value:
        if isinstance(value, str):
            if value not in self.specs:
                raise InputError(
                    f"'{value}' is neither a number nor a name under `parameters`. {choices(value, self.specs)}"
                )
            name = value
        elif isinstance(value, Parameter) or role != "other":
            name = spell(keys)
            self.specs[name], self.keys[name], self.roles[name] = value, keys, set()
        else:
            return float(value)
        self.roles[name].add(role)
        return name

    def finish(self, case: Case, built_in: bool) -> tuple[ParameterSpace, dict[str, RandomField]]:
        """Another solver gets every parameter. A built-in model leaves those that it does not use to such solvers."""
        constants, random, fields = {}, {}, {}
        shared = any(model.material is None for model in case.spec.models.values())
        for name, spec in self.specs.items():
            with case.at(*self.keys[name]):
                if built_in and not self.roles[name]:
                    if shared and self.keys[name][0] == "parameters":
                        continue
                    raise InputError(
                        "Nothing uses this parameter. Name it in a region, support or load, or remove it. "
                        "The material's are `E` and `nu`."
                    )
                value = _distribution(spec) if isinstance(spec, Parameter) else float(spec)
                _check_range(value, self.roles[name])
                if isinstance(spec, Parameter) and spec.field is not None:
                    if built_in and self.roles[name] != {"E"}:
                        raise InputError("Only a modulus can have a `field`. Remove it.")
                    fields[name] = spec.field
            if isinstance(value, float):
                constants[name] = value
            else:
                random[name] = value
        return ParameterSpace(constants, random), fields


def build_problem(case: Case, model: str) -> Problem:
    spec, mesh = case.spec, case.mesh
    with case.at("analysis"):
        if ANALYSES[spec.analysis].dimension != mesh.dimension:
            fitting = [name for name, each in ANALYSES.items() if each.dimension == mesh.dimension]
            raise InputError(f"The mesh is {mesh.dimension}D, so use {' or '.join(fitting)}, not {spec.analysis}.")
    parameters, material = _Parameters(case, model), spec.models[model].material
    if material is None:
        return Problem(case, model, None, *parameters.finish(case, built_in=False))
    section = _section(case)
    regions, supports = _regions(case, parameters), _supports(case, parameters)
    loads = _loads(case, parameters, section)
    structure = Structure(mesh, spec.analysis, material, section, regions, supports, loads)
    return Problem(case, model, structure, *parameters.finish(case, built_in=True))


def _distribution(spec: Parameter) -> Distribution | float:
    if spec.lognormal is not None:
        return Lognormal(spec.lognormal.mean, spec.lognormal.std, spec.lognormal.truncation)
    if spec.normal is not None:
        return Normal(spec.normal.mean, spec.normal.std)
    return Uniform(spec.uniform.low, spec.uniform.high) if spec.uniform is not None else float(spec.value or 0)


def _check_range(value: Distribution | float, roles: set[str]) -> None:
    """Samples reach about four standard deviations."""
    low, high = (value, value) if isinstance(value, float) else value.value(np.array([-4.0, 4.0]))
    stated = f"is {value:g}" if isinstance(value, float) else f"reaches from {low:.4g} to {high:.4g}"
    if "E" in roles and low <= 0:
        raise InputError(
            f"Young's modulus must be positive, but it {stated}. Correct it; if it is uncertain, use `lognormal`."
        )
    if "nu" in roles and not -1 < low <= high < 0.5:
        raise InputError(
            f"Poisson's ratio must lie between -1 and 0.5, but it {stated}. Incompressible materials are not "
            "supported: use at most 0.49, and `uniform` if it is uncertain."
        )


def _section(case: Case) -> Array:
    mesh = case.mesh
    key = {1: "area", 2: "thickness"}.get(mesh.dimension)
    section = (
        np.ones(mesh.cell_count) if mesh.thickness is None or key is None else np.nan_to_num(mesh.thickness, nan=1.0)
    )
    owners: list[tuple[Keys, Any]] = [
        ((), case.spec),
        *((("regions", i), each) for i, each in enumerate(case.spec.regions)),
    ]
    for keys, owner in owners:
        for given in owner.given("area", "thickness"):
            with case.at(*keys, given):
                if given != key:
                    raise InputError(
                        f"A {mesh.dimension}D model has no {given}. " + (f"Use `{key}`." if key else "Remove it.")
                    )
                section[cells_at(mesh, owner.at) if keys else slice(None)] = getattr(owner, given)
    return section


def _regions(case: Case, parameters: _Parameters) -> list[Region]:
    """Each cell takes each property from the last region that gives it, or else from `parameters`."""
    mesh, values = case.mesh, []
    choice = np.zeros((2, mesh.cell_count), dtype=int)
    for row, key in enumerate(("E", "nu")):
        options: list[Value] = [key]
        for index, region in enumerate(case.spec.regions):
            with case.at("regions", index):
                cells = cells_at(mesh, region.at)
                if region.given(key):
                    choice[row, cells] = len(options)
                    options.append(parameters.resolve(getattr(region, key), ("regions", index, key), key))
        if key in parameters.specs:
            parameters.resolve(key, (), key)
        elif key == "nu" and mesh.dimension == 1:
            options[0] = 0.0
        elif (choice[row] == 0).any():
            with case.at("parameters"):
                raise InputError(f"`{key}` is missing for {(choice[row] == 0).sum()} cells. Add it.")
        values.append(options)
    pairs = np.unique(choice[0] * len(values[1]) + choice[1])
    return [
        Region(np.flatnonzero((choice[0] == first) & (choice[1] == second)), values[0][first], values[1][second])
        for first, second in zip(*np.divmod(pairs, len(values[1])), strict=True)
    ]


def _supports(case: Case, parameters: _Parameters) -> list[Support]:
    mesh = case.mesh
    supports: list[Support] = []
    for index, support in enumerate(case.spec.supports):
        with case.at("supports", index):
            nodes = nodes_at(mesh, support.at)
            for key in support.given("ux", "uy", "uz"):
                if AXES.index(key[1]) >= mesh.dimension:
                    raise InputError(f"A {mesh.dimension}D model has no `{key}`. Remove it.")
                value = parameters.resolve(getattr(support, key), ("supports", index, key))
                dofs = nodes * mesh.dimension + AXES.index(key[1])
                for earlier in supports:
                    if earlier.value != value and len(shared := np.intersect1d(earlier.dofs, dofs)):
                        ids = listing(mesh.node_ids[shared // mesh.dimension].tolist())
                        raise InputError(
                            f"An earlier support gives nodes {ids} another `{key}`. Make them agree, or separate them."
                        )
                supports.append(Support(dofs, value))
    return supports


def _loads(case: Case, parameters: _Parameters, section: Array) -> list[Load | Pressure]:
    loads: list[Load | Pressure] = []
    for index, load in enumerate(case.spec.loads):
        (kind,) = load.given(*LOAD_KINDS)
        keys, given = ("loads", index, kind), getattr(load, kind)
        with case.at("loads", index):
            if kind == "pressure":
                loads.extend(pressure_load(case.mesh, section, load.at, parameters.resolve(given, keys)))
                continue
            vector = [
                parameters.resolve(each, (*keys, axis))
                for axis, each in enumerate(given if isinstance(given, list) else [given])
            ]
            loads.extend(vector_load(case.mesh, section, kind, load.at, vector))
    return loads
