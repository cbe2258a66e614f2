"""The look that all figures share. Colours are those of Okabe and Ito, and safe for the colour-blind."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from statfem.arrays import Array
from statfem.files.atomic import atomic
from statfem.gaussian.field import Z95

BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7"
GREY, BLACK = "#777777", "#000000"
BEYOND = "#bdbdbd"  # of a singularity's stress above the peak
MEAN_COLOURS, STD_COLOURS, SIGNED_COLOURS = "viridis", "magma", "RdBu_r"

matplotlib.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.titley": 1.0,  # searching for a free place would take a quarter of the drawing time
        "legend.fontsize": 8,
        "legend.frameon": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.limits": (-3, 4),
        "axes.formatter.useoffset": False,
        "axes.formatter.use_mathtext": True,
        "lines.linewidth": 1.3,
        "savefig.dpi": 170,
        "pdf.fonttype": 42,
    }
)


class Picture(Figure):
    """A notebook shows it, though it does not belong to `pyplot`."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def panels(rows: int, columns: int, width: float = 3.2, height: float = 2.6, **options: Any) -> tuple[Figure, Any]:
    """A figure and its axes (row, column), with a size in inches for each."""
    figure = Picture(figsize=(columns * width, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def notice(text: str) -> Figure:
    """In place of a figure that has nothing to show."""
    figure, ((axes,),) = panels(1, 1, 5, 0.6)
    axes.text(0.5, 0.5, text, ha="center", va="center")
    axes.set_axis_off()
    return figure


def labelled(quantity: str, unit: str) -> str:
    return f"{quantity} [{unit}]" if unit else quantity


def lettered(grid: Any, titles: list[str]) -> None:
    for axes, letter, title in zip(np.ravel(grid), ascii_lowercase, titles, strict=False):
        axes.set_title(f"({letter}) {title}", loc="left")


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def band(axes: Any, x: Array, mean: Array, std: Array, colour: str, label: str, style: str = "-") -> None:
    """A mean with its 95% interval."""
    axes.fill_between(x, mean - Z95 * std, mean + Z95 * std, color=colour, alpha=0.22, linewidth=0)
    axes.plot(x, mean, style, color=colour, label=label)


def shared_legend(figure: Figure, columns: int = 5) -> None:
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=min(columns, max(len(entries), 1))
    )


@contextmanager
def any_script() -> Iterator[None]:
    """A name may be in a script that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        with atomic(path) as partial, any_script():
            figure.savefig(partial, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)
        figure.set_layout_engine("none")  # the layout is settled, and finding it again is slow
