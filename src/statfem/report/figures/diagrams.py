"""Section forces on the structure: diagrams across beams, colours for trusses, and maps for shells."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from statfem.arrays import Array
from statfem.files.record import Record
from statfem.mesh.members import FINE, SHELL, TRUSS
from statfem.report.figures.labels import Label, place_labels
from statfem.report.figures.maps import Canvas
from statfem.report.figures.runs import point_names, runs_of
from statfem.report.figures.style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    SIGNED_COLOURS,
    STD_COLOURS,
    VERMILION,
    labelled,
    notice,
    shared_legend,
)
from statfem.report.forces import NAMES, SectionForce, line_forces, shell_forces
from statfem.report.wording import bounds

NO_FORCES = "This model returns no section forces."
BAND: dict[str, Any] = {"facecolor": ORANGE, "alpha": 0.55, "linewidth": 0}
AREA: dict[str, Any] = {"facecolor": BLUE, "alpha": 0.13, "linewidth": 0}
# The local axis along which a positive value is drawn, and its sign. So a moment lies on the side in tension.
_SIDES = {"N": (2, 1), "Vy": (1, 1), "Vz": (2, 1), "T": (2, 1), "My": (2, -1), "Mz": (1, -1)}
_LABELLED = 0.12  # of the largest value: smaller ones get no label
_MOST_LABELS, _MOST_NAMES = 24, 12
_PLATEAU = 0.005
_WIDTH, _HIGHEST = 9.6, 4.6  # inches
_POWERS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def scaled(force: SectionForce) -> SectionForce:
    """In a unit that is a power of a thousand times the model's, if its numbers would be long."""
    if 0.01 <= force.reach < 1e4:
        return force
    power = 3 * int(np.log10(force.reach) // 3)
    unit = f"10{str(power).translate(_POWERS)} {force.unit}".strip()
    return SectionForce(force.name, unit, *(each / 10.0**power for each in force[2:]))


def value_label(axes: Any, force: SectionForce, at: tuple[int, int], places: Array, side: Array) -> Label:
    """`places` are those of the mean, the lower and the upper bound. It marks the first, and stands beyond the band.
    Without a `side` for positive values, it stands on the mean."""
    row = bounds({"value": force.mean[at], "lower": force.lower[at], "upper": force.upper[at]})
    text = "{value}\n{lower} to {upper}".format(**row).replace("-", "−")
    if not side.any():
        return Label(axes, text, places[0], gap=0)
    axes.plot(*places[0], "o", color=BLACK, markersize=2, zorder=4, scalex=False, scaley=False)
    return Label(axes, text, places[2 if force.mean[at] > 0 else 1], side * force.mean[at], gap=2)


def extremes(force: SectionForce, runs: list[Array]) -> Iterator[tuple[int, int]]:
    """The line and station of the highest and the lowest value of each run. On a plateau, that is its middle."""
    least = _LABELLED * max(np.abs(force.mean).max(), force.reach / 2)
    for values, run in ((sign * force.mean[run].ravel(), run) for run in runs for sign in (1, -1)):
        if values.max() > least:
            level = np.flatnonzero(values >= (1 - _PLATEAU) * values.max())
            at = level[len(level) // 2] if len(level) > len(values) / 2 else values.argmax()
            yield int(run[at // len(FINE)]), int(at % len(FINE))


def line_figure(record: Record) -> Figure:
    forces, canvas = [scaled(each) for each in line_forces(record)], Canvas(record.mesh(), record.units.length)
    if not forces:
        return notice(NO_FORCES)
    # The others stand in pairs.
    wide = len(forces) if canvas.is_long else len(forces) % 2
    rows = [[each, each] for each in range(wide)] + [[each, each + 1] for each in range(wide, len(forces), 2)]
    figure = Figure(figsize=(_WIDTH, _WIDTH), layout="constrained")
    grid = figure.add_gridspec(len(rows), 2)
    runs, labels, heights = runs_of(canvas.mesh, canvas.line_cells, canvas.line_nodes), [], []
    for number, (left, right) in enumerate(rows):
        cells = [grid[number, :]] if left == right else [grid[number, 0], grid[number, 1]]
        for cell, force in zip(cells, forces[left : right + 1], strict=True):
            axes = figure.add_subplot(cell, anchor="N")
            axes.set_title(labelled(f"{NAMES[force.name].capitalize()} {force.name}", force.unit))
            most = _MOST_LABELS // (len(cells) * (1 if canvas.mesh.dimension == 2 else 3))
            labels += _diagram(canvas, axes, force, runs, most)
        heights.append(min(figure.axes[-1].get_data_ratio() * _WIDTH / len(cells), _HIGHEST))
    grid.set_height_ratios(heights)
    figure.set_figheight(sum(heights) + 0.3 * (len(rows) + 1))
    if len(names := point_names(canvas.mesh)) <= _MOST_NAMES:
        points = canvas.project(canvas.mesh.points)
        labels += [
            Label(each, name, points[node], -np.ones(2), GREY) for each in figure.axes for node, name in names.items()
        ]
    shared_legend(figure)
    place_labels(figure, labels)
    return figure


def _diagram(canvas: Canvas, axes: Any, force: SectionForce, runs: list[Array], most: int) -> list[Label]:
    mesh, (axis, sign) = canvas.mesh, _SIDES[force.name]
    is_truss = np.isin(canvas.line_cells, mesh.cells_of(TRUSS))
    ends = canvas.project(mesh.points[canvas.line_nodes])
    base = np.column_stack([1 - FINE, 1 + FINE]) / 2 @ ends  # (line, station, 2)
    side = sign * canvas.heading(mesh.members_of(canvas.line_cells).axes[:, axis, : mesh.dimension])
    side[is_truss] = 0
    # The more beams there are, the less room has each.
    length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)[~is_truss].sum()
    scale = (
        canvas.size * min(0.07 if canvas.is_long else 0.11, 0.36 * canvas.size / max(length, canvas.size)) / force.reach
    )
    mean, lower, upper = (
        base + scale * each[..., None] * side[:, None] for each in (force.mean, force.lower, force.upper)
    )

    canvas.outline(axes, "#cccccc")
    if beams := [run for run in runs if not is_truss[run[0]]]:
        for first, second, style in ((base, mean, AREA), (lower, upper, BAND)):
            outlines = [np.vstack([first[run].reshape(-1, 2), second[run].reshape(-1, 2)[::-1]]) for run in beams]
            axes.add_collection(PolyCollection(outlines, zorder=2.5, **style), autolim=False)
        paths = [np.vstack([base[run[0], 0], *mean[run], base[run[-1], -1]]) for run in beams]
        canvas.lines(axes, paths, colors=BLUE, linewidths=0.9, zorder=3, label="mean")
        axes.fill([], [], label="95% interval", **BAND)
    if force.name == "N":
        _colour_trusses(canvas, axes, ends[is_truss], force.mean[is_truss].mean(axis=1) / force.reach)
    room = 0.04 if canvas.is_long else 0.11  # for the labels
    canvas.frame(axes, np.vstack([lower, upper]).reshape(-1, 2), room)
    axes.set_axis_off()

    places = sorted(extremes(force, runs), key=lambda at: -abs(force.mean[at]))
    return [
        value_label(axes, force, at, np.array([mean[at], lower[at], upper[at]]), side[at[0]]) for at in places[:most]
    ]


def _colour_trusses(canvas: Canvas, axes: Any, ends: Array, shares: Array) -> None:
    for sign, colour, label in ((1, BLUE, "truss in tension"), (-1, VERMILION, "truss in compression")):
        if (chosen := sign * shares > 1e-3).any():
            widths = 1.2 + 4 * np.abs(shares[chosen])
            canvas.lines(axes, ends[chosen], colors=colour, linewidths=widths, zorder=3)
            axes.plot([], [], color=colour, linewidth=3, label=label)


def shell_figure(record: Record) -> Figure:
    forces, canvas = shell_forces(record), Canvas(record.mesh(), record.units.length)
    if not forces:
        return notice(NO_FORCES)
    figure, grid = canvas.maps(len(forces), 2)
    for force, (left, right) in zip(forces, grid, strict=True):
        mean, std = np.full((2, canvas.mesh.cell_count), np.nan)
        mean[canvas.mesh.cells_of(SHELL)], std[canvas.mesh.cells_of(SHELL)] = force.mean, force.std
        most = max(float(np.abs(force.mean).max()), 1e-3 * force.reach)
        signed: dict[str, Any] = {"colours": SIGNED_COLOURS, "limits": (-most, most)}
        canvas.show(left, mean, f"Mean of {force.name}", force.unit, by_cell=True, **signed)
        canvas.show(right, std, "Its standard deviation", force.unit, by_cell=True, colours=STD_COLOURS)
    return figure
