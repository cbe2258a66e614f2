"""The files of priors, of batches of samples, and of single solutions."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian
from statfem.mesh.mesh import Mesh
from statfem.prior.prior import Prior
from statfem.prior.sampling import Batch
from statfem.study import store
from statfem.study.store import Record

# The dimensions of each field, and the attribute of `Units` that holds its unit.
FIELDS = {
    "displacement": (("node", "component"), "length"),
    "stress": (("cell", "stress_component"), "stress"),
    "cauchy_stress": (("cell", "symmetric_component"), "stress"),
    "point_stress": (("quadrature_point", "stress_component"), "stress"),
    "log_E": (("cell",), ""),
    "load": (("node", "component"), "force"),
    "parameters": (("parameter",), ""),
}
_QUALITY = "quality_"


def add_field(record: Record, name: str, values: Array, suffix: str = "") -> None:
    dimensions, unit = FIELDS[name]
    record.add(name + suffix, ("mode",) * (suffix == "_factor") + dimensions, values, getattr(record.units, unit, ""))


def _add_gaussians(record: Record, fields: Mapping[str, Gaussian]) -> None:
    for name, field in fields.items():
        add_field(record, name, field.mean, "_mean")
        if name == "displacement" or field.factor.any():
            add_field(record, name, field.factor, "_factor")


def _gaussians(record: Record) -> dict[str, Gaussian]:
    """A field that does not vary has no factor on disk."""
    modes, fields = len(record["displacement_factor"]), {}
    for name in FIELDS:
        if f"{name}_mean" in record:
            mean = record[f"{name}_mean"]
            fields[name] = Gaussian(
                mean, record.arrays.get(f"{name}_factor", np.broadcast_to(0.0, (modes, *mean.shape)))
            )
    return fields


def write_batch(path: Path, record: Record, batch: Batch) -> None:
    _add_gaussians(record, batch.fields)
    record.add("coordinates", ("sample", "mode"), batch.coordinates)
    record.add("residual", ("sample",), batch.residuals)
    store.write(path, record)


def read_batch(path: Path) -> Batch:
    record = store.read(path, "samples")
    return Batch(_gaussians(record), record["coordinates"], record["residual"])


def write_prior(path: Path, record: Record, prior: Prior) -> None:
    record.add_mesh(prior.mesh)
    _add_gaussians(record, prior.fields)
    for name in {"displacement", "stress"} & set(prior.fields):
        add_field(record, name, prior.fields[name].std, "_std")
    record.add("free", ("node", "component"), prior.free)
    record.add("parameter", ("parameter",), np.array(list(prior.parameters), dtype=str))
    record.add("parameter_is_logarithm", ("parameter",), np.array(list(prior.parameters.values()), dtype=bool))
    record.attributes["finite_strain"] = int(prior.finite_strain)
    record.attributes |= {_QUALITY + name: float(value) for name, value in prior.quality.items()}
    store.write(path, record)


def read_prior(path: str | Path, mesh: Mesh | None = None) -> Prior:
    """Read a stored prior. With `mesh`, check that it was computed on that mesh."""
    record = store.read(Path(path), "prior")
    stored = record.mesh()
    if mesh is not None and not _same_mesh(mesh, stored):
        raise InputError(
            f"{path}: This prior was computed on another mesh, with {len(stored.points)} nodes and "
            f"{stored.cell_count} cells. Delete it and run the case again, which rebuilds it."
        )
    return Prior(
        mesh or stored,
        _gaussians(record),
        record["free"].astype(bool),
        bool(record.attributes["finite_strain"]),
        dict(zip(record["parameter"].tolist(), record["parameter_is_logarithm"].astype(bool).tolist(), strict=True)),
        quality_of(record),
    )


def quality_of(record: Record) -> dict[str, float]:
    return {
        key.removeprefix(_QUALITY): float(value) for key, value in record.attributes.items() if key.startswith(_QUALITY)
    }


def _same_mesh(first: Mesh, second: Mesh) -> bool:
    return (
        first.points.shape == second.points.shape
        and np.allclose(first.points, second.points, rtol=0, atol=1e-9 * first.diameter)
        and len(first.blocks) == len(second.blocks)
        and all(np.array_equal(a.nodes, b.nodes) for a, b in zip(first.blocks, second.blocks, strict=True))
    )
