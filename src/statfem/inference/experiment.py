"""A prior, the readings that it is to be conditioned on, and the method: all that a fit starts from."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse, rms
from statfem.errors import InputError, listing
from statfem.fields.outputs import Traits
from statfem.gaussian.blobs import spacing_of
from statfem.gaussian.field import Gaussian
from statfem.gaussian.kernels import KERNELS, Kernel
from statfem.inference.errors import SENSORS, UNRESOLVED, Scales, joint_for, mesh_differences
from statfem.inference.linear_gaussian import Whitener, regress
from statfem.inference.method import Method
from statfem.inference.process import discrepancy_sites, white
from statfem.mesh.geometry import RIGID_MOTIONS, frame_center, rigid_modes
from statfem.prior.joint import MESH_SPREAD
from statfem.prior.prior import Prior
from statfem.prior.superposition import Superposition
from statfem.sensors.channels import first_seen
from statfem.sensors.readings import Readings

FEWEST_OF_A_CAMERA, _SURELY_A_CAMERA = 50, 300  # displacement channels
_CAMERA_SPACING = 0.04  # of the diameter: sensors further apart share no noise
_PILOT_CHANNELS, _PILOT_ERROR = 2000, 0.03
_FRAME_SPREAD = 10  # the prior of the frame's motion, relative to the size of the displacement readings


class Group(NamedTuple):
    """Consecutive rows that share no component of the mismatch with any other."""

    quantity: str
    rows: slice
    directions: Array  # the unit vectors (row, component) by which they read it


class Repeats(NamedTuple):
    """The readings y, with load factors λ, in which the same channels are present."""

    present: Array
    readings: int
    weight: float  # Σ λ²
    mean: Array  # Σ λ y / Σ λ², which is at a factor of one
    scatter: Array  # S, with S Sᵀ = Σ (y − λ mean) (y − λ mean)ᵀ


def check_load_factors(factors: Array, traits: Traits) -> None:
    if (factors != 1).any() and traits.linear is False:
        raise InputError(
            "Load factors need linear models, or a built-in one that was solved at these loads. Give those as "
            "`prior.load_steps`, or set `linear: true` for another solver whose solution is proportional to the load."
        )


class Experiment:
    """The sensors are linear here: y − offset = `full_matrix` · the readout, at all channels. `rows` lists the
    channels that are used, ordered by group, and `matrix`, `values`, `quantity` and `noise` are of those."""

    def __init__(self, prior: Prior, readings: Readings, method: Method, matrix: Sparse, offset: Array) -> None:
        self.prior, self.readings, self.method = prior, readings, method
        self.full_matrix, self.offset, self.joint = matrix, offset, joint_for(prior, method)
        if not readings.groups:
            raise InputError("No channel with a value is left to use. Check the selection of sensors and rows.")
        self.rows = np.concatenate([group.members for group in readings.groups])
        self.matrix = matrix[self.rows]
        values = readings.values[:, self.rows] - offset[self.rows]
        taken = np.isfinite(values).any(axis=1)
        self.values, self.factors = values[taken], readings.factors[taken]
        check_load_factors(readings.factors, prior.traits)
        if (self.factors != 1).any() and not method.joint:
            raise InputError("Load factors need `method: persistent`. Use that, or make a dataset for each load.")
        if np.any(readings.offset_std) and not method.joint:
            raise InputError("`offset_std` needs `method: persistent`. Use that, or remove it.")
        self.quantity = readings.quantity[self.rows]
        self.quantities = list(dict.fromkeys(group.quantity for group in readings.groups))

        given = readings.noise_std[self.rows]
        self.noise = np.where(np.isnan(given), 1.0, given)
        self.unknown_noise = [each for each in self.quantities if np.isnan(given[self.quantity == each]).any()]
        for each in self.unknown_noise:
            if np.isfinite(given[self.quantity == each]).any():
                sensors = readings.channels.sensor[self.rows][(self.quantity == each) & np.isnan(given)]
                raise InputError(
                    f"The noise is given for some {each} sensors but not for {listing(list(dict.fromkeys(sensors)))}. "
                    "Give it for all of them or none, or set `noise_std` for the rest."
                )

    def groups(self) -> Iterator[Group]:
        start = 0
        for group in self.readings.groups:
            yield Group(group.quantity, slice(start, start + len(group.members)), group.directions)
            start += len(group.members)

    def rows_of(self, quantity: str) -> Array:
        """The numbers of the channels in use that measure it."""
        return self.rows[self.quantity == quantity]

    def repeats(self) -> Iterator[Repeats]:
        present = np.isfinite(self.values)
        complete = present.all()
        packed = np.packbits(present, axis=1)
        number = (
            np.zeros(len(present), dtype=int) if complete else first_seen(packed.view(f"V{packed.shape[1]}")[:, 0])[1]
        )
        for pattern in range(number.max() + 1):
            mask = present[np.argmax(number == pattern)]
            values = self.values if complete else self.values[number == pattern][:, mask]
            factors = self.factors[number == pattern]
            weight = float(factors @ factors)
            mean = factors @ values / (weight or 1)
            scatter = values - factors[:, None] * mean
            if len(values) == 1 and weight:  # a single reading under load is its own mean
                scatter = scatter[:0]
            elif len(values) > values.shape[1]:  # the triangle has the same product, in fewer rows
                scatter = np.asarray(np.linalg.qr(scatter, mode="r"))
            yield Repeats(mask, len(values), weight, mean, scatter.T)

    @cached_property
    def middles(self) -> Array:
        return self.readings.channels.middle[self.rows]

    @cached_property
    def frame_scales(self) -> Array:
        """The prior standard deviation of each rigid motion of the frame; empty where there is none."""
        moved = self.rows[self.quantity == "displacement"]
        if not self.method.rigid_motion or not len(moved):
            return np.zeros(0)
        mesh = self.prior.mesh
        size = _FRAME_SPREAD * (rms(self.readings.mean[moved]) or rms(self.prior.displacement.mean))
        return size * np.array(
            [1.0] * mesh.dimension + [1 / mesh.diameter] * (len(RIGID_MOTIONS[mesh.dimension]) - mesh.dimension)
        )

    def frame_of(self, rows: Array | slice) -> Array:
        """What unit values of c add to some of all the channels: (channel, motion)."""
        channels = self.readings.channels
        positions = channels.position[rows]
        if not len(self.frame_scales):
            return np.zeros((len(positions), 0))
        modes = rigid_modes(positions, frame_center(self.prior.mesh.points))
        directions = np.where((channels.kind[rows] == "displacement")[:, None], channels.direction[rows], 0)
        return np.einsum("mca,ca,m->cm", modes, directions, self.frame_scales)

    def frame_part(self, values: Array) -> Array:
        """The motion of the frame that best explains values at the channels in use, as all channels read it."""
        return self.frame_of(slice(None)) @ np.linalg.lstsq(self.frame_of(self.rows), values[self.rows])[0]

    @property
    def has_discrepancy(self) -> bool:
        """Whether δ is a Gaussian process, or the paper's nugget."""
        method = self.method
        return bool(method.nugget or (method.kernel and method.fixed.get("sigma_delta") != 0 and not self.joint.errors))

    @cached_property
    def has_camera(self) -> bool:
        """Whether the displacements look like a camera's, whose noise is correlated. Where δ is a Gaussian process,
        that takes it up."""
        count, given = len(self.rows_of("displacement")), self.method.fixed.get("sigma_camera")
        if not (self.joint.errors and count) or given is not None:
            return bool(self.joint.errors and count and given)
        likely = self.method.rigid_motion or "displacement" in self.unknown_noise or count >= _SURELY_A_CAMERA
        return count >= FEWEST_OF_A_CAMERA and likely and self.spacing < _CAMERA_SPACING * self.prior.mesh.diameter

    @cached_property
    def spacing(self) -> float:
        """Of the displacement sensors in use."""
        return spacing_of(self.readings.channels.position[self.rows_of("displacement")])

    @property
    def has_process(self) -> bool:
        """A fit has at most one Gaussian process on the nodes: the discrepancy, or the camera's noise."""
        return self.has_discrepancy or self.has_camera

    @property
    def kernel(self) -> Kernel:
        return KERNELS[self.method.kernel] if self.method.kernel else white

    @cached_property
    def sites(self) -> Array:
        mesh, shaped = self.prior.mesh, self.method.kernel and not self.joint.errors
        return discrepancy_sites(mesh, self.prior.displacement.mean) if shaped else mesh.points

    @cached_property
    def process_matrix(self) -> Sparse:
        """How all channels read the process. The nugget spares the supports, and only displacements are a camera's."""
        matrix = self.full_matrix[:, : self.prior.dofs.size]
        if self.has_camera:
            matrix = (sparse.diags_array((self.readings.quantity == "displacement").astype(float)) @ matrix).tocsr()
            matrix.eliminate_zeros()
        return matrix.multiply(self.prior.free.ravel()).tocsr() if self.method.nugget else matrix

    @cached_property
    def nodes(self) -> Array:
        """That the channels in use touch."""
        dofs = self.prior.dofs
        own = dofs.node_of(self.matrix.indices[self.matrix.indices < dofs.size])
        return (
            np.union1d(own, self.readings.operator.interpolation[self.rows].indices)
            if self.prior.mesh.has_members
            else np.unique(own)
        )

    def loadings(self) -> tuple[Array, list[Sparse]]:
        """The nodes that the channels touch, and how they read each component of the process there."""
        matrix, dofs = self.process_matrix[self.rows], self.prior.dofs
        return self.nodes, [matrix[:, dofs.index(self.nodes, name)] for name in dofs.names]

    def at_channels(self, rows: Array) -> Gaussian:
        """What some of all channels read, less their offset, as a function of z."""
        matrix, displacement = self.full_matrix[rows], self.joint.field("readout")
        touched, columns = np.unique(matrix.indices, return_inverse=True)
        narrow = sparse.csr_array((matrix.data, columns, matrix.indptr), (matrix.shape[0], len(touched)))
        mean, modes = matrix @ displacement.mean.ravel(), narrow @ displacement.columns(touched).T
        if self.joint.mesh_error is not None:
            amplitudes, within = self.joint.amplitudes, self._within_cells[rows]
            mean += within @ amplitudes.mean
            modes += within @ amplitudes.factor.T
        return Gaussian(mean, modes.T)

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.joint, self.method, self._state_squares)

    def own_variance(self, values: Mapping[str, float | Array]) -> Array:
        """Of each channel's own error that stays the same in every reading: the mesh's, a gauge's gain, an offset.
        Arrays of values add a first axis."""
        mesh, gain = values.get(UNRESOLVED.name, 0.0), values.get(SENSORS.name, 0.0)
        unresolved = np.multiply.outer(mesh**2, self._mesh_variance)
        return unresolved + np.multiply.outer(gain**2, self._gauged) + self._offset_variance

    @cached_property
    def _offset_variance(self) -> Array:
        return self.readings.offset_variance

    @cached_property
    def _gauged(self) -> Array:
        """Of the gains that are no modes of the joint."""
        as_modes = self.readings.used & isinstance(self.prior, Superposition)
        return np.where((self.readings.quantity == "strain") & ~as_modes, np.nan_to_num(self.readings.mean) ** 2, 0)

    @cached_property
    def _mesh_variance(self) -> Array:
        if isinstance(self.prior, Superposition):
            return self.prior.combination.unresolved
        if self.joint.mesh_error is None:
            return np.zeros(len(self.offset))
        return (MESH_SPREAD * self.mesh_differences) ** 2 @ self._state_squares

    @property
    def mesh_differences(self) -> Array:
        """(channel, state)"""
        readings, finite = self.readings, self.prior.traits.finite_strain
        return mesh_differences(self.joint.mesh_error, readings.operator, finite, readings.strain_measure)

    @cached_property
    def _within_cells(self) -> Array:
        at_nodes = self.joint.difference("readout")
        assert at_nodes is not None
        return self.mesh_differences - self.full_matrix @ at_nodes.reshape(len(at_nodes), -1).T

    @cached_property
    def _state_squares(self) -> Array:
        """The mean square of how much there is of each state, from a rough first fit."""
        states = self.joint.states
        if len(states.mean) == 1:
            return np.ones(1)
        rows = self.rows[:: len(self.rows) // _PILOT_CHANNELS + 1]
        expected, quantity = self.at_channels(rows), self.readings.quantity[rows]
        measured = (self.readings.mean - self.offset)[rows]
        sizes = {each: rms(measured[quantity == each]) or rms(expected.std[quantity == each]) for each in set(quantity)}
        errors = _PILOT_ERROR * np.array([sizes[each] or 1.0 for each in quantity])
        variance = errors**2 + np.nan_to_num(self.readings.noise_std[rows]) ** 2
        design = np.hstack([expected.factor[: self.joint.declared].T, self.frame_of(rows)])
        fit = regress(Whitener.of([variance]), design, (measured - expected.mean)[:, None])
        after = states.given(
            Gaussian(fit.latent[: self.joint.declared, 0], fit.latent_factor()[: self.joint.declared].T)
        )
        return after.mean**2 + after.std**2
