"""Compiled loops over the cells of one block, for any cell, material and analysis.

Arrays of samples are flat, with a last axis of `LANES` or none. `gradients` is (cell, point, node, axis),
`weights` is (cell, point), and `constants` holds those of each cell's law in turn. `swelling` is the thermal
strain at each point, or empty.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.fields.stress import LAYOUTS
from statfem.mechanics.compiled.jit import inlined, kernel
from statfem.mechanics.compiled.lanes import any_positive, larger, load, load_row, store, zero_like
from statfem.mechanics.elements.analyses import ANALYSES
from statfem.mechanics.materials.catalogue import MATERIALS
from statfem.mechanics.materials.material import Constants
from statfem.mechanics.materials.tensors import Tensor, add, dot, scale, shift, transpose, volume_change

_SETTLED = 1e-11  # a Newton step on the thickness strain below this leaves an error of its square


class CellKernels(NamedTuple):
    force: Callable[..., None]
    stiffness: Callable[..., None]


@inlined
def _gradient_row(u: Array, nodes: Array, gradients: Array, c: int, q: int, row: int, dimension: int) -> Tensor:
    x = y = z = zero_like(u)
    if row < dimension:
        for a in range(nodes.shape[1]):
            value = load(u, nodes[c, a] * dimension + row)
            x = x + value * gradients[c, q, a, 0]
            if dimension > 1:
                y = y + value * gradients[c, q, a, 1]
            if dimension > 2:
                z = z + value * gradients[c, q, a, 2]
    return (x, y, z)


@inlined
def _gradient(u: Array, nodes: Array, gradients: Array, c: int, q: int, dimension: int) -> Tensor:
    return (
        _gradient_row(u, nodes, gradients, c, q, 0, dimension)
        + _gradient_row(u, nodes, gradients, c, q, 1, dimension)
        + _gradient_row(u, nodes, gradients, c, q, 2, dimension)
    )


@inlined
def _unit(index: int) -> Tensor:
    return (
        np.float64(index == 0), np.float64(index == 1), np.float64(index == 2),
        np.float64(index == 3), np.float64(index == 4), np.float64(index == 5),
        np.float64(index == 6), np.float64(index == 7), np.float64(index == 8),
    )  # fmt: skip


@inlined
def _relax_linear(h: Tensor, law: Constants, lateral: Tensor, stress: Any, increment: Any) -> Tensor:
    """Add to h the strain along `lateral` that leaves those axes without stress."""
    return add(h, scale(lateral, (0.0 - stress(h, law)[8]) / increment(h, lateral, law)[8]))


@inlined
def _relax_finite(h: Tensor, law: Constants, lateral: Tensor, stress: Any, increment: Any) -> Tensor:
    """The same by Newton's method on S_zz = P_zz / F_zz, which lacks the false root F_zz = 0 of P_zz."""
    step = h[8]
    for _ in range(25):
        value, stretch = stress(h, law)[8], 1.0 + h[8]
        step = larger(value / (value / stretch - increment(h, lateral, law)[8]), -0.5 * stretch)
        h = add(h, scale(lateral, step))
        if not any_positive(step * step - _SETTLED**2):
            return h
    # The root of a negative number marks the lanes that have not settled with NaN.
    return shift(h, 0.0 * (_SETTLED**2 - step * step) ** 0.5)


@inlined
def _relax_sheet(h: Tensor, law: Constants, lateral: Tensor, start: Any, newton: Any) -> Tensor:
    """The same with the material's own `thinning`."""
    terms = start(h, law)
    delta = step = terms[0]
    for _ in range(25):
        step, thinning = newton(delta, terms)
        if not any_positive(step * step - _SETTLED**2):
            return add(h, scale(lateral, thinning - h[8]))
        delta = delta + larger(step, -0.3 * (1.0 + delta))
    return shift(h, 0.0 * (_SETTLED**2 - step * step) ** 0.5)


@inlined
def _unchanged(h: Tensor, law: Constants, lateral: Tensor, stress: Any, increment: Any) -> Tensor:
    return h


@inlined
def _cooled(h: Tensor, swelling: Array, point: int, finite: bool) -> tuple[Tensor, Any]:
    """The gradient without the thermal strain θ, and the stretch s of that. At finite strain s² = 1 + 2 θ."""
    stretch = zero_like(swelling) + 1.0
    if not len(swelling):
        return h, stretch
    strain = load(swelling, point)
    if not finite:
        return shift(h, 0.0 - strain), stretch
    stretch = (1.0 + 2.0 * strain) ** 0.5
    return scale(shift(h, -2.0 * strain / (1.0 + stretch)), 1.0 / stretch), stretch


@cache
def cell_kernels(material: str, analysis: str) -> CellKernels:
    stress, increment = MATERIALS[material].stress, MATERIALS[material].increment
    finite, width = MATERIALS[material].finite_strain, MATERIALS[material].constant_count
    dimension, unloaded = ANALYSES[analysis].dimension, ANALYSES[analysis].unloaded_axes
    lateral = add(_unit(4), _unit(8)) if unloaded == 2 else _unit(8)
    relax = (_relax_finite if finite else _relax_linear) if unloaded else _unchanged
    first, second = stress, increment
    if unloaded == 1 and (thinning := MATERIALS[material].thinning):
        relax, (first, second) = _relax_sheet, thinning
    stored = tuple(3 * row + column for row, column in LAYOUTS[dimension].indices)
    count, symmetric_count = len(stored), len(LAYOUTS[dimension].symmetric)

    def force(
        u: Array, nodes: Array, gradients: Array, weights: Array, constants: Array, swelling: Array,
        out: Array, at_points: Array, cauchy: Array, shrinkage: Array,
    ) -> None:  # fmt: skip
        """Add the internal force to `out`. Unless they are empty, also raise `shrinkage` to 1 − det F,
        record the stress in `at_points`, and add the Cauchy stress times the weight to `cauchy` by cell."""
        points = weights.shape[1]
        for c in range(len(nodes)):
            law = load_row(constants, c, width)
            for q in range(points):
                h, heated = _cooled(_gradient(u, nodes, gradients, c, q, dimension), swelling, c * points + q, finite)
                h = relax(h, law, lateral, first, second)
                p = stress(h, law)
                if finite and len(swelling):
                    p = scale(p, heated)
                w = scale(p, weights[c, q])
                for a in range(nodes.shape[1]):
                    for i in range(dimension):
                        dof = nodes[c, a] * dimension + i
                        total = load(out, dof)
                        for j in range(dimension):
                            total = total + w[3 * i + j] * gradients[c, q, a, j]
                        store(out, dof, total)
                if finite and len(shrinkage):
                    store(shrinkage, 0, larger(0.0 - volume_change(h), load(shrinkage, 0)))
                if len(at_points):
                    for k in range(count):
                        store(at_points, (c * points + q) * count + k, p[stored[k]])
                    if finite:
                        true = scale(
                            dot(w, transpose(shift(h, 1.0))), 1.0 / ((1.0 + volume_change(h)) * heated * heated)
                        )
                        for k in range(symmetric_count):
                            entry = c * symmetric_count + k
                            store(cauchy, entry, load(cauchy, entry) + true[stored[k]])

    def stiffness(
        u: Array, nodes: Array, gradients: Array, weights: Array, constants: Array, swelling: Array,
        slots: Array, out: Array,
    ) -> None:  # fmt: skip
        """Add the tangent to `out` (node pair, i, k); `slots` (cell, node, node) gives each pair's place."""
        moduli = np.empty((dimension, dimension, dimension, dimension))
        partial = np.empty((dimension, dimension, dimension))
        for c in range(len(nodes)):
            law = load_row(constants, c, width)
            for q in range(weights.shape[1]):
                h = _gradient(u, nodes, gradients, c, q, dimension)
                h = relax(_cooled(h, swelling, c * weights.shape[1] + q, finite)[0], law, lateral, first, second)
                for k in range(dimension):
                    for m in range(dimension):
                        dp = increment(h, _unit(3 * k + m), law)
                        if unloaded:
                            sideways = increment(h, lateral, law)
                            dp = add(dp, scale(sideways, -dp[8] / sideways[8]))
                        for i in range(dimension):
                            for j in range(dimension):
                                moduli[i, k, m, j] = dp[3 * i + j] * weights[c, q]
                for a in range(nodes.shape[1]):
                    for i in range(dimension):
                        for k in range(dimension):
                            for m in range(dimension):
                                total = 0.0
                                for j in range(dimension):
                                    total += moduli[i, k, m, j] * gradients[c, q, a, j]
                                partial[i, k, m] = total
                    for b in range(nodes.shape[1]):
                        slot = slots[c, a, b]
                        for i in range(dimension):
                            for k in range(dimension):
                                total = 0.0
                                for m in range(dimension):
                                    total += partial[i, k, m] * gradients[c, q, b, m]
                                out[slot, i, k] += total

    variant = f"{material}_{analysis}"
    return CellKernels(kernel(force, variant), kernel(stiffness, variant))
