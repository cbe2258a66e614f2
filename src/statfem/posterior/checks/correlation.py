"""Whether neighbouring channels err together, as the overlapping subsets of DIC do."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from statfem.inference.conditioned import Conditioned

FEWEST_CHANNELS = 50
_NEIGHBOURS = 48
_MOST_PROBES = 10_000
_NOTABLE = 0.2


class Correlation(NamedTuple):
    nearest: float  # between the residuals of a channel and of its nearest neighbour
    factor: float  # how many channels are worth one independent one; 1 unless the correlation is notable


def correlation_of(fitted: Conditioned, quantity: str) -> Correlation:
    """The factor is one plus the sum of the correlations with the nearest neighbours, as far as they are positive.
    It is by how much the variance of a mean exceeds that of independent errors."""
    experiment, channels = fitted.experiment, fitted.readings.channels
    rows = experiment.rows_of(quantity)
    # The residuals of a dense field hold the mean of its mismatch, whose correlation the fit allows for already.
    mismatched = fitted.mismatch_variance[rows] > 0.1 * fitted.noise_std[rows] ** 2
    if len(rows) < FEWEST_CHANNELS or (mismatched.any() and not fitted.computation.leaves_out_mismatch):
        return Correlation(np.nan, 1.0)
    scores = np.nan_to_num(fitted.scores)
    bound = 4.5 * np.median(np.abs(scores[rows]))  # three standard deviations, so that outliers do not decide
    scores = scores.clip(-bound, bound)
    products, squares, count = np.zeros(_NEIGHBOURS), 0.0, 0
    for component in np.unique(channels.component[rows]):
        alike = rows[channels.component[rows] == component]
        if len(alike) >= FEWEST_CHANNELS // 2:
            probes, most = alike[:: len(alike) // _MOST_PROBES + 1], min(_NEIGHBOURS, len(alike) // 4)
            nearest = KDTree(channels.middle[alike]).query(channels.middle[probes], most + 1)[1][:, 1:]
            products[:most] += scores[probes] @ scores[alike[nearest]]
            squares, count = squares + scores[probes] @ scores[probes], count + len(probes)
    if not squares:
        return Correlation(np.nan, 1.0)
    correlations = products / squares
    notable = correlations[0] > max(_NOTABLE, 4 / np.sqrt(count))
    return Correlation(float(correlations[0]), 1 + float(np.cumsum(correlations).max()) if notable else 1.0)
