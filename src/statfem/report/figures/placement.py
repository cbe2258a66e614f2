"""Proposed sensors, and what each one gains."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from statfem.mesh.mesh import Mesh
from statfem.placement.proposal import Proposal
from statfem.report.figures.labels import Label, place_labels
from statfem.report.figures.maps import Canvas
from statfem.report.figures.style import BLACK, BLUE, GREY, VERMILION, labelled, panels, shared_legend
from statfem.units import Units


def placement_figure(mesh: Mesh, units: Units, proposal: Proposal) -> Figure:
    canvas = Canvas(mesh, units.length)
    figure, ((layout, gain),) = panels(1, 2, 4.6, 3.9)
    canvas.outline(layout, "#bbbbbb")
    canvas.frame(layout, room=0.06 if mesh.has_members else 0)
    if len(proposal.existing):
        size = 4 if len(proposal.existing) < 500 else 0.8
        canvas.points(layout, proposal.existing, marker="s", markersize=size, color=BLACK, label="existing sensor")
    canvas.points(layout, proposal.positions, marker="o", markersize=5, color=VERMILION, label="proposed sensor")
    numbers = [Label(layout, str(count), at) for count, at in enumerate(canvas.project(proposal.positions), 1)]
    for label in () if mesh.has_members else numbers:
        layout.annotate(label.text, label.at, (4, 4), textcoords="offset points", fontsize=8, zorder=6)
    if proposal.directions is not None and mesh.dimension > 1:
        for point, reach in zip(proposal.positions, 0.03 * mesh.diameter * proposal.directions, strict=True):
            ends = canvas.project(np.array([point - reach, point + reach]))
            layout.plot(*ends.T, color=VERMILION, zorder=5, clip_on=False)

    counts = np.arange(len(proposal.uncertainty))
    gain.plot(counts, proposal.at_random, "--", color=GREY, label="median random layout")
    gain.plot(counts, proposal.uncertainty, "o-", color=BLUE, markersize=3.5, label="proposed layout")
    unit = units.length if proposal.target == "displacement" else units.stress
    gain.set(xlabel="Sensors added", ylabel=labelled(f"RMS standard deviation of the {proposal.target}", unit))
    gain.set(yscale="log") if proposal.uncertainty[0] > 10 * proposal.uncertainty[-1] else gain.set_ylim(bottom=0)
    gain.xaxis.set_major_locator(MaxNLocator(integer=True))
    shared_legend(figure)
    if mesh.has_members:  # whose faces lie close together
        place_labels(figure, numbers)
    return figure
