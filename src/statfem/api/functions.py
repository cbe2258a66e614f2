"""The library on arrays in memory."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from statfem.api.keys import request_of, validated
from statfem.arguments import FilePath, as_numbers, checked
from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.datasets import read_dataset, with_loading
from statfem.case.factors import extra_columns
from statfem.case.fitting import limits_of
from statfem.case.members import method_of
from statfem.case.meshing import generated
from statfem.case.models.build import build_problem
from statfem.case.models.problem import Problem
from statfem.case.schema.case import CaseFile, UnitsSpec
from statfem.case.schema.data import Dataset, Inference, LimitSpec
from statfem.case.schema.mesh import MeshSpec
from statfem.errors import InputError, blame
from statfem.mesh.mesh import Mesh
from statfem.placement.proposal import Proposal, propose
from statfem.posterior import infer as inferring
from statfem.posterior.posterior import Posterior
from statfem.posterior.questions import Questions
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings, place
from statfem.sensors.tabular.layout import Layout
from statfem.sensors.tabular.plain import measurements_from_columns
from statfem.units import Units


@dataclass(frozen=True, eq=False)
class Model:
    """A structure whose parameters have no values yet."""

    mesh: Mesh
    keys: dict[str, Any]

    def case(self, **keys: Any) -> Case:
        return Case(validated(CaseFile, self.keys | keys), own_mesh=self.mesh)

    def problem(self, **keys: Any) -> Problem:
        problem = build_problem(self.case(**keys), "model")
        problem.check()
        return problem


@checked
def generate_mesh(shape: str, **keys: Any) -> Mesh:
    """A `bar`, `rectangle`, `box` or `plate_with_hole`, with the keys of a case's `mesh`."""
    return generated(validated(MeshSpec, {"shape": shape, **keys}))


@checked
def build_model(
    mesh: Mesh,
    *,
    analysis: str,
    material: str = "linear_elastic",
    supports: Iterable[Mapping[str, Any]] = (),
    loads: Iterable[Mapping[str, Any]] = (),
    regions: Iterable[Mapping[str, Any]] = (),
    thickness: float | None = None,
    area: float | None = None,
    sections: Iterable[Mapping[str, Any]] = (),
    points: Mapping[str, Any] | None = None,
    springs: Iterable[Mapping[str, Any]] = (),
    couplings: Iterable[Mapping[str, Any]] = (),
    ties: Iterable[Mapping[str, Any]] = (),
    equations: Iterable[Mapping[str, Any]] = (),
) -> Model:
    """The keys are those of a case. With `sections`, place readings on the prior's own mesh."""
    keys = {
        "sections": list(sections),
        "points": points,
        "springs": list(springs),
        "couplings": list(couplings),
        "ties": list(ties),
        "equations": list(equations),
        "analysis": analysis,
        "supports": list(supports),
        "loads": list(loads),
        "regions": list(regions),
        "thickness": thickness,
        "area": area,
    }
    model = Model(mesh, keys | {"mesh": {"file": "in memory"}, "models": {"model": {"material": material}}})
    model.case()
    return model


@checked
def solve(model: Model, parameters: Mapping[str, Any]) -> dict[str, Array]:
    """`displacement` (node, component) and `stress` (cell, component) at the parameters' means."""
    return model.problem(parameters=parameters).nominal()


@checked
def build_prior(model: Model, parameters: Mapping[str, Any], *, seed: int = 0, **keys: Any) -> Prior:
    """Solve the samples and sum them up. `keys` are those of a case's `prior`."""
    if "check_samples" in keys:
        raise InputError("`check_samples` belongs to the workflow. Build a second prior with method='monte_carlo'.")
    return model.problem(parameters=parameters, prior=keys, seed=_seed(seed)).compute_prior()


@checked
def read_readings(
    path: FilePath | Iterable[FilePath],
    mesh: Mesh,
    *,
    length_unit: str | None = None,
    force_unit: str | None = None,
    seed: int | None = 0,
    **keys: Any,
) -> Readings:
    """Read a table and place it on the mesh, whose units are given. `keys` are those of a dataset."""
    given = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError("`read_readings`: `path` must be a path, or a list of paths.")
    stated = validated(UnitsSpec, {"length": length_unit or None, "force": force_unit or None})
    paths, units = [Path(each) for each in given], Units(stated.length or "", stated.force or "")
    for key in {"rigid_motion", "inference", "series", "baseline", "tolerance", "synthetic", "readings"} & set(keys):
        raise InputError(f"`{key}` is not about reading a table. Settings of the method go to `infer`.")
    spec = validated(Dataset, {"readings": paths, **keys})
    if spec.frame.fit:
        raise InputError("`frame.fit` needs the model too. Use a case file, with `load_case`.")
    if isinstance(spec.use.count, list):
        raise InputError("Sweeps belong to the workflow. Give one number as `use.count`.")
    return read_dataset(spec, paths, Path(spec.sensors) if spec.sensors else None, mesh, units, _seed(seed or 0))


@checked
def make_readings(
    mesh: Mesh,
    columns: Any,
    *,
    noise_std: Any = None,
    snap: float | None = None,
    strain_measure: str | None = None,
    offset_std: Any = None,
    load_cases: Mapping[str, Any] | None = None,
) -> Readings:
    """Readings from the columns of the plain table, such as a dict of arrays or a pandas DataFrame.

    A measured column may also be (reading, sensor), for repeated readings. NaN is a missing value.
    """
    if not isinstance(columns, Mapping) and not hasattr(columns, "columns"):
        raise InputError("`make_readings`: `columns` must be a dict of arrays, or a DataFrame.")
    keys = {"noise_std": noise_std, "offset_std": offset_std, "snap": snap, "strain_measure": strain_measure}
    spec = validated(Dataset, {"readings": "", "load_cases": load_cases or {}} | keys)
    layout = Layout(noise_std=spec.noise_std, extras=extra_columns(spec))
    measurements = measurements_from_columns(columns, mesh, layout, spec.snap)
    return with_loading(
        place(measurements, mesh, spec.snap, strain_measure=spec.strain_measure), measurements, spec, Units()
    )


@checked
def infer(
    prior: Prior,
    readings: Readings,
    *,
    rigid_motion: bool | None = False,
    limits: Iterable[Mapping[str, Any]] = (),
    series: bool = False,
    baseline: int | None = None,
    tolerance: float | None = None,
    histories: Mapping[str, Any] | None = None,
    seed: int = 0,
    **keys: Any,
) -> Posterior:
    """Condition the prior on the readings. `limits` and `histories` are as in a case, and `keys` are those of its
    `inference`."""
    dataset = {
        "readings": "",
        "rigid_motion": bool(rigid_motion),
        "series": series,
        "baseline": baseline,
        "tolerance": tolerance,
    }
    spec, inference = validated(Dataset, dataset), validated(Inference, keys)
    with blame("limits"):
        asked = limits_of(validated(LimitSpec, each) for each in limits)
    points = {
        str(name): as_numbers(each, "A point of `histories`").tolist() for name, each in (histories or {}).items()
    }
    questions = Questions(asked, spec.series, spec.baseline, spec.tolerance, points)
    method = method_of(inference, spec.rigid_motion, _seed(seed))
    settings = {"inference": inference.model_dump(mode="json", exclude_none=True)}
    origin = prior.origin.extended(settings, method.seed, dataset="readings", method=method.name)
    return inferring.infer(prior, readings, method, questions, origin)


@checked
def place_sensors(
    prior: Prior,
    count: int,
    *,
    kind: str = "displacement",
    components: Sequence[str] | None = None,
    within: Any = None,
    target: str = "displacement",
    region: Any = None,
    existing: Readings | None = None,
    noise_std: float | None = None,
    seed: int = 0,
    **keys: Any,
) -> Proposal:
    """As `statfem place`. `keys` are those of the `inference` that the readings will get."""
    options = {"kind": kind, "components": components, "target": target, "noise_std": noise_std}
    request = request_of(count, within, region, **options)
    return propose(prior, method_of(validated(Inference, keys), False, _seed(seed)), request, existing)


def _seed(seed: int) -> int:
    if seed < 0:
        raise InputError(f"`seed` must be a whole number from 0, not {seed}.")
    return int(seed)
