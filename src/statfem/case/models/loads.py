"""From a case's `loads` to those of a structure."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.document import Keys
from statfem.case.models.joints import Joints, axes_of, direction_of
from statfem.case.models.parameters import Parameters
from statfem.case.models.volumes import volumes
from statfem.case.node_tables import read_node_table
from statfem.case.schema.loads import LoadSpec
from statfem.errors import InputError, blame
from statfem.fields.dofs import RESULTANTS
from statfem.mechanics.axes import GLOBAL
from statfem.mechanics.loads.bearing import Bearing
from statfem.mechanics.loads.forces import Load, against_normals, directed, outwards, with_resultant
from statfem.mechanics.loads.heating import Heating, filled
from statfem.mechanics.loads.pressure import Pressure, pressures
from statfem.mechanics.rows import Rows, along, stacked
from statfem.mechanics.spread import Intensity, Spread, on_cells, on_faces, on_lines, on_surface
from statfem.mechanics.values import Value, product
from statfem.mesh.members import BEAM, SHELL, TRUSS, in_space
from statfem.mesh.select import Place, cells_at, describe, faces_at, label_of, members_at


class Loads:
    def __init__(self, case: Case, joints: Joints, parameters: Parameters) -> None:
        self._case, self._joints, self._parameters = case, joints, parameters
        self._mesh, self._dofs = joints.mesh, joints.dofs
        self.forces, self.bearings, self.heating = list[Load | Pressure](), list[Bearing](), list[Heating]()
        for index, spec in enumerate(case.spec.loads):
            with case.at("loads", index):
                getattr(self, f"_{spec.kind}")(spec, ("loads", index))

    def _value(self, owner: Any, keys: Keys, key: str) -> Value:
        return self._parameters.resolve(getattr(owner, key), (*keys, key))

    def _values(self, spec: LoadSpec, keys: Keys) -> list[Value]:
        given = getattr(spec, spec.kind)
        return [
            self._parameters.resolve(each, (*keys, spec.kind, axis))
            for axis, each in enumerate(given if isinstance(given, list) else [given])
        ]

    def _vector(self, spec: LoadSpec, keys: Keys) -> Sequence[Value]:
        return self._joints.vector(self._values(spec, keys), f"`{spec.kind}`")

    def _switched(self, spec: LoadSpec, value: Value) -> Value:
        return self._parameters.switched(value, spec.case)

    def _add(self, spec: LoadSpec, spread: Spread, intensity: Intensity, value: Value) -> None:
        if value != 0:
            value = self._switched(spec, value)
            self.forces.append(Load.of(self._mesh, self._dofs, spread, intensity, value, label_of(spec.at)))

    def _add_vector(self, spec: LoadSpec, vector: Sequence[Value], spread: Spread) -> None:
        axes = axes_of(spec.axes, self._mesh.dimension)
        for axis, value in enumerate(vector):
            self._add(spec, spread, directed(self._dofs, axes, axis), value)

    def _add_resultants(self, spec: LoadSpec, values: Sequence[Value], first: int, through: Array | None) -> None:
        spread, units = self._joints.evenly(_required(spec)), np.eye(len(self._dofs.motions))
        for motion, value in enumerate(values, start=first):
            if value != 0:
                self._add(spec, spread, with_resultant(self._mesh, self._dofs, spread, units[motion], through), value)

    def _volume(self, spec: LoadSpec) -> Iterator[tuple[Spread, Value]]:
        return volumes(self._case, self._parameters, cells_at(self._mesh, spec.at), self._joints.section)

    def _surface(self, spec: LoadSpec, section: Array) -> Spread:
        if not (spread := on_surface(self._mesh, section, _required(spec))):
            raise InputError(
                f"No face of the boundary lies at {describe(_required(spec))}. For single nodes, use `force`."
            )
        return spread

    def _traction(self, spec: LoadSpec, keys: Keys) -> None:
        self._add_vector(spec, self._vector(spec, keys), self._surface(spec, self._joints.section))

    def _body_force(self, spec: LoadSpec, keys: Keys) -> None:
        vector = self._vector(spec, keys)
        for spread, ratio in self._volume(spec):
            self._add_vector(spec, [each and product(each, ratio) for each in vector], spread)

    def _force(self, spec: LoadSpec, keys: Keys) -> None:
        if spec.through is None:
            self._add_vector(spec, self._vector(spec, keys), self._joints.evenly(_required(spec)))
        else:
            self._add_resultants(
                spec, self._vector(spec, keys), 0, np.array(self._joints.vector(spec.through, "`through`"))
            )

    def _moment(self, spec: LoadSpec, keys: Keys) -> None:
        values, size = self._values(spec, keys), self._mesh.dimension
        if len(values) != len(self._dofs.motions) - size:
            raise InputError("A `moment` is one number in 2D and three in 3D, and a bar takes none. Correct it.")
        self._add_resultants(spec, values, size, None)

    def _line_load(self, spec: LoadSpec, keys: Keys) -> None:
        mesh, vector, ones = self._mesh, self._vector(spec, keys), np.ones(self._mesh.cell_count)
        if mesh.dimension == 1:
            spread = on_cells(mesh, cells_at(mesh, spec.at), ones)
        elif spec.at is None and len(lines := mesh.cells_of(TRUSS, BEAM)):
            spread = on_cells(mesh, lines, ones)
        elif mesh.dimension == 2 and not len(members_at(mesh, _required(spec), TRUSS, BEAM)) and mesh.solid.blocks:
            spread = self._surface(spec, ones)
        elif mesh.dimension == 3 and on_surface(mesh, ones, _required(spec)):
            raise InputError(f"{describe(_required(spec))} is a surface, not a line. Use `traction` or `force` there.")
        elif not (spread := on_lines(mesh, _required(spec))):
            raise InputError(f"No edge of a cell lies at {describe(_required(spec))}. For single nodes, use `force`.")
        self._add_vector(spec, vector, spread)

    def _pressure(self, spec: LoadSpec, keys: Keys) -> None:
        mesh, value, section = self._mesh, self._value(spec, keys, "pressure"), self._joints.section
        if mesh.dimension == 1:
            raise InputError("A bar takes no `pressure`. Use `traction` or `force`.")
        if spec.at is None and len(shells := mesh.cells_of(SHELL)):
            faces = mesh.boundary[:0]
        else:
            self._surface(spec, section)
            faces, shells = faces_at(mesh, _required(spec)), members_at(mesh, _required(spec), SHELL)
        self.forces += pressures(mesh, section, faces, self._switched(spec, value), label_of(spec.at))
        if len(shells):
            self._add(spec, on_cells(mesh, shells, np.ones(mesh.cell_count)), against_normals(self._dofs), value)

    def _bearing(self, spec: LoadSpec, keys: Keys) -> None:
        vector, faces = self._vector(spec, keys), faces_at(self._mesh, _required(spec))
        if self._mesh.dimension == 1 or not len(faces):
            raise InputError(
                f"No wall of a hole in a solid lies at {describe(_required(spec))}. Choose one, or use `force`."
            )
        spread = Spread(on_faces(self._mesh, faces, self._joints.section).parts, total=True)
        self.bearings.append(Bearing(self._mesh, self._dofs, spread, [self._switched(spec, each) for each in vector]))
        _ = self.bearings[-1].across  # which checks the hole
        self._add_vector(spec, vector, spread)

    def _vehicle(self, spec: LoadSpec, keys: Keys) -> None:
        assert spec.vehicle is not None
        given, name, mesh = spec.vehicle.force, str(spec.case), self._mesh
        values = [
            self._parameters.resolve(each, (*keys, "vehicle", "force", axis))
            for axis, each in enumerate(given if isinstance(given, list) else [given])
        ]
        for node, switch in self._parameters.switched.stations(spec.vehicle, name):
            spread = self._joints.evenly({"node": int(mesh.node_ids[node])})
            for axis, value in enumerate(self._joints.vector(values, "`force`")):
                if value != 0:
                    intensity = directed(self._dofs, GLOBAL, axis)
                    self.forces.append(Load.of(mesh, self._dofs, spread, intensity, product(switch, value), name))

    def _centrifugal(self, spec: LoadSpec, keys: Keys) -> None:
        spin = spec.centrifugal
        assert spin is not None
        speed, density = (self._value(spin, (*keys, "centrifugal"), key) for key in ("speed", "density"))
        intensity = outwards(self._dofs, in_space(np.array(spin.origin)), direction_of(spin.axis, "axis"))
        for spread, ratio in self._volume(spec):
            self._add(spec, spread, intensity, product(product(product(speed, speed), density), ratio))

    def _temperature(self, spec: LoadSpec, keys: Keys) -> None:
        strain = product(self._value(spec, keys, "temperature"), self._value(spec, keys, "expansion"))
        self.heating.append(
            Heating(cells_at(self._mesh, spec.at), np.ones(len(self._mesh.points)), self._switched(spec, strain))
        )

    def _table(self, spec: LoadSpec, keys: Keys) -> None:
        factor, path = (
            self._switched(spec, self._parameters.factor(spec.factor, keys)),
            self._case.file(str(spec.table)),
        )
        if spec.expansion is not None:
            cells, strain = cells_at(self._mesh, spec.at), product(self._value(spec, keys, "expansion"), factor)
            with blame(path):
                self.heating.append(Heating(cells, self._temperatures(path, cells), strain))
        elif spec.at is not None:
            raise InputError("A `table` of forces names its own nodes. Remove `at`.")
        else:
            with blame(path):
                self.forces.append(Load(self._listed_forces(path, spec), factor, path.name))

    def _temperatures(self, path: Path, cells: Array) -> Array:
        table, mesh = read_node_table(path, ["node"], ["temperature"]), self._mesh
        joints, profile = self._joints.listed(table, "node"), np.full(len(self._joints.positions), np.nan)
        profile[joints] = table.numbers["temperature"]
        table.refuse(
            profile[joints] != table.numbers["temperature"],
            "Another row gives this node another temperature. Keep one.",
        )
        return filled(mesh, profile[: len(mesh.points)], cells)

    def _listed_forces(self, path: Path, spec: LoadSpec) -> Rows:
        table, dofs, parts = read_node_table(path, ["node"], [*RESULTANTS, "temperature"]), self._dofs, []
        if "temperature" in table.numbers:
            raise InputError(
                "A table of temperatures needs `expansion` beside it, and holds nothing else. Correct that."
            )
        joints, axes = self._joints.listed(table, "node"), axes_of(spec.axes, dofs.dimension)
        for key, column in table.numbers.items():
            given = np.nan_to_num(column) != 0
            if RESULTANTS.index(key) not in dofs.spatial:
                table.refuse(given, f"A {dofs.dimension}D model has no `{key}`. Remove it.")
            elif given.any():
                directions = axes.directions(
                    self._joints.positions[joints[given]], dofs, dofs.spatial.index(RESULTANTS.index(key))
                )
                rows = along(dofs, joints[given], directions)
                parts.append(rows._replace(weights=rows.weights * column[given, None]))
        total = stacked(parts, dofs.size).sum(axis=0)
        return Rows(np.flatnonzero(total)[None], total[None, total != 0])


def _required(spec: LoadSpec) -> Place:
    if spec.at is None:
        raise InputError("This load needs a place. Add `at`.")
    return spec.at
