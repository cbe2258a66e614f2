"""Priors and posteriors as Python and its notebooks show them."""

from typing import Any

import numpy as np

from statfem.errors import InputError, choices, listing
from statfem.posterior.answers import Answers
from statfem.posterior.surface import prior_surface
from statfem.prior.prior import Prior
from statfem.report.dimensions import parameter_units
from statfem.report.scene import Scene
from statfem.report.wording import QUANTITIES, counted, interval, number, percent, prior_interval, with_unit

_MOST_PARAMETERS = 8


def prior_text(prior: Prior) -> str:
    origin, mesh = prior.origin, prior.mesh
    units, distributions = (
        parameter_units(origin.settings, origin.units),
        prior.expansion and prior.expansion.distributions,
    )
    moved, unit = np.linalg.norm(prior.displacement.mean, axis=1), origin.units.length
    spread = float(np.linalg.norm(prior.displacement.std[moved.argmax()]))
    lines = [
        *(f"warning: {each}" for each in prior.warnings),
        *_parameters({name: prior_interval(each) for name, each in (distributions or {}).items()}, units),
        f"largest displacement of a node: {with_unit(number(moved.max()), unit)}, with a standard deviation of "
        + with_unit(number(spread, 2), unit),
    ]
    size = f"{counted(len(mesh.points), 'node')}, {counted(prior.displacement.rank, 'mode')} by {prior.solved_by}"
    return _block("prior", origin.names, size, lines)


def posterior_text(posterior: Answers) -> str:
    units, origin = posterior.units, posterior.origin
    lines = [f"warning: {each}" for each in posterior.warnings]
    for peak in posterior.peaks:
        name = QUANTITIES.get(peak.quantity, f"|{peak.quantity}|") + (f" in {peak.region}" if peak.region else "")
        unit = units.stress if peak.quantity == "von_mises" else units.length
        if np.isfinite(peak.limit):
            chance = percent(peak.probability) if np.isfinite(peak.probability) else "withheld"
            lines.append(f"probability that {name} exceeds {with_unit(f'{peak.limit:,.10g}', unit)}: {chance}")
        else:
            lines.append(f"peak {name}: {interval(peak.row(), unit)}")
    estimates = {name: vars(each) for name, each in getattr(posterior, "parameters", {}).items()}
    lines += _parameters(estimates, parameter_units(origin.settings, units))
    return _block("posterior", origin.names, counted(len(posterior.mesh.points), "node"), lines)


def _parameters(rows: dict[str, Any], units: dict[str, str]) -> list[str]:
    names = list(rows)
    lines = [f"{name}: {interval(rows[name], units.get(name, ''))}" for name in names[:_MOST_PARAMETERS]]
    return lines + ([f"and {listing(names[_MOST_PARAMETERS:])}"] if names[_MOST_PARAMETERS:] else [])


def _block(kind: str, names: Any, size: str, lines: list[str]) -> str:
    of = "".join(f" {word} '{names[key]}'" for key, word in (("model", "of"), ("dataset", "given")) if key in names)
    return "\n  ".join([f"<{kind}{of}: {size}", *lines]) + ">"


def plot_prior(prior: Prior, quantity: str | None) -> Any:
    return _plot(Scene(prior.mesh, prior_surface(prior), prior.origin.units), quantity)


def plot_posterior(posterior: Answers, quantity: str | None) -> Any:
    peaks = [each.row() for each in posterior.peaks]
    return _plot(Scene(posterior.mesh, posterior.surface, posterior.units, peaks, posterior.sensor_positions), quantity)


def _plot(scene: Scene, quantity: str | None) -> Any:
    from statfem.report.figures.fields import field_figure  # slow to import, and a text needs none

    known = list(scene.surface.maps)
    quantity = quantity or next(each for each in ("von_mises", "displacement", "ux") if each in known)
    if quantity not in known:
        raise InputError(f"There is no map of '{quantity}'. {choices(quantity, known)}")
    return field_figure(scene, [quantity])
