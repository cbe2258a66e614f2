"""How the readings scatter about their own dependence on the load. That gives the noise, and shows wild values."""

import numpy as np
from scipy.special import ndtri

from statfem.arrays import Array
from statfem.loading.unknowns import Solved, covariance_of, patterns_of

_FEWEST, _FEWEST_ALONE = 10, 30  # degrees of freedom for the noise of a quantity, and for that of one channel
_NOISY = 1.5  # times the stated noise
_FAR, _BENT = 8.0, 0.02  # standard deviations; of the signal, by which a structure may fail to follow its load
_MOST_ROWS, _REWEIGHTINGS = 20_000, 12


def orthonormal(design: Array) -> Array:
    """The matrix that turns these columns into orthonormal ones, without those that depend on others."""
    sizes = np.linalg.norm(design, axis=0)
    sizes[sizes == 0] = 1
    values, vectors = np.linalg.eigh(design.T @ design / np.outer(sizes, sizes))
    kept = values > 1e-9
    return vectors[:, kept] / np.sqrt(values[kept]) / sizes[:, None]


def spare_shares(solved: Solved, white: Array, stds: Array) -> Array:
    """The share of each channel's noise that fitting the unknowns leaves in its residual. `white` is G over that
    noise."""
    taken, counts = np.zeros((2, len(white)))
    for rows, channels, slopes in solved.groups[:: len(solved.groups) // 200 + 1]:
        jacobian = white[channels] @ slopes
        taken[channels] += len(rows) * np.sum(jacobian @ covariance_of(jacobian, stds) * jacobian, axis=1)
        counts[channels] += len(rows)
    return 1 - taken / np.maximum(counts, 1)


def noise_of(misfit: Array, design: Array, spare: Array, stated: Array, quantity: Array) -> Array:
    """By channel; NaN where it is neither stated nor shown. A stated noise gives way to a scatter that is clearly
    larger. Unknowns mix the channels' noise, so then only that of each quantity is found."""
    squares, freedom = np.zeros((2, len(stated)))
    for channels, rows in patterns_of(np.isfinite(misfit).T):
        whole = len(rows) == len(design) and len(channels) == len(stated)
        own, values = (design, misfit) if whole else (design[rows], misfit[np.ix_(rows, channels)])
        basis = own @ orthonormal(own)
        left = values - basis @ (basis.T @ values)
        squares[channels], freedom[channels] = np.einsum("kc,kc->c", left, left), len(rows) - basis.shape[1]
    unit, freedom, ratio = np.nan_to_num(stated, nan=1.0), freedom * spare, np.full(len(stated), np.nan)
    for name in np.unique(quantity):
        own = quantity == name
        if freedom[own].sum() >= _FEWEST * (1 if np.isnan(stated[own]).any() else 3):
            ratio[own] = np.sqrt(np.sum(squares[own] / unit[own] ** 2) / freedom[own].sum())
    alone = (freedom >= _FEWEST_ALONE) & (spare == 1).all()
    ratio[alone] = np.maximum(np.sqrt(squares[alone] / freedom[alone]) / unit[alone], 0.1 * ratio[alone])
    return np.where(np.isnan(stated) | (ratio > _NOISY), unit * ratio, stated)


def wild_values(values: Array, misfit: Array, design: Array, spare: Array, least: Array) -> Array:
    """(reading, channel), by least absolute deviations. No channel scatters by less than `least`. Unknowns spread a
    wild value over its reading, so then only the worst of each counts."""
    step = len(design) // _MOST_ROWS + 1
    turn = orthonormal(design[::step])
    basis, present, sample = design[::step] @ turn, np.isfinite(misfit[::step]), np.nan_to_num(misfit[::step])
    spared = present.sum(axis=0) - basis.shape[1]
    if not (enough := (spared >= _FEWEST) & (spare > 0.05)).any():
        return np.zeros(misfit.shape, dtype=bool)
    weights = present.astype(float)
    for _ in range(_REWEIGHTINGS):
        grams = np.array([(basis.T * each) @ basis for each in weights.T])
        slopes = np.einsum("cij,jc->ic", np.linalg.pinv(grams, hermitian=True), basis.T @ (weights * sample))
        sizes = np.abs(sample - basis @ slopes)
        # Such a fit passes through as many readings as it has columns.
        ranked = np.sort(np.where(present, sizes, np.inf), axis=0)
        middle = ranked[
            np.minimum(basis.shape[1] + np.maximum(spared, 0) // 2, len(ranked) - 1), np.arange(len(spared))
        ]
        scale = np.maximum(np.where(enough, middle / ndtri(0.75), 0), least)
        weights = present / np.maximum(sizes / scale, 1)
    left = misfit - design @ (turn @ slopes)
    with np.errstate(invalid="ignore"):
        scores = np.abs(left) / np.hypot(scale, _BENT * (values - left))
    wild = (scores > _FAR) & enough
    if (spare < 1).any():
        rows = np.flatnonzero(wild.any(axis=1))
        wild[rows] = np.eye(len(spare), dtype=bool)[np.nanargmax(np.abs(left[rows]) / scale * enough, axis=1)]
    return wild
