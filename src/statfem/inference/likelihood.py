"""The marginal likelihood of the hyperparameters: the exact joint density, or the paper's product."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian
from statfem.gaussian.kernels import squared_exponential
from statfem.inference.errors import Scales
from statfem.inference.hyperparameters import Hyperparameters
from statfem.inference.linear_gaussian import Regression, Whitener, block_diagonal, regress
from statfem.inference.method import Method
from statfem.inference.observation import ChannelBlock, Observation, Pattern
from statfem.model_error.sources import SPOT

Values = Mapping[str, float]
_FEW, _MOST_FOR_GRAMS = 60, 2500  # channels
_NEGLIGIBLE = 1e-7  # of the largest standard deviation, as is that of a blob far from the damage


class Likelihood:
    """Each method raises `LinAlgError` where a covariance is singular in double precision."""

    def __init__(
        self, observation: Observation, hyperparameters: Hyperparameters, method: Method, scales: Scales
    ) -> None:
        self.observation, self.hyperparameters, self.method, self.scales = observation, hyperparameters, method, scales
        roles = ("sigma_d_", "length_d_", "noise_std_")
        self.scattering = [name for name in hyperparameters.names if f"{name}_".startswith(roles)]
        self._pooled: dict[bytes, tuple[Array, list[Array], float]] = {}

    def within(self, part: Gaussian) -> "Likelihood":
        return Likelihood(self.observation.within(part), self.hyperparameters, self.method, self.scales)

    def knowing(self, values: dict[str, float]) -> "Likelihood":
        return Likelihood(self.observation, self.hyperparameters.knowing(values), self.method, self.scales)

    def log_density(self, values: Values) -> float:
        if self.method.joint:
            regression, scatter = self.condition(values)
            return regression.log_density(1) + scatter + self._leftover(values)
        terms = (
            self._product_term(pattern, values).log_density(pattern.count) for pattern in self.observation.patterns
        )
        return sum(terms) + self._leftover(values)

    def with_gradient(self, values: Values) -> tuple[float, dict[str, float]]:
        """The product's logarithm, and its derivative by the logarithm of each hyperparameter.

        With Σ the covariance of one reading, each is tr(W dΣ) / 2, for W = Σ⁻¹ (Σₖ rₖ rₖᵀ) Σ⁻¹ − n Σ⁻¹.
        """
        name, seen = self.hyperparameters.name, self.observation.modes.shape[1]
        total = self._leftover(values)
        gradient: dict[str, float] = defaultdict(float)
        for quantity, (count, squares) in self.observation.leftover.items():
            gradient[name("noise_std", quantity)] += squares / self._noise_level(quantity, values) ** 2 - count
        for pattern in self.observation.patterns:
            mismatch = self._mismatches(pattern, values)
            term, count = self._product_term(pattern, values, mismatch), pattern.count
            total += term.log_density(count)
            weights, correction = term.weights(), term.correction()
            gradient["rho"] += np.sqrt(count) * values["rho"] * pattern.seen(self.observation.mean) @ weights[:, 0]
            gradient["rho"] += np.sum(term.latent[:seen] ** 2) - count * (
                seen - np.sum(term.latent_factor()[:seen] ** 2)
            )
            stacked = np.hstack([weights, np.sqrt(count) * correction])
            for block, at_points, inverse in zip(pattern.blocks, mismatch, term.whitener.inverse_blocks(), strict=True):
                w = stacked[block.rows] @ stacked[block.rows].T - count * inverse
                gradient[name("noise_std", block.quantity)] += w.diagonal() @ self._noise_variance(block, values)
                if at_points is not None:
                    process = block.mismatch
                    gradient[name("sigma_d", block.quantity)] += float(np.vdot(w, process.see(at_points)))
                    by_length = process.see(at_points * process.distance**2)
                    gradient["length_d"] += float(np.vdot(w, by_length)) / (2 * values["length_d"] ** 2)
        return total, gradient

    def condition(self, values: Values, shifts: Array | None = None) -> tuple[Regression, float]:
        """The regression of the pooled mean reading on (v, c), with the structure held fixed across readings,
        and the log density of the scatter about that mean. Each column of `shifts` is taken from that reading in turn.
        """
        observation, key = self.observation, np.array([values.get(name, 0) for name in self.scattering]).tobytes()
        if key not in self._pooled:
            self._pooled = {key: self._pool(values)}
        mean, blocks, scatter = self._pooled[key]
        if observation.zero_share or observation.own_variance or observation.process or observation.errors.size:
            blocks = [self._lasting_covariance(values, block_diagonal(blocks))]
        misfit = (mean - values["rho"] * observation.mean)[:, None]
        return regress(Whitener.of(blocks), self.design(values), misfit if shifts is None else misfit - shifts), scatter

    def design(self, values: Values) -> Array:
        return np.hstack([values["rho"] * self.observation.modes, self.observation.frame])

    def process_of(self, values: Values) -> tuple[float, float]:
        """The variance and the length of the Gaussian process on the nodes."""
        sigma, length = self.hyperparameters.process
        if not self.method.kernel:
            return values["rho"] ** 2 * self.method.nugget, 1.0
        return values[sigma] ** 2, values[length]

    def _lasting_covariance(self, values: Values, covariance: Array) -> Array:
        """Add all that repeats do not average out."""
        observation, diagonal = self.observation, covariance.reshape(-1)[:: len(covariance) + 1]
        if observation.zero_share:
            diagonal += self._channel_noise(values) * observation.zero_share
        if observation.own_variance is not None:
            diagonal += observation.own_variance(values)
        if observation.process is not None:
            variance, length = self.process_of(values)
            covariance += variance * observation.process_correlation(length)
        if observation.errors.size:
            covariance += self._error_covariance(values)
        return covariance

    def _error_covariance(self, values: Values) -> Array:
        """Σⱼ sⱼ² Mⱼ Mⱼᵀ"""
        (names, grams, loose), std = self._error_terms, self.scales.std(values)
        acting = (
            loose[std[loose] > _NEGLIGIBLE * std[loose].max(initial=0)] if len(self.observation.mean) > _FEW else loose
        )
        scaled = self._error_modes[acting] * std[acting, None]
        covariance = scaled.T @ scaled
        covariance.reshape(-1)[:] += np.array([values[name] for name in names]) ** 2 @ grams
        return covariance

    @cached_property
    def _error_modes(self) -> Array:
        return np.ascontiguousarray(self.observation.errors.T)

    @cached_property
    def _error_terms(self) -> tuple[list[str], Array, Array]:
        """The sources whose Mⱼ Mⱼᵀ is worth keeping, those as (source, entry), and the modes of the others."""
        size, modes = len(self.observation.mean), self._error_modes * self.scales.weights[:, None]
        worth = 0 if size <= _FEW else _FEW // 2 if size <= _MOST_FOR_GRAMS else np.inf
        kept = {each.name: span for each, span in self.scales.sources if each.count > worth and each.part != SPOT}
        grams = np.reshape([modes[span].T @ modes[span] for span in kept.values()], (len(kept), size**2))
        loose = np.ones(len(modes), dtype=bool)
        for span in kept.values():
            loose[span] = False
        return list(kept), grams, np.flatnonzero(loose)

    def _pool(self, values: Values) -> tuple[Array, list[Array], float]:
        """The generalised least-squares mean of the readings, its covariance by blocks, and the log density
        of all that it leaves out."""
        patterns, size = self.observation.patterns, len(self.observation.mean)
        if len(patterns) == 1 and patterns[0].view.ndim == 1:
            (pattern,) = patterns
            blocks, scatter = self._reading_covariance(pattern, values), 0.0
            if pattern.count > 1 and self.method.joint:
                scatter = regress(Whitener.of(blocks), np.zeros((size, 0)), pattern.scatter).log_density(
                    pattern.count - 1
                )
            return (
                pattern.mean,
                [block / pattern.weight for block in blocks],
                scatter - size * np.log(pattern.weight) / 2,
            )

        whiteners = [Whitener.of(self._reading_covariance(pattern, values)) for pattern in patterns]
        precision, pull = np.zeros((size, size)), np.zeros(size)
        for pattern, whitener in zip(patterns, whiteners, strict=True):
            inverse, view = pattern.weight * whitener.inverse(), pattern.view
            if view.ndim == 1:
                precision[np.ix_(view, view)] += inverse
                pull[view] += inverse @ pattern.mean
            else:
                precision += view.T @ inverse @ view
                pull += view.T @ (inverse @ pattern.mean)
        pooled = Whitener.of([precision])
        covariance = pooled.inverse()
        mean = covariance @ pull
        scatter = (size * np.log(2 * np.pi) - pooled.log_determinant) / 2
        for pattern, whitener in zip(patterns, whiteners, strict=True):
            columns = np.column_stack([np.sqrt(pattern.weight) * (pattern.mean - pattern.seen(mean)), pattern.scatter])
            scatter += regress(whitener, columns[:, :0], columns).log_density(pattern.count)
        return mean, [covariance], scatter

    def _product_term(self, pattern: Pattern, values: Values, mismatch: list[Array | None] | None = None) -> Regression:
        misfit = pattern.mean - values["rho"] * pattern.seen(self.observation.mean)
        columns = np.column_stack([np.sqrt(pattern.count) * misfit, pattern.scatter])
        whitener = Whitener.of(self._reading_covariance(pattern, values, mismatch))
        return regress(whitener, pattern.seen(self.design(values)), columns)

    def _reading_covariance(
        self, pattern: Pattern, values: Values, mismatch: list[Array | None] | None = None
    ) -> list[Array]:
        """C_d + C_e, by blocks."""
        mismatch = mismatch or self._mismatches(pattern, values)
        blocks = []
        for block, at_points in zip(pattern.blocks, mismatch, strict=True):
            if at_points is None:
                blocks.append(self._noise_variance(block, values))
            else:
                blocks.append(block.mismatch.see(at_points))
                blocks[-1].flat[:: len(block.noise) + 1] += self._noise_variance(block, values)
        return blocks

    def _mismatches(self, pattern: Pattern, values: Values) -> list[Array | None]:
        """C_d at each block's points, computed once for blocks that share them."""
        distinct = {block.mismatch: block for block in pattern.blocks}
        computed = {process: self._mismatch(block, values) for process, block in distinct.items()}
        return [computed[block.mismatch] for block in pattern.blocks]

    def _mismatch(self, block: ChannelBlock, values: Values) -> Array | None:
        sigma = values[self.hyperparameters.name("sigma_d", block.quantity)]
        return sigma**2 * squared_exponential(block.mismatch.distance / values["length_d"]) if sigma else None

    def _noise_level(self, quantity: str, values: Values) -> float:
        return values.get(self.hyperparameters.name("noise_std", quantity), 1.0)

    def _noise_variance(self, block: ChannelBlock, values: Values) -> Array:
        return (block.noise * self._noise_level(block.quantity, values)) ** 2

    def _channel_noise(self, values: Values) -> Array:
        variance = np.zeros(len(self.observation.mean))
        for pattern in self.observation.patterns:
            variance[pattern.view] = np.concatenate([self._noise_variance(block, values) for block in pattern.blocks])
        return variance

    def _leftover(self, values: Values) -> float:
        total = self.observation.log_jacobian
        for quantity, (count, squares) in self.observation.leftover.items():
            variance = self._noise_level(quantity, values) ** 2
            total -= (count * np.log(2 * np.pi * variance) + squares / variance) / 2
        return total
