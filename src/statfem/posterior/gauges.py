"""Virtual gauges: strain and stress at any point, with intervals."""

import numpy as np
from scipy import sparse

from statfem.arrays import AXES, Array, Sparse, chunks
from statfem.fields.singularities import singular_nodes
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Z95, Gaussian
from statfem.mesh.locate import Location, locate
from statfem.posterior.ensemble import Ensemble


def virtual_gauges(ensemble: Ensemble, points: Array, finite_strain: bool, tolerance: float | None) -> dict[str, Array]:
    """The tensor's strain `exx` …, which at finite strain is Green-Lagrange's; the Cauchy stress `sxx` …, its principal
    values `s1` ≥ `s2` ≥ `s3`, and `von_mises`. Each is the median of the draws, with `_lower` and `_upper` their
    central 95%, and `_std` its half-width over 1.96. `singular` marks the points near a singularity."""
    mesh, location = ensemble.mesh, locate(ensemble.mesh, points, tolerance)
    nodal, layout = ensemble.recovery.interpolation(location), StressLayout.of(mesh)
    name = next((each for each in ("nodal_stress", "cell_stress") if each in ensemble.fields), None)
    of_stress, parts = nodal if name == "nodal_stress" else _cells(location), []
    for part in chunks(len(points), 500):
        gradient = _drawn(ensemble, "nodal_gradient", nodal[part])
        draws = _strains(gradient.reshape(*gradient.shape[:2], mesh.dimension, -1), layout, finite_strain)
        if name is not None:
            draws |= _stresses(_drawn(ensemble, name, of_stress[part]), layout)
        parts.append({key: np.quantile(each, [0.5, 0.025, 0.975], axis=0) for key, each in draws.items()})
    columns = dict[str, Array]()
    for key in parts[0] if parts else ():
        value, lower, upper = np.hstack([each[key] for each in parts])
        columns |= {key: value, f"{key}_std": (upper - lower) / (2 * Z95), f"{key}_lower": lower, f"{key}_upper": upper}
    zones = singular_nodes(ensemble.singularities)
    return columns | {"singular": nodal @ ensemble.recovery.within(zones).astype(float) > 0.5}


def stress_draws(ensemble: Ensemble, points: Array) -> Array:
    """(draw, point, component)"""
    location = locate(ensemble.mesh, points)
    if "nodal_stress" in ensemble.fields:
        return _drawn(ensemble, "nodal_stress", ensemble.recovery.interpolation(location))
    return _drawn(ensemble, "cell_stress", _cells(location))


def _cells(location: Location) -> Sparse:
    shares = 1 / np.bincount(location.point)[location.point]
    return sparse.csr_array(
        (shares, (location.point, location.cell)), (len(location.distance), location.mesh.cell_count)
    )


def _drawn(ensemble: Ensemble, name: str, matrix: Sparse) -> Array:
    """(draw, point, component)"""
    used = np.unique(matrix.indices)
    field, weights = ensemble.fields[name][used], matrix[:, used].toarray()
    return Gaussian(weights @ field.mean, weights @ field.factor).at(ensemble.draws)


def _strains(gradient: Array, layout: StressLayout, finite_strain: bool) -> dict[str, Array]:
    transposed = gradient.swapaxes(2, 3)
    strain = (gradient + transposed + (transposed @ gradient if finite_strain else 0)) / 2
    pairs = [pair for pair in layout.indices[: len(layout.symmetric)] if max(pair) < gradient.shape[2]]
    return {f"e{AXES[row]}{AXES[column]}": strain[:, :, row, column] for row, column in pairs}


def _stresses(stress: Array, layout: StressLayout) -> dict[str, Array]:
    principal = np.linalg.eigvalsh(layout.tensors(stress.reshape(-1, stress.shape[2]))).reshape(*stress.shape[:2], 3)
    draws = {f"s{name}": stress[:, :, index] for index, name in enumerate(layout.symmetric)}
    return (
        draws
        | {f"s{3 - index}": principal[:, :, index] for index in (2, 1, 0)}
        | {"von_mises": layout.von_mises(stress)}
    )
