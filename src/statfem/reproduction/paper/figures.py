"""The stage that draws one figure of the paper."""

from pathlib import Path

from statfem.report.figures.style import save
from statfem.reproduction.paper import bar, plate
from statfem.reproduction.paper.sources import load


def draw_figure(number: int, sources: list[Path], output: Path) -> None:
    """Writes `output` and a PDF beside it."""
    draw = getattr(bar if number < 10 else plate, f"figure_{number}")
    save(draw(*load(sources)), output, output.with_suffix(".pdf"))
