"""Readings that disagree with their own repeats. No model enters, so these are found before any fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from statfem.arrays import Array
from statfem.errors import listing
from statfem.posterior.checks.doubt import SERIOUS, Doubt
from statfem.sensors.readings import Readings

_FAR = 8.0  # standard deviations; far enough for a scale that is itself estimated
_NOISY = 5.0  # times the stated noise
_FEWEST, _FEWEST_WITHOUT_NOISE, _FEWEST_FOR_OWN_SCALE = 3, 8, 6  # repeats


@dataclass(frozen=True, eq=False)
class Repeatability:
    """Of the channels in use."""

    readings: Readings
    wild: Array  # (reading, channel): far from the channel's other readings
    scatter: Array  # (channel,): the standard deviation of the others, over the stated noise
    of_zeros: "Repeatability | None"  # the same for the unloaded rows of a logger

    @staticmethod
    def of(readings: Readings) -> "Repeatability":
        """A reading is wild beside the largest of the stated noise, the scatter of its channel and that of its
        quantity. So a mismatch or a moving frame, which scatter all readings, make none wild."""
        wild, scatter = np.zeros(readings.values.shape, dtype=bool), np.zeros(len(readings.used))
        for quantity in np.unique(readings.quantity):
            rows = np.flatnonzero(readings.used & (readings.quantity == quantity) & (readings.counts > 1))
            rows = rows[readings.weights[rows] > 0]
            if len(rows):
                wild[:, rows], scatter[rows] = _examine(readings, rows)
        if readings.zeros is None:
            return Repeatability(readings, wild, scatter, None)
        labels = np.array([f"{row} of those" for row in range(1, len(readings.zeros) + 1)])
        unloaded = replace(readings, values=readings.zeros, labels=labels, load_factors=None, zeros=None)
        return Repeatability(readings, wild, scatter, Repeatability.of(unloaded))

    def cleaned(self) -> Readings:
        """Without the wild values, and zeroed without them."""
        values = np.where(self.wild, np.nan, self.readings.values)
        if self.of_zeros is None or not self.of_zeros.wild.any():
            return replace(self.readings, values=values)
        zeros = self.of_zeros.cleaned().values
        return replace(
            self.readings, values=values - np.nanmean(zeros, axis=0), zeros=zeros - np.nanmean(zeros, axis=0)
        )

    def doubts(self, dropped: bool, expects_scatter: bool) -> Iterator[Doubt]:
        """`dropped` says whether the fit has left the wild readings out."""
        readings, channels = self.readings, self.readings.channels
        for doubt in self.of_zeros.doubts(dropped, expects_scatter) if self.of_zeros else ():
            yield doubt._replace(text=f"Check the rows of `zero`, which must all be unloaded. {doubt.text}")
        if count := int(self.wild.sum()):
            rows = np.flatnonzero(self.wild.any(axis=0))
            named = [
                f"{channels.sensor[row]} {channels.component[row]} in reading "
                + listing(readings.labels[self.wild[:, row]].tolist(), 3)
                for row in rows[:6]
            ]
            text = (
                f"{'One value lies' if count == 1 else f'{count:,} values lie'} far outside the noise of the "
                f"repeats: {'; '.join(named)}{' and others' if len(rows) > len(named) else ''}. "
                + (
                    "This result leaves out those values, and keeps the rest of their channels."
                    if dropped
                    else "They distort this result. Correct them, choose other `rows`, name a marker under `missing`, "
                    "or set `inference: {robust: true}`, which leaves them out."
                )
            )
            yield Doubt(text) if dropped else Doubt(text, SERIOUS, "all")
        if (noisy := np.flatnonzero(self.scatter > _NOISY)).size and not expects_scatter:
            named = [f"{channels.sensor[row]} {channels.component[row]}" for row in noisy]
            yield Doubt(
                f"The repeats of {listing(named, 6)} scatter up to {self.scatter.max():,.0f} times as much as the "
                "stated noise. Check `noise_std`, and that all readings are at one load: choose them with `rows`, or "
                "give their load factors."
            )


def _examine(readings: Readings, rows: Array) -> tuple[Array, Array]:
    values, factors, counts = readings.values[:, rows], readings.factors[:, None], readings.counts[rows]
    stated, loaded = readings.noise_std[rows], readings.loaded
    slopes = _median(values[loaded] / factors[loaded])
    sizes = np.abs(values - factors * slopes)
    # A model seldom follows the load exactly, so the loaded readings have a say of their own.
    own = np.fmax(_median(sizes), _median(sizes[loaded])) / ndtri(0.75) * counts / (counts - 1)
    unit = np.nan_to_num(stated, nan=1.0)
    scale = np.fmax(stated, unit * np.median(own / unit))
    scale = np.fmax(scale, np.where((counts >= _FEWEST_FOR_OWN_SCALE) | (len(rows) < _FEWEST), own, 0))
    if np.isnan(stated).any():  # a logger that rounds may repeat one value in most readings
        steps = np.diff(np.sort(values, axis=0), axis=0)
        smallest = np.where(steps > 0, steps, np.inf).min(axis=0)
        usual = np.quantile(smallest[np.isfinite(smallest)], 0.5, method="lower") if np.isfinite(smallest).any() else 0
        scale = np.where(np.isnan(stated), np.fmax(scale, np.minimum(smallest, usual)), scale)
    enough = counts >= np.where(np.isnan(stated), _FEWEST_WITHOUT_NOISE, _FEWEST)
    reach = np.maximum(np.abs(factors) / np.quantile(np.abs(factors[loaded]), 0.25), 1)  # of the slope's own error
    wild = (sizes > _FAR * scale * reach) & enough

    kept = np.isfinite(values) & ~wild
    weights, clean = np.where(kept, factors, 0), np.where(kept, values, 0)
    rest = clean - weights * np.sum(weights * clean, axis=0) / np.maximum(np.sum(weights**2, axis=0), 1e-300)
    return wild, np.nan_to_num(np.sqrt(np.sum(rest**2, axis=0) / np.maximum(kept.sum(axis=0) - 1, 1)) / stated)


def _median(values: Array) -> Array:
    """Of each column's values; NaN where it has none."""
    result, known = np.full(values.shape[1], np.nan), np.isfinite(values).any(axis=0)
    result[known] = np.nanmedian(values[:, known], axis=0)
    return result
