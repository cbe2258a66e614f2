"""Compiled vector and sparse-matrix operations on arrays (n,) or (n, LANES). Matrices are compressed by rows."""

from statfem.arrays import Array
from statfem.mechanics.compiled.jit import kernel
from statfem.mechanics.compiled.lanes import load, store, zero_like


@kernel
def inner(a: Array, b: Array, out: Array) -> None:
    """out[0] = a · b"""
    total = zero_like(a)
    for i in range(len(a)):
        total = total + load(a, i) * load(b, i)
    store(out, 0, total)


@kernel
def add_multiple(target: Array, factor: Array, source: Array) -> None:
    """target += factor[0] source"""
    multiple = load(factor, 0)
    for i in range(len(target)):
        store(target, i, load(target, i) + multiple * load(source, i))


@kernel
def add_product(starts: Array, columns: Array, values: Array, sign: float, x: Array, out: Array) -> None:
    """out += sign A x"""
    for row in range(len(out)):
        total = zero_like(x)
        for entry in range(starts[row], starts[row + 1]):
            total = total + values[entry] * load(x, columns[entry])
        store(out, row, load(out, row) + sign * total)


@kernel
def gauss_seidel(
    starts: Array, columns: Array, values: Array, inverse_diagonal: Array, b: Array, x: Array, forward: bool
) -> None:
    """One sweep on A x = b."""
    for step in range(len(x)):
        row = step if forward else len(x) - 1 - step
        total = load(b, row)
        for entry in range(starts[row], starts[row + 1]):
            total = total - values[entry] * load(x, columns[entry])
        store(x, row, load(x, row) + inverse_diagonal[row] * total)


@kernel
def substitute(
    starts: Array, columns: Array, values: Array, diagonal: Array, order: Array, b: Array, work: Array, x: Array
) -> None:
    """Solve Uᵀ D U x[order] = b[order], given the entries of the unit triangle U above its diagonal."""
    size = len(b)
    for row in range(size):
        store(work, row, load(b, order[row]))
    for row in range(size):
        known = load(work, row)
        for entry in range(starts[row], starts[row + 1]):
            store(work, columns[entry], load(work, columns[entry]) - values[entry] * known)
    for row in range(size - 1, -1, -1):
        total = load(work, row) * (1.0 / diagonal[row])
        for entry in range(starts[row], starts[row + 1]):
            total = total - values[entry] * load(work, columns[entry])
        store(work, row, total)
        store(x, order[row], total)
