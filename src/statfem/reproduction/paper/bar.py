"""Figures 4 to 9: the bar's posteriors."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from statfem.arrays import Array
from statfem.files.record import Record
from statfem.gaussian.field import Z95
from statfem.report.figures.style import (
    BLACK,
    BLUE,
    GREEN,
    MEAN_COLOURS,
    VERMILION,
    band,
    labelled,
    lettered,
    panels,
    shared_legend,
)
from statfem.reproduction.paper.bar_prior import along_bar, state_settings


def _prior(axes: Any, prior: Record) -> None:
    along_bar(axes, prior, BLUE, "prior $u$, with 95% interval")


def _posterior(axes: Any, prior: Record, posterior: Record) -> None:
    _prior(axes, prior)
    _readings(axes, posterior)
    along_bar(axes, posterior, VERMILION, r"posterior $\rho u$, with 95% interval")


def _response(axes: Any, prior: Record, posterior: Record) -> None:
    _prior(axes, prior)
    _readings(axes, posterior)
    x = posterior["channel_position"][:, 0]
    band(axes, x, posterior["response_mean"], posterior["response_std"], BLACK, "true response $z$, with 95% interval")


def _readings(axes: Any, posterior: Record) -> None:
    values = posterior["readings"]
    x = np.broadcast_to(posterior["channel_position"][:, 0], values.shape)
    size = 6 if len(values) == 1 else 3 if len(values) <= 10 else 1.6
    axes.plot(
        x.ravel(), values.ravel(), ".", color="#444444", markersize=size, markeredgewidth=0, zorder=1, rasterized=True
    )
    axes.plot([], [], ".", color="#444444", label="readings")


def _true_mean(truth: Record, posterior: Record) -> Array:
    return float(posterior.settings["dataset"]["synthetic"]["rho"]) * truth["displacement"][:, 0]


def _truth(axes: Any, truth: Record, posterior: Record) -> None:
    axes.plot(
        truth["position"][:, 0], _true_mean(truth, posterior), "--", color=GREEN, label=r"true $\rho u$", zorder=4
    )


def _nugget(posterior: Record) -> str:
    return f"nugget of {posterior.settings['inference']['nugget']:g} {posterior.units.length}² in the update"


def _sizes(posterior: Record) -> str:
    repeats, sensors = posterior["readings"].shape
    return rf"$n_\mathrm{{rep}} = {repeats}$, $n_\mathrm{{sen}} = {sensors}$"


def _state_both(figure: Figure, nugget: Record) -> None:
    state_settings(figure, _sizes(nugget), f"{_nugget(nugget)} (above), or none (below)", mesh_of=nugget)


def _heat_map(axes: Any, x: Array, covariance: Array, unit: str, top: float | None = None) -> Any:
    image = axes.pcolormesh(
        x, x, covariance, cmap=MEAN_COLOURS, vmin=min(0, covariance.min()), vmax=top, rasterized=True
    )
    axes.set(xlabel=labelled("$X$", unit), ylabel=labelled("$X'$", unit), aspect="equal")
    axes.invert_yaxis()
    axes.figure.colorbar(
        image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=f"Covariance [{unit}²]"
    ).ax.yaxis.set_offset_position("left")


def _sweep(draw: Any, prior: Record, posteriors: tuple[Record, ...]) -> Figure:
    figure, grid = panels(2, 3, 2.8, 2.5, sharex=True, sharey=True)
    for axes, posterior in zip(grid.ravel(), posteriors, strict=True):
        draw(axes, prior, posterior)
        axes.label_outer()
    lettered(grid, [_sizes(each) for each in posteriors])
    shared_legend(figure)
    state_settings(figure, _nugget(posteriors[0]), mesh_of=prior)
    return figure


def figure_4(prior: Record, *posteriors: Record) -> Figure:
    return _sweep(_posterior, prior, posteriors)


def figure_5(prior: Record, posterior: Record) -> Figure:
    figure, grid = panels(1, 2, 4.0, 3.2)
    x, factor = prior["position"][:, 0], prior["displacement_factor"][:, :, 0]
    _heat_map(grid[0, 0], x, factor.T @ factor, prior.units.length)
    _heat_map(grid[0, 1], x, posterior["displacement_covariance"], prior.units.length)
    lettered(grid, ["Prior", rf"Posterior $\rho u$, {_sizes(posterior)}"])
    state_settings(figure, _nugget(posterior), mesh_of=prior)
    return figure


def figure_6(prior: Record, *posteriors: Record) -> Figure:
    return _sweep(_response, prior, posteriors)


def figure_7(prior: Record, truth: Record, nugget: Record, printed: Record) -> Figure:
    figure, grid = panels(2, 3, 2.9, 2.6, sharex=True, sharey=True)
    synthetic, x = nugget.settings["dataset"]["synthetic"], truth["position"][:, 0]
    mean = _true_mean(truth, nugget)
    _prior(grid[0, 0], prior)
    band(grid[0, 0], x, mean, np.full(len(x), synthetic["sigma_d"]), BLACK, "true response $z$, with 95% interval")
    for row, posterior in zip(grid, (nugget, printed), strict=True):
        _posterior(row[1], prior, posterior)
        _truth(row[1], truth, posterior)
        _response(row[2], prior, posterior)
    legend_space = grid[1, 0]
    entries = {
        label: handle for axes in grid.ravel() for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    legend_space.legend(entries.values(), entries.keys(), loc="center")
    legend_space.set_axis_off()
    for axes in grid.ravel():
        axes.tick_params(labelbottom=True, labelleft=True)
    titles = [
        "Prior and generating model",
        "Posterior, with the nugget",
        "Response, with the nugget",
        "Posterior, as printed",
        "Response, as printed",
    ]
    lettered([*grid[0], *grid[1, 1:]], titles)
    _state_both(figure, nugget)
    return figure


def figure_8(nugget: Record, printed: Record) -> Figure:
    figure, grid = panels(2, 2, 4.0, 3.1)
    top = max(each["response_covariance"].max() for each in (nugget, printed))
    for (left, right), posterior in zip(grid, (nugget, printed), strict=True):
        _heat_map(left, posterior["position"][:, 0], posterior["displacement_covariance"], posterior.units.length)
        _heat_map(
            right, posterior["channel_position"][:, 0], posterior["response_covariance"], posterior.units.length, top
        )
    lettered(
        grid,
        [
            f"{what}, {how}"
            for how in ("with the nugget", "as printed")
            for what in (r"Posterior $\rho u$", "True response $z$")
        ],
    )
    _state_both(figure, nugget)
    return figure


def figure_9(prior: Record, truth: Record, *posteriors: Record) -> Figure:
    """The interval is thin beside the displacement, so a second row shows it alone."""
    figure, grid = panels(2, 3, 2.9, 2.6, sharex=True, sharey="row", height_ratios=(3, 2))
    x, unit = truth["position"][:, 0], truth.units.length
    for (whole, close), posterior in zip(grid.T, posteriors, strict=True):
        _posterior(whole, prior, posterior)
        _truth(whole, truth, posterior)
        band(close, x, np.zeros(len(x)), posterior["displacement_std"][:, 0], VERMILION, "")
        close.set(xlabel=labelled("$X$", unit), ylabel=labelled("Interval about the mean", unit))
        whole.label_outer()
        close.label_outer()
    noises = [rf"$\sigma_e^2$ = {each['channel_noise_std'][0] ** 2:.3g} {unit}²" for each in posteriors]
    widths = [f"Mean half-width {Z95 * each['displacement_std'].mean():.2f} {unit}" for each in posteriors]
    lettered(grid, noises + widths)
    shared_legend(figure)
    state_settings(figure, _sizes(posteriors[0]), _nugget(posteriors[0]), mesh_of=prior)
    return figure
