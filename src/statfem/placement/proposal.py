"""Propose sensors for a prior."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import AXES, Array, rms
from statfem.errors import InputError, choices
from statfem.inference.hyperparameters import RANGES
from statfem.inference.linear_gaussian import Whitener, regress
from statfem.inference.method import Method
from statfem.mesh.select import Place, nodes_at
from statfem.placement.expectation import Expectation, OfLoads
from statfem.placement.search import Search
from statfem.placement.sites import displacement_sites, gauge_sites
from statfem.prior.prior import Prior
from statfem.sensors.operator import Operator
from statfem.sensors.readings import Readings
from statfem.sensors.tabular.layout import DISPLACEMENTS

KINDS, TARGETS = ("displacement", "gauge"), ("displacement", "stress", "loads")
MOST_SENSORS = 200
_RANDOM_LAYOUTS = 51


@dataclass(frozen=True)
class Request:
    """`noise_std` is that of a new sensor's mean reading. By default it is 1% of the signal that the prior expects."""

    count: int
    kind: str = "displacement"
    target: str = "displacement"
    within: Place | None = None
    region: Place | None = None
    components: Sequence[str] | None = None
    noise_std: float | None = None

    def __post_init__(self) -> None:
        for value, known in ((self.kind, KINDS), (self.target, TARGETS)):
            if value not in known:
                raise InputError(f"'{value}' is not known. {choices(value, known)}")
        if self.count < 1:
            raise InputError("The count of sensors must be at least 1.")
        if self.noise_std is not None and not 0 < self.noise_std < np.inf:
            raise InputError("The noise must be positive.")
        if self.components and self.kind == "gauge":
            raise InputError("Components belong to displacement sensors. A gauge's direction is chosen for you.")
        for name in self.components or ():
            if name not in DISPLACEMENTS:
                raise InputError(f"'{name}' is no component of the displacement. {choices(str(name), DISPLACEMENTS)}")


@dataclass(frozen=True, eq=False)
class Proposal:
    """The curves hold the root mean square of the target's standard deviation, with 0, 1, 2 … sensors added."""

    target: str
    kind: str  # as in a table of sensors
    positions: Array
    directions: Array | None
    existing: Array
    noise_std: float
    uncertainty: Array
    at_random: Array

    @property
    def table(self) -> dict[str, Array]:
        """A table of sensors, the most useful first."""
        count = len(self.positions)
        table = {"sensor": np.array([f"new{number}" for number in range(1, count + 1)])}
        table |= dict(zip(AXES, self.positions.T, strict=False))
        if self.directions is not None:
            table |= {f"d{axis}": each for axis, each in zip(AXES, self.directions.round(12).T + 0.0, strict=False)}
        gains = {"uncertainty": self.uncertainty[1:], "uncertainty_at_random": self.at_random[1:]}
        return table | {"kind": np.full(count, self.kind)} | gains

    @property
    def warnings(self) -> list[str]:
        idle = self.uncertainty[-1] > 0.99 * self.uncertainty[0]
        return ["These sensors add almost nothing. Check the unit of the noise, or try another kind."] if idle else []


def propose(prior: Prior, method: Method, request: Request, existing: Readings | None = None) -> Proposal:
    mesh, gauges = prior.mesh, request.kind == "gauge"
    within = request.within
    candidates = gauge_sites(mesh, within) if gauges else displacement_sites(mesh, within, request.components)
    sites = np.unique(candidates.site, return_index=True)[1]
    if request.count > min(len(sites), MOST_SENSORS):
        raise InputError(f"At most {min(len(sites), MOST_SENSORS)} sensors can be placed here. Lower the count.")
    expected = OfLoads(prior) if request.target == "loads" else Expectation(prior, method)
    matrix = Operator(mesh, candidates.channels).matrix
    signal, modes = matrix @ expected.readout.mean.ravel(), matrix @ expected.readout.matrix.T
    noise = request.noise_std or _usual_noise(signal, modes)
    sensing = modes / np.hypot(noise, expected.own_error(candidates.channels, signal, modes))[:, None]
    gram = expected.gram(
        request.target, np.arange(len(mesh.points)) if request.region is None else nodes_at(mesh, request.region)
    )
    if existing is not None:
        existing.check_mesh(mesh)
        factor = _left_by(existing, expected)
        sensing, gram = sensing @ factor, factor.T @ gram @ factor
    search = Search(sensing.reshape(len(candidates.site), -1, len(gram)), gram)
    chosen = search.best(request.count, candidates.site)

    def curve(layout: Sequence[int]) -> Array:
        return np.sqrt(np.maximum(search.variances(layout), 0))

    random, each = np.random.default_rng([method.seed, 7]), len(candidates.site) // len(sites)
    layouts = [
        random.choice(sites, request.count, False) + random.integers(each, size=request.count)
        for _ in range(_RANDOM_LAYOUTS)
    ]
    picked = candidates.channels[np.array(chosen) * (len(candidates.channels) // len(candidates.site))]
    return Proposal(
        request.target,
        "strain" if gauges else " ".join(request.components or prior.dofs.names),
        picked.position,
        picked.direction if gauges else None,
        mesh.points[:0] if existing is None else existing.channels.position[existing.used],
        noise,
        curve(chosen),
        np.median([curve(layout) for layout in layouts], axis=0),
    )


def _usual_noise(signal: Array, modes: Array) -> float:
    size = np.hypot(rms(signal), rms(modes) * np.sqrt(modes.shape[1]))  # on a neutral axis the signal is round-off
    if not size > 0:
        raise InputError("Sensors there would read nothing. Choose another region or other components.")
    return RANGES["noise_std"].median * float(size)


def _left_by(existing: Readings, expected: Expectation | OfLoads) -> Array:
    """A factor of the covariance of the modes, given the sensors that are there. Their values do not matter."""
    field = expected.readout
    matrix, noise = existing.operator.matrix[existing.used], existing.noise_std[existing.used]
    modes, signal, quantity = matrix @ field.matrix.T, matrix @ field.mean.ravel(), existing.quantity[existing.used]
    for name in np.unique(quantity[np.isnan(noise)]):
        noise[np.isnan(noise) & (quantity == name)] = _usual_noise(signal[quantity == name], modes[quantity == name])
    variance = noise**2 / np.maximum(existing.counts[existing.used], 1)
    variance += expected.own_error(existing.channels[existing.used], signal, modes) ** 2
    return regress(Whitener.of([variance]), modes, modes[:, :0]).latent_factor()
