"""The stages that draw a case's figures."""

from pathlib import Path

from statfem.figures.results import displacement_figure, readings_figure, stress_figure
from statfem.figures.style import save
from statfem.study import store


def draw_prior(prior: Path, output: Path) -> None:
    save(displacement_figure(store.read(prior, "prior", skip=("_factor",))), output)


def draw_posterior(posterior: Path, output: Path) -> None:
    """Writes all figures of one posterior into the folder of `output`."""
    record = store.read(posterior, "posterior")
    save(displacement_figure(record), output.with_name("displacement.png"))
    save(stress_figure(record), output.with_name("stress.png"))
    save(readings_figure(record), output.with_name("readings.png"))
