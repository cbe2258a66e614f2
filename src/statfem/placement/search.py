"""Choose the sensors that leave the least variance in a target. Everything is linear in standard normal modes."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from statfem.arrays import Array
from statfem.gaussian.landmarks import tie_breakers

_MOST_EXCHANGED = 30
_SWEEPS = 3


class Search:
    """`sensing` (candidate, channel, mode) is in units of the noise. The target's summed variance is the trace of
    `gram` (mode, mode) times the covariance of the modes."""

    def __init__(self, sensing: Array, gram: Array) -> None:
        self._shape, self._total = sensing.shape, float(np.trace(gram))
        self._rows: Array = sensing.reshape(-1, sensing.shape[2])
        self._weighted = self._rows @ gram

    def variances(self, chosen: Sequence[int]) -> Array:
        """With none of these candidates, with the first, with the first two, and so on."""
        rows, weighted = self._of(chosen)
        lower = np.linalg.cholesky(np.eye(len(rows)) + rows @ rows.T)
        gains = np.einsum("cm,cm->c", *(solve_triangular(lower, each, lower=True) for each in (rows, weighted)))
        return self._total - np.r_[0, gains.cumsum()][:: self._shape[1]]

    def best(self, count: int, site: Array) -> list[int]:
        """Greedy, then improved by exchanging one at a time. The most useful comes first. No `site` is used twice."""
        priority = tie_breakers(len(site))

        def next_to(others: list[int], among: Array | bool = True) -> int:
            free = among & ~np.isin(site, site[others])
            return int(np.argmax(np.where(free, self._gains(others) * priority, -np.inf)))

        def greedy(among: Array | bool) -> list[int]:
            chosen: list[int] = []
            for _ in range(count):
                chosen.append(next_to(chosen, among))
            return chosen

        chosen = greedy(True)
        if count > _MOST_EXCHANGED:
            return chosen
        for _ in range(_SWEEPS):
            before = set(chosen)
            for _ in range(count):
                chosen = [*chosen[1:], next_to(chosen[1:])]
            if set(chosen) == before:
                break
        return greedy(np.isin(np.arange(len(site)), chosen))

    def _of(self, chosen: Sequence[int]) -> tuple[Array, Array]:
        rows, weighted = (each.reshape(self._shape)[list(chosen)] for each in (self._rows, self._weighted))
        return rows.reshape(-1, self._shape[2]), weighted.reshape(-1, self._shape[2])

    def _gains(self, chosen: Sequence[int]) -> Array:
        """tr[(I + H P Hᵀ)⁻¹ H P G P Hᵀ] for each candidate H, with P the covariance that `chosen` leaves."""
        spread, weighted = self._rows, self._weighted
        if len(chosen):
            rows, weighted_rows = self._of(chosen)
            overlap = self._rows @ np.linalg.solve(np.eye(len(rows)) + rows @ rows.T, rows).T
            spread, weighted = spread - overlap @ rows, weighted - overlap @ weighted_rows
        sensing, spread, weighted = (each.reshape(self._shape) for each in (self._rows, spread, weighted))
        seen = np.eye(self._shape[1]) + np.einsum("cim,cjm->cij", spread, sensing)
        return np.einsum("cii->c", np.linalg.solve(seen, np.einsum("cim,cjm->cij", weighted, spread)))
