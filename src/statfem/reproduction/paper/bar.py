"""Figures 1 to 9: the bar."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.special import ndtr

from statfem.arrays import Array
from statfem.files.record import Record
from statfem.prior.chaos import basis
from statfem.report.figures.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    MEAN_COLOURS,
    ORANGE,
    VERMILION,
    band,
    labelled,
    lettered,
    panels,
    shared_legend,
)


def _field(axes: Any, record: Record, colour: str, label: str) -> None:
    band(
        axes,
        record["position"][:, 0],
        record["displacement_mean"][:, 0],
        record["displacement_std"][:, 0],
        colour,
        label,
    )
    axes.set(xlabel=labelled("$X$", record.units.length), ylabel=labelled("Displacement", record.units.length))


def _prior(axes: Any, prior: Record) -> None:
    _field(axes, prior, BLUE, "prior $u$, with 95% interval")


def _posterior(axes: Any, prior: Record, posterior: Record) -> None:
    _prior(axes, prior)
    _readings(axes, posterior)
    _field(axes, posterior, VERMILION, r"posterior $\rho u$, with 95% interval")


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


def _truth(axes: Any, truth: Record, posterior: Record) -> None:
    rho = posterior.settings["dataset"]["synthetic"]["rho"]
    axes.plot(
        truth["position"][:, 0], rho * truth["displacement"][:, 0], "--", color=GREEN, label=r"true $\rho u$", zorder=4
    )


def _sizes(posterior: Record) -> str:
    repeats, sensors = posterior["readings"].shape
    return rf"$n_\mathrm{{rep}} = {repeats}$, $n_\mathrm{{sen}} = {sensors}$"


def _heat_map(axes: Any, x: Array, covariance: Array, unit: str, top: float | None = None) -> Any:
    image = axes.pcolormesh(
        x, x, covariance, cmap=MEAN_COLOURS, vmin=min(0, covariance.min()), vmax=top, rasterized=True
    )
    axes.set(xlabel=labelled("$X$", unit), ylabel=labelled("$X'$", unit), aspect="equal")
    axes.invert_yaxis()
    axes.figure.colorbar(
        image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=f"Covariance [{unit}²]"
    ).ax.yaxis.set_offset_position("left")


def figure_1(nominal: Record) -> Figure:
    case, units, length = nominal.settings, nominal.units, nominal["position"].max()
    figure, ((axes,),) = panels(1, 1, 6.4, 1.9)
    axes.add_patch(Rectangle((0, -0.25), length, 0.5, facecolor="#dddddd", edgecolor=BLACK))
    axes.add_patch(
        Rectangle((-0.04 * length, -0.8), 0.04 * length, 1.6, hatch="////", facecolor="none", edgecolor=BLACK)
    )
    arrow = {"arrowstyle": "-|>", "color": VERMILION, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (1.15 * length, 0), (length, 0), arrowprops=arrow | {"linewidth": 2})
    axes.text(1.1 * length, 0.3, f"$F$ = {np.ravel(case['loads'][0]['force'])[0]:g} {units.force}", ha="center")
    for start in np.arange(0.03, 0.95, 0.12) * length:
        axes.annotate("", (start + 0.08 * length, 0.45), (start, 0.45), arrowprops=arrow | {"color": GREY})
    axes.text(length / 2, 0.65, "line load $f(X) = 0$", ha="center")
    modulus = f"mean $E$ = {nominal['E'][0]:g} {units.stress}"
    axes.text(
        length / 2,
        0,
        f"$L$ = {length:g} {units.length},  $A$ = {case['area']:g} {units.length}²,  {modulus}",
        ha="center",
        va="center",
    )
    axes.set(
        xlim=(-0.06 * length, 1.22 * length),
        ylim=(-1, 1.1),
        yticks=[],
        xticks=np.linspace(0, length, 6),
        xlabel=labelled("$X$", units.length),
    )
    axes.spines["left"].set_visible(False)
    return figure


def figure_2(chaos: Record, monte_carlo: Record, *batches: Record) -> Figure:
    figure, grid = panels(2, 2, 3.6, 2.8)
    (along, histogram), (cumulative, density) = grid
    tip, degree = chaos["position"][:, 0].argmax(), chaos.settings["prior"]["degree"]
    parts = [
        each["displacement_mean"][tip, 0] + each["coordinates"] @ each["displacement_factor"][:, tip, 0]
        for each in batches
    ]
    samples = np.sort(np.concatenate(parts))
    # The expansion is monotonic here, so its distribution follows from that of the germ.
    germ = np.linspace(-4, 4, 401)
    value = (
        chaos["displacement_mean"][tip, 0]
        + basis(germ[:, None], degree, np.array([False]))[:, 1:] @ chaos["displacement_factor"][:degree, tip, 0]
    )
    slope = np.gradient(value, germ)
    pdf = np.exp(-(germ**2) / 2) / np.sqrt(2 * np.pi) / np.abs(slope)
    width = 1.06 * samples.std() * len(samples) ** -0.2
    estimate = np.exp(-(((value[:, None] - samples) / width) ** 2) / 2).mean(axis=1) / (width * np.sqrt(2 * np.pi))

    names = (f"chaos, {chaos.attributes['quality_samples']:.0f} solves", f"Monte Carlo, {len(samples):,} solves")
    _field(along, chaos, BLUE, names[0])
    x, mean, std = (monte_carlo[name][:, 0] for name in ("position", "displacement_mean", "displacement_std"))
    along.plot(x, np.column_stack([mean - 1.96 * std, mean + 1.96 * std]), ":", color=ORANGE)
    along.plot(x, mean, "--", color=ORANGE, label=names[1])
    histogram.hist(samples, bins=30, density=True, color=ORANGE, alpha=0.6)
    histogram.plot(value, pdf, color=BLUE)
    cumulative.plot(value, ndtr(np.sign(slope) * germ), color=BLUE)
    cumulative.plot(samples, np.arange(1, len(samples) + 1) / len(samples), "--", color=ORANGE)
    density.plot(value, pdf, color=BLUE)
    density.plot(value, estimate, "--", color=ORANGE)
    unit = chaos.units.length
    for axes, label in (
        (histogram, f"Density [1/{unit}]"),
        (cumulative, "Probability"),
        (density, f"Density [1/{unit}]"),
    ):
        axes.set(xlabel=labelled("Tip displacement", unit), ylabel=label)
    lettered(
        grid, ["Mean and 95% interval", "Histogram and density", "Distribution function", "Density and kernel estimate"]
    )
    shared_legend(figure)
    return figure


def _sweep(draw: Any, prior: Record, posteriors: tuple[Record, ...]) -> Figure:
    figure, grid = panels(2, 3, 2.8, 2.5, sharex=True, sharey=True)
    for axes, posterior in zip(grid.ravel(), posteriors, strict=True):
        draw(axes, prior, posterior)
        axes.label_outer()
    lettered(grid, [_sizes(each) for each in posteriors])
    shared_legend(figure)
    return figure


def figure_4(prior: Record, *posteriors: Record) -> Figure:
    return _sweep(_posterior, prior, posteriors)


def figure_5(prior: Record, posterior: Record) -> Figure:
    figure, grid = panels(1, 2, 4.0, 3.2)
    x, factor = prior["position"][:, 0], prior["displacement_factor"][:, :, 0]
    _heat_map(grid[0, 0], x, factor.T @ factor, prior.units.length)
    _heat_map(grid[0, 1], x, posterior["displacement_covariance"], prior.units.length)
    lettered(grid, ["Prior", f"Posterior with the nugget, {_sizes(posterior)}"])
    return figure


def figure_6(prior: Record, *posteriors: Record) -> Figure:
    return _sweep(_response, prior, posteriors)


def figure_7(prior: Record, truth: Record, nugget: Record, printed: Record) -> Figure:
    figure, grid = panels(2, 3, 2.9, 2.6, sharex=True, sharey=True)
    synthetic, x = nugget.settings["dataset"]["synthetic"], truth["position"][:, 0]
    mean = synthetic["rho"] * truth["displacement"][:, 0]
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
    return figure


def figure_9(prior: Record, truth: Record, *posteriors: Record) -> Figure:
    figure, grid = panels(1, 3, 2.9, 3.0, sharey=True)
    for axes, posterior in zip(grid[0], posteriors, strict=True):
        _posterior(axes, prior, posterior)
        _truth(axes, truth, posterior)
        axes.label_outer()
    lettered(
        grid, [rf"$\sigma_e^2$ = {each['channel_noise_std'][0] ** 2:.3g} {each.units.length}²" for each in posteriors]
    )
    shared_legend(figure)
    return figure
