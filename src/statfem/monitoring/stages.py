"""Test all stages of a series at several loads against its baseline at once.

A channel's misfit may depend on the loads in any linear way, which the baseline shows. So an error of the model raises
no flag. For a window with the loads Z and the further misfit r, Chow's statistic is Σ sᵀ (A + A A)⁺ s over the
channels, where s = Zᵀ r, A = Zᵀ Z, and the baseline's Z is orthonormal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from statfem.arrays import Array, chunks
from statfem.loading.scatter import orthonormal
from statfem.monitoring.monitor import FALSE_ALARM

_WINDOWS = (1, 4, 16, 64)  # stages: a slight change shows only in many
_UNSEEN = 1e-4  # the weight of the whole series in the baseline, which leaves a new kind of load nearly free
_FEWEST_ALONE = 30  # degrees of freedom for a channel's own scatter


@dataclass(frozen=True, eq=False)
class Tested:
    """By stage. `surprise` (stage, channel) is the misfit beyond the baseline's, over the noise. `start` is the first
    stage of the first window that was flagged."""

    misfit: Array
    p_value: Array
    flag: Array
    surprise: Array
    start: int | None


def against_baseline(misfit: Array, design: Array, baseline: int, spare: Array, allowed: Array) -> Tested:
    """`misfit` (stage, channel) is over the noise, and `spare` is the share of that which it holds. `allowed` is the
    size of each value's change that raises no flag, over the noise."""
    count, loads = len(misfit), np.column_stack([design, np.ones(len(design))])
    loads = loads @ orthonormal(loads)
    gram = loads[:baseline].T @ loads[:baseline]
    rank = int(np.sum(np.linalg.eigvalsh(gram) > _UNSEEN * baseline / count))
    loads = loads @ np.linalg.inv(np.linalg.cholesky(gram + _UNSEEN**2 * np.eye(len(gram)))).T
    present, surprise = np.isfinite(misfit), np.zeros(misfit.shape)
    for channel, (column, known) in enumerate(zip(misfit.T, present.T, strict=True)):
        if len(rows := np.flatnonzero(known[:baseline])):
            surprise[:, channel] = np.where(known, column - loads @ np.linalg.lstsq(loads[rows], column[rows])[0], 0)
    scale, freedom = _scatter(surprise[:baseline], present[:baseline].sum(axis=0) - rank, spare)
    white, slack = surprise / scale, np.sum(np.where(present, allowed / scale, 0) ** 2, axis=1)
    p_value, first = np.ones(count), np.arange(count)
    for size in (each for each in _WINDOWS if each <= count - baseline):
        before = _windows(white[:baseline], loads[:baseline], size, present[:baseline] @ spare)
        # Noise that lasts for many stages would pass for a change. The baseline shows how much there is.
        excess = (
            max(before[0].sum() / before[1].sum(), 1.0) if size > 1 and len(before[0]) > 1 and before[1].any() else 1.0
        )
        squares, entries = _windows(white[baseline:], loads[baseline:], size, present[baseline:] @ spare)
        margin = np.sqrt(slack[baseline:][: len(squares) * size].reshape(-1, size).sum(axis=1))
        beyond = np.maximum(np.sqrt(squares) - margin, 0) ** 2 / excess
        with np.errstate(invalid="ignore", divide="ignore"):
            tail = fdtrc(entries, freedom, beyond / entries) if np.isfinite(freedom) else chdtrc(entries, beyond)
        ends = baseline + size * np.arange(1, len(squares) + 1) - 1
        lower = len(_WINDOWS) * np.nan_to_num(tail, nan=1.0) < p_value[ends]
        p_value[ends[lower]], first[ends[lower]] = len(_WINDOWS) * tail[lower], ends[lower] - size + 1
    flag, shares = p_value < FALSE_ALARM * min(100 / count, 1), present @ spare
    sizes = np.sqrt(np.einsum("kc,kc->k", white, white) / np.where(shares > 0, shares, np.nan))
    return Tested(
        sizes,
        np.where(present.any(axis=1), p_value, np.nan),
        flag,
        surprise,
        int(first[flag.argmax()]) if flag.any() else None,
    )


def _scatter(surprise: Array, spared: Array, spare: Array) -> tuple[Array, float]:
    """The baseline's scatter over the noise, which it never lowers, and the degrees of freedom of that."""
    squares, freedom = np.sum(surprise**2, axis=0), np.maximum(spared, 0) * spare
    if freedom.sum() < 1:
        return np.ones(len(spare)), np.inf
    pooled = np.full(len(spare), squares.sum() / freedom.sum())
    alone = freedom >= _FEWEST_ALONE
    return np.sqrt(np.maximum(np.where(alone, squares / np.maximum(freedom, 1), pooled), 1)), float(freedom.sum())


def _windows(white: Array, loads: Array, size: int, shares: Array) -> tuple[Array, Array]:
    """The statistic of each whole window, and its degrees of freedom."""
    count = len(white) // size
    if size == 1:
        return np.einsum("kc,kc->k", white, white) / (1 + np.einsum("kn,kn->k", loads, loads)), shares
    squares, entries = np.zeros((2, count))
    for part in chunks(count, 20_000):
        own, misfit, share = (
            each[size * part.start : size * part.stop].reshape(part.stop - part.start, size, -1)
            for each in (loads, white, shares)
        )
        values, vectors = np.linalg.eigh(own.swapaxes(1, 2) @ own)
        seen = values > 1e-10 * values[:, -1:]
        sums = np.sum(((own @ vectors).swapaxes(1, 2) @ misfit) ** 2, axis=2)
        squares[part] = np.sum(sums / np.where(seen, values + values**2, np.inf), axis=1)
        entries[part] = seen.sum(axis=1) * share.mean(axis=(1, 2))
    return squares, entries
