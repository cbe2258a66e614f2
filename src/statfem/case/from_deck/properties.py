"""From a deck's materials and sections to a case's parameters, `regions` and `sections`."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.outline import MOST_ENTRIES, Outline, axes_entry
from statfem.case.from_deck.places import Places
from statfem.errors import InputError
from statfem.formats.decks.beams import BeamProfile
from statfem.formats.decks.job import Job
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.materials import DeckMaterial
from statfem.formats.decks.sections import DeckSection
from statfem.mesh.members import BEAM, SHELL, is_parallel, unit

_PLANE = ("plane_stress", "plane_strain", "plane_frame")


def analysis_of(job: Job) -> str:
    """That of the solids, if there are any."""
    wanted: dict[str, str] = {}
    for kind, header in job.kinds.items():
        if kind.is_membrane:
            raise refusal(header.where, f"The element type {kind.name} is a membrane. Use shells or plane elements")
        frame = "plane_frame" if kind.name.startswith("T2D") else "space_frame"
        wanted.setdefault(frame if kind.is_truss else kind.analysis, header.where)
    chosen = next(each for each in ("solid", "shell", *_PLANE, "space_frame") if each in wanted)
    for analysis, where in wanted.items():
        if (analysis in _PLANE) != (chosen in _PLANE) or (analysis == "plane_strain" != chosen):
            raise refusal(where, f"Elements for {analysis} and for {chosen} are mixed. Use one kind")
    return chosen


def add_materials(outline: Outline, places: Places, sections: list[DeckSection], finite_strain: bool) -> None:
    """A single material has the plain names, such as `E`. Each of several has its own name behind them."""
    materials = list(dict.fromkeys(section.material for section in sections))
    outline.model["material"] = law = _law(materials[0], finite_strain)
    for material in materials:
        suffix = f"_{material.name}" if len(materials) > 1 else ""
        names = {key: outline.parameter(key + suffix, each, material.where) for key, each in material.constants.items()}
        own = _law(material, finite_strain)
        keys = {"material": own if own != law else None, **names} if suffix else {}
        for axes, cells in _grouped([each for each in sections if each.material is material], "axes"):
            if keys or axes:
                at = places.cells(cells, material.name)
                outline.add("regions", material.where, at=at, **keys, axes=axes_entry(axes))


def _law(material: DeckMaterial, finite_strain: bool) -> str:
    return "st_venant_kirchhoff" if finite_strain and material.law == "linear_elastic" else material.law


def _grouped(sections: list[DeckSection], key: str) -> Iterator[tuple[Any, Array]]:
    groups = defaultdict(list)
    for section in sections:
        groups[getattr(section, key)].append(section.cells)
    return ((value, np.concatenate(cells)) for value, cells in groups.items())


def add_sections(outline: Outline, places: Places, job: Job, sections: list[DeckSection]) -> None:
    solids, members = [each for each in sections if not each.form], [each for each in sections if each.form]
    for index, (thickness, cells) in enumerate(_grouped(solids, "size") if places.dimension == 2 else ()):
        if index:
            outline.add("regions", solids[0].keyword.where, at=places.cells(cells, "thickness"), thickness=thickness)
        else:
            outline.head["thickness"] = thickness
    for section in members:
        where, name = section.keyword.where, section.keyword.required("ELSET")
        suffix = None if len(members) > MOST_ENTRIES else f"_{name}" if len(members) > 1 else ""
        if section.form != BEAM:
            size = _named(outline, {"thickness" if section.form == SHELL else "area": section.size}, suffix, where)
            at = places.cell_set(section.cells, name)
            outline.add("sections", where, at=at, **{section.form: size}, offset=section.offset or None)
            continue
        profile, groups = _upright(job, section, places.dimension)
        beam = {"shape": profile.shape, **_named(outline, profile.size, suffix, where)}
        offset = None if not any(profile.offset) else profile.offset if places.dimension == 3 else profile.offset[1]
        for up, cells in groups:
            outline.add("sections", where, at=places.cell_set(cells, name), beam=beam, up=up, offset=offset)


def _named(outline: Outline, size: dict[str, float], suffix: str | None, where: str) -> dict[str, Any]:
    return {key: each if suffix is None else outline.parameter(key + suffix, each, where) for key, each in size.items()}


def _upright(job: Job, section: DeckSection, dimension: int) -> tuple[BeamProfile, list[tuple[Any, Array]]]:
    """The profile, and each `up` with its beams. Beams of several directions share one if the profile is turned."""
    profile, pairs = section.profile, list(job.connectivity(section.cells))
    cells, ends = np.concatenate([own for own, _ in pairs]), np.concatenate([nodes[:, :2] for _, nodes in pairs])
    spans = job.draft.points[ends[:, 1]] - job.draft.points[ends[:, 0]]
    if dimension == 2:
        if not np.allclose(unit(profile.first_axis), [0, 0, -1]) or profile.offset[0]:
            raise InputError(f"{section.keyword.where}: In a plane, the first axis must be 0, 0, -1. Correct it.")
        return profile, [(None, cells)]
    if "diameter" in profile.size and not any(profile.offset):
        return profile, [(None, cells)]
    if (along := is_parallel(spans, unit(profile.first_axis))).any():
        raise InputError(
            f"{section.keyword.where}: The first axis runs along the beam "
            f"{job.draft.element_labels[cells[along.argmax()]]}. Give a direction across it on the second line."
        )
    ups, group = np.unique(unit(np.cross(spans, profile.first_axis)).round(6) + 0.0, axis=0, return_inverse=True)
    if len(ups) > 1 and profile.shape != "I":
        return profile.turned, [(profile.first_axis.round(14).tolist(), cells)]
    return profile, [(up, cells[group.ravel() == index]) for index, up in enumerate(ups.tolist())]
