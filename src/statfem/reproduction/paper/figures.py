"""The stage that draws one figure of the paper."""

from pathlib import Path

from statfem.report.figures.style import save
from statfem.reproduction.paper import bar, bar_prior, diagram, plate
from statfem.reproduction.paper.sources import load


def draw_figure(number: int, sources: list[Path], output: Path) -> None:
    """Writes `output` and a PDF beside it."""
    name = f"figure_{number}"
    (draw,) = (getattr(module, name) for module in (bar_prior, diagram, bar, plate) if hasattr(module, name))
    save(draw(*load(sources)), output, output.with_suffix(".pdf"))
