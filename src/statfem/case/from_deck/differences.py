"""Where our formulation is not the deck's, and by about how much that changes its displacement."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.expansion import expansion_error, is_expanded
from statfem.case.from_deck.load_differences import of_pressures, of_spins, of_temperatures
from statfem.case.from_deck.translation import Translation
from statfem.case.from_deck.trial import Difference, Trial
from statfem.formats.decks.job import Job
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.sections import DeckSection
from statfem.mechanics.structure import Structure
from statfem.mesh.members import BEAM, SHELL, across, unit
from statfem.mesh.mesh import INCOMPATIBLE, REDUCED, Mesh

_COUPLINGS = ("RIGIDBODY", "COUPLING", "KINEMATICCOUPLING")
_HOURGLASS = 4.0  # the displacement's error over the energy's


def stand_ins(job: Job, sections: list[DeckSection]) -> dict[str, str]:
    """The type that takes the place of each with a single integration point. Like it, that does not lock."""
    has_rubber = any(each.material.is_rubber for each in sections)
    return {kind.name: kind.name[:4] + ("" if has_rubber else "I") for kind in job.kinds if kind.has_one_point}


def differences_of(job: Job, deck: Translation, structure: Structure) -> Iterator[Difference]:
    steps, sections, rise = deck.steps, deck.sections, deck.rise
    yield from _of_solids(job, sections, structure.mesh)
    yield from _of_smoothing(job, structure.mesh.cell_ids[structure.smoothed])
    yield from _of_members(job, sections)
    yield from _of_cylindrical_axes(job, sections)
    yield from of_temperatures(job, sections, rise)
    yield from of_spins(job, deck.spread)
    yield from of_pressures(job, deck.spread)
    if steps.nonlinear:
        yield from _of_finite_strain(job, steps.nonlinear.where, sections, rise)
    for _, keyword in job.named("TIE")[:1]:
        text = "A tie holds each node to the nearest face within its `tolerance`, and bridges a gap without closing it."
        is_guessed = any("POSITIONTOLERANCE" not in each.options for _, each in job.named("TIE"))
        size = partial(Trial.effect_of_gaps, tolerance_is_guessed=is_guessed)
        yield Difference(keyword.where, text, size, "Close the gaps, or give a POSITION TOLERANCE")
    if deck.tied_ends:
        text = "A beam's or shell's end turns with the solid that it is tied to, while a solver may make it a hinge."
        yield Difference(deck.tied_ends, text, 1.0, "Use a *COUPLING")
    for _, keyword in job.named("DISTRIBUTING")[:1]:
        yield Difference(keyword.where, "Its point follows the rigid motion that best fits the surface.")
    for _, keyword in job.named("STATIC"):
        if keyword.options.get("SOLVER", "").upper().startswith("ITERATIVE"):
            yield Difference(keyword.where, "An iterative solver may stop short of the exact solution, which this is.")
            break


def _of_smoothing(job: Job, cell_ids: Array) -> Iterator[Difference]:
    """Of the cells that are nearly incompressible. The deck's do not lock either, if they are hybrid or reduced."""
    cells = np.flatnonzero(np.isin(job.draft.element_labels, cell_ids) & job.is_cell)
    for kind in job.types_of(cells):
        is_alike = set(kind.variants) & set("HMR") or (not job.is_calculix and kind.name in ("C3D8", "CPE4"))
        text = "The material is nearly incompressible, so its volume change is smoothed, lest the cells lock."
        size = None if is_alike else Trial.effect_of_smoothing
        yield Difference(job.kinds[kind].where, text, size, f"Use the hybrid {kind.name}H, which means that")


def _of_solids(job: Job, sections: list[DeckSection], mesh: Mesh) -> Iterator[Difference]:
    replaced = stand_ins(job, sections)
    for kind, header in job.kinds.items():
        if "T" in kind.variants:
            raise refusal(header.where, f"The element type {kind.name} has a temperature of its own. Use a plain one")
        ids = job.draft.element_labels[job.elements_where(kind.__eq__)]
        if kind.form == INCOMPATIBLE:
            yield Difference(header.where, "In a distorted cell, incompatible modes differ a little between solvers.")
        if kind.form in (REDUCED, INCOMPATIBLE) and len(
            plain := np.setdiff1d(ids, mesh.cell_ids[mesh.cells_of(kind.form)])
        ):
            text = f"{len(plain)} {kind.name} cells are collapsed or lack neighbours, so they are plain ones here."
            yield Difference(header.where, text, partial(_unseen, plain), "Use two or more whole cells across the part")
        if kind.name in replaced:
            yield Difference(
                header.where,
                f"{kind.name} has one integration point and the solver's hourglass control. {replaced[kind.name]} "
                "takes its place.",
                partial(_unseen, ids),
                f"Use {replaced[kind.name]}",
            )
        elif kind.difference and (kind.variants or not job.is_calculix):
            yield Difference(header.where, f"{kind.name} has {kind.difference}, which the cells here lack.")
    sheets = [header for kind, header in job.kinds.items() if kind.analysis == "plane_stress"]
    if sheets and job.is_calculix:
        poisson = min(max(each.material.constants.get("nu", 0.3) for each in sections), 0.49)
        yield Difference(
            sheets[0].where,
            "This is plane stress, while CalculiX solves one layer of solids of that thickness.",
            lambda trial: trial.stiffening_of_a_slab(poisson),
            "Use smaller or quadratic elements for a thin part, and solids for a thick one",
        )


def _unseen(cell_ids: Array, trial: Trial) -> float:
    return _HOURGLASS * trial.unseen_by_one_point(cell_ids)


def _of_members(job: Job, sections: list[DeckSection]) -> Iterator[Difference]:
    kinds = {kind: header.where for kind, header in job.kinds.items() if kind.form in (BEAM, SHELL)}
    if not kinds:
        return
    where, forms = next(iter(kinds.values())), {kind.form for kind in kinds}
    ours = " and ".join(
        {BEAM: "exact Timoshenko beams", SHELL: "linear Mindlin shells"}[each] for each in sorted(forms)
    )
    if not job.is_calculix or not all(is_expanded(kind.name) for kind in kinds):
        yield Difference(where, f"These are {ours}, which the solver's own elements approach on a fine mesh.")
    else:
        text, remedy = (
            f"These are {ours}, while CalculiX expands them to solids.",
            "Use more elements, best B32R or S8R",
        )
        yield Difference(where, text, lambda trial: expansion_error(job, trial, sections), remedy)
        yield from _of_expanded_joints(job, sections)
    if slender := [kind for kind in kinds if kind.name.startswith(("B23", "B33"))]:
        text = f"{slender[0].name} has no shear strain, but these beams do."
        yield Difference(kinds[slender[0]], text, Trial.share_of_shear, f"Use {slender[0].name[:2]}1")
    if split := [own for kind, own in kinds.items() if kind.form == SHELL and kind.cell.order == 2]:
        text = "Each quadratic shell is split into four linear ones, which keep its nodes."
        yield Difference(split[0], text, Trial.error_of_the_mesh, "Use more elements, and spread out point loads")
    for section in (each for each in sections if each.profile.shape == "general"):
        yield Difference(section.keyword.where, "It has no outline, so `height` and `width` for stresses are guessed.")


def _of_expanded_joints(job: Job, sections: list[DeckSection]) -> Iterator[Difference]:
    of_solids = job.nodes_of(np.concatenate([np.arange(0), *(each.cells for each in sections if not each.form)]))
    for section in (each for each in sections if each.form in (BEAM, SHELL)):
        where = section.keyword.where
        if section.offset or any(section.profile.offset):
            text = "Loads and supports act at the nodes, while CalculiX moves them with the offset."
            yield Difference(where, text, 1.0, "Move the nodes in place of an offset")
        if np.isin(job.nodes_of(section.cells), of_solids).any():
            text = f"A node that a {section.form} shares with a solid is a hinge, while CalculiX may stiffen it."
            yield Difference(where, text, 1.0, "Use solids throughout")


def _of_cylindrical_axes(job: Job, sections: list[DeckSection]) -> Iterator[Difference]:
    """Axes that are off by an angle φ change the compliance by about φ² times the ratio of the moduli."""
    for section in (each for each in sections if "origin" in dict(each.axes)):
        origin, axis = (np.array(vector) for _, vector in section.axes)
        constants = section.material.constants
        moduli = [value for name, value in constants.items() if name[0] in "EG" or name[1] == name[2]]
        square = 0.0
        for _, nodes in job.connectivity(section.cells):
            arms = across(job.draft.points[nodes] - origin, unit(axis))
            middle = arms.mean(axis=1, keepdims=True)
            angles = np.arctan2(np.linalg.norm(np.cross(arms, middle), axis=2), np.vecdot(arms, middle))
            square = max(square, np.mean(angles.max(axis=1) ** 2) / 3)
        text = "Each cell takes the cylindrical axes at its centre, and not at each integration point."
        size = float(square * max(moduli) / max(min(moduli), 1e-9 * max(moduli), np.finfo(float).tiny))
        yield Difference(section.keyword.where, text, size, "Use more elements around the axis")


def _of_finite_strain(job: Job, where: str, sections: list[DeckSection], rise: Array) -> Iterator[Difference]:
    if not all(each.material.is_rubber for each in sections):
        text = "With NLGEOM, *ELASTIC is St Venant-Kirchhoff's law, as in CalculiX. Abaqus's differs at large strain."
        size = None if job.is_calculix else lambda trial: trial.largest_strain
        yield Difference(where, text, size, "Use *HYPERELASTIC")
    if swelling := max(abs(each.material.expansion) for each in sections) * float(np.abs(rise).max()):
        yield Difference(
            where, "The solvers add thermal to finite strain in different ways.", swelling, "Remove NLGEOM"
        )
    for _, keyword in job.named(*_COUPLINGS)[:1]:
        text = "A coupling holds for small rotations, also with NLGEOM."
        yield Difference(keyword.where, text, lambda trial: trial.largest_turn / 2, "Load the faces themselves")
