"""The Python interface. Its keywords are the keys of a case file, and are validated in the same way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.inference.infer import condition
from statfem.inference.posterior import Posterior
from statfem.mesh.build import make_mesh
from statfem.mesh.mesh import Mesh
from statfem.mesh.read import read_mesh
from statfem.prior.prior import Prior
from statfem.sensors.layout import Layout
from statfem.sensors.read import measurements_from_columns
from statfem.sensors.readings import Readings, place
from statfem.study.case import Case, generated
from statfem.study.datasets import read_dataset
from statfem.study.document import validate
from statfem.study.forward import compute_prior, forward_model
from statfem.study.inspection import check_problem
from statfem.study.members import method_of
from statfem.study.prior_files import read_prior
from statfem.study.problem import Problem, build_problem
from statfem.study.schema.case import CaseFile
from statfem.study.schema.data import Dataset, Inference
from statfem.study.schema.structure import Mesh as MeshSpec
from statfem.units import Units

__all__ = [
    "build_model", "build_prior", "generate_mesh", "infer", "make_mesh", "make_readings",
    "read_mesh", "read_prior", "read_readings", "solve",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Model:
    """A structure whose parameters have no values yet."""

    mesh: Mesh
    _keys: dict[str, Any]

    def _case(self, **keys: Any) -> Case:
        return Case(validate(CaseFile, _plain(self._keys | keys)), own_mesh=self.mesh)

    def _problem(self, **keys: Any) -> Problem:
        problem = build_problem(self._case(**keys), "model")
        check_problem(problem)
        return problem


def generate_mesh(shape: str, **keys: Any) -> Mesh:
    """A `bar`, `rectangle`, `box` or `plate_with_hole`, with the keys of a case's `mesh`."""
    return generated(validate(MeshSpec, _plain({"shape": shape, **keys})))


def build_model(
    mesh: Mesh,
    *,
    analysis: str,
    material: str = "linear_elastic",
    supports: Sequence[Mapping[str, Any]] = (),
    loads: Sequence[Mapping[str, Any]] = (),
    regions: Sequence[Mapping[str, Any]] = (),
    thickness: float | None = None,
    area: float | None = None,
) -> Model:
    keys = {
        "analysis": analysis,
        "supports": supports,
        "loads": loads,
        "regions": regions,
        "thickness": thickness,
        "area": area,
    }
    model = Model(mesh, keys | {"mesh": {"file": "in memory"}, "models": {"model": {"material": material}}})
    model._case()
    return model


def solve(model: Model, parameters: Mapping[str, Any]) -> dict[str, Array]:
    """`displacement` (node, component) and `stress` (cell, component) at the parameters' means."""
    problem = model._problem(parameters=parameters)
    fields = forward_model(problem).solve(problem.scalars.means(), 1)
    return {name: fields[name][0] for name in ("displacement", "stress", "cauchy_stress") if name in fields}


def build_prior(model: Model, parameters: Mapping[str, Any], *, seed: int = 0, **keys: Any) -> Prior:
    """Solve the samples and sum them up. `keys` are those of a case's `prior`."""
    if "check_samples" in keys:
        raise InputError("`check_samples` belongs to the workflow. Build a second prior with method='monte_carlo'.")
    return compute_prior(model._problem(parameters=parameters, prior=keys, seed=seed))


def read_readings(
    path: str | Path | Sequence[str | Path], mesh: Mesh, *, length_unit: str | None = None, seed: int = 0, **keys: Any
) -> Readings:
    """Read a table and place it on the mesh, whose unit is `length_unit`. `keys` are those of a dataset."""
    paths = [Path(each) for each in ([path] if isinstance(path, str | Path) else path)]
    for key in {"rigid_motion", "inference", "series", "baseline", "synthetic", "readings"} & set(keys):
        raise InputError(f"`{key}` is not about reading a table. Settings of the method go to `infer`.")
    spec = validate(Dataset, _plain({"readings": paths, **keys}))
    if isinstance(spec.use.count, list):
        raise InputError("Sweeps belong to the workflow. Give one number as `use.count`.")
    return read_dataset(spec, paths, Path(spec.sensors) if spec.sensors else None, mesh, Units(length_unit or ""), seed)


def make_readings(
    mesh: Mesh,
    columns: Mapping[str, ArrayLike],
    *,
    noise_std: float | Mapping[str, float] | None = None,
    snap: float | None = None,
    strain_measure: str | None = None,
) -> Readings:
    """Readings from the columns of the plain table, such as a dict of arrays or a pandas DataFrame.

    A measured column may also be (reading, sensor), for repeated readings. NaN is a missing value.
    """
    spec = validate(
        Dataset, _plain({"readings": "", "noise_std": noise_std, "snap": snap, "strain_measure": strain_measure})
    )
    measurements = measurements_from_columns(columns, mesh, Layout(noise_std=spec.noise_std), spec.snap)
    return place(measurements, mesh, spec.snap, strain_measure=spec.strain_measure)


def infer(prior: Prior, readings: Readings, *, rigid_motion: bool = False, seed: int = 0, **keys: Any) -> Posterior:
    """Condition the prior on the readings. `keys` are those of a case's `inference`."""
    if not isinstance(prior, Prior) or not isinstance(readings, Readings):
        raise InputError("`infer` takes a prior from `build_prior`, and then readings from `read_readings`.")
    return condition(prior, readings, method_of(validate(Inference, _plain(keys)), rigid_motion, seed))


def _plain(value: Any) -> Any:
    """Arrays, tuples and paths as YAML would give them."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
