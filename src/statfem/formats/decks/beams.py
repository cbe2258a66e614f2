"""The cross-sections of a deck's beams."""

from dataclasses import dataclass, field, replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.decks.job import Job, number_lines, option, turn_of
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.materials import DeckMaterial
from statfem.formats.meshes.abaqus_bodies import Body
from statfem.formats.meshes.abaqus_deck import Keyword, name_key

_FIELDS = {"RECT": 2, "CIRC": 2, "PIPE": 2, "BOX": 6, "I": 7, "GENERAL": 5}
_SWAPS = (("height", "width"), ("web", "flange"), ("Iy", "Iz"))


@dataclass(frozen=True, eq=False)
class BeamProfile:
    """As in a case, with y along the deck's first axis n1, and z along its second, t × n1. `offset` leads from the
    nodes to the centroid along those."""

    shape: str = ""
    size: dict[str, float] = field(default_factory=dict)
    first_axis: Array = field(default_factory=lambda: np.zeros(3))
    offset: tuple[float, float] = (0.0, 0.0)

    @property
    def turned(self) -> "BeamProfile":
        """The same beam, with z along n1. It must not be an I."""
        other = dict(_SWAPS) | {second: first for first, second in _SWAPS}
        size = {key: self.size[other.get(key, key)] for key in self.size}
        return replace(self, size=size, offset=(-self.offset[1], self.offset[0]))


def _lines(keyword: Keyword) -> tuple[str, list[list[float]]]:
    """The shape; and its dimensions, n1, and then the material's constants or the numbers of integration points."""
    kind = name_key(keyword.options.get("SECTION", "GENERAL"))
    if kind not in _FIELDS or (kind == "GENERAL" and "MATERIAL" in keyword.options):
        raise refusal(keyword.where, f"SECTION={kind:.40} is not supported here. Use RECT, CIRC, PIPE, BOX or I")
    if "MATERIAL" not in keyword.options and len(keyword.lines) == 2:  # a blank line leaves n1 as it is by default
        keyword = replace(keyword, lines=[keyword.lines[0], (keyword.place, "0"), keyword.lines[1]])
    return kind, number_lines(keyword, _FIELDS[kind], 3, 3)


def own_material(keyword: Keyword) -> DeckMaterial:
    """Of a *BEAM GENERAL SECTION of Abaqus."""
    young, shear, expansion = _lines(keyword)[1][2]
    if not 0 < young < 3 * shear:
        raise refusal(keyword.where, "E and G must be positive, and G more than a third of E. Correct them")
    constants = {"E": young, "nu": young / (2 * shear) - 1}
    density = option(keyword, "DENSITY") or None
    return DeckMaterial(keyword.required("ELSET"), keyword.where, "linear_elastic", constants, density, expansion)


def beam_profile(job: Job, body: Body, keyword: Keyword) -> BeamProfile:
    kind, (values, first_axis, _) = _lines(keyword)
    if kind == "CIRC" and job.is_calculix and not values[1]:
        raise refusal(keyword.where, "Abaqus takes a radius here, but CalculiX two diameters. Give the diameter twice")
    shape, size = _shape(kind, values, keyword.where)
    if min(size.values()) <= 0:
        raise InputError(f"{keyword.where}: The section's dimensions must be positive. Correct them.")
    width, height = (size.get(key, size.get("diameter", 0.0)) for key in ("width", "height"))
    offset = -option(keyword, "OFFSET1") * width, -option(keyword, "OFFSET2") * height
    if any(offset) and kind not in ("RECT", "CIRC"):
        raise refusal(keyword.where, f"SECTION={kind} takes no offset here. Move the nodes")
    if kind == "I":
        offset = 0.0, height / 2 - values[0]
    return BeamProfile(shape, size, np.array(first_axis if any(first_axis) else [0, 0, -1.0]) @ turn_of(body), offset)


def _shape(kind: str, values: list[float], where: str) -> tuple[str, dict[str, float]]:
    match kind, values:
        case "RECT", [width, height]:
            return "rectangle", {"height": height, "width": width}
        case "CIRC", [first, second] if second in (0, first):  # Abaqus gives a radius, and CalculiX two diameters
            return "circle", {"diameter": second or 2 * first}
        case "PIPE", [radius, wall]:
            return "tube", {"diameter": 2 * radius, "wall": wall}
        case "BOX", [width, height, web, flange, *opposite] if opposite == [web, flange]:
            return "box", {"height": height, "width": width, "web": web, "flange": flange}
        case "I", [_, height, width, other_width, flange, other, web] if (width, flange) == (other_width, other):
            return "I", {"height": height, "width": width, "web": web, "flange": flange}
        case "GENERAL", [area, about_first, 0, about_second, torsion] if min(area, about_first, about_second) > 0:
            # The deck gives no outline, so stresses are taken on the rectangle with these radii of gyration.
            height, width = np.sqrt(12 * np.array([about_first, about_second]) / area).tolist()
            stiffness = {"area": area, "Iy": about_first, "Iz": about_second, "J": torsion, "Ay": area, "Az": area}
            return "general", stiffness | {"height": height, "width": width}
    raise refusal(where, f"SECTION={kind} is supported only with two axes of symmetry, and CIRC only round. Change it")
