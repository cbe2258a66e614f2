"""Figures 10 to 16: the plate with a hole."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from statfem.arrays import Array
from statfem.fields.points import Points
from statfem.fields.stress import StressLayout
from statfem.files.record import Record
from statfem.report.figures.maps import Canvas, value_range
from statfem.report.figures.style import (
    BLACK,
    BLUE,
    GREY,
    MEAN_COLOURS,
    SIGNED_COLOURS,
    SKY,
    STD_COLOURS,
    VERMILION,
    band,
    labelled,
    lettered,
    panels,
    shared_legend,
)

_NAMES, _COLOURS = ("LE", "SV"), (VERMILION, BLUE)
_NEGLIGIBLE = 1e-8  # of the load; well above round-off, and above what Newton's method leaves


def _canvas(record: Record) -> Canvas:
    return Canvas(record.mesh(), record.units.length)


def _compare(
    canvas: Canvas,
    axes: Any,
    fields: Sequence[Array],
    label: str,
    colours: str = MEAN_COLOURS,
    by_cell: bool = False,
    limits: tuple[float, float] | None = None,
) -> None:
    """Fields on one colour scale."""
    for each, field in zip(np.ravel(axes), fields, strict=True):
        scale = canvas.field(
            each, field if by_cell else canvas.skin.at_vertices(field), by_cell, colours, limits or value_range(*fields)
        )
    bar = np.ravel(axes)[0].figure.colorbar(scale, ax=np.ravel(axes).tolist(), label=label, shrink=0.85, aspect=30)
    bar.ax.yaxis.set_offset_position("left")


def _on_line(record: Record, axes: Any, model: int, label: str, style: str) -> None:
    nodes = np.flatnonzero(np.abs(record["position"][:, 1]) < 1e-9)
    nodes = nodes[np.argsort(record["position"][nodes, 0])]
    x, mean, std = (record[name][nodes, 0] for name in ("position", "displacement_mean", "displacement_std"))
    band(axes, x, mean, std, _COLOURS[model], f"{_NAMES[model]} {label}, with 95% interval", style)
    axes.set(xlabel=labelled("$x$ on $y = 0$", record.units.length), ylabel=labelled("$u_x$", record.units.length))


def _readings_on_line(axes: Any, posterior: Record) -> None:
    channels = (np.abs(posterior["channel_position"][:, 1]) < 1e-9) & (posterior["channel_component"] == "ux")
    x, values = posterior["channel_position"][channels, 0], posterior["readings"][:, channels]
    axes.plot(
        np.tile(x, len(values)), values.ravel(), ".", color=GREY, markersize=2.5, markeredgewidth=0, label="readings"
    )
    axes.plot(x, values.mean(axis=0), "o", color=BLACK, markersize=3.5, label="mean reading", zorder=5)


def figure_10(posterior: Record) -> Figure:
    canvas, case, units = _canvas(posterior), posterior.settings, posterior.units
    length, radius = case["mesh"]["length"], case["mesh"]["radius"]
    figure, ((sketch, meshed),) = panels(1, 2, 3.9, 3.9)
    angles = np.linspace(np.pi / 2, 0, 40)
    outline = [
        *(radius * np.column_stack([np.cos(angles), np.sin(angles)])),
        (length, 0),
        (length, length),
        (0, length),
    ]
    sketch.add_patch(Polygon(outline, facecolor="#dddddd", edgecolor=BLACK))
    along, gap = np.linspace(radius + 0.03 * length, 0.97 * length, 9), np.full(9, -0.025 * length)
    rollers = {"markersize": 7, "markerfacecolor": "white", "color": BLACK, "linestyle": "none"}
    sketch.plot(gap, along, marker=">", label="$u_x = 0$", **rollers)
    sketch.plot(along, gap, marker="^", label="$u_y = 0$", **rollers)
    for y in np.linspace(0, length, 9):
        sketch.annotate(
            "", (1.14 * length, y), (length, y), arrowprops={"arrowstyle": "-|>", "color": VERMILION, "shrinkA": 0}
        )
    traction = case["loads"][0]["traction"][0]
    sketch.text(1.18 * length, length / 2, rf"$\bar T_x$ = {traction:g} {units.stress}", rotation=90, va="center")
    sketch.annotate(
        f"$R$ = {radius:g} {units.length}",
        (radius / 2**0.5,) * 2,
        (0.22 * length, 0.22 * length),
        arrowprops={"arrowstyle": "->"},
    )
    sketch.text(length / 2, 0.65 * length, f"$L = H$ = {length:g} {units.length}\nplane strain", ha="center")
    canvas.wireframe(meshed, SKY)
    meshed.plot([radius, length], [0, 0], color=VERMILION, linewidth=2.5, label="reference line")
    sensors = posterior["channel_position"][posterior["channel_component"] == "ux"]
    canvas.points(meshed, sensors, marker="o", markersize=2.5, color=BLACK, label="sensor")
    for axes in (sketch, meshed):
        canvas.frame(axes)
        axes.set(xlim=(-0.08 * length, 1.25 * length), ylim=(-0.08 * length, 1.05 * length))
    lettered(
        [sketch, meshed],
        ["Geometry, supports and load", f"{canvas.mesh.cell_count:,} cells and {len(sensors)} sensors"],
    )
    shared_legend(figure)
    return figure


def figure_11(le: Record, sv: Record, le_sampled: Record, sv_sampled: Record) -> Figure:
    canvas, unit = _canvas(le), le.units.length
    figure, grid = panels(2, 4, 3.1, 2.6)
    _compare(
        canvas, grid[:, 0], [each["displacement_mean"][:, 0] for each in (le, sv)], labelled("Mean of $u_x$", unit)
    )
    spreads = [each["displacement_std"][:, 0] for each in (le, le_sampled, sv, sv_sampled)]
    _compare(canvas, grid[:, 1:3], spreads, labelled("Standard deviation of $u_x$", unit), STD_COLOURS)
    gaps = np.subtract(spreads[::2], spreads[1::2])
    top = np.abs(gaps).max()
    label = labelled("Chaos minus Monte Carlo", unit)
    _compare(canvas, grid[:, 3], list(gaps), label, SIGNED_COLOURS, limits=(-top, top))
    titles = [f"{name}: {what}" for name in _NAMES for what in ("mean, chaos", "std, chaos", "std, Monte Carlo")]
    for pair, gap, spread in zip(("b minus c", "e minus f"), gaps, spreads[::2], strict=True):
        titles.append(f"{pair}: up to {np.abs(gap).max() / spread.max():.1%}")
    lettered([*grid[:, :3].ravel(), *grid[:, 3]], titles)  # the paper's panels keep their letters
    return figure


def figure_12(le: Record, sv: Record, posterior: Record) -> Figure:
    figure, grid = panels(1, 2, 4.0, 3.3, sharey=True)
    for axes in grid[0]:
        for model, prior in enumerate((le, sv)):
            _on_line(prior, axes, model, "prior", "--")
        axes.label_outer()
    _readings_on_line(grid[0, 1], posterior)
    lettered(grid, ["Priors", f"With {len(posterior['reading'])} readings of each sensor"])
    shared_legend(figure)
    return figure


def figure_13(le: Record, sv: Record, le_posterior: Record, sv_posterior: Record) -> Figure:
    figure, grid = panels(1, 2, 4.0, 3.5, sharey=True)
    for model, (axes, prior, posterior) in enumerate(zip(grid[0], (le, sv), (le_posterior, sv_posterior), strict=True)):
        _on_line(prior, axes, model, "prior", "--")
        _on_line(posterior, axes, model, r"posterior $\rho u$", "-")
        _readings_on_line(axes, posterior)
        axes.label_outer()
    lettered(grid, ["Linear elastic", "St. Venant-Kirchhoff"])
    shared_legend(figure, 3)
    return figure


def figure_14(le: Record, sv: Record) -> Figure:
    canvas, unit = _canvas(le), le.units.length
    figure, grid = panels(2, 2, 3.6, 2.8)
    _compare(
        canvas,
        grid[:, 0],
        [each["displacement_mean"][:, 0] for each in (le, sv)],
        labelled(r"Mean of $\rho u_x$", unit),
    )
    spreads = [each["displacement_std"][:, 0] for each in (le, sv)]
    _compare(canvas, grid[:, 1], spreads, labelled(r"Standard deviation of $\rho u_x$", unit), STD_COLOURS)
    lettered(grid, [f"{name}: posterior {what}" for name in _NAMES for what in ("mean", "std")])
    return figure


def figure_15(le: Record, sv: Record, le_posterior: Record, sv_posterior: Record) -> Figure:
    canvas, unit = _canvas(le), le.units.stress
    figure, grid = panels(2, 2, 3.9, 3.4)
    fields = [
        stress[:, 0]
        for prior, posterior in ((le, le_posterior), (sv, sv_posterior))
        for stress in (prior["stress_mean"], posterior["pushforward_stress"])
    ]
    _compare(canvas, grid, fields, labelled("Stress", unit), by_cell=True)
    window = (0, 2.25 * le.settings["mesh"]["radius"])
    for axes, field in zip(grid.ravel(), fields, strict=True):
        close = axes.inset_axes((0.39, 0.39, 0.56, 0.56))
        canvas.field(close, field, True, MEAN_COLOURS, value_range(*fields))
        close.set(xlim=window, ylim=window, xticks=[], yticks=[], xlabel="", ylabel="")
        close.spines[:].set(visible=True, color="white")
        close.text(
            0.96, 0.96, f"peak {field.max():.0f} {unit}", transform=close.transAxes, ha="right", va="top", color="white"
        )
        axes.indicate_inset_zoom(close, edgecolor="white", alpha=1)
    symbols = (r"LE: $\sigma_{xx}$", "SV: $P_{xx}$")
    lettered(grid, [f"{symbol}, {what}" for symbol in symbols for what in ("prior mean", "push-forward")])
    return figure


def figure_16(le: Record, sv: Record, le_posterior: Record, sv_posterior: Record) -> Figure:
    """One logarithmic scale serves all four, since scales of their own would blow round-off up."""
    canvas = _canvas(le)
    points, layout = Points(canvas.mesh), StressLayout.of(canvas.mesh)
    section = np.full(canvas.mesh.cell_count, le.settings.get("thickness", 1.0))
    figure, grid = panels(2, 2, 3.7, 3.1)
    titles = []
    for name, row, prior, posterior in zip(_NAMES, grid, (le, sv), (le_posterior, sv_posterior), strict=True):
        load = prior["load_mean"]
        before = np.where(
            prior["free"], points.divergence(layout.tensors(prior["point_stress_mean"]), section) - load, 0
        )
        for axes, residual, what in zip(
            row, (before, posterior["pushforward_imbalance"]), ("prior", "push-forward"), strict=True
        ):
            decades = np.log10(np.maximum(np.abs(residual[:, 0]) / np.abs(load).max(), _NEGLIGIBLE))
            scale = canvas.field(
                axes, canvas.skin.at_vertices(decades), colours="YlOrRd", limits=(np.log10(_NEGLIGIBLE), 0)
            )
            titles.append(f"{name} {what}: {np.linalg.norm(residual) / np.linalg.norm(load):.2g} of the load")
    label = "Size of the nodal residual along $x$, over the largest nodal load"
    figure.colorbar(scale, ax=grid, label=label, format="$10^{{{x:.0f}}}$", extend="min", shrink=0.85, aspect=30)
    lettered(grid, titles)
    return figure
