"""The stages that draw a case's figures."""

from pathlib import Path

from statfem.files import netcdf
from statfem.files.record import BULKY_ERRORS
from statfem.posterior.tables import ENSEMBLE_MODES
from statfem.report.figures.beams import beam_figure
from statfem.report.figures.diagrams import line_figure, shell_figure
from statfem.report.figures.results import displacement_figure, readings_figure, stress_figure
from statfem.report.figures.style import save


def draw_prior(prior: Path, output: Path) -> None:
    save(displacement_figure(netcdf.read(prior, "prior", skip=("_factor", *BULKY_ERRORS))), output)


def draw_posterior(posterior: Path, output: Path) -> None:
    """Writes all figures of one posterior into the folder of `output`."""
    record = netcdf.read(posterior, "posterior", skip=ENSEMBLE_MODES)
    save(displacement_figure(record), output.with_name("displacement.png"))
    save(stress_figure(record), output.with_name("stress.png"))
    save(readings_figure(record), output.with_name("readings.png"))


def draw_forces(posterior: Path, output: Path) -> None:
    """The name of `output` says which figure of the section forces it is."""
    draw = {"line_forces": line_figure, "beam_forces": beam_figure, "shell_forces": shell_figure}[output.stem]
    save(draw(netcdf.read(posterior, "posterior", skip=ENSEMBLE_MODES)), output)
