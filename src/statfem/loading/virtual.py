"""Pooled readings as a prior and readings that any fit takes."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse, rms
from statfem.gaussian.field import Gaussian
from statfem.loading.pooling import Pooled
from statfem.loading.responses import Responses
from statfem.prior.prior import Prior
from statfem.prior.shared_modes import SharedModes
from statfem.prior.superposition import Combination, Superposition
from statfem.sensors.channels import Channels
from statfem.sensors.operator import Operator
from statfem.sensors.readings import Readings


class _Selection(Operator):
    """Reads the entries that a `Superposition` adds to the readout of the `real` operator."""

    def __init__(self, real: Operator, channels: Channels, origins: Array) -> None:
        self.mesh, self.channels, self._first, self._groups = real.mesh, channels, real.matrix.shape[1], []
        self.distance, self.interpolation = real.distance[origins], real.interpolation[origins]

    @cached_property
    def matrix(self) -> Sparse:
        count = len(self.channels)
        return sparse.eye_array(count, self._first + count + -count % self.mesh.dimension, k=self._first, format="csr")


def virtual_readings(readings: Readings, pooled: Pooled, noise: Array, least: float) -> Readings:
    """A channel for each row and real channel, row by row. Where `noise` is NaN it is left to the fit.
    No pooled noise is below `least` times the size of the readings."""
    origins = np.tile(np.arange(len(readings.used)), len(pooled.labels))
    channels = readings.channels[origins]
    if len(pooled.labels) > 1:
        suffixes = np.repeat([f" ({each})" for each in pooled.labels], len(readings.used))
        channels = replace(channels, component=np.strings.add(channels.component, suffixes))
    sizes = np.zeros(len(noise))
    for name in np.unique(readings.quantity[readings.used]):
        own = pooled.values[:, readings.used & (readings.quantity == name)]
        sizes[readings.quantity == name] = rms(np.nan_to_num(own))
    return Readings(
        _Selection(readings.operator, channels, origins),
        pooled.values.reshape(1, -1),
        np.maximum(np.outer(pooled.noise, noise), np.minimum(least * sizes, noise)).ravel(),
        np.array(["pooled"]),
        readings.used[origins],
        dropped=readings.dropped,
        excluded=None if readings.excluded is None else readings.excluded[origins],
    )


def virtual_prior(
    prior: Prior, responses: Responses, field: Gaussian, pooled: Pooled, tare: Array, center: Array, typical: Array
) -> Superposition:
    """`field` is G, and `typical` holds the largest weight of each state."""
    modes, states = responses.modes, len(tare)
    mean = np.einsum("cn,rcn->rc", field.mean, pooled.combinations) + pooled.free.mean
    factor = np.einsum("zcn,rcn->zrc", field.factor, pooled.combinations, optimize=True)
    factor[responses.free] += pooled.free.factor
    weights = Gaussian(pooled.shown.mean[:states] + tare, np.zeros((modes.size, states)))
    weights.factor[responses.free] = pooled.shown.factor[:, :states]
    channels = Gaussian(mean.ravel(), factor.reshape(modes.size, mean.size))
    return Superposition.of(
        prior, Combination(modes, weights, channels, center, typical, responses.unresolved(pooled.combinations).ravel())
    )


def nominal_prior(prior: Prior, modes: SharedModes) -> Superposition:
    """Of a prior with states, at its nominal load and without readings."""
    assert prior.plan is not None
    weights, nothing = prior.plan.nominal, Gaussian(np.zeros(0), np.zeros((modes.size, 0)))
    known = Gaussian(weights, np.zeros((modes.size, len(weights))))
    return Superposition.of(prior, Combination(modes, known, nothing, np.zeros(modes.size), weights, np.zeros(0)))
