"""The mesh with its supports, loads and sensors."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from statfem.arrays import AXES, Array
from statfem.case.case import Case
from statfem.case.inspection import inspect_case
from statfem.case.models.problem import Problem
from statfem.mechanics.loads.applied import AppliedLoads
from statfem.report.figures.maps import Canvas
from statfem.report.figures.style import BLACK, BLUE, GREEN, GREY, PURPLE, VERMILION, literal, save, shared_legend
from statfem.sensors.readings import Readings

_MOST_ARROWS = 60
_MOST_PANELS = 6


def setup_figure(problem: Problem, datasets: Mapping[str, Readings]) -> Figure:
    """One panel for each distinct layout of sensors."""
    layouts: dict[bytes, tuple[str, Readings]] = {}
    for name, readings in datasets.items():
        layouts.setdefault(readings.channels.position.tobytes() + readings.used.tobytes(), (name, readings))
    shown = list(layouts.values())[:_MOST_PANELS]
    canvas = Canvas(problem.case.mesh, problem.case.units.length)
    figure, grid = canvas.panels(max(len(shown), 1), 1, width=7 if canvas.mesh.dimension > 1 else 6)
    if canvas.mesh.dimension == 1:
        figure.set_figheight(0.6 + 1.4 * len(grid))
    for axes in grid[:, 0]:
        canvas.wireframe(axes)
        draw_conditions(canvas, axes, problem)
    for axes, (name, readings) in zip(grid[:, 0], shown, strict=False):
        draw_sensors(canvas, axes, readings)
        axes.set_title(f"{literal(name)}: {len(set(readings.channels.sensor[readings.used]))} sensors in use")
    shared_legend(figure, 4)
    return figure


def draw_conditions(canvas: Canvas, axes: Any, problem: Problem) -> None:
    mesh, structure = canvas.mesh, problem.structure
    if structure is None:
        return
    held = ~structure.dofs.by_node(structure.constraints.independent)
    for axis, marker in zip(range(mesh.dimension), ">^s", strict=False):
        if held[:, axis].any():
            style = {"marker": marker, "markersize": 5, "markerfacecolor": "none", "color": (BLUE, GREEN, PURPLE)[axis]}
            canvas.points(
                axes, mesh.points[held[:, axis]], label=f"u{AXES[axis]} prescribed", markeredgewidth=0.8, **style
            )
    dofs = structure.dofs
    force = dofs.by_node(AppliedLoads(structure)(problem.scalars.means(), 1)(np.zeros(dofs.size)))
    size = np.linalg.norm(force, axis=1)
    # The corners of quadratic cells carry small forces of the opposite sign, which would mislead.
    loaded = np.flatnonzero(
        (size > 1e-9 * size.max()) & ~(_corners(canvas) & (mesh.blocks[0].cell.order == 2) & (size < 0.8 * size.max()))
    )
    if len(loaded):
        loaded = np.random.default_rng(0).permutation(loaded)[:_MOST_ARROWS]
        _arrows(canvas, axes, mesh.points[loaded], 0.06 * mesh.diameter * force[loaded] / size[loaded, None])


def _corners(canvas: Canvas) -> Array:
    mask = np.zeros(len(canvas.mesh.points), dtype=bool)
    for block in canvas.mesh.blocks:
        mask[block.nodes[:, : block.cell.corner_count]] = True
    return mask


def _arrows(canvas: Canvas, axes: Any, starts: Array, vectors: Array) -> None:
    axes.plot([], [], marker="$→$", markersize=10, linestyle="none", color=VERMILION, label="load")
    style = {"color": VERMILION, "angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004, "zorder": 4}
    axes.quiver(*canvas.project(starts).T, *canvas.project(vectors).T, **style)
    canvas.frame(axes, starts + vectors)


def draw_sensors(canvas: Canvas, axes: Any, readings: Readings) -> None:
    channels, used = readings.channels, readings.used
    if not used.all():
        canvas.points(axes, channels.position[~used], marker=".", markersize=1.5, color=GREY, label="sensor not in use")
    if readings.dropped is not None:
        style = {"marker": "x", "markersize": 3, "markeredgewidth": 0.6, "color": PURPLE, "clip_on": True}
        canvas.points(axes, readings.dropped.position, label="sensor outside the mesh", **style)
    canvas.points(
        axes,
        channels.position[used],
        marker="o",
        markersize=3.5 if used.sum() < 1000 else 0.8,
        color=BLACK,
        label="sensor",
    )
    if canvas.mesh.dimension > 1:
        reach = 0.02 * canvas.mesh.diameter * channels.direction
        gauges, spans = used & (channels.kind == "gauge"), used & (channels.kind == "extensometer")
        starts = np.vstack([(channels.position - reach)[gauges], channels.position[spans]])
        ends = np.vstack([(channels.position + reach)[gauges], channels.end[spans]])
        segments = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(-1, starts.shape[1])
        axes.plot(*canvas.project(segments).T, color=BLACK, linewidth=1, zorder=5)


def draw_setup(case: Case, output: Path) -> None:
    inspection = inspect_case(case)
    save(setup_figure(inspection.drawn, inspection.readings), output)
