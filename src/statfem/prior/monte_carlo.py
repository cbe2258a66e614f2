"""Monte Carlo moments, in memory that does not grow with the number of samples."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from scipy.linalg import solve_triangular

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian, with_settled_signs
from statfem.prior.prior import Moments
from statfem.prior.sampling import Batch, variation_scale

DEFAULT_MODES = 500


def monte_carlo_moments(batches: Iterable[Batch], most_modes: int = DEFAULT_MODES, weighs: bool = False) -> Moments:
    """The sample mean, and a factor of the sample covariance (divided by N − 1).

    The first `most_modes` + 1 samples fix the directions in which all samples are scored, whatever the
    batches. The factor is the regression of each field on those scores. It is exact when the directions
    span the samples; otherwise the variance that it loses is recorded. It gives the samples' weights too if it
    `weighs`, which takes memory for each.
    """
    stream = iter(batches)
    pilot = _take(stream, most_modes + 1)
    outputs = pilot[0].outputs
    origin, directions = _directions(pilot, most_modes + 1)
    size = len(directions["displacement"])
    gram = np.zeros((size + 1, size + 1))  # of the scores, after a leading column of ones
    cross = {name: np.zeros((size + 1, mean.size)) for name, mean in origin.items()}
    squares, powers = dict.fromkeys(origin, 0.0), np.zeros(4)
    all_scores = []
    for batch in chain(_drain(pilot), stream):
        coordinates = np.column_stack([np.ones(len(batch.coordinates)), batch.coordinates])
        rows = {name: np.vstack([(f.mean - origin[name]).reshape(1, -1), f.matrix]) for name, f in batch.fields.items()}
        scores = coordinates @ sum(rows[name] @ direction.T for name, direction in directions.items())
        scores = np.column_stack([coordinates[:, 0], scores])
        gram += scores.T @ scores
        all_scores += [scores] if weighs else []
        mixing, triangle = scores.T @ coordinates, np.linalg.qr(coordinates, mode="r")
        for name, matrix in rows.items():
            cross[name] += mixing @ matrix
            squares[name] += float(np.sum((triangle @ matrix) ** 2))
        amplitude = coordinates @ (rows["displacement"] @ origin["displacement"].ravel())
        powers += (amplitude[:, None] ** np.arange(4)).sum(axis=0)

    count = gram[0, 0]
    lower = np.linalg.cholesky(gram)
    fields, quality = {}, {"skewness": _skewness(powers / count)}
    for name, start in origin.items():
        modes = solve_triangular(lower, cross.pop(name), lower=True)
        factor = (modes[1:] / np.sqrt(max(count - 1, 1))).reshape(size, *start.shape)
        fields[name] = Gaussian(start + modes[0].reshape(start.shape) / np.sqrt(count), factor)
        total = squares[name] - modes[0] @ modes[0]
        varies = total > 1e-18 * count * np.sum(start**2)
        quality[f"lost_variance_{name}"] = max(1 - float(np.sum(modes[1:] ** 2) / total), 0.0) if varies else 0.0
    if not weighs:
        return Moments(fields, outputs, quality)
    weights = solve_triangular(lower, np.vstack(all_scores).T, lower=True)
    return Moments(
        fields, outputs, quality, weights=weights / np.sqrt(np.r_[count, [max(count - 1, 1)] * size])[:, None]
    )


def _take(stream: Iterator[Batch], count: int) -> list[Batch]:
    taken: list[Batch] = []
    for batch in stream:
        taken.append(batch)
        if sum(len(each.coordinates) for each in taken) >= count:
            break
    return taken


def _drain(batches: list[Batch]) -> Iterator[Batch]:
    while batches:
        yield batches.pop(0)


def _directions(pilot: list[Batch], count: int) -> tuple[dict[str, Array], dict[str, Array]]:
    """The pilot's mean, and for each scored field the rows that give its share of whitened scores."""
    origin, scaled, scales = {}, {}, {}
    for name in pilot[0].fields:
        if not pilot[0].outputs[name].chooses_modes:
            origin[name] = pilot[0].fields[name].mean
            continue
        samples = np.concatenate([batch.fields[name].at(batch.coordinates[:count]) for batch in pilot])[:count]
        scales[name] = variation_scale(pilot[0].outputs[name], samples)
        origin[name] = samples[0] + (samples - samples[0]).mean(axis=0)
        scaled[name] = (samples - origin[name]).reshape(len(samples), origin[name].size) * scales[name]
    values, vectors = np.linalg.eigh(sum(matrix @ matrix.T for matrix in scaled.values()))
    keep = np.flatnonzero(values > 1e-13 * values[-1])[::-1]
    mixing = (with_settled_signs(vectors[:, keep]) / values[keep]).T
    return origin, {name: mixing @ scaled.pop(name) * scale for name, scale in scales.items()}


def _skewness(moments: Array) -> float:
    _, first, second, third = moments
    variance = second - first**2
    return float((third - 3 * first * variance - first**3) / variance**1.5) if variance > 0 else 0.0
