"""Figure 3: the generating model y = ρHu + d + e as a graph."""

from typing import NamedTuple

from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Patch, Rectangle

from statfem.report.figures.style import BLACK, BLUE, GREY, VERMILION, panels


class _Side(NamedTuple):
    """Where a label stands beside its node."""

    x: float
    y: float
    ha: str
    va: str


_RADIUS, _GAP = 0.36, 0.46
_ABOVE, _BELOW = _Side(0, _GAP, "center", "bottom"), _Side(0, -_GAP, "center", "top")
_RIGHT = _Side(_GAP, 0, "left", "center")


class _Node(NamedTuple):
    symbol: str
    meaning: str
    role: str
    x: float
    y: float
    parents: tuple[str, ...] = ()
    label: _Side = _BELOW


_ROLES = {
    "known": ("known", to_rgba(BLUE, 0.3)),
    "fitted": ("hyperparameter, estimated from $y$", to_rgba(VERMILION, 0.35)),
    "derived": ("derived", to_rgba("white")),
    "observed": ("observed", to_rgba(GREY, 0.35)),
}
_NODES = {
    "mean": _Node(r"$\mu_E$", "mean", "known", 0, 0.8, label=_ABOVE),
    "variance": _Node(r"$\sigma_E^2$", "variance", "known", 0, -0.8),
    "E": _Node("$E$", "modulus", "derived", 1.4, 0, ("mean", "variance")),
    "K": _Node("$K$", "stiffness", "derived", 2.9, 0, ("E",)),
    "f": _Node("$f$", "load", "known", 4.4, 1.7, label=_ABOVE),
    "u": _Node("$u$", "displacement\n$Ku = f$", "derived", 4.4, 0, ("K", "f")),
    "rho": _Node(r"$\rho$", "scale", "fitted", 5.6, 1.7, label=_ABOVE),
    "H": _Node("$H$", "sensors", "known", 5.6, -1.0),
    "sigma_d": _Node(r"$\sigma_d$", "size", "fitted", 6.7, 3.3, label=_ABOVE),
    "length_d": _Node("$ℓ_d$", "length", "fitted", 8.1, 3.3, label=_ABOVE),
    "d": _Node("$d$", "mismatch", "derived", 7.4, 1.7, ("sigma_d", "length_d"), _RIGHT),
    "z": _Node("$z$", "true response\n$\\rho Hu + d$", "derived", 7.4, 0, ("u", "rho", "H", "d")),
    "sigma_e": _Node(r"$\sigma_e$", "size", "known", 9.6, 3.3, label=_ABOVE),
    "e": _Node("$e$", "noise", "derived", 9.6, 1.7, ("sigma_e",), _RIGHT),
    "y": _Node("$y$", "reading\n$z + e$", "observed", 9.6, 0, ("z", "e")),
}


def figure_3() -> Figure:
    figure, ((axes,),) = panels(1, 1, 7.4, 4.1)
    circles = {
        name: axes.add_patch(Circle((node.x, node.y), _RADIUS, facecolor=_ROLES[node.role][1], edgecolor=BLACK))
        for name, node in _NODES.items()
    }
    for name, node in _NODES.items():
        axes.text(node.x, node.y, node.symbol, ha="center", va="center", fontsize=12)
        axes.text(
            node.x + node.label.x, node.y + node.label.y, node.meaning, ha=node.label.ha, va=node.label.va, fontsize=8
        )
        for parent in node.parents:
            ends = {"patchA": circles[parent], "patchB": circles[name], "shrinkA": 0, "shrinkB": 0}
            axes.add_patch(
                FancyArrowPatch(
                    circles[parent].center, (node.x, node.y), arrowstyle="-|>", mutation_scale=11, color=BLACK, **ends
                )
            )
    axes.add_patch(Rectangle((6.3, -1.6), 4.6, 3.95, fill=False, edgecolor=GREY, linestyle="--"))
    axes.text(10.8, -1.5, r"for each of $n_\mathrm{rep}$ readings", ha="right", va="bottom", fontsize=8, color=GREY)
    axes.set(xlim=(-0.7, 11.1), ylim=(-1.9, 4.2), aspect="equal")
    axes.set_axis_off()
    roles = [Patch(facecolor=colour, edgecolor=BLACK, label=label) for label, colour in _ROLES.values()]
    figure.legend(handles=roles, loc="outside lower center", ncols=len(roles))
    return figure
