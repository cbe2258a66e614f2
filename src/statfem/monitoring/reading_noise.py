"""What changes from one reading to the next: noise, mismatch and the frame's motion."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.kernels import squared_exponential
from statfem.gaussian.landmarks import features, landmarks
from statfem.inference.conditioned import Conditioned

_LANDMARKS = 300


class ReadingNoise:
    """The covariance diag(std²) + factor · factorᵀ of the channels that a fit uses, in the order of its rows."""

    def __init__(self, fitted: Conditioned) -> None:
        experiment, values = fitted.experiment, fitted.typical
        variance, parts = fitted.assumed_noise[experiment.rows] ** 2, [experiment.frame_of(experiment.rows)]
        for quantity, rows, directions in experiment.groups():
            if sigma := values[fitted.likelihood.hyperparameters.name("sigma_d", quantity)]:
                points, length = experiment.middles[rows], values["length_d"]
                chosen, lower = landmarks(points, squared_exponential, length, _LANDMARKS)
                scalar = features(chosen, lower, squared_exponential, length, points).T
                variance[rows] += sigma**2 * np.maximum(1 - np.sum(scalar**2, axis=1), 0)
                parts.append(np.zeros((len(variance), scalar.shape[1] * directions.shape[1])))
                parts[-1][rows] = sigma * (scalar[:, :, None] * directions[:, None]).reshape(len(points), -1)
        self.std, self.motions = np.sqrt(variance), parts[0].shape[1]
        self._factor = np.hstack(parts) / self.std[:, None]
        self._whitener = lru_cache(4)(self._build)

    def whiten(self, present: Array, columns: Array) -> Array:
        """Of the channels that are `present`. The root is symmetric, so each row still stands for its channel."""
        return self._whitener(present.tobytes())(columns)

    def rigid_part(self, error: Array) -> Array:
        """The frame's motion that best explains an error, which is NaN where unknown, at all channels."""
        known, frame = np.isfinite(error), self._factor[:, : self.motions]
        return self.std * (frame @ np.linalg.lstsq(frame[known], (error / self.std)[known])[0])

    def _build(self, key: bytes) -> Callable[[Array], Array]:
        present = np.frombuffer(key, dtype=bool)
        directions, sizes, _ = np.linalg.svd(self._factor[present], full_matrices=False)
        shrunk, std = directions * (1 - 1 / np.sqrt(1 + sizes**2)), self.std[present]

        def whiten(columns: Array) -> Array:
            scaled = (columns.T / std).T
            return scaled - shrunk @ (directions.T @ scaled)

        return whiten
