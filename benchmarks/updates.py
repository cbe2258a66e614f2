"""The plate's update and fit, beside the printed formulas in dense NumPy."""

from collections.abc import Iterator

import numpy as np
from common import SCALAR, Result, agreement, plate, timed
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import statfem
from statfem.arrays import Array
from statfem.mesh.generate import plate_sensors
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings
from statfem.sensors.synthetic import draw_readings, plain_table, point_channels

NOISE = 0.02
TRUE = {"rho": 1.5, "sigma_d": 0.2, "length_d": 2.0}


def plate_readings(prior: Prior, count: int) -> Readings:
    channels = point_channels(plate_sensors(4, 0.4))
    blank = statfem.make_readings(prior.mesh, plain_table(channels, np.zeros((1, len(channels)))))
    signal = TRUE["rho"] * blank.operator.matrix @ prior.displacement.mean.ravel()
    values = draw_readings(channels, signal, count, NOISE, np.random.default_rng(0), TRUE["sigma_d"], TRUE["length_d"])
    return statfem.make_readings(prior.mesh, plain_table(channels, values), noise_std=NOISE)


class Printed:
    """The prior's covariance is singular, so it gets the least diagonal that lets the formulas run."""

    def __init__(self, prior: Prior, readings: Readings) -> None:
        self.h, self.y = readings.operator.matrix.toarray(), readings.values
        self.mean, self.covariance = (
            prior.displacement.mean.ravel(),
            prior.displacement.matrix.T @ prior.displacement.matrix,
        )
        self.covariance += 1e-10 * np.eye(len(self.mean))
        self.squares = cdist(readings.channels.position, readings.channels.position) ** 2
        self.alike = readings.channels.component[:, None] == readings.channels.component

    def mismatch(self, sigma: float, length: float) -> Array:
        return sigma**2 * np.exp(-self.squares / (2 * length**2)) * self.alike

    def update(self, rho: float, sigma: float, length: float) -> tuple[Array, Array]:
        errors = np.linalg.inv(self.mismatch(sigma, length) + NOISE**2 * np.eye(len(self.h)))
        precision = np.linalg.inv(self.covariance)
        covariance = np.linalg.inv(len(self.y) * self.h.T @ errors @ self.h + precision / rho**2)
        return covariance @ (self.h.T @ (errors @ self.y.sum(axis=0)) + precision @ self.mean / rho), np.sqrt(
            covariance.diagonal()
        )

    def fit(self) -> Array:
        """From one start, with the printed gradients."""
        seen, base, count = self.h @ self.covariance @ self.h.T, self.h @ self.mean, len(self.y)

        def objective(point: Array) -> tuple[float, Array]:
            rho, sigma, length = point[0], *np.exp(point[1:])
            mismatch, misfit = self.mismatch(sigma, length), (self.y - rho * base).T
            factor = cho_factor(mismatch + NOISE**2 * np.eye(len(base)) + rho**2 * seen)
            weights = cho_solve(factor, misfit)
            w = count * cho_solve(factor, np.eye(len(base))) - weights @ weights.T
            gradient = [
                rho * np.vdot(w, seen) - base @ weights.sum(axis=1),
                np.vdot(w, mismatch),
                np.vdot(w, mismatch * self.squares) / (2 * length**2),
            ]
            return count * np.log(factor[0].diagonal()).sum() + np.vdot(misfit, weights) / 2, np.array(gradient)

        best = minimize(objective, [1, 0, 0], jac=True, method="L-BFGS-B", bounds=[(0.01, 10), (-9, 3), (-3, 3)]).x
        return np.array([best[0], *np.exp(best[1:])])


def update() -> Iterator[Result]:
    prior = plate("st_venant_kirchhoff", SCALAR, prior={"degree": 9}).compute_prior()
    readings = plate_readings(prior, 50)
    printed = Printed(prior, readings)
    for work, fixed, values, target in (
        ("The update", TRUE, lambda: TRUE.values(), "1,000 times"),
        ("The fit and the update", {}, printed.fit, "20 times"),
    ):
        mine, field = timed(
            lambda fixed=fixed: statfem.infer(prior, readings, method="published", fixed=fixed).displacement, 20
        )
        theirs, (mean, std) = timed(lambda values=values: printed.update(*values()), 2)
        difference = max(agreement(field.mean.ravel(), mean, 2e-3), agreement(field.std.ravel(), std, 2e-3))
        yield Result(work, mine * 1e3, theirs * 1e3, "ms", target, difference)


def monitor() -> Iterator[Result]:
    prior = plate("st_venant_kirchhoff", SCALAR, prior={"degree": 9}).compute_prior()
    readings = plate_readings(prior, 250)
    first = statfem.infer(prior, readings.first(50)).monitor()

    def work() -> None:
        state = first
        for values in readings.values[50:]:
            state = state.update(values)
            assert not state.flagged and state.displacement.std.max() > 0

    yield Result(
        "One more reading, with its test and the displacement",
        timed(work, 3)[0] / 200 * 1e3,
        unit="ms",
        target="about 1",
    )
