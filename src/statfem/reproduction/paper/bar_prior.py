"""Figures 1 and 2: the bar and its prior."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.special import ndtr

from statfem.files.record import Record
from statfem.prior.chaos import basis
from statfem.report.figures.style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    VERMILION,
    band,
    labelled,
    lettered,
    panels,
    shared_legend,
)


def along_bar(axes: Any, record: Record, colour: str, label: str) -> None:
    band(
        axes,
        record["position"][:, 0],
        record["displacement_mean"][:, 0],
        record["displacement_std"][:, 0],
        colour,
        label,
    )
    axes.set(xlabel=labelled("$X$", record.units.length), ylabel=labelled("Displacement", record.units.length))


def state_settings(figure: Figure, *settings: str, mesh_of: Record) -> None:
    """The bar's figures depend on the elements and the nugget, which are not those that the paper prints."""
    figure.suptitle("; ".join([f"{mesh_of.mesh().cell_count} elements", *settings]), fontsize="medium")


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
    state_settings(figure, mesh_of=nominal)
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
    along_bar(along, chaos, BLUE, names[0])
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
    state_settings(figure, "no nugget", mesh_of=chaos)
    return figure
