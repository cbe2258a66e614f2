"""Figures by which a reader can judge a fit."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array, rms
from statfem.gaussian.field import Z95
from statfem.inference.conditioned import Conditioned
from statfem.posterior.checks.correlation import correlation_of


@dataclass(frozen=True, eq=False)
class Checks:
    """`flags` says what is wrong with each channel, and is empty where nothing is. `scores` holds, for each
    quantity, the columns of the table of checks."""

    flags: Array
    scores: dict[str, dict[str, float]]


def examine(fitted: Conditioned, independent: Conditioned, flags: Array) -> Checks:
    """`independent` is the fit that took the noise of all channels as independent."""
    scores = {quantity: _scores(fitted, quantity, flags) for quantity in fitted.experiment.quantities}
    for quantity, row in scores.items():
        row["neighbour_correlation"], row["correlation_factor"] = correlation_of(independent, quantity)
    return Checks(flags, scores)


def _scores(fitted: Conditioned, quantity: str, flags: Array) -> dict[str, float]:
    experiment, readings, before = fitted.experiment, fitted.readings, fitted.prior_response
    rows = experiment.rows_of(quantity)
    scores = {"channels": len(rows), "flagged": np.sum((flags != "") & (readings.quantity == quantity))}

    misfit = (readings.mean - before.mean)[rows]
    for prefix, error, std in (
        ("", (readings.mean - fitted.left_out.mean)[rows], fitted.left_out.std[rows]),
        ("prior_", misfit, np.sqrt(before.std**2 + fitted.scatter_variance)[rows]),
    ):
        scores |= {f"{prefix}error": rms(error), f"{prefix}coverage": np.mean(np.abs(error) <= Z95 * std)}

    sizes = {name: rms(part[rows]) for name, part in fitted.parts._asdict().items()}
    scores |= {f"{name}_share": size / (sum(sizes.values()) or 1) for name, size in sizes.items()}
    return {name: float(value) for name, value in scores.items()}


def rmse_of(fitted: Conditioned) -> float:
    """The paper's measure: the mean over readings of √(|z − y|² / sensors), for the first quantity measured."""
    experiment = fitted.experiment
    rows = experiment.rows[experiment.quantity == experiment.quantities[0]]
    errors = fitted.readings.values[:, rows] - fitted.readings.factors[:, None] * fitted.response.mean[rows]
    sensor = fitted.readings.channels[rows].sensor_number
    present = np.zeros((sensor.max() + 1, len(errors)), dtype=bool)
    np.logical_or.at(present, sensor, np.isfinite(errors).T)
    counts = present.sum(axis=0)
    return float(np.mean(np.sqrt(np.nansum(errors**2, axis=1)[counts > 0] / counts[counts > 0])))
