"""The figures of one stored prior or posterior."""

import numpy as np
from matplotlib.figure import Figure

from statfem.arrays import AXES
from statfem.files.record import Record
from statfem.gaussian.field import Z95
from statfem.report.figures.maps import Canvas
from statfem.report.figures.style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    STD_COLOURS,
    VERMILION,
    band,
    labelled,
    notice,
    panels,
    shared_legend,
)


def displacement_figure(record: Record) -> Figure:
    canvas, unit = Canvas(record.mesh(), record.units.length), record.units.length
    mean, std = record["displacement_mean"], record["displacement_std"]
    if canvas.mesh.dimension == 1:
        return _bar_figure(record)
    if canvas.spans.sum() == 1:
        return _beam_figure(record, int(canvas.spans.argmax()))
    figure, grid = canvas.maps(canvas.mesh.dimension, 2)
    for axis, (left, right) in enumerate(grid):
        name = f"u{record['component'][axis]}"
        canvas.show(left, mean[:, axis], f"Mean of {name}", unit)
        canvas.show(right, std[:, axis], f"Standard deviation of {name}", unit, colours=STD_COLOURS)
        if "channel_role" in record and (used := record["channel_role"] == "used").sum() <= 1000:
            style = {"marker": "o", "markersize": 3, "color": "white", "markeredgecolor": BLACK, "markeredgewidth": 0.5}
            canvas.points(right, record["channel_position"][used], label="sensor", **style)
    return figure


def _bar_figure(record: Record) -> Figure:
    figure, ((axes,),) = panels(1, 1, 5.5, 3.4)
    order = np.argsort(record["position"][:, 0])
    x, mean, std = (record[name][order, 0] for name in ("position", "displacement_mean", "displacement_std"))
    band(axes, x, mean, std, BLUE, "mean and 95% interval")
    if "channel_role" in record and (moved := record["channel_quantity"] == "displacement").any():
        axes.plot(
            record["channel_position"][moved, 0], record["reading_mean"][moved], ".", color=BLACK, label="mean reading"
        )
    axes.set(xlabel=labelled("x", record.units.length), ylabel=labelled("ux", record.units.length))
    axes.legend()
    return figure


def _beam_figure(record: Record, along: int) -> Figure:
    """For lines that all lie along one axis."""
    position, unit = record["position"], record.units.length
    figure, grid = panels(position.shape[1], 1, 7.5, 2, sharex=True)
    order = np.argsort(position[:, along])
    for axis, axes in enumerate(grid[:, 0]):
        mean, std = (record[f"displacement_{key}"][order, axis] for key in ("mean", "std"))
        band(axes, position[order, along], mean, std, BLUE, "mean and 95% interval")
        axes.set_ylabel(labelled(f"u{AXES[axis]}", unit))
    grid[-1, 0].set_xlabel(labelled(AXES[along], unit))
    figure.align_ylabels()
    shared_legend(figure)
    return figure


def stress_figure(record: Record) -> Figure:
    """Von Mises stress and the modulus, as far as the model gives them."""
    canvas = Canvas(record.mesh(), record.units.length)
    rows = [
        (key, title)
        for key, title in (("von_mises", "von Mises stress"), ("E", "Young's modulus"))
        if f"{key}_mean" in record
    ]
    if not rows:
        return notice("This model returns no stress.")
    figure, grid = canvas.maps(len(rows), 2)
    for (key, title), (left, right) in zip(rows, grid, strict=True):
        canvas.show(left, record[f"{key}_mean"], f"Mean of {title}", record.units.stress, by_cell=True)
        canvas.show(
            right,
            np.where(
                record[f"{key}_std"] > 1e-8 * record[f"{key}_mean"].max(), record[f"{key}_std"], 0
            ),  # no round-off
            "Its standard deviation",
            record.units.stress,
            by_cell=True,
            colours=STD_COLOURS,
        )
    return figure


def readings_figure(record: Record) -> Figure:
    """Predictions against readings, and their differences, with a row for each quantity."""
    quantity, role = record["channel_quantity"], record["channel_role"]
    names = list(dict.fromkeys(quantity[role == "used"]))
    figure, grid = panels(len(names), 2, 4.2, 3.1)
    for name, (left, right) in zip(names, grid, strict=True):
        scale, unit = record.units.shown(name)
        keys = ("reading_mean", "response_mean", "prior_response_mean", "left_out_mean", "left_out_std")
        measured, predicted, before, apart, std = (scale * record[key] for key in keys)
        shown = (quantity == name) & (role != "excluded") & np.isfinite(measured)
        left.axline((measured[shown][0],) * 2, slope=1, color=BLACK, linewidth=0.6)
        right.axhline(0, color=BLACK, linewidth=0.6)
        left.plot(
            measured[shown],
            before[shown],
            "+",
            color=GREY,
            markersize=_size(shown),
            label="prior mean",
            rasterized=True,
        )
        for which, colour, marker in (("held out", ORANGE, "s"), ("used", BLUE, "o"), ("flagged", VERMILION, "X")):
            if (rows := shown & (np.where(record["channel_flag"] != "", "flagged", role) == which)).any():
                style = {
                    "color": colour,
                    "markersize": _size(rows),
                    "label": f"posterior, sensor {which}",
                    "rasterized": True,
                }
                left.plot(measured[rows], predicted[rows], marker, **style)
                bars = Z95 * std[rows] if rows.sum() <= 300 else None
                right.errorbar(apart[rows], (measured - apart)[rows], bars, fmt=marker, elinewidth=0.5, **style)
        left.set(xlabel=labelled(f"Measured {name}", unit), ylabel=labelled(f"Predicted {name}", unit))
        right.set(xlabel=labelled(f"Predicted {name}", unit), ylabel=labelled("Measured − predicted", unit))
        with_bars = (shown & (role == "used")).sum() <= 300
        right.set_title("Each sensor left out, with 95% intervals" if with_bars else "Each sensor left out")
        left.legend()
    return figure


def _size(rows: np.ndarray) -> float:
    return 3.5 if rows.sum() <= 300 else 0.8
