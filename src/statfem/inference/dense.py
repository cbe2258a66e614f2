"""Averaging over the scales of error sources, with many channels.

So many channels pin the noise, and whatever else is no scale of modes. Those hyperparameters are therefore held at
their peak, with Laplace's factor in the evidence. The density of the scales then needs only the Gram matrix of the
modes, whose size does not grow with the channels.
"""

import numpy as np

from statfem.errors import InputError
from statfem.inference.fit import SINGULAR, Fit
from statfem.inference.holding import Peak
from statfem.inference.likelihood import Likelihood, Values
from statfem.inference.linear_gaussian import Whitener

_NEGLIGIBLE = 1e-6  # of a mode's squared signal over the noise


class _OfScales(Likelihood):
    """With G and g the products of the whitened error modes with themselves and with the misfit, and D their standard
    deviations, the log density gains (gᵀ D A⁻¹ D g − log det A) / 2, for A = I + D G D."""

    def __init__(self, likelihood: Likelihood, held: dict[str, float]) -> None:
        hyperparameters = likelihood.hyperparameters.knowing(held)
        super().__init__(likelihood.observation, hyperparameters, likelihood.method, likelihood.scales)
        without = hyperparameters.medians | {source.name: 0.0 for source, _ in self.scales.sources}
        try:
            self._base = likelihood.log_density(without)
            regression = likelihood.condition(without, np.pad(self.observation.errors, ((0, 0), (1, 0))))[0]
        except np.linalg.LinAlgError:
            raise InputError(SINGULAR) from None
        columns = np.vstack([regression.residual, regression.latent])
        modes = columns[:, :1] - columns[:, 1:]
        self._gram, self._pull = modes.T @ modes, modes.T @ columns[:, 0]

    def log_density(self, values: Values) -> float:
        std = self.scales.std(values)
        acting = np.flatnonzero(std**2 * (self._gram.diagonal() + self._pull**2) > _NEGLIGIBLE)
        if not len(acting):
            return self._base
        matrix = self._gram.take(acting, axis=0).take(acting, axis=1) * np.outer(std[acting], std[acting])
        whitener = Whitener.of([matrix + np.eye(len(acting))])
        explained = whitener.solve((std * self._pull)[acting, None])
        return self._base + (float(np.vdot(explained, explained)) - whitener.log_determinant) / 2


def average_densely(likelihood: Likelihood) -> Fit:
    hyperparameters = likelihood.hyperparameters
    free = {source.name for source, _ in likelihood.scales.sources} | set(likelihood.scales.places)
    held = [name for name in hyperparameters.unknown if name not in free]
    peak = Peak.of(likelihood) if held else Peak({}, {}, {}, {})
    return peak.average_others(_OfScales(likelihood, {name: peak.values[name] for name in held}))
