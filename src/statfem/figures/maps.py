"""Fields on a mesh: curves in 1D, maps in 2D, and surfaces in 3D."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from statfem.arrays import AXES, Array
from statfem.figures.style import BLUE, GREY, MEAN_COLOURS, labelled, panels
from statfem.mesh.cells import Cell
from statfem.mesh.mesh import Block, Mesh


class Canvas:
    """Draws on one mesh. In 3D it draws the boundary."""

    def __init__(self, mesh: Mesh, unit: str) -> None:
        self.mesh, self.unit = mesh, unit
        if mesh.dimension == 3:
            self._patches = [(block, mesh.boundary[where, 0]) for block, where in mesh.face_blocks(mesh.boundary)]
        else:
            self._patches = [(block, np.arange(span.start, span.stop)) for block, span in mesh.spans()]

    def panels(self, rows: int, columns: int, width: float = 4.0) -> tuple[Figure, Any]:
        if self.mesh.dimension == 3:
            return panels(
                rows, columns, width * 1.1, width * 0.75, subplot_kw={"projection": "3d", "computed_zorder": False}
            )
        extent = np.ptp(self.mesh.points, axis=0)
        aspect = 0.6 if self.mesh.dimension == 1 else float(np.clip(extent[1] / extent[0], 0.15, 1.4))
        width *= 1.25 if aspect < 0.5 else 1
        return panels(rows, columns, width, 0.62 * width * aspect + 0.9)

    def field(
        self,
        axes: Any,
        values: Array,
        by_cell: bool = False,
        colours: str = MEAN_COLOURS,
        limits: tuple[float, float] | None = None,
    ) -> ScalarMappable:
        mesh = self.mesh
        scale = ScalarMappable(Normalize(*(limits or value_range(values))), colours)
        if mesh.dimension == 1:
            x = (mesh.cell_centers if by_cell else mesh.points)[:, 0]
            axes.plot(np.sort(x), values[np.argsort(x)], color=BLUE)
        else:
            triangles = np.vstack([block.nodes[:, _triangles(block.cell)].reshape(-1, 3) for block, _ in self._patches])
            owners = np.concatenate([np.repeat(cells, len(_triangles(block.cell))) for block, cells in self._patches])
            style = {"cmap": scale.cmap, "norm": scale.norm, "rasterized": True}
            if mesh.dimension == 3:
                flat = values[owners] if by_cell else values[triangles].mean(axis=1)
                self._surface(axes, mesh.points[triangles], scale.to_rgba(flat), None)
            elif by_cell:
                axes.tripcolor(
                    Triangulation(mesh.points[:, 0], mesh.points[:, 1], triangles), facecolors=values[owners], **style
                )
            else:
                axes.tripcolor(
                    Triangulation(mesh.points[:, 0], mesh.points[:, 1], triangles), values, shading="gouraud", **style
                )
        self.frame(axes)
        return scale

    def show(self, axes: Any, values: Array, title: str, unit: str, **options: Any) -> None:
        """A field with a scale of its own."""
        scale = self.field(axes, values, **options)
        axes.set_title(title)
        if self.mesh.dimension == 1:
            axes.set_ylabel(unit)
        else:
            self.colourbar(axes, scale, unit)

    def colourbar(self, axes: Any, scale: ScalarMappable, label: str) -> None:
        if self.mesh.dimension == 3:
            bar = axes.figure.colorbar(scale, ax=axes, label=label, shrink=0.6, pad=0.12)
        else:
            extent = np.ptp(self.mesh.points, axis=0)
            width = 0.05 * max(extent[1] / extent[0], 0.5)
            bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1 + width, 0, width, 1)), label=label)
        bar.ax.yaxis.set_major_locator(MaxNLocator(5))
        bar.ax.yaxis.set_offset_position("left")

    def wireframe(self, axes: Any, colour: str = GREY) -> None:
        mesh = self.mesh
        width = float(np.clip(15 / np.sqrt(mesh.cell_count), 0.05, 0.5))
        if mesh.dimension == 1:
            axes.plot(np.sort(mesh.points[:, 0]), np.zeros(len(mesh.points)), "|-", color=colour, linewidth=1)
            axes.set(yticks=[], ylim=(-1, 1))
            axes.spines["left"].set_visible(False)
        elif mesh.dimension == 2:
            rings = [ring for block, _ in self._patches for ring in mesh.points[_rings(block, closed=True)]]
            axes.add_collection(LineCollection(rings, colors=colour, linewidths=width))
        else:
            rings = [ring for block, _ in self._patches for ring in mesh.points[_rings(block, closed=False)]]
            self._surface(axes, rings, "#eeeeee", (colour, width))
        self.frame(axes)

    def points(self, axes: Any, points: Array, **style: Any) -> None:
        columns = [points[:, 0], np.zeros(len(points))] if self.mesh.dimension == 1 else points.T
        axes.plot(*columns, **{"linestyle": "none", "zorder": 5, "clip_on": False, **style})

    def frame(self, axes: Any) -> None:
        mesh = self.mesh
        low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        for index, name in enumerate(AXES[: mesh.dimension]):
            margin = 0.02 * (high - low).max()
            axes.set(
                **{f"{name}label": labelled(name, self.unit), f"{name}lim": (low[index] - margin, high[index] + margin)}
            )
        if mesh.dimension == 2:
            axes.set_aspect("equal")
        elif mesh.dimension == 3:
            axes.set_aspect("equal")
            axes.tick_params(labelsize=7, pad=0)
            for axis, size in zip((axes.xaxis, axes.yaxis, axes.zaxis), (high - low) / (high - low).max(), strict=True):
                axis.set_major_locator(MaxNLocator(max(2, round(5 * size))))
                axis.labelpad = 12 * size - 2

    @staticmethod
    def _surface(axes: Any, polygons: Any, colours: Any, edges: tuple[str, float] | None) -> None:
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection

        edge, width = edges or (colours, 0.2)
        axes.add_collection3d(
            Poly3DCollection(polygons, facecolors=colours, edgecolors=edge, linewidths=width, rasterized=True)
        )


def value_range(*fields: Array) -> tuple[float, float]:
    """Limits for a colour scale, widened where a field is uniform up to round-off."""
    finite = np.concatenate([field[np.isfinite(field)] for field in fields])
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    margin = (0.01 * abs(high) or 1.0) if high - low <= 1e-7 * abs(high) else 0.0
    return low - margin, high + margin


def _rings(block: Block, closed: bool) -> Array:
    ring = block.cell.edges[:, [0, 2] if block.cell.order == 2 else [0]].ravel()
    return block.nodes[:, np.append(ring, ring[0]) if closed else ring]


@cache
def _triangles(cell: Cell) -> Array:
    return Triangulation(*cell.nodes.T).triangles
