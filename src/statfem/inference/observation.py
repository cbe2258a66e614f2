"""The readings and the prior as the channels see it, summed up so that the cost does not grow with the readings."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse, rms
from statfem.errors import InputError, listing
from statfem.gaussian.kernels import KERNELS, Kernel
from statfem.inference.method import Method
from statfem.inference.process import Process, discrepancy_sites, white
from statfem.mesh.geometry import rigid_modes
from statfem.prior.prior import Prior
from statfem.sensors.channels import first_seen
from statfem.sensors.readings import Readings

_FRAME_SPREAD = 10  # the prior of the frame's motion, relative to the size of the displacement readings


@dataclass(frozen=True, eq=False)
class Block:
    """Channels of one quantity whose mismatch and noise are independent of those of all others."""

    rows: slice
    quantity: str
    noise: Array  # standard deviations, which a fitted noise level multiplies
    mismatch: Process


@dataclass(frozen=True, eq=False)
class Pattern:
    """The readings in which the same channels are present. The scatter about their mean is scatter · scatterᵀ.

    `weight` is the sum of their squared load factors, and `mean` is at a factor of one.
    """

    view: Array  # the channels' numbers, or a matrix that maps the observation's channels to the pattern's
    blocks: list[Block]
    count: int
    weight: float
    mean: Array
    scatter: Array

    def seen(self, array: Array) -> Array:
        return array[self.view] if self.view.ndim == 1 else self.view @ array


@dataclass(frozen=True, eq=False)
class Observation:
    """Before mismatch and noise, the channels read ρ (mean + modes a) + frame c + δ, with a and c standard normal.

    `modes` holds the leading columns of H L `rotation`; the channels are blind to the rest. In a reduced
    observation the channels are combinations of the real ones, and `leftover` holds, by quantity, the count
    and the sum of squares of the combinations that carry nothing but noise.
    """

    mean: Array
    modes: Array
    rotation: Array
    frame: Array
    discrepancy: Process | None
    kernel: Kernel
    patterns: list[Pattern]
    zero_share: float = 0.0
    leftover: dict[str, tuple[float, float]] = field(default_factory=dict)
    log_jacobian: float = 0.0
    basis: int = 0
    _correlations: dict[float, Array] = field(default_factory=dict)

    def discrepancy_correlation(self, length: float) -> Array:
        assert self.discrepancy is not None
        if length not in self._correlations:
            self._correlations[length] = self.discrepancy.correlation(self.kernel, length)
        return self._correlations[length]


class Setting:
    """The readings that are used, ordered by block, with a linear operator: y − offset = matrix · u."""

    def __init__(self, prior: Prior, readings: Readings, method: Method, matrix: Sparse, offset: Array) -> None:
        self.prior, self.readings, self.method = prior, readings, method
        self.full_matrix, self.offset = matrix, offset
        self.groups = readings.groups
        if not self.groups:
            raise InputError("No channel with a value is left to use. Check the selection of sensors and rows.")
        self.rows = np.concatenate([rows for _, rows, _ in self.groups])
        self.matrix = matrix[self.rows]
        values = readings.values[:, self.rows] - offset[self.rows]
        taken = np.isfinite(values).any(axis=1)
        self.values, self.loads = values[taken], readings.loads[taken]
        if (self.loads != 1).any() and (prior.finite_strain or not method.joint):
            raise InputError("Load factors need a linear model and `method: persistent`. Make a dataset for each load.")
        self.quantity = readings.quantity[self.rows]
        self.quantities = list(dict.fromkeys(quantity for quantity, _, _ in self.groups))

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

    def blocks(self) -> Iterator[tuple[str, slice, Array]]:
        """The quantity, the rows, and the unit vectors (channel, component) by which they read the mismatch."""
        start = 0
        for quantity, members, directions in self.groups:
            yield quantity, slice(start, start + len(members)), directions
            start += len(members)

    def patterns(self) -> Iterator[tuple[Array, int, float, Array, Array]]:
        """For each set of present channels: that mask, and the rest as in a `Pattern`."""
        present = np.isfinite(self.values)
        complete = present.all()
        packed = np.packbits(present, axis=1)
        number = (
            np.zeros(len(present), dtype=int) if complete else first_seen(packed.view(f"V{packed.shape[1]}")[:, 0])[1]
        )
        for pattern in range(number.max() + 1):
            mask = present[np.argmax(number == pattern)]
            values = self.values if complete else self.values[number == pattern][:, mask]
            loads = self.loads[number == pattern]
            weight = float(loads @ loads)
            mean = loads @ values / (weight or 1)
            scatter = values - loads[:, None] * mean
            if len(values) > values.shape[1]:
                scatter = np.asarray(np.linalg.qr(scatter, mode="r"))
            yield mask, len(values), weight, mean, scatter[: len(scatter) * (len(values) > 1 or not weight)].T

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
        return size * np.array([1.0] * mesh.dimension + [1 / mesh.diameter] * {1: 0, 2: 1, 3: 3}[mesh.dimension])

    def frame_of(self, rows: Array | slice) -> Array:
        """What unit values of c add to some of all the channels: (channel, motion)."""
        channels = self.readings.channels
        positions = channels.position[rows]
        if not len(self.frame_scales):
            return np.zeros((len(positions), 0))
        modes = rigid_modes(positions, frame_center(self.prior.mesh.points))
        directions = channels.direction[rows] * (channels.kind[rows] == "displacement")[:, None]
        return np.einsum("mca,ca,m->cm", modes, directions, self.frame_scales)

    @property
    def has_discrepancy(self) -> bool:
        return bool(self.method.nugget or (self.method.kernel and self.method.fixed.get("sigma_delta") != 0))

    @property
    def kernel(self) -> Kernel:
        return KERNELS[self.method.kernel] if self.method.kernel else white

    @cached_property
    def sites(self) -> Array:
        mesh = self.prior.mesh
        return discrepancy_sites(mesh, self.prior.displacement.mean) if self.method.kernel else mesh.points

    def on_discrepancy(self, matrix: Sparse) -> Sparse:
        """The part of an operator that sees δ. The nugget spares the supports."""
        return matrix.multiply(self.prior.free.ravel()).tocsr() if self.method.nugget else matrix

    def loadings(self) -> tuple[Array, list[Sparse]]:
        """The nodes that the channels touch, and how they read each component of δ there."""
        matrix, dimension = self.on_discrepancy(self.matrix), self.prior.mesh.dimension
        nodes = np.unique(self.matrix.indices // dimension)
        return nodes, [matrix[:, nodes * dimension + axis] for axis in range(dimension)]

    def prior_at_channels(self) -> tuple[Array, Array]:
        """H μ and H L."""
        matrix, displacement = self.matrix, self.prior.displacement
        touched, columns = np.unique(matrix.indices, return_inverse=True)
        narrow = sparse.csr_array((matrix.data, columns, matrix.indptr), (matrix.shape[0], len(touched)))
        return matrix @ displacement.mean.ravel(), narrow @ displacement.matrix[:, touched].T


def frame_center(points: Array) -> Array:
    """The point about which the frame rotates: the middle of the mesh's bounding box."""
    return (points.min(axis=0) + points.max(axis=0)) / 2


def observe(setting: Setting) -> Observation:
    """The exact observation."""
    patterns = []
    for mask, count, weight, mean, scatter in setting.patterns():
        blocks, start = list[Block](), 0
        for quantity, rows, directions in setting.blocks():
            present = mask[rows]
            if size := int(present.sum()):
                mismatch = Process(setting.middles[rows][present], coupling=directions[present] @ directions[present].T)
                if blocks and blocks[-1].quantity == quantity and mismatch.equals(blocks[-1].mismatch):
                    mismatch = blocks[-1].mismatch  # as for the components of one set of sensors
                blocks.append(Block(slice(start, start + size), quantity, setting.noise[rows][present], mismatch))
                start += size
        patterns.append(Pattern(np.flatnonzero(mask), blocks, count, weight, mean, scatter))
    discrepancy = None
    if setting.has_discrepancy:
        nodes, loadings = setting.loadings()
        discrepancy = Process(setting.sites[nodes], loadings)
    mean, modes = setting.prior_at_channels()
    frame = setting.frame_of(setting.rows)
    return Observation(
        mean, *rotate(modes, setting.noise), frame, discrepancy, setting.kernel, patterns, setting.readings.zero_share
    )


def rotate(modes: Array, noise: Array) -> tuple[Array, Array]:
    """Turn the modes so that no more of them reach the channels than there are channels, largest first."""
    rotation = np.linalg.svd(modes / noise[:, None], full_matrices=len(modes) < modes.shape[1])[2].T
    return modes @ rotation[:, : len(modes)], rotation
