"""The figures of the studies."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from statfem.files import netcdf
from statfem.report.figures.maps import Canvas, value_range
from statfem.report.figures.style import BLACK, BLUE, STD_COLOURS, VERMILION, labelled, panels, save, shared_legend

_LABELS = {
    "error": "Displacement error",
    "coverage": "Share inside the 95% interval",
    "width": "Relative half-width of the interval",
    "over_least_squares": "Error over that of the exact model",
    "place_error": "From the named place to the damage [m]",
    "stress_error": "Relative stress error",
    "stress_coverage": "Share of stresses inside the 95% interval",
    "stress_width": "Relative half-width of the stress's interval",
    "peak_inside": "Whether the true peak is inside its interval",
    "first": "Whether the true source is named first",
    "blamed": "Whether a source or a sensor is blamed",
    "parameter_gap": "Parameters: off the exact interval, in widths",
    "peak_gap": "Peaks: off the exact interval, in widths",
    "softest": "Softest modulus over the true one",
    "modulus_coverage": "Share of damaged cells inside the 95% interval",
    "modulus_width": "Relative half-width of their modulus",
    "distance": "From the softest cell to the damage [mm]",
    "probability": "Probability of the true material",
    "difference": "Relative difference between units",
    "found": "Share of bad channels flagged",
    "false_flags": "Share of good channels flagged",
    "std": "Std, prior alone [mm]",
    "default_std": "Std, default method [mm]",
    "rms_error": "Error, default method [mm]",
    "alarm": "Whether any stage is flagged",
    "delay": "Stages from the damage to the flag",
    **{f"coverage_{level}": f"Share inside the {level}% interval" for level in (50, 80, 95)},
}
_ERROR_UNITS = {"curved_bar": "mm", "strip": "µm", "strip_outliers": "µm"}
_COLUMNS = 5


def draw_study(study: Path, output: Path) -> None:
    """Every seed of every variant, with a panel for each score."""
    table = pd.read_csv(study)
    scores, variants = [name for name in table if name in _LABELS], list(dict.fromkeys(table.variant))
    rows = -(-len(scores) // _COLUMNS)
    columns = -(-len(scores) // rows)
    figure, grid = panels(rows, columns, 2.9 + 1.8 / columns, 1.2 + 0.36 * len(variants), sharey=True)
    for spare in grid.ravel()[len(scores) :]:
        spare.remove()
    row = table.variant.map(variants.index)
    for axes, score in zip(grid.ravel(), scores, strict=False):
        jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(table))
        axes.plot(
            table[score], row + jitter, ".", color=BLUE, alpha=0.5, markersize=4, markeredgewidth=0, label="one seed"
        )
        axes.plot(
            table[score].groupby(row).mean(),
            table[score].groupby(row).mean().index,
            "|",
            color=VERMILION,
            markersize=16,
            markeredgewidth=2,
            label="mean",
        )
        if "coverage" in score:
            axes.axvline(
                int(score[-2:]) / 100 if score[-1].isdigit() else 0.95, color=BLACK, linestyle=":", label="nominal"
            )
        axes.set_xlabel(labelled(_LABELS[score], _ERROR_UNITS.get(study.stem, "relative") if score == "error" else ""))
        axes.set(yticks=range(len(variants)), yticklabels=variants, ylim=(len(variants) - 0.5, -0.5))
        axes.set_xlim(left=-0.03 * axes.get_xlim()[1])
    shared_legend(figure)
    save(figure, output)


def draw_stiffness(truth: Path, posterior: Path, output: Path) -> None:
    """The true and the inferred modulus of a synthetic dataset, with its sensors."""
    true, inferred = netcdf.read(truth, "solution"), netcdf.read(posterior, "posterior")
    canvas, unit = Canvas(true.mesh(), true.units.length), true.units.stress
    used = inferred["channel_role"] == "used"
    figure, grid = panels(1, 3, 3.6, 3.0)
    shared: dict[str, Any] = {"by_cell": True, "limits": value_range(true["E"], inferred["E_mean"])}
    canvas.show(grid[0, 0], true["E"], "True Young's modulus", unit, **shared)
    canvas.show(
        grid[0, 1],
        inferred["E_mean"],
        f"Inferred from {len(set(inferred['channel_sensor'][used]))} sensors",
        unit,
        **shared,
    )
    canvas.show(grid[0, 2], inferred["E_std"], "Its standard deviation", unit, by_cell=True, colours=STD_COLOURS)
    for axes in grid[0, 1:]:
        style = {"marker": "o", "markersize": 4, "color": "white", "markeredgecolor": BLACK, "markeredgewidth": 0.7}
        canvas.points(axes, inferred["channel_position"][used], label="displacement sensor", **style)
    shared_legend(figure)
    save(figure, output)
