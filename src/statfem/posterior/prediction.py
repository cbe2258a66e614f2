"""Displacement at any point, from what a posterior file stores."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from statfem.arrays import AXES, Array, format_point
from statfem.errors import InputError, listing
from statfem.fields.readout import Readout
from statfem.files.record import Record
from statfem.gaussian.field import Gaussian
from statfem.inference.conditioned import Conditioned
from statfem.mesh.geometry import frame_center, rigid_modes
from statfem.mesh.locate import Location, locate
from statfem.mesh.mesh import Mesh


def located(mesh: Mesh, points: Array, tolerance: float | None) -> Location:
    location = locate(mesh, points, tolerance)
    if not location.found.all():
        outside = [format_point(point) for point in points[~location.found]]
        raise InputError(
            f"{len(outside)} points lie outside the mesh: {listing(outside, 5)}. Give points in the model's "
            "coordinates, or raise the tolerance for snapping."
        )
    return location


@dataclass(frozen=True, eq=False)
class Predictor:
    """The posterior moments that interpolation needs: covariances only between nodes that share a cell."""

    mesh: Mesh
    mean: Array  # (node, component)
    pair_covariance: Array  # (pair of `mesh.node_pairs`, component)
    frame_mean: Array  # (motion,)
    frame_covariance: Array  # (motion, motion)
    with_frame: Array  # (node, component, motion)
    reading_variance: float  # of mismatch and all noise; NaN if no displacement was measured

    @staticmethod
    def of(fitted: Conditioned) -> "Predictor":
        mesh, scales = fitted.prior.mesh, fitted.experiment.frame_scales
        dimension = mesh.dimension
        rank = np.argsort(KDTree(mesh.points).indices)  # neighbours in space share their work
        order = np.argsort(rank[mesh.node_pairs[:, 0]], kind="stable")
        pairs = fitted.prior.dofs.translations(mesh.node_pairs[order]).swapaxes(1, 2)
        mean, ordered, with_frame = fitted.update.functionals(None, pairs.reshape(-1, 2))
        covariance = np.empty((len(order), dimension))
        covariance[order] = ordered.reshape(-1, dimension)
        measured = fitted.experiment.rows_of("displacement")
        variance = np.median((fitted.noise_std**2 + fitted.mismatch_variance)[measured]) if len(measured) else np.nan
        variance += fitted.typical.get("sigma_camera", 0.0) ** 2
        return Predictor(
            mesh,
            mean.reshape(mesh.points.shape),
            covariance,
            scales * fitted.update.frame[0],
            np.outer(scales, scales) * fitted.update.frame[1],
            (with_frame * scales).reshape(*mesh.points.shape, len(scales)),
            float(variance),
        )

    @staticmethod
    def from_record(record: Record) -> "Predictor":
        mean = record["displacement_mean"]
        return Predictor(
            record.mesh(),
            mean,
            record["pair_covariance"],
            record.arrays.get("frame_mean", np.zeros(0)),
            record.arrays.get("frame_covariance", np.zeros((0, 0))),
            record.arrays.get("displacement_frame_covariance", np.zeros((*mean.shape, 0))),
            float(record["reading_variance"]),
        )

    def predict(self, points: Array, tolerance: float | None = None, state: Gaussian | None = None) -> dict[str, Array]:
        """`ux` and `ux_std` of the structure, `ux_reading` and `ux_reading_std` of a sensor on it, and so on.
        Within members, the modes of their `state` add how they bend between the nodes."""
        mesh, location = self.mesh, located(self.mesh, points, tolerance)
        hit = np.unique(location.point, return_index=True)[1]
        mean, variance = np.empty((2, *points.shape))
        with_frame = np.empty((*points.shape, len(self.frame_mean)))
        code = np.array([len(mesh.points), 1])
        codes = mesh.node_pairs @ code
        for cell, where, nodes in mesh.split(location.cell[hit]):
            weights = cell.values(location.reference[hit[where], : cell.dimension])
            mean[where] = np.einsum("pa,pac->pc", weights, self.mean[nodes])
            with_frame[where] = np.einsum("pa,pacm->pcm", weights, self.with_frame[nodes])
            variance[where] = 0
            for a, b in zip(*np.triu_indices(nodes.shape[1]), strict=True):
                pair = np.searchsorted(codes, np.sort(nodes[:, [a, b]], axis=1) @ code)
                variance[where] += (
                    (1 if a == b else 2) * (weights[:, a] * weights[:, b])[:, None] * self.pair_covariance[pair]
                )

        for axis, exact in enumerate(Readout(mesh).values(location) if state is not None else ()):
            assert state is not None
            exact, straight = exact[:, : state.mean.size], location.interpolation()
            mean[:, axis] += exact @ state.mean.ravel() - straight @ state.mean[: len(mesh.points), axis]
            variance[:, axis] += np.sum((exact @ state.matrix.T) ** 2, axis=1)
            variance[:, axis] -= np.sum((straight @ state.factor[:, : len(mesh.points), axis].T) ** 2, axis=1)
        motions = rigid_modes(points, frame_center(mesh.points))[: len(self.frame_mean)]
        reading = mean + np.tensordot(self.frame_mean, motions, axes=1)
        spread = variance + 2 * np.einsum("mpc,pcm->pc", motions, with_frame) + self.reading_variance
        spread += np.einsum("mpc,mn,npc->pc", motions, self.frame_covariance, motions)
        columns = {"": mean, "_std": np.sqrt(np.maximum(variance, 0))}
        columns |= {"_reading": reading, "_reading_std": np.sqrt(np.maximum(spread, 0))}
        return {
            f"u{AXES[axis]}{suffix}": values[:, axis]
            for axis in range(mesh.dimension)
            for suffix, values in columns.items()
        }
