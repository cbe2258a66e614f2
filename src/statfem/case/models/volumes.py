"""The volumes that a load such as the weight acts on, which follow the dimensions of members."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.models.parameters import DIMENSION, Parameters
from statfem.case.sections import dimensions_of, section_cells
from statfem.mechanics.spread import Spread, on_cells
from statfem.mechanics.structure import MemberSection
from statfem.mechanics.values import Formula, Value
from statfem.mesh.members import SHELL
from statfem.mesh.shapes import SHAPES


def member_sections(case: Case, parameters: Parameters) -> list[MemberSection]:
    """Those with a dimension that is a parameter."""
    sections = []
    for index, (spec, cells) in enumerate(
        zip(case.spec.sections, section_cells(case.mesh, len(case.spec.sections)), strict=True)
    ):
        with case.at("sections", index):
            shape, given = dimensions_of(spec)
            if not all(isinstance(each, float) for each in given.values()):
                size = {
                    key: parameters.resolve(each, ("sections", index, spec.form, key), DIMENSION)
                    for key, each in given.items()
                }
                sections.append(MemberSection(cells, shape, size))
    return sections


def volumes(case: Case, parameters: Parameters, cells: Array, section: Array) -> Iterator[tuple[Spread, Value]]:
    """The parts of these cells as the mesh has them, each with the ratio of a sample's volume to that."""
    for each in member_sections(case, parameters):
        if len(own := np.intersect1d(cells, each.cells)):
            ratio = partial(_ratio, each.shape, tuple(each.size), float(section[own[0]]))
            yield on_cells(case.mesh, own, section), Formula(ratio, tuple(each.size.values()))
            cells = np.setdiff1d(cells, own)
    if len(cells):
        yield on_cells(case.mesh, cells, section), 1.0


@np.errstate(all="ignore")  # a section without a shape is refused with its stiffness
def _ratio(shape: str, names: tuple[str, ...], nominal: float, *dimensions: Array) -> Array:
    size = dict(zip(names, dimensions, strict=True))
    return (size["thickness"] if shape == SHELL else SHAPES[shape](size).stiffness.area) / nominal
