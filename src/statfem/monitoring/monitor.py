"""Update for one reading at a time, at fixed hyperparameters.

The state is a Gaussian on the modes of u + δ. It is kept in the directions in which the channels see independent
numbers, where an update is one division for each. New directions are needed only when other channels are present.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from statfem.arguments import as_numbers, checked
from statfem.arrays import Array
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian, Marginals
from statfem.inference.conditioned import Conditioned
from statfem.inference.experiment import Experiment, check_load_factors
from statfem.inference.low_rank import process_modes
from statfem.monitoring.reading_noise import ReadingNoise
from statfem.monitoring.watch import Watch

FALSE_ALARM = 1e-4  # for each reading: one in a hundred series of a hundred stages
_LANDMARKS = 600


@dataclass(frozen=True, eq=False)
class _Latent:
    """The modes of u + δ, and how the channels in use read them. The channels have further modes, for a camera's
    correlated noise and for their own lasting errors."""

    experiment: Experiment
    noise: ReadingNoise
    displacement: Gaussian
    missed: Array | float  # the variance of δ that its modes miss
    channels: Gaussian

    @staticmethod
    def of(fitted: Conditioned) -> "_Latent":
        experiment, values, mesh, rows = fitted.experiment, fitted.typical, fitted.prior.mesh, fitted.experiment.rows
        displacement, channels = (
            fitted.standardised(each, values["rho"])
            for each in (experiment.joint.field("displacement"), experiment.at_channels(rows))
        )
        missed: Array | float = 0.0
        further = [channels.factor]
        if experiment.has_process:
            variance, length = fitted.likelihood.process_of(values)
            process = experiment.sites, mesh.dimension, experiment.kernel, np.sqrt(variance), length
            modes, rest = process_modes(*process, experiment.loadings()[0], _LANDMARKS)
            further.append((experiment.process_matrix[rows] @ modes.reshape(len(modes), -1).T).T)
            if experiment.has_discrepancy:
                displacement, missed = Gaussian(displacement.mean, np.concatenate([displacement.factor, modes])), rest
        if fitted.likelihood.observation.own_variance and (own := fitted.own_variance[rows]).any():
            further.append(np.diag(np.sqrt(own)))
        channels = Gaussian(channels.mean + experiment.offset[rows], np.vstack(further))
        return _Latent(experiment, ReadingNoise(fitted), displacement, missed, channels)


class _Fields(NamedTuple):
    """The displacement along the axes."""

    origin: Array
    seen: Array  # (axis, dof)
    squares: Array  # of those
    unseen_variance: Array


@dataclass(frozen=True, eq=False)
class _Axes:
    """modes = origin + turn · η. The whitened channels that are `present` read `sensing` · (`gains` η[:seen])."""

    latent: _Latent
    present: Array
    origin: Array
    turn: Array
    sensing: Array
    gains: Array
    signal: Array  # at the origin

    @staticmethod
    def of(latent: _Latent, present: Array, origin: Array, factor: Array) -> "_Axes":
        design = latent.noise.whiten(present, latent.channels.factor[:, present].T) @ factor
        sensing, gains, rotation = np.linalg.svd(design, full_matrices=len(design) < design.shape[1])
        return _Axes(latent, present, origin, factor @ rotation.T, sensing, gains, latent.channels.at(origin)[present])

    @cached_property
    def fields(self) -> _Fields:
        displacement = self.latent.displacement
        modes = self.turn[: len(displacement.factor)].T @ displacement.matrix
        seen, unseen = modes[: len(self.gains)], modes[len(self.gains) :]
        rest = np.einsum("mf,mf->f", unseen, unseen).reshape(displacement.mean.shape) + self.latent.missed
        return _Fields(displacement.at(self.origin[: len(displacement.factor)]), seen, seen**2, rest)


@dataclass(frozen=True, eq=False)
class Monitor:
    """The state after some readings. `flagged`, `p_value` and `misfit` are about the last one."""

    _axes: _Axes
    _mean: Array  # of the seen η
    _variance: Array
    _watch: Watch
    flagged: bool = False
    p_value: float = 1.0
    misfit: float = np.nan

    @staticmethod
    def of(fitted: Conditioned) -> "Monitor":
        """The state before any reading."""
        if fitted.method.nugget:
            raise InputError("A series cannot have a `nugget`. Use `method: persistent`.")
        latent = _Latent.of(fitted)
        signal, size = latent.channels.mean, len(latent.channels.factor)
        axes = _Axes.of(latent, np.ones(len(signal), dtype=bool), np.zeros(size), np.eye(size))
        zeros, zeroed = np.zeros(len(signal)), fitted.readings.zero_count
        watch = Watch(latent.noise, 1 / zeroed if zeroed else 0.0, zeros, zeros, zeros)
        return Monitor(axes, np.zeros(len(axes.gains)), np.ones(len(axes.gains)), watch)

    @checked
    def update(self, values: Any, load_factor: float = 1.0, false_alarm: float = FALSE_ALARM) -> "Monitor":
        """After one more reading of every channel, with NaN where there is none.

        A reading that is less likely than `false_alarm` is flagged, and leaves the state as it was.
        """
        if not 0 <= false_alarm <= 1:
            raise InputError(f"`false_alarm` is a probability, so give one from 0 to 1, not {false_alarm}.")
        used = self._used(values, load_factor)
        surprise = self._watch.surprise(used, load_factor)
        misfit, p_value = self._watch.test(surprise)
        state = self if p_value < false_alarm else self._after(used, load_factor, surprise)
        return replace(state, flagged=p_value < false_alarm, p_value=p_value, misfit=misfit)

    @checked
    def accept(self, values: Any, load_factor: float = 1.0) -> "Monitor":
        """The same for a reading that is known to be good."""
        return self.update(values, load_factor, false_alarm=0.0)

    @cached_property
    def displacement(self) -> Marginals:
        """At a load factor of one: (node, component)."""
        origin, modes, squares, rest = self._axes.fields
        mean, variance = ((self._mean @ modes).reshape(origin.shape), (self._variance @ squares).reshape(origin.shape))
        return Marginals(origin + mean, np.sqrt(variance + rest))

    @property
    def center(self) -> Array:
        """The mean of the modes. They start with those of `Conditioned.standardised`."""
        return self._axes.origin + self._axes.turn[:, : len(self._mean)] @ self._mean

    def spread(self, modes: Array) -> Array:
        """A factor (direction, ...) of the covariance of a field with these leading modes (mode, ...)."""
        turned = self._axes.turn[: len(modes)].T @ modes
        return (turned.T * np.sqrt(np.r_[self._variance, np.ones(len(turned) - len(self._mean))])).T

    def _used(self, values: Any, load_factor: float) -> Array:
        experiment, array = self._axes.latent.experiment, as_numbers(values, "A reading")
        if array.shape != experiment.readings.used.shape or np.isinf(array).any() or not np.isfinite(load_factor):
            raise InputError(
                f"Give a finite load factor and {len(experiment.readings.used)} values, as in a row of "
                "`readings.values`."
            )
        check_load_factors(np.array([load_factor]), experiment.prior.traits)
        return array[experiment.rows]

    def _after(self, values: Array, load: float, surprise: Array) -> "Monitor":
        axes, mean, variance, present = self._axes, self._mean, self._variance, np.isfinite(values)
        if not present.any():
            return self
        if not np.array_equal(present, axes.present):
            factor = axes.turn * np.sqrt(np.r_[variance, np.ones(len(axes.origin) - len(variance))])
            axes = _Axes.of(axes.latent, present, self.center, factor)
            mean, variance = np.zeros(len(axes.gains)), np.ones(len(axes.gains))
        gains = load * axes.gains
        error = axes.latent.noise.whiten(present, values[present] - load * axes.signal) @ axes.sensing - gains * mean
        variance = variance / (1 + gains**2 * variance)
        return Monitor(axes, mean + variance * gains * error, variance, self._watch.after(values, load, surprise))
