"""Test each reading against the earlier ones. No model enters but that of the noise, so a poor one raises no flag."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, fdtrc

from statfem.arrays import Array
from statfem.monitoring.reading_noise import ReadingNoise

_WINDOWS = (1, 3, 9)  # a slight change shows only in the sum of several readings


@dataclass(frozen=True, eq=False)
class Watch:
    """Sums over the accepted readings y with load factors λ, by channel, and their latest whitened surprises."""

    noise: ReadingNoise
    zero_share: float  # the variance of a logger's zero, over the noise's
    products: Array  # Σ λ y
    squares: Array  # Σ λ²
    sums: Array  # Σ λ
    recent: tuple[Array, ...] = ()
    misfit: float = 0.0  # the sum of all squared surprises
    freedom: int = 0

    def surprise(self, values: Array, load: float) -> Array:
        """Standard normal if nothing has changed, and NaN where there is no reading or no earlier one."""
        known = np.isfinite(values) & (self.squares > 0)
        squares, result = self.squares[known], np.full(len(values), np.nan)
        variance = 1 + load**2 / squares + self.zero_share * (1 - load * self.sums[known] / squares) ** 2
        if known.sum() > self.noise.motions:
            error = values[known] - load * self.products[known] / squares
            result[known] = self.noise.whiten(known, error) / np.sqrt(variance)
        return result

    def test(self, surprise: Array) -> tuple[float, float]:
        """The size of a surprise over that expected, and the probability of one as large, or of such a run."""
        if np.isnan(surprise).all():
            return np.nan, 1.0
        # Earlier surprises correct a noise level that is too low. They never lower it.
        scale, smallest = max(self.misfit / self.freedom if self.freedom else 1.0, 1.0), 1.0
        for size in _WINDOWS:
            window = np.array([*self.recent, surprise][-size:])
            counts = np.isfinite(window).sum(axis=0)
            squares = np.sum(np.nansum(window, axis=0) ** 2 / np.maximum(counts, 1)) / scale
            freedom = np.count_nonzero(counts) - self.noise.motions
            tail = fdtrc(freedom, self.freedom, squares / freedom) if self.freedom else chdtrc(freedom, squares)
            smallest = min(smallest, len(_WINDOWS) * float(tail))
        return float(np.sqrt(np.nansum(surprise**2) / self._freedom(surprise) / scale)), smallest

    def after(self, values: Array, load: float, surprise: Array) -> "Watch":
        present = np.isfinite(values)
        if self.noise.motions:  # or else channels that miss different readings would keep different motions
            values = values - self.noise.rigid_part(
                values - load * self.products / np.where(self.squares > 0, self.squares, np.nan)
            )
        return replace(
            self,
            products=self.products + load * np.nan_to_num(values),
            squares=self.squares + np.where(present, load**2, 0),
            sums=self.sums + np.where(present, load, 0),
            recent=(*self.recent, surprise)[1 - max(_WINDOWS) :],
            misfit=self.misfit + float(np.nansum(surprise**2)),
            freedom=self.freedom + self._freedom(surprise),
        )

    def _freedom(self, surprise: Array) -> int:
        return max(int(np.isfinite(surprise).sum()) - self.noise.motions, 0)
