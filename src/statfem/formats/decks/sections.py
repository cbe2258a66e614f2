"""The sections of a deck: which material, axes and dimensions each cell has."""

from dataclasses import dataclass, field

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices, listing
from statfem.formats.decks.beams import BeamProfile, beam_profile, own_material
from statfem.formats.decks.frames import Frame, orientation_of
from statfem.formats.decks.job import Job, number_lines, option
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.materials import DeckMaterial, materials_of
from statfem.formats.meshes.abaqus_bodies import Body
from statfem.formats.meshes.abaqus_deck import Keyword, name_key
from statfem.formats.meshes.abaqus_elements import ElementType
from statfem.mesh.members import BEAM, MEMBER_FORMS, SHELL, TRUSS

_FORMS = {"SOLIDSECTION": ("", TRUSS), "SHELLSECTION": (SHELL,), "BEAMSECTION": (BEAM,), "BEAMGENERALSECTION": (BEAM,)}
_SHELL_OFFSETS = {"SPOS": 0.5, "SNEG": -0.5}


@dataclass(eq=False)
class DeckSection:
    """`form` is a member's, or empty for a solid. `size` is a thickness, or a truss's area. `offset` leads from the
    nodes to a shell's middle."""

    keyword: Keyword
    cells: Array
    form: str
    material: DeckMaterial
    axes: Frame = ()
    size: float = 1.0
    offset: float = 0.0
    profile: BeamProfile = field(default_factory=BeamProfile)


def form_of(kind: ElementType) -> str:
    return TRUSS if kind.is_truss else kind.form if kind.form in MEMBER_FORMS else ""


def sections_of(job: Job) -> list[DeckSection]:
    """Every cell is in one of them: the last that names it."""
    materials, sections, owner = materials_of(job), list[DeckSection](), np.full(job.draft.element_count, -1)
    for body, keyword in job.named(*_FORMS):
        elements = job.members(body, "element", keyword.required("ELSET"), keyword.where)
        for form in dict.fromkeys(map(form_of, job.types_of(elements[job.is_cell[elements]]))):
            if form not in _FORMS[keyword.name]:
                raise InputError(f"{keyword.where}: This does not suit the {form or 'solid'}s in its set. Correct it.")
            is_own = job.is_cell & job.elements_where(lambda kind, form=form: form_of(kind) == form)  # type: ignore[misc]
            owner[cells := np.sort(elements[is_own[elements]])] = len(sections)
            sections.append(_section(job, body, DeckSection(keyword, cells, form, _material(keyword, materials))))
    if len(bare := np.flatnonzero(job.is_cell & (owner < 0))):
        raise InputError(
            f"{job.header_of(bare[0]).where}: The elements {listing(job.draft.element_labels[bare].tolist())} have no "
            "section. Give them one, or remove them."
        )
    for index, section in enumerate(sections):
        section.cells = section.cells[owner[section.cells] == index]
    return [section for section in sections if len(section.cells)]


def _material(keyword: Keyword, materials: dict[str, DeckMaterial]) -> DeckMaterial:
    if keyword.name == "BEAMGENERALSECTION" and "MATERIAL" not in keyword.options:
        return own_material(keyword)
    if name_key(name := keyword.required("MATERIAL")) not in materials:
        raise InputError(f"{keyword.where}: There is no material '{name}'. {choices(name, materials)}")
    if not (material := materials[name_key(name)]).law:
        raise InputError(f"{material.where}: The material '{name}' has no *ELASTIC or *HYPERELASTIC. Add one.")
    return material


def _section(job: Job, body: Body, section: DeckSection) -> DeckSection:
    keyword = section.keyword
    if not section.material.is_isotropic:
        if section.form in (BEAM, TRUSS):
            raise refusal(keyword.where, f"A {section.form} needs an isotropic material. Give it one")
        section.axes = orientation_of(job, body, keyword, on_shells=section.form == SHELL)
    if section.form == BEAM:
        section.profile = beam_profile(job, body, keyword)
        return section
    size = number_lines(keyword, 2 if section.form == SHELL else 1)[0][0]  # a shell's second counts integration points
    if size < 0 or (not size and section.form == SHELL):
        raise InputError(f"{keyword.where}: The thickness or area must be positive. Correct it.")
    section.size = size or 1.0
    offset = _SHELL_OFFSETS.get(keyword.options.get("OFFSET", "").upper()) or option(keyword, "OFFSET")
    if offset and section.form != SHELL:
        raise refusal(keyword.where, "Only shells and beams take an OFFSET. Remove it")
    section.offset = -offset * size
    return section
