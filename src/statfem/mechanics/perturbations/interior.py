"""Errors within the structure, as eigenstresses: of its stiffness, its material law and its temperature."""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array
from statfem.fields.stress import StressLayout
from statfem.gaussian.blobs import blobs
from statfem.gaussian.karhunen_loeve import expand
from statfem.gaussian.kernels import matern32
from statfem.mechanics.perturbations.nominal import Nominal
from statfem.mesh.members import BEAM, TRUSS
from statfem.model_error.linearisation import Eigenstresses
from statfem.model_error.sources import DECLARED, SECTIONS, SPOT, ErrorSource
from statfem.model_error.spots import Spots

_LENGTHS = (0.03, 0.1, 0.4)  # of the errors in stiffness, in diameters
_THERMAL_LENGTH = 0.2
_ANY_COMPONENT = 0.3  # of the nominal stress's size
_WORKING = 0.5  # of the stress's work, whatever its sign: what must be left in the sum
_BLOBS = 6  # for each term of a field
_MOST_STATES, _MOST_MODULI, _MOST_SECTIONS = 3, 4, 16  # that get modes of their own


class Interior(NamedTuple):
    sources: list[ErrorSource]
    eigenstresses: Eigenstresses
    dependence: Array
    spots: Spots


class _Mode(NamedTuple):
    pattern: int
    shape: int
    dependence: Array


def importance_of(nominals: Sequence[Nominal]) -> Array:
    """By cell. Modes gather where the stress is high in any state of load, since an error there matters most."""
    first = nominals[0]
    sizes = [size / typical for size, typical in map(_stress_sizes, nominals) if typical]
    return np.bincount(first.linearisation.points.cell, first.volumes * (np.max(sizes, axis=0) + 0.1 if sizes else 1))


def _stress_sizes(nominal: Nominal) -> tuple[Array, float]:
    """At each point, and their root mean square."""
    size = np.sqrt(np.sum(StressLayout.of(nominal.structure.mesh).tensors(nominal.stresses) ** 2, axis=(1, 2, 3)))
    return size, float(np.sqrt(np.average(size**2, weights=nominal.volumes)))


def interior_errors(nominal: Nominal, terms: int, importance: Array) -> Interior:
    builder = _Builder(nominal, importance)
    for length in _LENGTHS:
        builder.stiffness(length, terms)
    builder.sections()
    spots = builder.spots(_BLOBS * terms)
    builder.material()
    builder.temperature(terms // 2)
    builder.moduli()
    return builder.result(spots)


class _Builder:
    """The drivers are the components of each state's stress, the size of them all, and its root mean square."""

    def __init__(self, nominal: Nominal, importance: Array) -> None:
        self._nominal, self._mesh, self._importance = nominal, nominal.structure.mesh, importance
        self._layout, self._cell = StressLayout.of(self._mesh), nominal.linearisation.points.cell
        stresses, shares = nominal.stresses, nominal.shares
        self._count = stresses.shape[1]
        size, typical = _stress_sizes(nominal)
        self._drivers = np.column_stack(
            [stresses.swapaxes(1, 2).reshape(len(size), -1), size, np.full(len(size), typical)]
        )
        self._states = [each for each in np.argsort(-shares, kind="stable")[:_MOST_STATES] if shares[each] > 0.05]
        self._own = [
            index for index, pair in enumerate(self._layout.indices[: self._count]) if max(pair) < self._mesh.dimension
        ]
        self._shapes, self._patterns = list[Array]([np.ones(self._mesh.cell_count)]), list[Array]()
        self._sources, self._modes = list[ErrorSource](), list[_Mode]()
        self._aligned = {state: self._on_state(np.eye(self._count), state) for state in range(len(shares))}

    def stiffness(self, length: float, terms: int) -> None:
        """κ(x) times the nominal stress, and a field of a part of its size in each component."""
        shapes, modes = self._smooth(length, terms), []
        for state in self._states:
            modes += [_Mode(self._aligned[state], shape, self._only(state)) for shape in shapes]
        for component in self._own:
            pattern = self._on_driver(_ANY_COMPONENT * np.eye(self._count)[component], -2)
            fewer = shapes[: terms // 2] if self._mesh.dimension == 3 else shapes
            modes += [_Mode(pattern, shape, self._nominal.shares) for shape in fewer if self._mesh.dimension > 1]
        self._add("stiffness", "", f"{length:g}", modes)

    def sections(self) -> None:
        """Each section of members as a whole. Those that lie side by side, as a deck and its girders do, can err
        apart."""
        mesh, first = self._mesh, len(self._shapes)
        if mesh.members is None:
            return
        kinds = np.column_stack([mesh.members.profile, np.nan_to_num(mesh.members.thickness)])
        number = np.r_[
            np.zeros(mesh.solid.cell_count, dtype=int), 1 + np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        ]
        if len(np.unique(number)) == 1:
            return
        weights = np.bincount(number, self._importance)
        self._shapes.extend(
            (number == each).astype(float) for each in np.argsort(-weights)[:_MOST_SECTIONS] if weights[each]
        )
        shapes = range(first, len(self._shapes))
        modes = [_Mode(self._aligned[state], shape, self._only(state)) for state in self._states for shape in shapes]
        self._add("stiffness", "", SECTIONS, modes)

    def spots(self, count: int) -> Spots:
        """κ(x) times the nominal stress, for blobs κ."""
        first, (centers, bumps) = len(self._shapes), blobs(self._mesh.cell_centers, count // len(self._states))
        self._shapes.extend(bumps)
        shapes = range(first, len(self._shapes))
        modes = [_Mode(self._aligned[state], shape, self._only(state)) for state in self._states for shape in shapes]
        self._add("stiffness", "", SPOT, modes)
        return Spots(np.tile(centers, (len(self._states), 1)))

    def material(self) -> None:
        """C^½ Z C^½ ε for each symmetric unit Z, in Mandel's notation, with C the mean of the moduli."""
        pairs, dimension = np.array(self._layout.indices)[self._own], self._mesh.dimension
        if dimension == 1 or self._mesh.cell_count == len(self._mesh.cells_of(TRUSS, BEAM)):
            return
        mandel = np.where(pairs[:, 0] == pairs[:, 1], 1, np.sqrt(2))
        moduli = self._nominal.linearisation.moduli.mean(axis=0)[self._own].reshape(-1, dimension, dimension)
        law = (moduli + moduli.swapaxes(1, 2))[:, pairs[:, 0], pairs[:, 1]] / 2 * np.outer(mandel, mandel)
        values, vectors = np.linalg.eigh(law + law.T)
        root = (vectors * np.sqrt(np.maximum(values, 0.02 * values[-1]))) @ vectors.T / mandel[:, None]
        modes = []
        for first, second in combinations_with_replacement(range(len(pairs)), 2):
            unit, matrix = np.zeros(law.shape), np.zeros((self._count, self._count))
            unit[first, second] = unit[second, first] = 1 if first == second else np.sqrt(0.5)
            matrix[np.ix_(self._own, self._own)] = root @ unit @ np.linalg.inv(root)
            modes += [_Mode(self._on_state(matrix, state), 0, self._only(state)) for state in self._states]
        self._add("material", "", "", modes)

    def temperature(self, terms: int) -> None:
        isotropic = [row == column < self._mesh.dimension for row, column in self._layout.indices[: self._count]]
        pattern, shapes = self._on_driver(np.array(isotropic, dtype=float), -1), self._smooth(_THERMAL_LENGTH, terms)
        self._add("temperature", "", "", [_Mode(pattern, shape, self._nominal.shares) for shape in shapes])

    def moduli(self) -> None:
        """Each that the case declares, as a whole."""
        count = self._mesh.cell_count
        cells = {
            name: np.bincount(own, minlength=count).astype(float)
            for name, own in self._nominal.structure.moduli.items()
        }
        for name, mask in (cells if len(cells) <= _MOST_MODULI else {"": self._shapes[0]}).items():
            self._shapes.append(mask)
            modes = [_Mode(self._aligned[state], len(self._shapes) - 1, self._only(state)) for state in self._states]
            self._add("material", name, DECLARED, modes)

    def result(self, spots: Spots) -> Interior:
        """What does the work of a uniform change in stiffness is taken out of the usual sources, since the case
        declares that. A thermal stress does no work on the whole, so there nothing is."""
        patterns, shapes, width = np.array(self._patterns), np.array(self._shapes), len(self._shapes)
        pattern, shape, dependence = map(np.array, zip(*self._modes, strict=True))
        linearisation, leading = self._nominal.linearisation, self._states[0]
        rows, size = self._nominal.rows, self._mesh.dimension
        gradient = linearisation.points.gradient(rows[..., leading] - (rows[..., 0] if leading else 0))
        work, whole = np.empty((len(patterns), width)), np.inf
        for index, matrix in enumerate(patterns):
            pushed = linearisation.pushed((self._drivers @ matrix.T)[..., None])[:, :size, :size, 0]
            density = self._nominal.volumes * np.sum(pushed * gradient, axis=(1, 2))
            work[index] = shapes @ np.bincount(self._cell, density)
            if index == self._aligned[leading]:
                whole = work[index, 0] if abs(work[index, 0]) > _WORKING * np.abs(density).sum() else np.inf
        usual = np.repeat(
            [not each.contradicts_the_case and each.part != SPOT for each in self._sources],
            [each.count for each in self._sources],
        )
        uniform = np.where(usual, work[pattern, shape], 0) / whole
        rows = np.tile(np.arange(len(pattern)), 2)
        columns = np.r_[pattern * width + shape, np.full(len(pattern), self._aligned[leading] * width)]
        entries = np.r_[np.ones(len(pattern)), -uniform]
        mixing = sparse.csr_array((entries, (rows, columns)), (len(pattern), len(patterns) * width))
        return Interior(self._sources, Eigenstresses(shapes, patterns, self._drivers, mixing), dependence, spots)

    def _add(self, kind: str, at: str, part: str, modes: Iterable[_Mode]) -> None:
        before = len(self._modes)
        self._modes.extend(modes)
        self._sources.append(ErrorSource(kind, at, len(self._modes) - before, part))

    def _smooth(self, length: float, terms: int) -> range:
        """The numbers of new shapes: the leading modes of a field of unit variance."""
        terms, first = min(terms, self._mesh.cell_count), len(self._shapes)
        shapes = expand(self._mesh.cell_centers, self._importance, matern32, length * self._mesh.diameter, terms)
        self._shapes.extend(shapes / np.sqrt(np.average(np.sum(shapes**2, axis=0), weights=self._importance)))
        return range(first, first + terms)

    def _only(self, state: int) -> Array:
        return np.eye(len(self._nominal.shares))[state]

    def _on_state(self, matrix: Array, state: int) -> int:
        self._patterns.append(np.zeros((self._count, self._drivers.shape[1])))
        self._patterns[-1][:, state * self._count : (state + 1) * self._count] = matrix
        return len(self._patterns) - 1

    def _on_driver(self, column: Array, driver: int) -> int:
        self._patterns.append(np.zeros((self._count, self._drivers.shape[1])))
        self._patterns[-1][:, driver] = column
        return len(self._patterns) - 1
