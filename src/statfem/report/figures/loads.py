"""The loads of a structure at its parameters' means, as arrows. They give directions, and not sizes."""

from dataclasses import replace
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.loads.applied import AppliedLoads
from statfem.mechanics.loads.forces import Load
from statfem.mechanics.loads.pressure import Pressure
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values
from statfem.report.figures.maps import Canvas
from statfem.report.figures.style import VERMILION
from statfem.report.figures.symbols import some

_ARROWS = {"color": VERMILION, "angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004, "zorder": 4}
_ARC = np.radians(np.linspace(-60, 200, 30))


def draw_loads(canvas: Canvas, axes: Any, structure: Structure, values: Values) -> Array:
    """Returns the points on the page that they reach."""
    if canvas.mesh.has_members:  # a load on a joint stands out from those that are spread
        single = [each for each in structure.loads if _is_single(each)]
        spread = replace(structure, loads=[each for each in structure.loads if not _is_single(each)])
        reached = [
            _forces(canvas, axes, spread, values, 0.04),
            _forces(canvas, axes, replace(structure, loads=single, bearings=()), values, 0.1),
        ]
    else:
        reached = [_forces(canvas, axes, structure, values, 0.06)]
    if structure.dofs.size > structure.dofs.nodal_size:
        turning = [each for each in structure.loads if _may_turn(structure, each)]
        reached.append(_moments(canvas, axes, replace(structure, loads=turning, bearings=()), values))
    return np.vstack(reached)


def _is_single(load: Load | Pressure) -> bool:
    if not isinstance(load, Load) or load.spread is None:
        return isinstance(load, Load)
    return not len(load.spread.lines) and not any(block.cell.dimension for block, _ in load.spread.parts)


def _may_turn(structure: Structure, load: Load | Pressure) -> bool:
    """A force along a beam leaves moments at its nodes too, which nobody applied."""
    if not isinstance(load, Load) or load.spread is None or load.intensity is None:
        return isinstance(load, Load)
    positions, normals, _ = load.spread.samples(structure.mesh, structure.dofs)
    return bool(np.asarray(load.intensity(positions, normals))[..., structure.dofs.dimension :].any())


def _by_joint(structure: Structure, values: Values) -> Array:
    return structure.dofs.by_joint(AppliedLoads(structure)(values, 1)(np.zeros(structure.dofs.size)))


def _forces(canvas: Canvas, axes: Any, structure: Structure, values: Values, length: float) -> Array:
    """They start on a solid, and end on a member."""
    mesh = canvas.mesh
    force = _by_joint(structure, values)[:, : mesh.dimension]
    size = np.linalg.norm(force, axis=1)
    loaded = size > 1e-9 * size.max()
    # The corners of quadratic cells carry small forces of the opposite sign, which would mislead.
    for block in mesh.solid.blocks if mesh.blocks[0].cell.order == 2 else ():
        corners = block.nodes[:, : block.cell.corner_count]
        loaded[corners] &= size[corners] >= 0.8 * size.max()
    if not loaded.any():
        return np.zeros((0, 2))
    joints = np.flatnonzero(loaded)[some(loaded.sum())]
    starts = canvas.project(structure.dofs.positions(mesh)[joints])
    if mesh.has_members:
        vectors = length * canvas.size * canvas.heading(force[joints])
        starts = starts - vectors
    else:
        vectors = canvas.project(length * mesh.diameter * force[joints] / size[joints, None])
    axes.plot([], [], marker="$→$", markersize=10, linestyle="none", color=VERMILION, label="load")
    axes.quiver(*starts.T, *vectors.T, **_ARROWS | (_thick(0.005 + 0.16 * length) if mesh.has_members else {}))
    return np.vstack([starts, starts + vectors])


def _thick(inches: float) -> dict[str, Any]:
    """By default a shaft is a share of the panel's width, which is next to nothing around a column."""
    return {"units": "inches", "width": inches}


def _moments(canvas: Canvas, axes: Any, structure: Structure, values: Values) -> Array:
    """An arc in 2D, and in 3D an arrow with two heads along the axis, by the right hand."""
    mesh = canvas.mesh
    moment = _by_joint(structure, values)[:, mesh.dimension :]
    size = np.linalg.norm(moment, axis=1)
    if not len(joints := np.flatnonzero(size > 1e-9 * size.max())):
        return np.zeros((0, 2))
    joints = joints[some(len(joints))]
    starts = canvas.project(structure.dofs.positions(mesh)[joints])
    if mesh.dimension == 2:
        arc = 0.032 * canvas.size * np.column_stack([np.cos(_ARC), np.sin(_ARC)])
        paths = starts[:, None] + np.where(moment[joints, None] > 0, arc, arc[::-1])
        canvas.lines(axes, paths[:, 2:-2], colors=VERMILION, linewidths=1.4, zorder=4)
        heads = {"headwidth": 4, "minshaft": 0.01, "minlength": 0} | _thick(0.02)
        axes.quiver(*paths[:, -5].T, *(paths[:, -1] - paths[:, -5]).T, **_ARROWS | heads)
        reached = paths.reshape(-1, 2)
    else:
        vectors = 0.11 * canvas.size * canvas.heading(moment[joints])
        for share in (1, 0.85):
            axes.quiver(*starts.T, *(share * vectors).T, **_ARROWS | _thick(0.02))
        reached = starts + vectors
    marker = r"$\circlearrowleft$" if mesh.dimension == 2 else r"$\twoheadrightarrow$"
    axes.plot([], [], marker=marker, markersize=10, linestyle="none", color=VERMILION, mew=0.3, label="moment")
    return reached
