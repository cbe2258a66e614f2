"""The loads and the stress of each reading, and a vehicle's influence lines."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from statfem.arrays import Array
from statfem.files.record import Record
from statfem.posterior.history.tables import InTime
from statfem.posterior.tables import read_summaries
from statfem.report.figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    labelled,
    literal,
    notice,
    panels,
    save,
)

_MOST_LOADS, _MOST_POINTS, _MOST_DRAWN = 6, 4, 2000
_COLOURS = (VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY, GREY)


def draw_history(posterior: Path, output: Path) -> None:
    record = read_summaries([posterior])[0]
    if (history := InTime.from_record(record)) is None:
        save(notice("All readings are at one load."), output)
        return
    loads = zip(history.cases, np.moveaxis(history.loads, -1, 0), strict=True)
    curves = [(literal(name), ends, BLUE) for name, ends in loads if np.ptp(ends[0]) or (ends[1] < ends[2]).any()][
        :_MOST_LOADS
    ]
    points = list(zip(history.points, np.moveaxis(history.stresses[1], -1, 0), strict=True))[:_MOST_POINTS]
    curves += [
        (f"{literal(name)}\n{labelled('stress', record.units.stress)}", ends, VERMILION) for name, ends in points
    ]
    has_lines = "influence_value" in record
    figure, grid = panels(max(len(curves), 1) + has_lines, 1, 8, 1.6)
    labels = history.labels
    for axes, (title, ends, colour) in zip(grid[:, 0], curves, strict=False):
        _curve(axes, ends, colour)
        axes.set(ylabel=title, xlim=(0.5, len(labels) + 0.5))
        axes.xaxis.set_major_locator(
            MaxNLocator(10 if len(max(labels[[0, -1]], key=len)) < 7 else 4, integer=True, min_n_ticks=1)
        )
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda at, _: literal(labels[int(at) - 1][:24]) if 1 <= at <= len(labels) else "")
        )
    grid[len(curves) - 1, 0].set_xlabel("Reading")
    if has_lines:
        _influence(grid[-1, 0], record)
    figure.align_ylabels()
    save(figure, output)


def _curve(axes: Any, ends: Array, colour: str) -> None:
    """Of too many readings, only the range within each few is drawn."""
    count = ends.shape[1]
    if count <= 30:
        axes.errorbar(
            np.arange(1, count + 1),
            ends[0],
            np.abs(ends[1:] - ends[0]),
            fmt="o",
            color=colour,
            markersize=3.5,
            linewidth=1,
        )
        return
    starts = np.arange(0, count, count // _MOST_DRAWN + 1)
    low, high = np.minimum.reduceat(ends, starts, axis=1), np.maximum.reduceat(ends, starts, axis=1)
    axes.fill_between(starts + 1, low[1], high[2], color=colour, alpha=0.25, linewidth=0)
    axes.fill_between(starts + 1, low[0], high[0], color=colour, linewidth=0.7)


def _influence(axes: Any, record: Record) -> None:
    """Of the first vehicle: the stress at each point."""
    table = record.columns("influence")
    chosen = (table["vehicle"] == table["vehicle"][0]) & (table["component"] == "principal")
    for name, colour in zip(dict.fromkeys(table["of"][chosen]), _COLOURS, strict=False):
        position, value, lower, upper = (
            table[key][chosen & (table["of"] == name)] for key in ("position", "value", "lower", "upper")
        )
        axes.fill_between(position, lower, upper, color=colour, alpha=0.25, linewidth=0)
        axes.plot(position, value, color=colour, label=literal(name))
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set(
        xlabel=labelled(f"Place of {literal(table['vehicle'][0])}'s whole force", record.units.length),
        ylabel=f"Influence on\n{labelled('stress', record.units.stress)}",
    )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
