"""From a case's `supports` to prescribed values, and springs to the ground."""

from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.document import Keys
from statfem.case.models.cuts import measured_motions
from statfem.case.models.joints import Joints, axes_of
from statfem.case.models.parameters import STIFFNESS, Parameters
from statfem.case.node_tables import read_node_table
from statfem.case.schema.connections import STIFFNESSES, SupportSpec
from statfem.errors import InputError, blame, listing
from statfem.fields.dofs import MOTIONS
from statfem.mechanics.axes import GLOBAL, Axes
from statfem.mechanics.connections.constraints import SUPPORT, Relation, Support
from statfem.mechanics.connections.springs import Spring
from statfem.mechanics.loads.forces import directed
from statfem.mechanics.rows import CANNOT_TURN, Rows, along
from statfem.mechanics.values import Value
from statfem.mesh.select import Place, label_of


class Supports:
    """Those along the global axes are `plain`, and the others `turned`."""

    def __init__(self, case: Case, joints: Joints, parameters: Parameters) -> None:
        self._joints, self._parameters, self._dofs = joints, parameters, joints.dofs
        self.plain, self.turned, self.springs = list[Support](), list[Relation](), list[Spring]()
        self._kinds: dict[Value, int] = {1.0: 0}  # what is held at a place is a number times one of these
        self._kind, self._number = np.full(self._dofs.size, -1), np.zeros(self._dofs.size)
        self._case: str | None = None  # of the entry at hand
        self._in_cases: dict[str, Array] = {}
        self._shared = np.zeros(self._dofs.size, dtype=bool)
        for index, spec in enumerate(case.spec.supports):
            with case.at("supports", index):
                axes = axes_of(spec.axes, case.mesh.dimension)
                self._case = spec.case
                if spec.table:
                    with blame(path := case.file(spec.table)):
                        self._add_table(path, parameters.factor(spec.factor, ("supports", index)), axes)
                elif spec.measured and spec.at is not None:
                    held = joints.at(spec.at)
                    for self._case, key, values in measured_motions(case, spec.measured, joints.positions[held]):
                        self._hold(held, key, axes, 1.0, label_of(spec.at), spec.at, values)
                else:
                    self._add(spec, ("supports", index), axes)

    def _add(self, spec: SupportSpec, keys: Keys, axes: Axes) -> None:
        joints, dofs, at = self._joints, self._dofs, label_of(spec.at)
        assert spec.at is not None
        held = joints.at(spec.at)
        for key in spec.given(*MOTIONS):
            self._hold(held, key, axes, self._parameters.resolve(getattr(spec, key), (*keys, key)), at, spec.at)
        spread = joints.evenly(spec.at) if spec.given(*STIFFNESSES) else None
        for key in spec.given(*STIFFNESSES):
            if STIFFNESSES[key] not in dofs.motions:
                raise InputError(f"A {dofs.dimension}D model has no `{key}`. Remove it.")
            stiffness = self._parameters.resolve(getattr(spec, key), (*keys, key), STIFFNESS)
            direction = directed(dofs, axes, dofs.axis(STIFFNESSES[key]))
            self.springs.append(Spring.bed(joints.mesh, dofs, spread, direction, stiffness, at))  # type: ignore[arg-type]

    def _add_table(self, path: Path, factor: Value, axes: Axes) -> None:
        table, dofs = read_node_table(path, ["node"], [*MOTIONS, *STIFFNESSES]), self._dofs
        joints = self._joints.listed(table, "node")
        for key, column in table.numbers.items():
            if not (given := np.isfinite(column)).any():
                continue
            if key in MOTIONS:
                once = np.isin(
                    np.arange(len(given)), np.flatnonzero(given)[np.unique(joints[given], return_index=True)[1]]
                )
                table.refuse(given & ~once, f"An earlier row gives this node `{key}` too. Keep one.")
                self._hold(joints[given], key, axes, factor, path.name, None, column[given])
                continue
            table.refuse(given & (self._case is not None), "A spring belongs to no `case`. Put it into another table.")
            table.refuse(column < 0, f"`{key}` is negative. Correct it.")
            rows = along(
                dofs,
                joints[given],
                axes.directions(self._joints.positions[joints[given]], dofs, dofs.axis(STIFFNESSES[key])),
            )
            self.springs.append(Spring(rows, column[given], factor, path.name, grounded=True))

    def _hold(
        self,
        joints: Array,
        key: str,
        axes: Axes,
        value: Value,
        at: str,
        place: Place | None,
        shares: Array | None = None,
    ) -> None:
        dofs = self._dofs
        held = dofs.index(joints, key)
        if not (can := held >= 0).any():
            raise InputError(CANNOT_TURN)
        joints, held, shares = joints[can], held[can], None if shares is None else shares[can]
        if self._case is not None:
            self._hold_in_case(held, key, value, at, place, shares)
            return
        value = value if shares is not None and not shares.any() else self._parameters.switched(value, None)
        if axes is not GLOBAL:
            rows = along(dofs, joints, axes.directions(self._joints.positions[joints], dofs, dofs.axis(key)))
            order = np.argsort(-np.abs(rows.weights), axis=1)
            self.turned.append(
                Relation(Rows(*(np.take_along_axis(each, order, axis=1) for each in rows)), SUPPORT, at, value, shares)
            )
            return
        is_number = isinstance(value, float)
        numbers = (value if is_number else 1.0) * (np.ones(len(held)) if shares is None else shares)  # type: ignore[operator]
        kinds = np.where(numbers == 0, 0, self._kinds.setdefault(1.0 if is_number else value, len(self._kinds)))
        earlier = self._kind[held] >= 0
        if (clash := earlier & ((self._kind[held] != kinds) | (self._number[held] != numbers))).any():
            nodes = joints[clash & (joints < dofs.node_count)]
            what = f"nodes {listing(self._joints.mesh.node_ids[nodes].tolist())}" if len(nodes) else "this point"
            raise InputError(f"An earlier support gives {what} another `{key}`. Make them agree, or separate them.")
        self._kind[held], self._number[held] = kinds, numbers
        # Shares add up, so they keep clear of all others.
        kept = ~earlier if shares is not None else ~self._shared[held]
        self._shared[held[kept]] = shares is not None
        self.plain.append(Support(held[kept], value, at, place, None if shares is None else shares[kept]))

    def _hold_in_case(
        self, held: Array, key: str, value: Value, at: str, place: Place | None, shares: Array | None
    ) -> None:
        """The motions of different cases add up."""
        taken = self._in_cases.setdefault(str(self._case), np.zeros(self._dofs.size, dtype=bool))
        if value != 0 and taken[held].any():
            raise InputError(f"An earlier support of this case gives some of these nodes `{key}` too. Separate them.")
        taken[held] |= value != 0
        value = self._parameters.switched(value, self._case)
        self.plain.append(Support(held, value, at, place, np.ones(len(held)) if shares is None else shares))
