"""The stages that draw a case's figures."""

from pathlib import Path

from statfem.files import netcdf
from statfem.files.record import BULKY_ERRORS
from statfem.posterior.tables import read_summaries
from statfem.report.figures.beams import beam_figure
from statfem.report.figures.diagrams import line_figure, shell_figure
from statfem.report.figures.fields import displacement_figure, stress_figure
from statfem.report.figures.readings import readings_figure
from statfem.report.figures.style import save
from statfem.report.scene import Scene


def draw_prior(prior: Path, output: Path) -> None:
    save(displacement_figure(Scene.of(netcdf.read(prior, "prior", skip=("_factor", *BULKY_ERRORS)))), output)


def draw_posterior(posterior: Path, output: Path) -> None:
    """Writes all figures of one posterior into the folder of `output`."""
    record = read_summaries([posterior])[0]
    scene = Scene.of(record)
    save(displacement_figure(scene), output.with_name("displacement.png"))
    save(stress_figure(scene), output.with_name("stress.png"))
    save(readings_figure(record), output.with_name("readings.png"))


def draw_forces(posterior: Path, output: Path) -> None:
    """The name of `output` says which figure of the section forces it is."""
    draw = {"line_forces": line_figure, "beam_forces": beam_figure, "shell_forces": shell_figure}[output.stem]
    save(draw(read_summaries([posterior])[0]), output)
