"""Whether the samples that the fast iteration solved are stable: whether their tangents are positive definite.

A tangent costs as much as many samples. So it is tested only where a sample goes beyond all that passed, in some
measure that could bring it nearer to buckling. After one has failed, every sample is tested.
"""

from collections.abc import Callable

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.solve.equilibrium import Equilibrium
from statfem.mechanics.solve.inverse.inverse import Inverse
from statfem.mechanics.values import Values


class Stability:
    def __init__(self) -> None:
        self._passed: dict[str, float] = {}  # the lowest value of each measure that is known to be stable
        self._has_failed = False

    def unstable(self, measures: dict[str, Array], count: int, is_stable: Callable[[int], bool]) -> list[int]:
        """Among `count` samples, whose `measures` are each lower where a sample may be less stable."""
        if not self._has_failed:
            beyond = {name: each for name, each in measures.items() if each.min() < self._passed.get(name, np.inf)}
            if all(map(is_stable, sorted({int(each.argmin()) for each in beyond.values()}))):
                self._passed |= {name: float(each.min()) for name, each in beyond.items()}
                return []
        self._has_failed = True
        return [sample for sample in range(count) if not is_stable(sample)]


def parameter_measures(values: Values) -> dict[str, Array]:
    """Both ends of each parameter. For one that varies in space, that is of its mean."""
    means = {name: each.reshape(len(each), -1).mean(axis=1) for name, each in values.items()}
    varying = {name: each for name, each in means.items() if np.ptp(each)}
    return {f"{end} {name}": sign * each for name, each in varying.items() for end, sign in (("low", 1), ("high", -1))}


def softest_mode(inverse: Inverse) -> Array:
    """Roughly, by inverse iteration."""
    mode = np.random.default_rng(0).standard_normal(len(inverse.diagonal))
    for _ in range(3):
        mode = inverse.solve(inverse.diagonal * mode)
        mode /= np.abs(mode).max()
    return mode


def stiffness_along(equations: Equilibrium, u: Array, step: Array) -> Array:
    """vᵀ K v for a small step v from the solutions u (dof, lane), where the residual is zero."""
    return step @ equations.residual(u + step[:, None])[0]
