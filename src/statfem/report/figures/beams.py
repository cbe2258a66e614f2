"""Section forces as graphs along the beams that bend the most."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from statfem.arrays import Array
from statfem.files.record import Record
from statfem.mesh.members import BEAM, FINE
from statfem.posterior.wording import point
from statfem.report.figures.diagrams import AREA, BAND, NO_FORCES, extremes, scaled, value_label
from statfem.report.figures.labels import Label, place_labels
from statfem.report.figures.maps import Canvas
from statfem.report.figures.runs import point_names, runs_of
from statfem.report.figures.style import BLACK, BLUE, labelled, literal, notice, panels, shared_legend
from statfem.report.forces import SectionForce, line_forces

_MOST_RUNS = 3


def beam_figure(record: Record) -> Figure:
    """A column for each run, and a row for each section force."""
    forces, canvas = line_forces(record), Canvas(record.mesh(), record.units.length)
    if not forces:
        return notice(NO_FORCES)
    mesh, unit, names = canvas.mesh, canvas.unit, point_names(canvas.mesh)
    is_beam = np.isin(canvas.line_cells, mesh.cells_of(BEAM))
    runs = [run for run in runs_of(mesh, canvas.line_cells, canvas.line_nodes) if is_beam[run[0]]]
    moments = np.abs([each.mean for each in forces if each.name[0] == "M"] or [forces[0].mean]).max(axis=(0, 2))
    runs = [runs[each] for each in np.sort(np.argsort([-moments[run].max() for run in runs])[:_MOST_RUNS])]
    figure, grid = panels(len(forces), len(runs), 9.6 / len(runs), 1.7, sharex="col", sharey="row")
    figure.set_figheight(figure.get_figheight() + 1)
    forces, labels = [scaled(each) for each in forces], []
    for column, run in zip(grid.T, runs, strict=True):
        nodes = np.r_[canvas.line_nodes[run, 0], canvas.line_nodes[run[-1], 1]]
        distance = np.r_[0, np.linalg.norm(np.diff(mesh.points[nodes], axis=0), axis=1).cumsum()]
        x = np.zeros(forces[0].mean.shape)
        x[run] = distance[:-1, None] + np.outer(np.diff(distance), (FINE + 1) / 2)
        for axes, force in zip(column, forces, strict=True):
            labels += _graph(axes, x, force, run)
            for at in distance[np.isin(nodes, list(names))]:
                axes.axvline(at, color="#dddddd", linewidth=0.6, zorder=0)
        first, last = (literal(names.get(node) or point(mesh.points[node], "")) for node in nodes[[0, -1]].tolist())
        column[0].set_title(f"From {first} to {last}" if len(first + last) < 30 else f"From {first}\nto {last}")
        column[-1].set_xlabel(labelled("Distance along it", unit))
    for axes, force in zip(grid[:, 0], forces, strict=True):
        low, high = axes.get_ylim()
        room = 0.35 * (high - low)  # for the labels
        # A moment lies on the side in tension, as in the diagrams.
        limits = (high + room, low - room) if force.name[0] == "M" else (low - room, high + room)
        axes.set(ylabel=labelled(force.name, force.unit), ylim=limits)
    figure.align_ylabels()
    shared_legend(figure)
    place_labels(figure, labels)
    return figure


def _graph(axes: Any, x: Array, force: SectionForce, run: Array) -> list[Label]:
    along, mean, lower, upper = (each[run].ravel() for each in (x, force.mean, force.lower, force.upper))
    axes.plot(along[[0, -1]], [0, 0], color=BLACK, linewidth=0.8)
    axes.fill_between(along, mean, **AREA)
    axes.plot(along, mean, color=BLUE, linewidth=1, label="mean")
    axes.fill_between(along, lower, upper, label="95% interval", **BAND)
    side = np.array([0, -1 if force.name[0] == "M" else 1])
    places = np.stack([np.stack([x, each], axis=2) for each in (force.mean, force.lower, force.upper)], axis=2)
    return [value_label(axes, force, at, places[at], side) for at in extremes(force, [run])]
