"""The interface of the exact and the reduced computation."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from statfem.arrays import Array
from statfem.gaussian.field import Marginals
from statfem.inference.experiment import Experiment
from statfem.inference.fit import Fit
from statfem.inference.likelihood import Likelihood, Values
from statfem.inference.observation import Observation


class Residuals(NamedTuple):
    """Of the mean readings about a fit, at the channels that it uses."""

    values: Array
    signal_variance: Array  # of the fitted signal
    scatter_variance: Array  # that mismatch and noise leave in a mean reading


class Computation(ABC):
    """Gives the likelihood its observation, and cross-validates a fit in the way that suits that.

    Attributes:
        basis_size: how many landmarks carry δ and d; 0 where nothing is interpolated.
        leaves_out_mismatch: whether its cross-validation predicts a channel's mismatch from the other channels.
        refits_cheaply: whether fitting the hyperparameters several times over is affordable.
    """

    name: str
    experiment: Experiment
    observation: Observation
    basis_size: int
    leaves_out_mismatch: bool
    refits_cheaply: bool

    @abstractmethod
    def own_variance(self, values: Values) -> Array:
        """Of the lasting error that each of all channels has alone, as far as it allows for that."""

    @abstractmethod
    def left_out_errors(self, likelihood: Likelihood, fit: Fit, residuals: Residuals) -> Marginals:
        """The error of predicting each channel in use without its sensor. Hyperparameters are not fitted again."""
