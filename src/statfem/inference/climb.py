"""The nearest peak of the hyperparameters' posterior, from parabolas along each axis in turn."""

import numpy as np

from statfem.arrays import Array
from statfem.inference.fit import log_density
from statfem.inference.likelihood import Likelihood

_SWEEPS, _LONGEST_JUMP, _LEAST_STEP = 4, 1.5, 0.15


def climb(likelihood: Likelihood, start: Array) -> tuple[Array, Array]:
    """The peak, and its width along each axis. Points are in units in which the prior is standard normal."""

    def height(point: Array) -> float:
        return max(log_density(likelihood, likelihood.hyperparameters.logs(point)) - point @ point / 2, -1e100)

    point, top, widths = start.copy(), height(start), np.full(len(start), 0.5)
    for _ in range(_SWEEPS):
        for index, (axis, unknown) in enumerate(
            zip(np.eye(len(start)), likelihood.hyperparameters.unknown.values(), strict=True)
        ):
            if point[index] + 1 < unknown.prior.onset:  # its scale is zero all around
                widths[index] = 1
                continue
            step = max(widths[index], _LEAST_STEP if unknown.role.startswith("length") else 0)  # a length is rounded
            down, up = (max(height(point + sign * step * axis), top - 1e4) for sign in (-1, 1))
            curvature = max(2 * top - down - up, step**2) / step**2
            jump = np.clip((up - down) / (2 * step * curvature), -_LONGEST_JUMP, _LONGEST_JUMP)
            top, move = max((top, 0.0), (down, -step), (up, step), (height(point + jump * axis), jump))
            point[index] += move
            widths[index] = curvature**-0.5
    return point, widths
