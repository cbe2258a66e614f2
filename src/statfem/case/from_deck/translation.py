"""A whole deck as the entries of a case."""

from collections.abc import Callable

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.couplings import Couplings
from statfem.case.from_deck.equations import add_equations
from statfem.case.from_deck.loads import DeckLoads
from statfem.case.from_deck.outline import MOST_ENTRIES, Outline
from statfem.case.from_deck.places import Places
from statfem.case.from_deck.properties import add_materials, add_sections, analysis_of
from statfem.case.from_deck.springs import add_springs
from statfem.case.from_deck.supports import HeldMotions
from statfem.errors import listing
from statfem.formats.decks.conditions import Nodal, held_motions, nodal_forces, temperature_rise
from statfem.formats.decks.distributed import DistributedLoads
from statfem.formats.decks.frames import transforms_of
from statfem.formats.decks.job import Job
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.sections import DeckSection, sections_of
from statfem.formats.decks.steps import Steps
from statfem.mechanics.elements.analyses import ANALYSES

MESH = "mesh.inp"
Solutions = Callable[[int], dict[int, Array]]  # from a number of steps to the displacement of each node, by its label


class Translation:
    """It adds the sets that its `outline` needs to the job's draft. `rise` is that of each node's temperature."""

    def __init__(self, job: Job, steps: Steps, solution_after: Solutions) -> None:
        self.steps, self.outline, analysis = steps, Outline(), analysis_of(job)
        self.sections, self.spread = sections_of(job), DistributedLoads(job, self.steps)
        self.rise, heated_at = temperature_rise(job, self.steps)
        outline, sections, spread = self.outline, self.sections, self.spread
        _check_finite_strain(job, steps, sections, spread)
        if len(steps) > 1:
            job.note(f"The case is the state at the end of the last of the {len(steps)} steps.")
        outline.head = {"mesh": {"file": MESH}, "analysis": analysis}
        outline.origins |= dict.fromkeys(("mesh", "sections"), job.headers[0].where)
        places, frames = Places(job, ANALYSES[analysis].dimension), transforms_of(job)
        add_materials(outline, places, sections, finite_strain=steps.nonlinear is not None)
        add_sections(outline, places, job, sections)

        # Connections decide which nodes outside the cells take part, so they come before supports and loads.
        couplings = Couplings(outline, places, job, set(frames))
        couplings.add_all()
        self.tied_ends = couplings.tied_ends
        add_equations(outline, places, job, frames)
        add_springs(outline, places, job, frames)
        held = _with_fixed_values(job, held_motions(job, steps), set(frames), solution_after)
        HeldMotions(outline, places, job, frames, held).add_all()
        couplings.require_only_loads()
        loads = DeckLoads(outline, places, job, sections)
        loads.add_forces(nodal_forces(job, steps), frames)
        loads.add_pressures(spread.pressures)
        for each in spread.others:
            loads.add_distributed(each)
        loads.add_heating(self.rise, heated_at)
        _add_points(outline, places.points)


def _check_finite_strain(job: Job, steps: Steps, sections: list[DeckSection], loads: DistributedLoads) -> None:
    if steps.nonlinear is None:
        for material in (each.material for each in sections if each.material.is_rubber):
            raise refusal(material.where, "The solvers read this differently without NLGEOM. Add that to the *STEP")
        return
    linear = [
        *(f"{each.form}s" for each in sections if each.form),
        *("anisotropic materials" for each in sections if not each.material.is_isotropic),
        *("SPRINGA elements" for kind in job.types if kind.name == "SPRINGA"),
        *("*MPC" for _ in job.named("MPC")),
        *("centrifugal loads" for each in loads.others if each.kind == "CENTRIF"),
    ]
    if linear:
        problem = f"NLGEOM is not supported with {listing(list(dict.fromkeys(linear)))}"
        raise refusal(steps.nonlinear.where, f"{problem}. Remove it if the structure responds linearly")


def _with_fixed_values(job: Job, held: Nodal, turned_nodes: set[int], solution_after: Solutions) -> Nodal:
    fixed = {key: given for key, given in held.items() if np.isnan(given.value)}
    for (node, motion), given in fixed.items():
        if motion >= 3 or node in turned_nodes or not job.is_in_mesh[node]:
            raise refusal(given.where, "FIXED holds only the global translations of the cells' nodes. Give the value")
    solutions, labels = {}, job.draft.node_labels.tolist()
    for step, where in {given.step: given.where for given in fixed.values()}.items():
        solutions[step] = solution_after(step - 1)
        job.note(f"{where}: FIXED has the values of a solve of step {step - 1}, which do not follow the parameters.")
    return held | {
        (node, motion): given._replace(value=float(solutions[given.step][labels[node]][motion]))
        for (node, motion), given in fixed.items()
    }


def _add_points(outline: Outline, points: dict[str, list[float]]) -> None:
    if len(points) > MOST_ENTRIES:
        rows = [{"name": name, **dict(zip("xyz", position, strict=False))} for name, position in points.items()]
        outline.head["points"] = outline.table("points", ["name", *"xyz"], rows)
    elif points:
        outline.head["points"] = points
