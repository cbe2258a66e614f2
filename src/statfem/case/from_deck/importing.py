"""Translate a deck into the files of a case, and check that this case solves as the deck does."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from statfem.arrays import Array
from statfem.case.case import Case, read_case
from statfem.case.from_deck.differences import differences_of, stand_ins
from statfem.case.from_deck.translation import MESH, Translation
from statfem.case.from_deck.trial import Difference, Trial
from statfem.case.inspection import inspect_case
from statfem.case.models.built_in import BuiltInProblem
from statfem.errors import InputError, SolveError, blame
from statfem.formats.decks.job import Job
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.mesh_file import mesh_text
from statfem.formats.decks.steps import Steps
from statfem.mesh.members import SHELL, in_space
from statfem.mesh.mesh import WARNING
from statfem.mesh.select import faces_at, members_at

CASE = "case.yaml"
MOST_DIFFERENCE = 0.01  # of the largest displacement
_MOST_TRIED = 300_000  # degrees of freedom


@dataclass(frozen=True)
class ImportedDeck:
    """`files` holds the text of each by its name. `differences` are the notes on the formulation, and `notes` all."""

    files: dict[str, str]
    notes: list[str]
    differences: list[str]


def import_deck(path: Path, approximate: bool = False) -> ImportedDeck:
    """With `approximate`, a difference of the formulation is never a reason to refuse."""
    with blame(path):
        job, deck, files = _translated(path)
        structure = (problem := _problem(files, deck)).structure
        found = list(differences_of(job, deck, structure))
        differences = _judged(_measured(found, problem, deck), approximate)
    warnings = [WARNING + each for each in structure.mesh.warnings]
    notes = list(dict.fromkeys([*job.draft.notes, *warnings, *structure.notes, *differences]))
    title = f"Imported from {path.name}." + (" Notes:" if notes else "")
    return ImportedDeck(files | {CASE: deck.outline.text(title, notes)}, notes, differences)


def _translated(path: Path, count: int | None = None) -> tuple[Job, Translation, dict[str, str]]:
    """Up to a number of steps. The case has no notes yet."""

    def solution_after(steps: int) -> dict[int, Array]:
        _, deck, files = _translated(path, steps)
        with _trying(deck):
            trial = Trial(_problem(files, deck))
        return dict(zip(trial.mesh.node_ids.tolist(), in_space(trial.displacement), strict=True))

    job = Job(path)
    deck = Translation(job, Steps(job, count), solution_after)
    files = {CASE: deck.outline.text("", []), MESH: mesh_text(job, stand_ins(job, deck.sections))}
    return job, deck, files | deck.outline.files


@contextmanager
def _trying(deck: Translation) -> Iterator[None]:
    try:
        yield
    except SolveError as error:
        failure = str(error).rstrip(".")
        raise refusal(deck.steps.where, f"A trial solve fails: {failure}. Change the deck to that end") from None


def _problem(files: dict[str, str], deck: Translation) -> BuiltInProblem:
    """An error of the case is laid at the deck's line that gave the entry."""
    with tempfile.TemporaryDirectory(prefix="statfem-") as name:
        for file, text in files.items():
            Path(name, file).write_text(text, encoding="utf-8")
        try:
            (problem,) = inspect_case(read_case(Path(name, CASE)), datasets=False).problems.values()
        except InputError as error:
            message = str(error).replace(f"{name}/", "").removeprefix(f"{CASE}: ").replace(f"{MESH}: ", "")
            place = re.match(r"(?:line \d+, )?(parameters\.\w+|\w+(?:\[\d+\])?)\S*: ", message)
            key, message = (place[1], message[place.end() :]) if place else ("", message)
            where = deck.outline.origins.get(key, deck.steps.where)
            raise refusal(where, f"As a case, this fails. {message} Change the deck to that end") from None
    assert isinstance(problem, BuiltInProblem)
    _require_plain_surfaces(problem.case, deck.outline.origins)
    return problem


def _require_plain_surfaces(case: Case, origins: dict[str, str]) -> None:
    """A case takes both the shells and the faces of solids whose nodes lie at a place, and a deck only one."""
    places = {f"loads[{k}]": each.at for k, each in enumerate(case.spec.loads) if each.kind in ("pressure", "traction")}
    places |= {f"couplings[{k}]": each.distributing for k, each in enumerate(case.spec.couplings)}
    for key, at in places.items() if case.mesh.solid.blocks and case.mesh.has_members else ():
        if isinstance(at, str) and len(members_at(case.mesh, at, SHELL)) and len(faces_at(case.mesh, at)):
            raise refusal(origins[key], "Shells cover the faces of solids here, so both would take it. Use *CLOAD")


def _measured(found: list[Difference], problem: BuiltInProblem, deck: Translation) -> list[Difference]:
    """Without a solve, neither hinges and hourglass modes nor a loss of stability would show."""
    structure, asking = problem.structure, any(callable(each.size) for each in found)
    if not (asking or deck.steps.nonlinear or any(block.form for block in structure.mesh.blocks)):
        return found
    if structure.dofs.size > _MOST_TRIED:
        untried = " The model is too large for a trial of how much that matters."
        return [each._replace(text=each.text + untried, size=None) if callable(each.size) else each for each in found]
    with _trying(deck):
        trial = Trial(problem)
        return [each._replace(size=each.size(trial)) if callable(each.size) else each for each in found]


def _judged(found: list[Difference], approximate: bool) -> list[str]:
    notes, sizes = [], [each.size if isinstance(each.size, float) else 0.0 for each in found]
    for each, size in zip(found, sizes, strict=True):
        text = each.text + ("" if each.size is None else f" {_effect(size)}")
        if size == max(sizes) and sum(sizes) > MOST_DIFFERENCE and not approximate:
            raise refusal(each.where, f"{text} {each.remedy}; or accept that with --approximate")
        notes.append(f"{WARNING if size > MOST_DIFFERENCE else ''}{each.where}: {text}")
    return list(dict.fromkeys(notes))


def _effect(size: float) -> str:
    if size < MOST_DIFFERENCE / 10:
        return "That should hardly change the displacement."
    return f"That may change the displacement {'greatly' if size >= 0.5 else f'by about {100 * size:.2g}%'}."
