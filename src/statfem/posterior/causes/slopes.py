"""The quantity of a limit at the places of its region, to first order about the posterior's mean."""

from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.fields.stress import StressLayout
from statfem.inference.conditioned import Conditioned
from statfem.posterior.ensemble import Ensemble
from statfem.posterior.peaks import along
from statfem.posterior.places import StressPlaces
from statfem.posterior.questions import Limit


class Slopes(NamedTuple):
    values: Array  # (place,)
    slopes: Array  # by z: (mode, place)
    positions: Array


def slopes_of(fitted: Conditioned, ensemble: Ensemble, limit: Limit, most: int) -> Slopes:
    """At the `most` highest places, and at as many others."""
    mesh, center, nodes = ensemble.mesh, fitted.update.center, limit.nodes(ensemble.mesh)

    def chosen(values: Array) -> Array:
        order = np.argsort(-values, kind="stable")
        return np.union1d(order[:most], order[:: len(order) // most + 1])

    if limit.quantity != "von_mises":
        matrix = along(mesh, fitted.displacement, nodes, limit.quantity)
        values = matrix @ fitted.displacement.mean.ravel()
        kept, field = chosen(np.abs(values)), fitted.experiment.joint.field("displacement")
        matrix = matrix[kept]
        slopes = (matrix[:, matrix.indices] @ field.columns(matrix.indices).T).T
        return Slopes(np.abs(values[kept]), slopes * np.where(values[kept] < 0, -1, 1), mesh.points[nodes[kept]])
    places, von_mises = StressPlaces.of(ensemble, nodes), StressLayout.of(mesh).von_mises
    kept = chosen(von_mises(places.at(center)))
    field = places.field(kept)
    stress = field.at(center)
    steps = 1e-6 * (np.abs(stress).max() or 1) * np.eye(stress.shape[1])[:, None]
    gradient = (von_mises(stress + steps) - von_mises(stress - steps)) / (2 * steps.max())
    return Slopes(von_mises(stress), np.einsum("mpc,cp->mp", field.factor, gradient), places.positions[kept])
