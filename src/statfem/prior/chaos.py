"""Polynomial chaos by weighted regression."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import factorial, ndtr

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian, leading_combinations
from statfem.prior.prior import Moments
from statfem.prior.quality import worst_of
from statfem.prior.sampling import Batch, variation_scale

_RESIDUAL_KEPT = 0.99
_NEGLIGIBLE = 1e-18  # of the variance: the square of the solver's noise


def basis(germs: Array, degree: int, uniform: Array) -> Array:
    """Orthonormal polynomials up to a total degree, by rising degree: (sample, term).

    They are Hermite polynomials of a normal variable, and Legendre polynomials of a uniform one.
    """
    orders = np.arange(degree + 1)
    hermite = np.polynomial.hermite_e.hermevander(germs, degree) / np.sqrt(factorial(orders))
    legendre = np.polynomial.legendre.legvander(2 * ndtr(germs) - 1, degree) * np.sqrt(2 * orders + 1)
    single = np.where(uniform[:, None], legendre, hermite)
    columns = []
    for total in range(degree + 1):
        for variables in combinations_with_replacement(range(germs.shape[1]), total):
            powers = Counter(variables)
            columns.append(single[:, list(powers), list(powers.values())].prod(axis=1))
    return np.column_stack(columns)


def chaos_moments(polynomials: Array, weights: Array, batches: Sequence[Batch], probe: Array | None = None) -> Moments:
    """The modes are the coefficients of the polynomials, then those of what the regression leaves unexplained.

    Each mode is a linear combination of samples, so it obeys any linear law that they all obey.
    `probe` holds the polynomials at many further germs, for a design too erratic to show the skewness itself.
    """
    count, terms = polynomials.shape
    root = np.sqrt(weights)
    orthogonal, triangle = np.linalg.qr(polynomials * root[:, None], mode="complete")
    if np.linalg.cond(triangle[:terms]) > 1e13:
        raise InputError("The chaos regression is singular. Raise `prior.samples`, or lower `prior.degree`.")
    fit = solve_triangular(triangle[:terms], orthogonal[:, :terms].T * root)
    unexplained = orthogonal[:, terms:].T * root

    grams, outputs = {}, batches[0].outputs
    for name in batches[0].fields:
        samples = np.concatenate([batch.samples(name) for batch in batches])
        scaled = (unexplained @ (samples - samples[0]).reshape(count, -1)) * variation_scale(outputs[name], samples)
        grams[name] = scaled @ scaled.T
    rotation = _leading_residuals([gram for name, gram in grams.items() if not outputs[name].follows])
    combination = np.vstack([fit, rotation.T @ unexplained])

    fields, quality, judged = {}, {}, {}
    for name, gram in grams.items():
        samples = np.concatenate([batch.samples(name) for batch in batches])
        scale, origin = variation_scale(outputs[name], samples), samples[0].copy()
        samples -= origin
        modes = np.tensordot(combination, samples, axes=1)
        fields[name] = Gaussian(origin + modes[0], modes[1:])
        lost = max(np.trace(gram) - np.sum(rotation * (gram @ rotation)), 0)
        kept = np.sum((fields[name].std * scale) ** 2)
        quality[f"lost_variance_{name}"] = float(lost / (lost + kept)) if lost > _NEGLIGIBLE else 0.0
        if name.endswith("displacement") and count > terms:
            flat = samples.reshape(count, -1)
            judged[name] = _fit_quality(flat, fields[name], orthogonal[:, terms:], unexplained)
            amplitude = flat @ fields[name].mean.ravel()
            amplitude *= np.sum(fields[name].std ** 2) > _NEGLIGIBLE * np.sum(fields[name].mean ** 2)
            judged[name]["skewness"] = (
                _skewness(amplitude, weights) if probe is None else _skewness(probe @ (fit @ amplitude), None)
            )
    quality |= worst_of(judged, "displacement", judged.__getitem__) if judged else {}
    combination[0, 0] += 1 - combination[0].sum()
    return Moments(fields, outputs, quality, weights=combination)


def _leading_residuals(grams: list[Array]) -> Array:
    """The fewest combinations of the residuals that hold nearly all of their variance in every field."""
    notable = [gram for gram in grams if np.trace(gram) > _NEGLIGIBLE]
    return leading_combinations(notable, _RESIDUAL_KEPT) if notable else grams[0][:, :0]


def _fit_quality(samples: Array, field: Gaussian, complement: Array, unexplained: Array) -> dict[str, float]:
    residuals = complement @ (unexplained @ samples)
    one_minus_leverage = np.maximum(np.sum(complement**2, axis=1), 1e-15)
    error = np.einsum("sf,sf->s", residuals, residuals) @ one_minus_leverage**-2
    variance = np.sum(field.std**2)
    return {"leave_one_out_error": float(error / variance) if variance > _NEGLIGIBLE * np.sum(field.mean**2) else 0.0}


def _skewness(values: Array, weights: Array | None) -> float:
    centred = values - np.average(values, weights=weights)
    variance = np.average(centred**2, weights=weights)
    return float(np.average(centred**3, weights=weights) / variance**1.5) if variance > 0 else 0.0
