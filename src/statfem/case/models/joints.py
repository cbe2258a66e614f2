"""What the places of a case stand for: nodes of the mesh, or points outside it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from statfem.arrays import Array, format_point
from statfem.case.case import Case
from statfem.case.node_tables import NodeTable
from statfem.case.schema.axes import AxesSpec
from statfem.errors import InputError
from statfem.fields.dofs import Dofs
from statfem.mechanics.axes import GLOBAL, Axes
from statfem.mechanics.spread import Spread, evenly, on_joints
from statfem.mesh.members import across, in_space, is_parallel, line_axes, unit
from statfem.mesh.select import Place, describe, each_of, nodes_at


class Joints:
    """`section` is each cell's area or thickness, and `names` those of the points."""

    def __init__(self, case: Case, section: Array) -> None:
        self.mesh, self.section = case.mesh, section
        in_frame = self.mesh.node_sets if case.spec.mesh.members else {}
        points = {name: each for name, each in case.points.items() if name not in in_frame}
        with case.at("points"):
            for name, position in points.items():
                if name.casefold() in self._sets:
                    raise InputError(f"'{name}' names both a point and a set of the mesh. Rename the point.")
                self.vector(position, f"The point '{name}'")
        self.names = list(points)
        self.dofs = Dofs.of(self.mesh).with_points(np.array(list(points.values()))) if points else Dofs.of(self.mesh)
        self.positions = self.dofs.positions(self.mesh)
        self._numbers = {name: self.dofs.node_count + index for index, name in enumerate(points)}

    @cached_property
    def _sets(self) -> set[str]:
        return {name.casefold() for name in self.mesh.set_names}

    def at(self, place: Place) -> Array:
        found = [
            np.array([self._numbers[str(each)]]) if self._is_point(each) else nodes_at(self.mesh, each)
            for each in each_of(place)
        ]
        return found[0] if len(found) == 1 else np.unique(np.concatenate(found))

    def one(self, place: Place) -> int:
        if len(joints := self.at(place)) > 1:
            raise InputError(f"{describe(place)} holds {len(joints)} nodes, but one is needed. Choose one.")
        return int(joints[0])

    def evenly(self, place: Place) -> Spread:
        if any(map(self._is_point, each_of(place))):
            return on_joints(self.at(place))
        return evenly(self.mesh, self.section, place)

    def _is_point(self, place: Any) -> bool:
        return isinstance(place, str) and place in self._numbers

    def listed(self, table: NodeTable, column: str) -> Array:
        """Each is a node's number in the mesh's file, or the name of a point."""
        known = dict(zip(map(str, self.mesh.node_ids.tolist()), range(self.dofs.node_count), strict=True))
        known |= {
            name: int(nodes[0])
            for name, nodes in self.mesh.node_sets.items()
            if len(nodes) == 1 and not name.isdecimal()
        }
        known |= self._numbers
        joints = np.array([known.get(each, -1) for each in table.texts[column].tolist()])
        table.refuse(
            joints < 0,
            f"`{column}` is '{table.texts[column][joints.argmin()]}', which is no node of a cell and no point. "
            "Correct it.",
        )
        return joints

    def name_of(self, joint: int) -> str:
        count = self.dofs.node_count
        return (
            f"point '{self.names[joint - count]}'"
            if joint >= count
            else f"node at {format_point(self.positions[joint])}"
        )

    def vector(self, given: Sequence[Any], what: str) -> Sequence[Any]:
        if len(given) != self.mesh.dimension:
            raise InputError(
                f"{what} has {len(given)} components, but the mesh is {self.mesh.dimension}D. Give one per axis."
            )
        return given


def direction_of(given: Sequence[float] | None, key: str) -> Array:
    """By default z."""
    vector = in_space(np.array(given or [0.0, 0.0, 1.0]))
    if not vector.any():
        raise InputError(f"`{key}` is zero, which is no direction. Correct it.")
    return unit(vector)


def axes_of(spec: AxesSpec | None, dimension: int) -> Axes:
    if spec is None:
        return GLOBAL
    if spec.origin is not None:
        along, first, second = line_axes(np.array([[np.zeros(3), direction_of(spec.axis, "axis")]]))[0]
        axes = Axes(np.array([first, second, along]), in_space(np.array(spec.origin)))
    else:
        angle = np.radians(spec.angle or 0)
        first = direction_of(spec.x or np.round([np.cos(angle), np.sin(angle)], 15).tolist(), "x")
        if spec.y is None and first[2]:
            raise InputError("An `x` that leaves the x-y plane needs `y` too. Add it.")
        second = np.cross([0, 0, 1], first) if spec.y is None else direction_of(spec.y, "y")
        if is_parallel(second, first):
            raise InputError("`x` and `y` are parallel. Give `y` another direction.")
        second = unit(across(second, first))
        axes = Axes(np.array([first, second, np.cross(first, second)]))
    if dimension == 1 or (dimension == 2 and abs(axes.matrix[2, 2]) < 1 - 1e-9):
        raise InputError(f"These `axes` leave the {dimension}D model. Correct or remove them.")
    return axes
