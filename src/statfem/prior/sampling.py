"""Run a forward model on a batch of germs."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Protocol, cast

import numpy as np

from statfem.arrays import Array, chunks, release
from statfem.errors import SolveError
from statfem.fields.outputs import PARAMETERS, Output, Outputs
from statfem.files.gaussians import add_gaussians, gaussians_of, outputs_of, outputs_text
from statfem.files.record import Origin, Record
from statfem.gaussian.field import Gaussian
from statfem.mesh.mesh import Mesh
from statfem.prior.parameters import ParameterSpace

_FEWEST_PLACES = 2000
_ANCHORS = 24
_ANCHOR_RANGES = (4.5, 3.5, 2.5)  # in standard deviations; a narrower one serves where the tail has no solution
_COMPRESSION_TOLERANCE = 1e-8  # of a sample's deviation, which puts it near the solver's own tolerance


class ForwardModel(Protocol):
    """Anything that maps a batch of parameters to fields, each (sample, ...), among them `displacement`."""

    @property
    def mesh(self) -> Mesh: ...

    @property
    def outputs(self) -> Outputs:
        """Those that it may return."""

    @property
    def takes_guess(self) -> bool: ...

    def solve(self, values: Mapping[str, Array], count: int, guess: Array | None = None) -> dict[str, Array]: ...


class Differentiable(ForwardModel, Protocol):
    def solve_nearby(self, values: Mapping[str, Array], count: int) -> dict[str, Array]:
        """To first order about the model's own reference."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Solved samples: sample i of a field is `fields[name].at(coordinates[i])`, unless it has its `own` coordinates."""

    fields: dict[str, Gaussian]
    coordinates: Array  # (sample, mode)
    residuals: Array  # (sample,), NaN where none is known
    outputs: Outputs
    own: Mapping[str, Array] = field(default_factory=dict)

    def coordinates_of(self, name: str) -> Array:
        return self.own.get(name, self.coordinates)

    def samples(self, name: str) -> Array:
        return self.fields[name].at(self.coordinates_of(name))

    def thinned(self, step: int) -> "Batch":
        """With one in so many places of each large field."""
        fields = {}
        for name, each in self.fields.items():
            places = np.arange(0, len(each.mean), min(step, len(each.mean) // _FEWEST_PLACES + 1))
            fields[name] = each[places]
            release(each.factor)
        return replace(self, fields=fields)

    def record(self, origin: Origin) -> Record:
        record = Record.new("samples", origin)
        add_gaussians(record, {name: each for name, each in self.fields.items() if name not in self.own}, self.outputs)
        record.add("coordinates", ("sample", "mode"), self.coordinates)
        record.add("residual", ("sample",), self.residuals)
        record.attributes["outputs"] = outputs_text(self.outputs, self.fields)
        for name, coordinates in self.own.items():
            output, mode = self.outputs[name], f"{name}_mode"
            record.add_output(output, self.fields[name].mean, "_mean")
            record.add(f"{name}_factor", (mode, *output.dimensions), self.fields[name].factor)
            record.add(f"{name}_coordinates", ("sample", mode), coordinates)
        return record

    @staticmethod
    def of(record: Record) -> "Batch":
        outputs = outputs_of(record)
        own = {name: record[f"{name}_coordinates"] for name in outputs if f"{name}_coordinates" in record}
        return Batch(gaussians_of(record), record["coordinates"], record["residual"], outputs, own)


def solve_batch(
    model: ForwardModel,
    space: ParameterSpace,
    germs: Array,
    first: int = 0,
    compress: bool = False,
    details: bool = True,
    progress: Callable[[int], None] = lambda done: None,
    nearby: int = 0,
) -> Batch:
    """Solve every germ (sample, variable); `first` is the number of the first, for messages.

    With `compress`, only the span of the samples is kept. That pays when a few variables drive them all. The
    first `nearby` germs are solved only to first order, which needs a `Differentiable` model.
    """
    collector = _Span(model.outputs) if compress else _Stack(len(germs))
    residuals = np.full(len(germs), np.nan)
    for part, fields in solved_chunks(model, space, germs, first, nearby):
        residuals[part] = fields.pop("residual", np.nan)
        fields[PARAMETERS.name] = space.recorded(germs[part])
        collector.add({name: each for name, each in fields.items() if details or not model.outputs[name].detail})
        progress(part.stop)
    return Batch(*collector.result(), residuals, model.outputs)


def solved_chunks(
    model: ForwardModel, space: ParameterSpace, germs: Array, first: int = 0, nearby: int = 0
) -> Iterator[tuple[slice, dict[str, Array]]]:
    """The fields of a few samples at a time, so that they stay in the processor's cache."""
    worthwhile = model.takes_guess and space.size == 1 and len(germs) >= 4 * _ANCHORS
    guesses = _interpolant(model, space) if worthwhile else None
    size = int(np.clip(100_000 // model.mesh.points.size // 8 * 8, 32 if model.mesh.points.size < 400_000 else 8, 512))
    others = (slice(nearby + each.start, nearby + each.stop) for each in chunks(len(germs) - nearby, size))
    for part in (*chunks(nearby, size), *others):
        values, count = space.values(germs[part]), part.stop - part.start
        try:
            if part.start < nearby:
                yield part, cast(Differentiable, model).solve_nearby(values, count)
            else:
                yield part, model.solve(values, count, guesses(germs[part]) if guesses else None)
        except SolveError as error:
            index = part.start + error.sample
            where = ", ".join(f"{name} = {value[0]:.6g}" for name, value in space.scalars(germs[[index]]).items())
            raise SolveError(f"Sample {first + index} ({where or 'no scalar varies'}) failed: {error}", index) from None


def _interpolant(model: ForwardModel, space: ParameterSpace) -> Callable[[Array], Array] | None:
    """With one variable, a polynomial through a few solutions is a guess that needs little or no iteration."""
    chebyshev = np.polynomial.chebyshev
    anchors = chebyshev.chebpts1(_ANCHORS)
    for reach in _ANCHOR_RANGES:
        with suppress(SolveError):
            solved = model.solve(space.values(reach * anchors[:, None]), _ANCHORS)["displacement"]
            break
    else:
        return None
    terms = np.linalg.solve(chebyshev.chebvander(anchors, _ANCHORS - 1), solved.reshape(_ANCHORS, -1))

    def guess(germs: Array) -> Array:
        basis = chebyshev.chebvander(np.clip(germs[:, 0] / reach, -1, 1), _ANCHORS - 1)
        return (basis @ terms).reshape(len(germs), *solved.shape[1:])

    return guess


class _Stack:
    """Keeps every sample, as its difference from the first."""

    def __init__(self, count: int) -> None:
        self._count, self._done = count, 0
        self._fields: dict[str, Gaussian] = {}

    def add(self, fields: dict[str, Array]) -> None:
        for name, samples in fields.items():
            if name not in self._fields:
                self._fields[name] = Gaussian(samples[0].copy(), np.empty((self._count, *samples.shape[1:])))
            own = self._fields[name]
            np.subtract(samples, own.mean, out=own.factor[self._done : self._done + len(samples)])
        self._done += len(fields["displacement"])

    def result(self) -> tuple[dict[str, Gaussian], Array]:
        return self._fields, np.eye(self._count)


class _Span:
    """Keeps a basis of the samples' differences from the first, and extends it when one falls outside.

    The coordinates come from the outputs that choose modes. The others follow by the same linear
    combinations of samples.
    """

    def __init__(self, outputs: Outputs) -> None:
        self._outputs = outputs
        self._fields: dict[str, Gaussian] = {}
        self._scales: dict[str, Array] = {}
        self._basis = np.zeros((0, 0))
        self._coordinates: list[Array] = []

    def add(self, fields: dict[str, Array]) -> None:
        if not self._fields:
            self._start(fields)
        count = len(fields["displacement"])
        features = np.empty((count, self._basis.shape[1]))
        start = 0
        for name, scale in self._scales.items():
            target = features[:, start : start + self._fields[name].mean.size]
            np.subtract(fields[name].reshape(target.shape), self._fields[name].mean.ravel(), out=target)
            target *= scale
            start += target.shape[1]
        coordinates = features @ self._basis.T
        features -= coordinates @ self._basis
        if np.einsum("sf,sf->s", features, features).max() > _COMPRESSION_TOLERANCE**2:
            coordinates = self._extend(fields, features, coordinates)
        self._coordinates.append(coordinates)

    def _start(self, fields: dict[str, Array]) -> None:
        for name, samples in fields.items():
            self._fields[name] = Gaussian(samples[0].copy(), np.zeros((0, *samples.shape[1:])))
            if self._outputs[name].chooses_modes:
                self._scales[name] = variation_scale(self._outputs[name], samples)
        self._basis = np.zeros((0, sum(self._fields[name].mean.size for name in self._scales)))

    def _extend(self, fields: dict[str, Array], outside: Array, coordinates: Array) -> Array:
        again = outside @ self._basis.T
        outside, coordinates = outside - again @ self._basis, coordinates + again
        directions, sizes, mixing = np.linalg.svd(outside.T, full_matrices=False)
        new = sizes > _COMPRESSION_TOLERANCE / 2
        self._basis = np.vstack([self._basis, directions[:, new].T])
        for name, own in self._fields.items():
            rows = np.tensordot(mixing[new] / sizes[new, None], fields[name] - own.at(coordinates), axes=1)
            self._fields[name] = Gaussian(own.mean, np.concatenate([own.factor, rows]))
        return np.hstack([coordinates, mixing[new].T * sizes[new]])

    def result(self) -> tuple[dict[str, Gaussian], Array]:
        padded = [np.pad(part, ((0, 0), (0, len(self._basis) - part.shape[1]))) for part in self._coordinates]
        return self._fields, np.vstack(padded)


def variation_scale(output: Output, samples: Array) -> Array:
    """What brings a field's deviations to a norm near one, whatever its unit.

    A field that barely varies, such as the stress under a scalar modulus, is measured against 1% of its
    size instead, so that the solver's noise does not pass for variation.
    """
    axis = 0 if output.scale == "each entry" else None
    spread = np.sum((samples - samples[0]) ** 2, axis=axis)
    size = np.sum(np.ones_like(samples) if output.scale == "one" else samples**2, axis=axis)
    total = (spread if output.scale == "each entry" else np.maximum(spread, 1e-4 * size)) / len(samples)
    return 1 / np.sqrt(np.where(total > 0, total, 1))
