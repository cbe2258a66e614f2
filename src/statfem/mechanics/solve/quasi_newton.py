"""The fast iteration: limited-memory BFGS on top of one frozen tangent, for all lanes at once."""

from collections import deque
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.compiled.vector_kernels import add_multiple
from statfem.mechanics.solve.equilibrium import Equilibrium, dot, is_solved, norm
from statfem.mechanics.solve.inverse.inverse import Inverse

_MEMORY = 6


class Start(NamedTuple):
    """`compliance` is roughly how much softer each lane is than the frozen tangent."""

    equations: Equilibrium
    u: Array
    compliance: Array | float = 1.0


@np.errstate(all="ignore")
def iterate(starts: Sequence[Start], inverse: Inverse, patience: int) -> list[tuple[Array, Array]]:
    """Improve each u, and say which of its lanes are solved. The groups share their passes through the inverse.

    A lane is given up once `patience` steps fail to halve its residual. Lanes never affect each other, and a finished
    one stays put.
    """
    runs, results = [_steps(each, inverse.diagonal, patience) for each in starts], {}
    answers: dict[int, Array | None] = dict.fromkeys(range(len(runs)))
    while True:
        asked = {}
        for number, answer in answers.items():
            try:
                asked[number] = runs[number].send(answer)  # type: ignore[arg-type]
            except StopIteration as end:
                results[number] = end.value
        if not asked:
            return [results[number] for number in range(len(runs))]
        answers = dict(zip(asked, inverse.precondition_groups(list(asked.values())), strict=True))


def _steps(start: Start, diagonal: Array, patience: int) -> Generator[Array, Array, tuple[Array, Array]]:
    """It yields each vector that the inverse is to act on, and is sent the result."""
    equations, u = start.equations, start.u.copy()
    history: deque[tuple[Array, Array, Array]] = deque(maxlen=_MEMORY)
    residual, size = equations.residual(u)
    best, stalled = np.full(u.shape[1:], np.inf), np.zeros(u.shape[1:], dtype=int)
    while True:
        error = norm(residual)
        solved = is_solved(error, size, u, diagonal)
        improved = error < best / 2
        best, stalled = np.where(improved, error, best), np.where(improved, 0, stalled + 1)
        active = ~solved & (stalled < patience) & np.isfinite(error)
        if not active.any():
            return u, solved

        direction, weights = residual.copy(), []
        for step, change, reciprocal in reversed(history):
            weights.append(reciprocal * dot(step, direction))
            add_multiple(direction, -weights[-1], change)
        direction = yield direction
        direction *= start.compliance
        for (step, change, reciprocal), weight in zip(history, reversed(weights), strict=True):
            add_multiple(direction, weight - reciprocal * dot(change, direction), step)
        if not active.all():
            direction[:, ~active] = 0
        u -= direction

        # Step and change are both stored negated, which leaves the update as it is.
        change = residual
        residual, size = equations.residual(u)
        change -= residual
        curvature = dot(direction, change)
        history.append((direction, change, np.where(curvature > 0, 1 / curvature, 0)))
