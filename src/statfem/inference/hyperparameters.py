"""Which hyperparameters an experiment has, and the scales that make everything about them free of units."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array, rms
from statfem.errors import InputError, choices
from statfem.inference.errors import DAMAGE
from statfem.inference.experiment import Experiment
from statfem.model_error.sources import ScalePrior, SharePrior

# The length of the process on the nodes is rounded to this step in its logarithm, so that matrices can be reused.
LENGTH_STEP = 0.2
_FINEST = 0.015  # of the diameter: about what the nodes, or a reduced basis, resolve
CAMERA = ("sigma_camera", "length_camera")


@dataclass(frozen=True)
class Range:
    """In multiples of a hyperparameter's scale: the median and log-std of its prior, and bounds for a fit."""

    median: float
    log_std: float
    low: float
    high: float


RANGES = {
    "rho": Range(1.0, 0.5, 1e-3, 1e3),
    "sigma_delta": Range(0.03, 1.5, 1e-9, 1e2),
    "length_delta": Range(0.3, 1.0, 1e-3, 1e1),
    "sigma_camera": Range(0.01, 2.0, 1e-9, 1e2),
    "length_camera": Range(1.5, 0.7, 1e-3, 1e3),
    "sigma_d": Range(0.01, 2.0, 1e-9, 1e2),
    "length_d": Range(0.1, 1.5, 1e-3, 1e1),
    "noise_std": Range(0.01, 2.0, 1e-8, 1e1),
}


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. `status` is `fitted`, `not identified`, `fixed` or `unused`."""

    value: float
    lower: float
    upper: float
    status: str = "fitted"


@dataclass(frozen=True)
class Unknown:
    """`prior` is in multiples of `scale`."""

    role: str  # a key of RANGES, `scale` for that of an error source, or `place` for a coordinate of damage
    scale: float
    prior: ScalePrior

    @staticmethod
    def of(role: str, scale: float) -> "Unknown":
        return Unknown(role, scale, ScalePrior(RANGES[role].median, RANGES[role].log_std))

    @property
    def range(self) -> Range:
        return RANGES[self.role]


class Hyperparameters:
    """`sigma_d` and `noise_std` belong to the first quantity that is measured. The others add their name,
    as in `noise_std_strain`. The scale of an error source has the source's name.

    `process` holds the names of the size and the length of the Gaussian process on the nodes.
    """

    def __init__(self, experiment: Experiment) -> None:
        method, diameter = experiment.method, experiment.prior.mesh.diameter
        self._first = experiment.quantities[0]
        self.spread = {quantity: _spread(experiment, quantity) for quantity in experiment.quantities}
        self.process = ("sigma_camera", "length_camera") if experiment.joint.errors else ("sigma_delta", "length_delta")
        scales = {"rho": 1.0}
        if experiment.has_camera or (method.kernel and not experiment.joint.errors):
            reach = max(experiment.spacing, _FINEST * diameter) if experiment.has_camera else diameter
            scales |= {self.process[0]: _process_scale(experiment, self.spread), self.process[1]: reach}
        every = {role: Unknown.of(role, scale) for role, scale in scales.items()}
        every |= {self.name("sigma_d", each): Unknown.of("sigma_d", size) for each, size in self.spread.items()}
        every["length_d"] = Unknown.of("length_d", diameter)
        for each in experiment.unknown_noise:
            every[self.name("noise_std", each)] = Unknown.of("noise_std", self.spread[each])
        priors = experiment.scales.priors
        every |= {name: Unknown("scale", 1.0, prior) for name, prior in priors.items()}
        every |= {name: Unknown("place", 1.0, SharePrior()) for name in experiment.scales.places}
        for name in method.fixed:
            if name not in every and name not in CAMERA:
                listed = [name for name, each in every.items() if each.role in RANGES]
                raise InputError(f"`fixed` names '{name}', which this fit does not have. {choices(name, listed)}")

        self.names = list(every)
        known = {} if method.fit_rho else {"rho": 1.0}
        # One reading cannot tell a mismatch that is drawn anew from one that persists.
        if method.joint and experiment.readings.counts[experiment.rows].max() == 1:
            known |= {name: 0.0 for name, each in every.items() if each.role == "sigma_d"}
        known |= {name: prior.median for name, prior in priors.items() if not prior.log_std}
        known |= {"sensors": 0.0} if "sensors" in priors and "strain" not in self.spread else {}
        known |= {name: value for name, value in method.fixed.items() if name in every}
        for sigma, length in (("sigma_d", "length_d"), self.process):
            if length in every and all(known.get(name) == 0 for name, each in every.items() if each.role == sigma):
                known.setdefault(length, np.nan)
        if known.get(DAMAGE.name) == 0:
            known = dict.fromkeys(experiment.scales.places, np.nan) | known
        self.known = known
        self.unknown = {name: each for name, each in every.items() if name not in known}

    @property
    def has_mismatch(self) -> bool:
        return any(self.known.get(self.name("sigma_d", quantity)) != 0 for quantity in self.spread)

    @property
    def medians(self) -> dict[str, float]:
        """Of the priors, with damage anywhere."""
        logs = [np.log(each.prior.median) if each.prior.chance == 1 else -np.inf for each in self.unknown.values()]
        return self.values(np.array(logs)) | {
            name: np.nan for name, each in self.unknown.items() if each.role == "place"
        }

    def name(self, role: str, quantity: str) -> str:
        return role if quantity == self._first else f"{role}_{quantity}"

    def logs(self, points: Array) -> Array:
        """As `values` takes them, from points (..., unknown) in units in which the prior is standard normal."""
        pairs = zip(self.unknown.values(), points.T, strict=True)
        with np.errstate(divide="ignore"):
            return np.log([each.prior.value(normal) for each, normal in pairs]).T

    def knowing(self, values: dict[str, float]) -> "Hyperparameters":
        other = copy(self)
        other.known = self.known | values
        other.unknown = {name: each for name, each in self.unknown.items() if name not in values}
        return other

    @property
    def _scales(self) -> Array:
        return np.array([each.scale for each in self.unknown.values()])

    def values(self, logs: Array) -> dict[str, float]:
        """All hyperparameters, from the logarithms of the unknown ones over their scales."""
        return self.known | dict(zip(self.unknown, self._numbers(logs).tolist(), strict=True))

    def columns(self, logs: Array) -> dict[str, Array]:
        """The same for many points (point, unknown)."""
        known = {name: np.full(len(logs), value) for name, value in self.known.items()}
        return known | dict(zip(self.unknown, self._numbers(logs).T, strict=True))

    def _numbers(self, logs: Array) -> Array:
        if self.process[1] in self.unknown:
            logs, index = logs.copy(), list(self.unknown).index(self.process[1])
            logs[..., index] = np.round(logs[..., index] / LENGTH_STEP) * LENGTH_STEP
        return self._scales * np.exp(logs)

    def estimates(self, center: Array, lower: Array, upper: Array, identified: Array) -> dict[str, Estimate]:
        """The table of all hyperparameters, from logarithms as in `values`."""
        table = {
            name: Estimate(value, value, value, "unused" if np.isnan(value) else "fixed")
            for name, value in self.known.items()
        }
        numbers = (self._scales * np.exp([center, lower, upper])).T.tolist()
        for name, (value, low, high), flag in zip(self.unknown, numbers, identified, strict=True):
            table[name] = Estimate(value, low, high, "fitted" if flag else "not identified")
        return {name: table[name] for name in self.names}


def _spread(experiment: Experiment, quantity: str) -> float:
    """The size of the readings. If the frame may have moved, their origin is arbitrary, so it is the larger of
    their size without a rigid motion and the size that the model expects."""
    chosen = experiment.quantity == quantity
    mean = experiment.readings.mean[experiment.rows[chosen]]
    size, expected = rms(mean), rms((experiment.matrix @ experiment.prior.readout.mean.ravel())[chosen])
    if quantity == "displacement" and experiment.method.rigid_motion:
        size = max(rms(mean - experiment.frame_part(experiment.readings.mean)[experiment.rows[chosen]]), expected)
    size = size or np.sqrt(np.nanmean(experiment.values[:, chosen] ** 2)) or expected
    if not size > 0:
        raise InputError(f"Every {quantity} reading is zero, and so is the model's. Check the columns and the loads.")
    return float(size)


def _process_scale(experiment: Experiment, spread: dict[str, float]) -> float:
    """A camera's correlated noise is expected to be as large as its other noise."""
    if experiment.has_camera and "displacement" not in experiment.unknown_noise:
        return rms(experiment.noise[experiment.quantity == "displacement"]) / RANGES["sigma_camera"].median
    if "displacement" in spread:
        return spread["displacement"]
    reach = RANGES["length_delta"].median * experiment.prior.mesh.diameter
    for name in (name for name in ("strain", "rotation") if name in spread):
        return spread[name] * reach
    if "extension" not in spread:
        return rms(experiment.prior.displacement.mean) or 1.0
    channels = experiment.readings.channels[experiment.rows]
    return spread["extension"] * max(1.0, reach / rms(np.linalg.norm(channels.end - channels.position, axis=1)))
