"""Every channel enters as it is. The cost grows with the cube of their number."""

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Marginals
from statfem.inference.average import systematic
from statfem.inference.computations.computation import Computation, Residuals
from statfem.inference.experiment import Experiment, Repeats
from statfem.inference.fit import Fit
from statfem.inference.likelihood import Likelihood, Values
from statfem.inference.observation import ChannelBlock, Observation, Pattern, rotate
from statfem.inference.process import Process

_MOST_REFITTED = 100  # channels, where the scales of error sources are among the hyperparameters
_POINTS = 12  # of the fit's sample of hyperparameters, for cross-validation


class Exact(Computation):
    name, basis_size, leaves_out_mismatch = "exact", 0, True

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, process, rows = experiment, None, experiment.rows
        self.refits_cheaply = not experiment.joint.errors or len(rows) <= _MOST_REFITTED
        if experiment.has_process:
            nodes, loadings = experiment.loadings()
            process = Process(experiment.sites[nodes], loadings)
        expected, declared = experiment.at_channels(rows), experiment.joint.declared
        lasting = experiment.joint.errors or np.any(experiment.readings.offset_std)
        self.observation = Observation(
            expected.mean,
            *rotate(expected.factor[:declared].T, experiment.noise),
            experiment.frame_of(rows),
            np.ascontiguousarray(expected.factor[declared:].T),
            process,
            experiment.kernel,
            [self._pattern(each) for each in experiment.repeats()],
            experiment.readings.zero_share,
            (lambda values: experiment.own_variance(values)[..., rows]) if lasting else None,
        )

    def own_variance(self, values: Values) -> Array:
        return self.experiment.own_variance(values)

    def _pattern(self, repeats: Repeats) -> Pattern:
        experiment, blocks, start = self.experiment, list[ChannelBlock](), 0
        for quantity, rows, directions in experiment.groups():
            present = repeats.present[rows]
            if size := int(present.sum()):
                coupling = directions[present] @ directions[present].T
                mismatch = Process(experiment.middles[rows][present], coupling=coupling)
                if blocks and blocks[-1].quantity == quantity and mismatch.equals(blocks[-1].mismatch):
                    mismatch = blocks[-1].mismatch  # as for the components of one set of sensors
                noise = experiment.noise[rows][present]
                blocks.append(ChannelBlock(slice(start, start + size), quantity, noise, mismatch))
                start += size
        view = np.flatnonzero(repeats.present)
        return Pattern(view, blocks, repeats.readings, repeats.weight, repeats.mean, repeats.scatter)

    def left_out_errors(self, likelihood: Likelihood, fit: Fit, residuals: Residuals) -> Marginals:
        """With Q the precision of the mean readings y, a sensor's rows g have the error Q_gg⁻¹ (Q y)_g, whose
        covariance is Q_gg⁻¹."""
        sensor = self.experiment.readings.channels.sensor_number[self.experiment.rows]
        order, sizes = np.argsort(sensor, kind="stable"), np.bincount(sensor)
        groups = [order[sizes[sensor[order]] == size].reshape(-1, size) for size in np.unique(sizes[sizes > 0])]
        chosen = systematic(fit.central_weights, _POINTS)
        points, counts = np.unique(chosen, return_counts=True)
        errors, variances = np.empty((2, len(points), len(sensor)))
        for error, variance, point in zip(errors, variances, points, strict=True):
            regression = likelihood.condition(fit.points[point])[0]
            inverse, correction, weights = regression.whitener.inverse(), regression.correction(), regression.weights()
            for rows in groups:
                block = inverse[rows[:, :, None], rows[:, None, :]] - correction[rows] @ correction[rows].swapaxes(1, 2)
                covariance = np.linalg.pinv(block, hermitian=True)
                error[rows], variance[rows] = (
                    (covariance @ weights[rows])[:, :, 0],
                    np.abs(covariance.diagonal(0, 1, 2)),
                )
        mean = counts @ errors / _POINTS
        return Marginals(mean, np.sqrt(counts @ (variances + (errors - mean) ** 2) / _POINTS))
