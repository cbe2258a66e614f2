"""Which error of the model explains the readings.

In each draw of the posterior, the sources together change what the sensors read. If that change is notable, a source
counts as a cause when it gives a good part of it. Its probability is the share of draws in which it does.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from statfem.arrays import Array, rms
from statfem.inference.conditioned import Conditioned
from statfem.model_error.sources import ErrorSource
from statfem.posterior.causes.sizes import Size, size_of
from statfem.units import Units

NAMED = 0.5  # the probability from which a cause is named
_NOTABLE = 0.03  # of the signal, and twice the noise
_GOOD_PART = 1 / 3
_MOST_CHANNELS = 600


@dataclass(frozen=True)
class Cause:
    """
    Attributes:
        part: of the source that gives most of it.
        effect: by how much it changes the readings where it counts, as a share of the signal.
    """

    source: str
    at: str
    part: str
    probability: float
    effect: float
    size: Size

    def row(self) -> dict[str, Any]:
        return {"source": self.source, "at": self.at, "probability": self.probability} | self.size._asdict()


class _Sensing:
    """What some channels in use read of z, without a motion of the frame, and in units of their signal."""

    def __init__(self, fitted: Conditioned) -> None:
        experiment, readings = fitted.experiment, fitted.readings
        rows = experiment.rows[:: len(experiment.rows) // _MOST_CHANNELS + 1]
        frame = experiment.frame_of(rows)

        def still(values: Array) -> Array:
            return values - frame @ np.linalg.lstsq(frame, values)[0]

        signals, noise = (
            still(np.column_stack([readings.mean[rows], fitted.expected[rows]])),
            fitted.scatter_variance[rows],
        )
        self._masks = [readings.quantity[rows] == each for each in np.unique(readings.quantity[rows])]
        self._unit = np.ones(len(rows))
        for mask in self._masks:
            least = 2 * np.sqrt(np.mean(noise[mask] - fitted.own_variance[rows][mask]) / mask.sum()) / _NOTABLE
            self._unit[mask] = max(rms(signals[mask, 0]), rms(signals[mask, 1]), least) or 1.0
        field, self.rows, self._still = experiment.at_channels(rows), rows, still
        self.mean, self.modes = self.relative(field.mean[:, None])[:, 0], self.relative(field.factor.T)
        # Where the sensors read little, errors of the usual size change that by much, and are no finding.
        usual = experiment.scales.std(fitted.likelihood.hyperparameters.medians | {"mesh": 0.0})
        self.usual = float(self.size(np.linalg.norm(self.modes[:, -len(usual) :] * usual, axis=1)[:, None])[0])

    def relative(self, values: Array) -> Array:
        return self._still(values) / self._unit[:, None]

    def size(self, changes: Array) -> Array:
        """Of (channel, draw), for the quantity that changes most."""
        return np.max([np.sqrt(np.mean(changes[mask] ** 2, axis=0)) for mask in self._masks], axis=0)


def diagnose(fitted: Conditioned, draws: Array, units: Units) -> list[Cause]:
    """The likeliest first. `draws` are of z."""
    joint = fitted.experiment.joint
    if joint.errors is None:
        return []
    sensing, errors = _Sensing(fitted), draws[:, joint.declared :]
    groups: dict[tuple[str, str], list[tuple[ErrorSource, slice, Array]]] = defaultdict(list)
    for source, span in joint.sources:
        if source.kind not in ("mesh", "sensors") and fitted.experiment.scales.priors[source.name].median:
            effect = sensing.modes[:, joint.declared :][:, span] @ errors[:, span].T
            groups[source.kind, source.at].append((source, span, effect))
    total = sum(
        (effect for parts in groups.values() for _, _, effect in parts), np.zeros((len(sensing.rows), len(draws)))
    )
    notable, squares = sensing.size(total) > max(_NOTABLE, sensing.usual), np.sum(total**2, axis=0)
    causes = list(_of_mesh_and_sensors(fitted, sensing, draws))
    for (kind, at), parts in groups.items():
        shares = np.array([np.sum(effect * total, axis=0) for _, _, effect in parts])
        counts = notable & (shares.sum(axis=0) > _GOOD_PART * squares)
        chosen = counts if counts.any() else np.ones(len(counts), dtype=bool)
        part = int(np.bincount(shares[:, chosen].argmax(axis=0)).argmax())
        (source, span, _), values = parts[part], errors[chosen & (shares.argmax(axis=0) == part)]
        if kind == "stiffness" and not source.contradicts_the_case:  # its lengths add up
            usual = [own for each, own, _ in parts if not each.contradicts_the_case]
            span = slice(usual[0].start, usual[-1].stop)
        change = float(np.median(sensing.size(np.sum([effect for _, _, effect in parts], axis=0))[chosen]))
        size = size_of(fitted, source, span, values[:, span].mean(axis=0), units)
        causes.append(Cause(kind, at, source.part, float(counts.mean()), change, size))
    return sorted(causes, key=lambda each: (-each.probability, -each.effect))


def _of_mesh_and_sensors(fitted: Conditioned, sensing: _Sensing, draws: Array) -> Iterator[Cause]:
    """Their sizes are known beforehand, so each counts wherever it is notable."""
    experiment, joint = fitted.experiment, fitted.experiment.joint
    if joint.mesh_error is not None:
        sizes = sensing.size(sensing.relative(experiment.mesh_differences[sensing.rows]) @ joint.amplitudes.at(draws).T)
        size = float(np.median(sizes))
        text = f"the mesh is too coarse: a finer one would change the readings by {size:.0%}"
        yield Cause("mesh", "", "", float(np.mean(sizes > _NOTABLE)), size, Size(size, "", text))
    gains = np.array([each["sensors"] for each in fitted.fit.points])
    if (size := fitted.typical["sensors"]) and "strain" in experiment.quantities:
        text = f"the gauges' gains are off by about {size:.1%}"
        yield Cause("sensors", "", "", float(fitted.fit.weights @ (gains > _NOTABLE)), size, Size(size, "", text))
