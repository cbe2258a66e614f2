"""A series of stages over time."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from statfem.posterior.tables import read_summaries
from statfem.report.figures.style import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    band,
    labelled,
    literal,
    panels,
    save,
    shared_legend,
)


def draw_series(posterior: Path, output: Path) -> None:
    record = read_summaries([posterior])[0]
    labels, flagged, units = record["stage_label"], record["stage_flag"].astype(bool), record.units
    stage, loads = np.arange(1, len(labels) + 1), record["stage_load_factor"]
    curves = {"displacement": labelled("Peak\ndisplacement", units.length)}
    if "stage_peak_von_mises" in record:
        curves["von_mises"] = labelled("Highest mean\nstress of a cell", units.stress)
    varied = bool(np.ptp(loads))
    figure, grid = panels(len(curves) + (2 if varied else 1), 1, 8, 1.75, sharex=True)
    top, *others = grid[:, 0]
    size = 3.5 if len(stage) <= 300 else 1
    top.axhline(1, color=BLACK, linewidth=0.6)
    top.plot(stage[~flagged], record["stage_misfit"][~flagged], "o", color=BLUE, markersize=size, label="agrees")
    top.plot(stage[flagged], record["stage_misfit"][flagged], "s", color=VERMILION, markersize=size, label="flagged")
    top.set(ylabel="Change over noise", ylim=(0, None))
    if np.nanmax(record["stage_misfit"], initial=0) > 20:
        top.set(ylim=(0.3, None), yscale="log")
        top.yaxis.set_minor_formatter(NullFormatter())
    for axes, (name, title) in zip(others, curves.items(), strict=False):
        band(axes, stage, record[f"stage_peak_{name}"], record[f"stage_peak_{name}_std"], BLUE, "mean and 95% interval")
        axes.set_ylabel(title)
    if varied:
        others[-1].plot(stage, loads, color=BLACK)
        others[-1].set_ylabel("Load factor")
    for axes in grid[:, 0]:
        axes.axvspan(0.5, record["stage_baseline"].sum() + 0.5, color=GREY, alpha=0.15, linewidth=0, label="baseline")
        if flagged.any():
            axes.axvline(stage[flagged][0], color=VERMILION, linewidth=0.8, linestyle=":", label="first flag")
    others[-1].set(xlabel="Stage", xlim=(0.5, len(stage) + 0.5))
    others[-1].xaxis.set_major_locator(MaxNLocator(10 if max(map(len, labels)) < 7 else 4, integer=True))
    others[-1].xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: literal(labels[int(at) - 1][:24]) if 1 <= at <= len(labels) else "")
    )
    figure.align_ylabels()
    shared_legend(figure)
    save(figure, output)
