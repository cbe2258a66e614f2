"""A case's load cases, the paths of its vehicles, and the steps at which a nonlinear model is solved."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from statfem.arrays import Array, format_point
from statfem.case.case import Case
from statfem.case.datasets import load_dataset
from statfem.case.members import members_of
from statfem.case.schema.loads import VehicleSpec
from statfem.errors import InputError, choices
from statfem.loading.schedule import factor_table
from statfem.mechanics.values import Value, product
from statfem.mesh.locate import SNAP_FRACTION
from statfem.prior.load_plan import PLAIN, LoadPlan, Vehicle, steps_for, switch

_WIDEST_GAP = 0.3  # of a path, between two of its stations


class Switches:
    """Multiplies each load by its case's switch, and collects the cases. Unless it is `needed`, it does nothing."""

    def __init__(self, case: Case, finite_strain: bool) -> None:
        spec = self._spec = case.spec
        self._case, self._names, self._vehicles = case, dict[str, None](), dict[str, Vehicle]()
        self._finite_strain = finite_strain
        named = any(each.case for each in spec.loads) or any(each.case or each.measured for each in spec.supports)
        self.needed = named or (finite_strain and self._steps(LoadPlan()) not in ([], [[1.0]]))

    def __call__(self, value: Value, name: str | None) -> Value:
        if not self.needed or value == 0:
            return value
        if name in self._vehicles:
            raise InputError(f"The case `{name}` is a vehicle's, which takes no other load. Name another.")
        self._names[name or PLAIN] = None
        return product(switch(name or PLAIN), value)

    def stations(self, spec: VehicleSpec, name: str) -> list[tuple[int, str]]:
        """Each one's node and switch."""
        if self._finite_strain:
            raise InputError("A `vehicle` needs a linear material. Use one, or give its load at each place as a case.")
        if name in self._names:
            raise InputError(f"Another load has the case `{name}`. Give the vehicle its own.")
        nodes, distances = self._along(spec)
        shares = np.array([each.share for each in spec.axles] or [1.0])
        behind = [each.behind for each in spec.axles] or [0.0]
        self._names[name], self._vehicles[name] = (
            None,
            Vehicle(distances.tolist(), behind, (shares / shares.sum()).tolist()),
        )
        return [(int(node), switch(name, station)) for station, node in enumerate(nodes)]

    def plan(self) -> LoadPlan | None:
        if not self.needed or not self._names:
            return None
        declared = {PLAIN, *(each.case for each in self._spec.loads), *(each.case for each in self._spec.supports)}
        plan = LoadPlan(
            list(self._names), self._vehicles, measured=[each for each in self._names if each not in declared]
        )
        return replace(plan, steps=self._steps(plan) or [[1.0] * len(plan.names)]) if self._finite_strain else plan

    def _steps(self, plan: LoadPlan) -> list[list[float]]:
        rows = [np.zeros((0, len(plan.names)))]
        with self._case.at("prior", "load_steps"):
            for step in self._spec.prior.load_steps or ():
                for name in step if isinstance(step, dict) else ():
                    if name not in plan.names:
                        raise InputError(f"No load has the case '{name}'. {choices(name, plan.names)}")
                rows.append(
                    np.array([[step.get(name, 0.0) if isinstance(step, dict) else step for name in plan.names]])
                )
        for member in {each.dataset: each for each in members_of(self._case).values()}.values():
            if member.spec.synthetic:
                rows.append(np.ones((1, len(plan.names))))
                continue
            with suppress(InputError):  # the dataset's own check says what is wrong with it
                factors = factor_table(plan, load_dataset(self._case, member))
                rows.append(np.column_stack([np.r_[factors[name].values, factors[name].tare] for name in plan.names]))
        with self._case.at("datasets"):
            return steps_for(np.vstack(rows))

    def _along(self, spec: VehicleSpec) -> tuple[Array, Array]:
        """The nodes of the stations, and their distances along the path."""
        mesh, corners = self._case.mesh, np.array([self._point(each) for each in spec.path])
        lengths, slack = np.linalg.norm(np.diff(corners, axis=0), axis=1), SNAP_FRACTION * mesh.diameter
        if (lengths <= slack).any():
            raise InputError("Two points of the `path` in a row are the same. Remove one.")
        distances = np.full(len(mesh.points), np.nan)
        for start, end, length, before in zip(corners, corners[1:], lengths, np.r_[0, lengths.cumsum()], strict=False):
            along = np.clip((mesh.points - start) @ (end - start) / length, 0, length)
            near = np.linalg.norm(mesh.points - start - np.outer(along / length, end - start), axis=1) <= slack
            distances[near] = before + along[near]
        nodes = np.flatnonzero(np.isfinite(distances))
        nodes = nodes[np.unique(np.round(distances[nodes] / slack), return_index=True)[1]]
        gaps = np.diff(np.r_[0, distances[nodes], lengths.sum()])
        if len(nodes) < 2 or max(gaps[0], gaps[-1]) > 2 * slack or gaps.max() > _WIDEST_GAP * lengths.sum():
            raise InputError(
                f"The `path` from {format_point(corners[0])} meets only {len(nodes)} nodes, or ends at none. Lay it "
                "along a line of nodes, or refine the mesh there."
            )
        if len(nodes) > spec.stations:
            wanted = np.linspace(0, lengths.sum(), spec.stations)
            nodes = nodes[np.unique(np.abs(distances[nodes] - wanted[:, None]).argmin(axis=1))]
        return nodes, distances[nodes]

    def _point(self, given: str | list[float]) -> list[float]:
        points, dimension = self._case.points, self._case.mesh.dimension
        if isinstance(given, str) and given not in points:
            raise InputError(f"The `path` names '{given}', which is no point. {choices(given, points)}")
        if len(point := list(points[given] if isinstance(given, str) else given)) != dimension:
            raise InputError(f"A point of the `path` needs {dimension} coordinates. Correct it.")
        return point
