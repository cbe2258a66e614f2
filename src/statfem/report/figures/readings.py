"""A posterior's predictions against its readings."""

import numpy as np
from matplotlib.figure import Figure

from statfem.files.record import Record
from statfem.gaussian.field import Z95
from statfem.report.figures.style import BLACK, BLUE, GREY, ORANGE, VERMILION, labelled, panels, shared_legend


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
    shared_legend(figure, 4)
    return figure


def _size(rows: np.ndarray) -> float:
    return 3.5 if rows.sum() <= 300 else 0.8
