"""The mesh with its supports, loads and sensors."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.inspection import inspect_case
from statfem.case.models.problem import Problem
from statfem.mechanics.values import Values
from statfem.report.figures.labels import Label, place_labels
from statfem.report.figures.loads import draw_loads
from statfem.report.figures.maps import Canvas
from statfem.report.figures.runs import point_names
from statfem.report.figures.style import BLACK, GREY, PURPLE, literal, save, shared_legend
from statfem.report.figures.symbols import draw_connections, draw_hinges, draw_springs, draw_supports
from statfem.sensors.channels import first_seen
from statfem.sensors.readings import Readings

_MOST_NAMES = 30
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
        canvas.outline(axes)
        draw_conditions(canvas, axes, problem)
    for axes, (name, readings) in zip(grid[:, 0], shown, strict=False):
        draw_sensors(canvas, axes, readings)
        axes.set_title(f"{literal(name)}: {len(set(readings.channels.sensor[readings.used]))} sensors in use")
    shared_legend(figure, 4)
    if canvas.mesh.has_members:
        panels = zip_longest(grid[:, 0], (readings for _, readings in shown))
        place_labels(figure, [label for axes, readings in panels for label in _names(canvas, axes, readings)])
    return figure


def draw_conditions(canvas: Canvas, axes: Any, problem: Problem) -> None:
    """Fits the axes to them."""
    structure = problem.structure
    if structure is None:
        canvas.frame(axes)
        return
    draw_hinges(canvas, axes)
    draw_supports(canvas, axes, structure)
    draw_connections(canvas, axes, structure)
    reached = [
        canvas.project(structure.dofs.positions(canvas.mesh)),
        draw_springs(canvas, axes, structure),
        draw_loads(canvas, axes, structure, _typical(problem)),
    ]
    canvas.frame(axes, np.vstack(reached), 0.06 if canvas.mesh.has_members or structure.springs else 0)


def _typical(problem: Problem) -> Values:
    """The parameters' means. One whose mean is zero stands a standard deviation above it, so that its load shows."""
    random = problem.scalars.random
    return problem.scalars.means() | {name: np.array([each.std]) for name, each in random.items() if not each.mean}


def _names(canvas: Canvas, axes: Any, readings: Readings | None) -> Iterator[Label]:
    """Of the points and the sensors, where they are few."""
    mesh = canvas.mesh
    if len(points := point_names(mesh)) <= _MOST_NAMES:
        for node, name in points.items():
            yield Label(axes, name, canvas.project(mesh.points[node]), np.array([1, -1]), GREY, 6)
    if readings is not None:
        channels = readings.channels[readings.used]
        if len(rows := first_seen(channels.sensor)[0]) <= _MOST_NAMES:
            for name, at in zip(channels.sensor[rows].tolist(), canvas.project(channels.position[rows]), strict=True):
                yield Label(axes, name, at, _free_side(canvas, at))


def _free_side(canvas: Canvas, at: Array) -> Array:
    """Away from the line on whose face a sensor lies."""
    start, end = canvas.project(canvas.mesh.points[canvas.line_nodes.T])
    along = np.clip(np.vecdot(at - start, end - start) / np.maximum(np.vecdot(end - start, end - start), 1e-300), 0, 1)
    gaps = at - start - along[:, None] * (end - start)
    nearest = min(gaps, key=np.linalg.norm, default=np.zeros(2))
    return nearest if np.linalg.norm(nearest) > 1e-4 * canvas.size else -np.ones(2)


def draw_sensors(canvas: Canvas, axes: Any, readings: Readings) -> None:
    channels, used = readings.channels, readings.used
    if not used.all():
        canvas.points(axes, channels.position[~used], marker=".", markersize=1.5, color=GREY, label="sensor not in use")
    if readings.dropped is not None:
        style = {"marker": "x", "markersize": 3, "markeredgewidth": 0.6, "color": PURPLE, "clip_on": True}
        canvas.points(axes, readings.dropped.position, label="sensor outside the mesh", **style)
    tilts, size = used & (channels.kind == "inclinometer"), 3.5 if used.sum() < 1000 else 0.8
    if tilts.any():
        style = {"marker": "D", "markersize": 1.6 * size, "markerfacecolor": "white", "color": BLACK}
        canvas.points(axes, channels.position[tilts], label="inclinometer", **style)
    if (others := used & ~tilts).any():
        canvas.points(axes, channels.position[others], marker="o", markersize=size, color=BLACK, label="sensor")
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
