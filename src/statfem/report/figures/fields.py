"""Fields beside their standard deviations, with the peaks and the sensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from statfem.arrays import AXES, Array
from statfem.report.figures.maps import Canvas
from statfem.report.figures.sight import USUAL, facing, hidden, is_seen
from statfem.report.figures.style import (
    BEYOND,
    BLACK,
    BLUE,
    STD_COLOURS,
    labelled,
    literal,
    notice,
    panels,
    shared_legend,
)
from statfem.report.scene import Mark, Scene

_MARKERS = "osD^v"
_PEAK: dict[str, Any] = {"markersize": 9, "mfc": "none", "mec": "#d7191c", "mew": 1.5, "linestyle": "none", "zorder": 6}
_HALO = [withStroke(linewidth=3.2, foreground="white")]
_SENSOR: dict[str, Any] = {"marker": "o", "color": "white", "mec": BLACK, "mew": 0.5, "linestyle": "none"}
_MOST_SENSORS, _MOST_VIEWS = 300, 3
_SLIGHT = 0.1  # of the largest component of a displacement: smaller ones get no still map
_LINE = 0.2  # inches, of a legend


def stress_figure(scene: Scene) -> Figure:
    """Von Mises stress, and the modulus if it varies."""
    if names := [name for name in scene.names if name in ("von_mises", "E")]:
        return field_figure(scene, names)
    return notice("There is no stress." if "von_mises" in scene.surface.maps else "This model returns no stress.")


def displacement_figure(scene: Scene) -> Figure:
    maps = scene.surface.maps
    means, stds = ({name: np.abs(maps[name][part]).max() for name in scene.names if name[0] == "u"} for part in (0, 1))
    sizes = max(means, stds, key=lambda each: max(each.values(), default=0))  # a prior's loads may have no mean
    names = [name for name, size in sizes.items() if size >= _SLIGHT * max(sizes.values()) or scene.marks(name)]
    if not names:
        return notice("Nothing moves.")
    return field_figure(scene, ["displacement", *names] if "displacement" in maps else names)


def field_figure(scene: Scene, names: Sequence[str]) -> Figure:
    """A row for each field and view."""
    skin, unit = scene.surface.skin, scene.units.length
    marks = [(name, mark) for name in names for mark in scene.marks(name)][: len(_MARKERS)]
    spans = np.ptp(skin.points, axis=0) > 1e-6 * scene.mesh.diameter
    if spans.sum() == 1:
        return _curves(scene, names, marks, int(spans.argmax()))
    views = _views(scene, [mark for _, mark in marks], both_sides=names[0] == "von_mises")
    rows = [(name, toward) for name in names for toward in (views if name in (names[0], "E") else views[:1])]
    statistics = ["value", "std"] if any(map(scene.is_uncertain, names)) else ["value"]
    canvases = {id(toward): Canvas(scene.mesh, unit, toward, skin) for toward in views}
    entries = _legend(scene, names, marks, statistics)
    first, footer = canvases[id(views[0])], _LINE * len(entries)
    # A wide map of few fields has the whole width, with its standard deviation below it.
    stacked = first.is_wide and len(views) == 1 and (len(names) == 1 or names[0] == "von_mises")
    shape = (len(rows) * len(statistics), 1) if stacked else (len(rows), len(statistics))
    figure, grid = first.maps(*shape, footer, 1.7 if stacked else 1)
    for (name, toward), row in zip(rows, grid.reshape(len(rows), -1), strict=True):
        canvas, own = canvases[id(toward)], scene.surface.maps[name]
        for axes, statistic in zip(row, statistics, strict=True):
            low, high, capped, top = scene.scale(name, statistic)
            style: dict[str, Any] = {"by_cell": own.by_cell, "limits": (low, high), "capped": capped}
            if statistic == "std":
                canvas.show(axes, own.std, "Its standard deviation", scene.unit(name), colours=STD_COLOURS, **style)
                _draw_sensors(canvas, axes, scene.sensors)
                continue
            title = scene.title(name) + ", from another side" * (toward is not views[0])
            canvas.show(axes, own.value, title, scene.unit(name), top=top, **style)
            for (of, mark), marker in zip(marks, _MARKERS, strict=False):
                if of == name and not _is_hidden(scene, mark, toward, views):
                    canvas.points(axes, mark.position[None], marker=marker, path_effects=_HALO, **_PEAK)
    if entries:
        figure.legend(handles=entries, loc="lower left", bbox_to_anchor=(0.01, 0))
    return figure


def _views(scene: Scene, marks: list[Mark], both_sides: bool) -> list[Array]:
    """Those that show every peak. A solid's stress is shown from behind too."""
    skin, views = scene.surface.skin, list[Array]()
    if scene.mesh.dimension < 3 or not len(skin.triangles):
        return [USUAL]
    for mark in marks:
        if len(views) < _MOST_VIEWS and not any(is_seen(skin, mark.position, each) for each in views):
            toward = facing(skin, mark.position)
            views += [] if any(toward is each for each in views) else [toward]
    views = views or [USUAL]
    return [*views, -views[0]] if both_sides and len(views) == 1 and scene.mesh.solid.blocks else views


def _is_hidden(scene: Scene, mark: Mark, toward: Array, views: list[Array]) -> bool:
    """One that no view shows is marked in the first."""
    if scene.mesh.dimension < 3:
        return False
    skin = scene.surface.skin
    vertex = skin.nearest(mark.position)
    covered = {id(each): hidden(skin, skin.points[[vertex]], each)[0] for each in views}
    shows_through = vertex in skin.segments or (all(covered.values()) and toward is views[0])
    return bool(covered[id(toward)]) and not shows_through


def _shown_sensors(sensors: Array | None) -> Array | None:
    places = () if sensors is None else np.unique(sensors, axis=0)
    return np.asarray(places) if 0 < len(places) <= _MOST_SENSORS else None


def _draw_sensors(canvas: Canvas, axes: Any, sensors: Array | None) -> None:
    """In 3D, those that can be seen."""
    if (shown := _shown_sensors(sensors)) is not None:
        if canvas.mesh.dimension == 3 and not canvas.mesh.has_members:
            shown = shown[~hidden(canvas.skin, shown, canvas.toward)]
        canvas.points(axes, shown, markersize=3.5 if len(shown) <= 60 else 2, **_SENSOR)


def _legend(scene: Scene, names: Sequence[str], marks: list[tuple[str, Mark]], statistics: list[str]) -> list[Any]:
    """Texts stand below the maps, where they cover nothing."""
    entries: list[Any] = [
        Line2D([], [], marker=marker, label=literal(mark.text), **_PEAK)
        for (_, mark), marker in zip(marks, _MARKERS, strict=False)
    ]
    if any(scene.scale(name, statistic).capped for name in names for statistic in statistics):
        entries.append(Patch(color=BEYOND, label="Off the scale at a singularity, where the value depends on the mesh"))
    if "std" in statistics and _shown_sensors(scene.sensors) is not None:
        entries.append(Line2D([], [], markersize=3.5, label="Sensor", **_SENSOR))
    return entries


def _curves(scene: Scene, names: Sequence[str], marks: list[tuple[str, Mark]], along: int) -> Figure:
    """For a bar, or lines that all lie along one axis."""
    figure, grid = panels(len(names), 1, 7.5, 2.2 + 0.8 / len(names), sharex=True)
    skin = scene.surface.skin
    ends = np.take_along_axis(skin.segments, np.argsort(skin.points[skin.segments, along], axis=1), axis=1)
    order = np.argsort(skin.points[ends, along].mean(axis=1))
    x = skin.points[ends[order].ravel(), along]
    for name, axes in zip(names, grid[:, 0], strict=True):
        own = scene.surface.maps[name]
        places = np.repeat(skin.segment_cells[order], 2) if own.by_cell else ends[order].ravel()
        axes.fill_between(x, own.lower[places], own.upper[places], color=BLUE, alpha=0.22, lw=0, label="95% interval")
        axes.plot(x, own.value[places], color=BLUE)
        axes.set(title=scene.title(name), ylabel=scene.unit(name))
        for (of, mark), marker in zip(marks, _MARKERS, strict=False):
            if of == name:
                sign = np.sign(own.value[skin.nearest(mark.position)]) if name[0] == "u" else 1
                axes.plot(mark.position[along], sign * mark.value, marker=marker, label=literal(mark.text), **_PEAK)
        if (sensors := _shown_sensors(scene.sensors)) is not None:
            style = {"color": BLACK, "markersize": 4, "transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(sensors[:, along], np.zeros(len(sensors)), "^", label="Sensor", **style)
    grid[-1, 0].set_xlabel(labelled(AXES[along], scene.units.length))
    figure.align_ylabels()
    shared_legend(figure, 1)
    return figure
