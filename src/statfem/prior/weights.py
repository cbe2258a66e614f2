"""A prior's mean and modes are linear combinations of its samples. So they can be summed for any part of the mesh."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from statfem.arrays import Array, chunks, release
from statfem.fields.outputs import Outputs
from statfem.gaussian.field import Gaussian
from statfem.prior.sampling import Batch

_CHUNK = 4_000_000  # numbers in one product


def share_of(count: int, part: int, parts: int) -> slice:
    return slice(count * part // parts, count * (part + 1) // parts)


def combined(
    weights: Array, batches: Iterable[Batch], part: int = 0, parts: int = 1
) -> tuple[dict[str, Gaussian], Outputs]:
    """At one of so many `parts` of each field's places. The first row of `weights` (row, sample) adds up to one, and
    gives the mean. The others add up to zero. Each batch is needed only once."""
    origins, totals, outputs, start = dict[str, Array](), dict[str, Array](), Outputs(), 0
    for batch in batches:
        own, outputs = weights[:, start : (start := start + len(batch.coordinates))], batch.outputs
        for name, whole in batch.fields.items():
            field = whole[share_of(len(whole.mean), part, parts)]
            offset = (field.mean - origins.setdefault(name, field.mean.copy())).reshape(1, -1)
            total = totals.setdefault(name, np.zeros((len(weights), field.mean.size)))
            _add_product(total, own.sum(axis=1, keepdims=True) * offset.any(), offset)
            _add_product(total, own @ batch.coordinates_of(name), field.matrix)
            release(whole.factor)
    shaped = {name: each.reshape(len(each), *origins[name].shape) for name, each in totals.items()}
    return {name: Gaussian(origins[name] + each[0], each[1:]) for name, each in shaped.items()}, outputs


def _add_product(total: Array, left: Array, right: Array) -> None:
    rows = np.flatnonzero(left.any(axis=1))
    if len(rows):
        matrix = sparse.csr_array(left[rows]) if np.count_nonzero(left[rows]) < 0.1 * left[rows].size else left[rows]
        for part in chunks(right.shape[1], _CHUNK // max(len(rows), len(right))):
            total[rows, part] += matrix @ right[:, part]
