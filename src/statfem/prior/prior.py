"""A prior: fields that share one standard normal vector."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from statfem.arguments import FilePath, as_path, checked
from statfem.arrays import Array
from statfem.errors import InputError
from statfem.fields.balance import Balance
from statfem.fields.dofs import Dofs
from statfem.fields.outputs import Outputs, Traits
from statfem.fields.readout import PARTS, Readout
from statfem.fields.singularities import Singularity
from statfem.fields.stress import StressLayout
from statfem.files import netcdf
from statfem.files.gaussians import add_gaussians, gaussians_of, outputs_of
from statfem.files.record import Origin, Record
from statfem.files.singularities import add_singularities, singularities_of
from statfem.gaussian.field import Gaussian
from statfem.mesh.mesh import Mesh
from statfem.model_error.modes import ErrorModes
from statfem.model_error.record import add_errors, errors_of
from statfem.prior.display import notebook
from statfem.prior.expansion import Expansion
from statfem.prior.load_plan import LoadPlan
from statfem.prior.quality import quality_warnings
from statfem.prior.states import of_state, state_name, with_states, without_states

SAMPLING, SUPERPOSITION, SENSITIVITIES = "sampling", "superposition", "sensitivities"
_QUALITY = "quality_"


@dataclass(frozen=True, eq=False)
class Moments:
    """Fields by name, and figures that say how well they represent the samples. `degree` is that of a chaos.
    `weights` give the same fields from the samples, as in `combined`."""

    fields: dict[str, Gaussian]
    outputs: Outputs
    quality: dict[str, float]
    degree: int = 0
    weights: Array | None = None


class Mechanics(Protocol):
    """What a built-in model can still do for a prior that it made. No file holds it."""

    def balance(self, displacement: Array, fields: Mapping[str, Array]) -> Balance | None: ...

    def tangents(self, prior: "Prior") -> Callable[[Array, Array | None], "Prior"]:
        """A function from a germ to the prior whose modes are the germ's variables, with the tangent there. That has
        the old model errors, and may have only the fields that sensors read.

        With a factor (direction, variable) of the germ's covariance too, it gets all fields, errors of its own, and
        further modes for what the tangent misses that far out.
        """


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """`fields` holds `displacement` (node, component), `parameters`, and whatever else the model returns, as
    `outputs` describes them. `parameters` names the entries of that field, and says which are logarithms.

    `errors` are the ways in which the model may be wrong. They are no part of `fields`. `parts` is as in `Recovery`.
    One that was linearised anew about a posterior keeps the `original`.

    With load cases or steps, it has a prior for each of the `plan`'s `states`, and only those have errors.
    """

    mesh: Mesh
    fields: Mapping[str, Gaussian]
    outputs: Outputs
    free: Array  # (node, component)
    traits: Traits = field(default_factory=Traits)
    parameters: Mapping[str, bool] = field(default_factory=dict)
    quality: Mapping[str, float] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin)
    mechanics: Mechanics | None = None
    expansion: Expansion | None = None
    errors: ErrorModes | None = None
    parts: Array | None = None
    singularities: Sequence[Singularity] = ()
    original: "Prior | None" = None
    plan: LoadPlan | None = None
    states: Sequence["Prior"] = ()
    solved_by: str = SAMPLING

    def split(self, plan: LoadPlan, errors: Sequence[ErrorModes | None]) -> "Prior":
        """From one whose fields are those of a `StatesModel`."""
        plain = replace(self, fields=without_states(self.fields), outputs=without_states(self.outputs))
        states = [
            replace(plain, fields=of_state(self.fields, state), errors=each, mechanics=None)
            for state, each in enumerate(errors)
        ]
        return replace(plain, plan=plan, states=states)

    @property
    def dofs(self) -> Dofs:
        """Of `displacement`."""
        return Dofs.nodal(*self.mesh.points.shape)

    @cached_property
    def readout(self) -> Gaussian:
        """What sensors read: the rows of a `Readout`."""
        readout, parts = Readout(self.mesh), {name: self.fields[name] for name in PARTS if name in self.fields}
        if readout.is_plain:
            return self.displacement
        means, factors = ({name: getattr(each, key) for name, each in parts.items()} for key in ("mean", "factor"))
        return Gaussian(readout.joined(means), readout.joined(factors, 1))

    @property
    def displacement(self) -> Gaussian:
        return self.fields["displacement"]

    @property
    def stress(self) -> Gaussian:
        return self.output("stress")

    @property
    def cauchy_stress(self) -> Gaussian:
        """By cell and symmetric component. At small strain it is the `stress`."""
        stress, symmetric = self.fields.get("cauchy_stress") or self.stress, StressLayout.of(self.mesh).symmetric_part
        return Gaussian(symmetric(stress.mean), symmetric(stress.factor))

    @property
    def warnings(self) -> list[str]:
        return [*self.mesh.warnings, *quality_warnings(self.quality)]

    def output(self, name: str) -> Gaussian:
        if name not in self.fields:
            raise InputError(f"The prior has no {name.removeprefix('log_')}, because its model does not return it.")
        return self.fields[name]

    @checked
    def plot(self, quantity: str | None = None) -> Any:
        """As a posterior's, and without the model's errors."""
        return notebook().plot_prior(self, quantity)

    def __repr__(self) -> str:
        return str(notebook().prior_text(self))

    @checked
    def save(self, path: FilePath) -> None:
        """As the workflow does. `read_prior` gives it back."""
        record = Record.new("prior", self.origin)
        record.add_mesh(self.mesh)
        fields = {
            state_name(i, name): each for i, state in enumerate(self.states) for name, each in state.fields.items()
        }
        add_gaussians(record, {**self.fields, **fields}, with_states(self.outputs, len(self.states)))
        for name, each in self.fields.items():
            if self.outputs[name].keeps_std:
                record.add_output(self.outputs[name], each.std, "_std")
        record.add("free", ("node", "component"), self.free)
        record.add("parameter", ("parameter",), np.array(list(self.parameters), dtype=str))
        record.add("parameter_is_logarithm", ("parameter",), np.array(list(self.parameters.values()), dtype=bool))
        record.attributes |= {name: int(value) for name, value in asdict(self.traits).items() if value is not None}
        record.attributes |= {_QUALITY + name: float(value) for name, value in self.quality.items()}
        record.attributes["solved_by"] = self.solved_by
        if self.expansion is not None:
            record.attributes["expansion"] = self.expansion.to_json()
        if self.errors is not None:
            add_errors(record, self.errors)
        if self.plan is not None:
            record.attributes["load_plan"] = self.plan.to_json()
        for number, state in enumerate(self.states):
            if state.errors is not None:
                add_errors(record, state.errors, state_name(number, ""))
        if self.parts is not None:
            record.add("part", ("cell",), self.parts)
        add_singularities(record, self.singularities)
        netcdf.write(as_path(path), record)


@checked
def read_prior(path: FilePath, mesh: Mesh | None = None) -> Prior:
    """Read a stored prior. With `mesh`, check that it was computed on that mesh."""
    return _prior_of(netcdf.read(as_path(path), "prior"), as_path(path), mesh)


def open_prior(path: Path, mesh: Mesh | None = None) -> Prior:
    """The same, with its large arrays mapped, so that only what is used of them is read."""
    return _prior_of(netcdf.read(path, "prior", mapped=True), path, mesh)


def _prior_of(record: Record, path: Path, mesh: Mesh | None) -> Prior:
    stored = record.mesh()
    if mesh is not None and not mesh.equals(stored):
        raise InputError(
            f"{path}: This prior was computed on another mesh, with {len(stored.points)} nodes and "
            f"{stored.cell_count} cells. Delete it and run the case again, which rebuilds it."
        )
    logarithms = record["parameter_is_logarithm"].astype(bool).tolist()
    prior = Prior(
        mesh or stored,
        gaussians_of(record),
        outputs_of(record),
        record["free"].astype(bool),
        _traits(record),
        dict(zip(record["parameter"].tolist(), logarithms, strict=True)),
        quality_of(record),
        record.origin,
        expansion=Expansion.from_json(record.attributes["expansion"]) if "expansion" in record.attributes else None,
        errors=errors_of(record, mesh or stored),
        parts=record.arrays.get("part"),
        singularities=singularities_of(record),
        solved_by=record.attributes.get("solved_by", SAMPLING),
    )
    if "load_plan" not in record.attributes:
        return prior
    plan = LoadPlan.from_json(record.attributes["load_plan"])
    return prior.split(plan, [errors_of(record, prior.mesh, state_name(each, "")) for each in range(len(plan))])


def quality_of(record: Record) -> dict[str, float]:
    return {
        key.removeprefix(_QUALITY): float(value) for key, value in record.attributes.items() if key.startswith(_QUALITY)
    }


def _traits(record: Record) -> Traits:
    """A file need not say whether its model is linear. For a built-in material that follows from the rest."""
    finite_strain, linear = bool(record.attributes["finite_strain"]), record.attributes.get("linear")
    if linear is None and (finite_strain or "material" in record.settings.get("model", {})):
        linear = not finite_strain
    return Traits(finite_strain, None if linear is None else bool(linear))
