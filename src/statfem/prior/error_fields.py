"""The fields of a model's error modes. Only their displacement is stored, and the stresses follow when asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array, chunks
from statfem.fields.recovery import Recovery
from statfem.fields.stress import StressLayout
from statfem.gaussian import mixed
from statfem.gaussian.mixed import Source, Stored
from statfem.model_error.modes import ErrorModes

_BY_PLACE = ("stress", "cauchy_stress", "cell_stress", "nodal_stress")
_CHUNK, _POINTS = 32, 1_000_000  # modes in one pass; points times modes
_PATCH = 2000  # cells


class ErrorFields:
    """`state` is that by which a finite strain is pushed forward. `states` says how much of each there is. The fields
    that are `together` come from one pass, where all modes of one are asked for."""

    def __init__(
        self, errors: ErrorModes, recovery: Recovery, state: Array | None, states: Array, together: list[str]
    ) -> None:
        self._errors, self._recovery, self._state, self._states = errors, recovery, state, states
        self._together, self._known = together, dict[str, Array]()

    def source(self, name: str) -> Source:
        errors = self._errors
        if name in ("displacement", "readout"):
            return Stored(getattr(errors, name))
        if name in errors.resultants:
            return Stored(errors.resultants[name])
        if name == "load":
            return Stored(np.array([errors.load(each) for each in np.eye(len(errors))]))
        return _Field(self, name)

    def combine(self, name: str, rows: Array) -> Array:
        if name in self._known:
            return Stored(self._known[name]).combine(rows)
        errors, recovery = self._errors_for(name), self._recovery
        size, is_nodal = len(rows) * len(errors.linearisation.points), name == "nodal_stress"
        in_one_piece = errors.linearisation.members is not None or errors.linearisation.pressures is not None
        if name not in _BY_PLACE or in_one_piece or size * _CHUNK <= mixed.HELD // 2:
            return self._in_chunks(errors, rows, [name], self._recover)[name]
        errors, count, result = errors.combined(rows), recovery.mesh.cell_count, np.zeros(0)
        for part in chunks(count, max(count * mixed.HELD // (200 * size), 1)):  # which stay in the cache
            places = recovery.sites_of(part) if is_nodal else np.r_[part]
            values = self._in_patch(errors, name, np.r_[part], places)
            if not part.start:
                result = np.zeros((len(rows), len(recovery.node) if is_nodal else count, values.shape[2]))
            result[:, places if is_nodal else part] += values
        return result

    def at_places(self, name: str, places: slice | Array) -> Array:
        """Members have no patches, so all their modes are kept."""
        errors, mesh = self._errors, self._recovery.mesh
        index = np.arange(len(self._recovery.node) if name == "nodal_stress" else mesh.cell_count)
        if name not in self._known and (name not in _BY_PLACE or mesh.has_members or len(index[places]) == len(index)):
            is_small = len(errors) * mesh.points.size * mesh.dimension <= mixed.HELD or mesh.has_members
            names = self._together if is_small and name in self._together else [name]
            names = [each for each in names if each not in self._known]
            self._known |= self._in_chunks(errors, np.eye(len(errors)), names, self._recover)
        if name in self._known:
            return self._known[name][:, places]
        chosen = index[places]
        cells = self._recovery.cells_around(chosen) if name == "nodal_stress" else np.unique(chosen)
        if len(cells) > _PATCH and len(chosen) > 1:
            return np.hstack([self.at_places(name, each) for each in np.array_split(chosen, 2)])
        return self._in_patch(self._errors_for(name), name, cells, chosen)

    def _errors_for(self, name: str) -> ErrorModes:
        return self._errors.by_cell if name in ("stress", "cell_stress") else self._errors

    def _in_patch(self, errors: ErrorModes, name: str, cells: Array, chosen: Array) -> Array:
        """What these cells give at the chosen places."""
        own = errors.around(cells)
        patch = own.linearisation.patch
        assert patch is not None

        recover = self._recovery.stress(self._state, patch, chosen) if name == "nodal_stress" else self._recover
        modes = self._in_chunks(own, np.eye(len(errors)), [name], recover)[name]
        return modes if name == "nodal_stress" else modes[:, np.searchsorted(patch.cells, chosen)]

    @cached_property
    def _whole(self) -> Callable[[Array, Array], Array]:
        return self._recovery.stress(self._state)

    def _recover(self, at_points: Array, in_cells: Array) -> Array:
        return self._whole(at_points, in_cells)

    def _in_chunks(
        self, errors: ErrorModes, rows: Array, names: list[str], recover: Callable[[Array, Array], Array]
    ) -> dict[str, Array]:
        result, count = dict[str, Array](), len(StressLayout.of(self._recovery.mesh).symmetric)
        for part in chunks(len(rows), int(np.clip(_POINTS // len(errors.linearisation.points), 4, _CHUNK))):
            if names == ["log_E"]:
                fields = {"log_E": -errors.softening(rows[part], self._states)}
            else:
                fields = errors.fields(rows[part])
                fields["cell_stress"] = fields.get("cauchy_stress", fields["stress"][:, :count])
            if "nodal_stress" in names:
                fields["nodal_stress"] = recover(fields["point_stress"], fields["cell_stress"])
            for name in names:
                result.setdefault(name, np.empty((len(rows), *fields[name].shape[:-1])))[part] = np.moveaxis(
                    fields[name], -1, 0
                )
        return result


@dataclass(frozen=True, eq=False)
class _Field:
    fields: ErrorFields
    name: str

    def combine(self, rows: Array) -> Array:
        return self.fields.combine(self.name, rows)

    def at_places(self, places: slice | Array) -> Array:
        return self.fields.at_places(self.name, places)
