"""What values of a source's modes mean for the structure."""

from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.inference.conditioned import Conditioned
from statfem.model_error.sources import DECLARED, FIELD, RESTRAINT, SPREAD, ErrorSource
from statfem.posterior.wording import direction, named, point, rounded
from statfem.prior.joint import ErrorPart
from statfem.units import Units

_WORTH_A_WORD = 0.5  # of the larger of a translation and a rotation


class Size(NamedTuple):
    """`description` is a clause. A `size` without a unit is relative, or in the model's units if it has none."""

    size: float
    unit: str
    description: str


def size_of(fitted: Conditioned, source: ErrorSource, span: slice, values: Array, units: Units) -> Size:
    """`values` are those of the modes `span` of e."""
    joint, (source, span, values, center) = fitted.experiment.joint.owner(
        ErrorPart(source, span, values, fitted.update.center)
    )
    errors, mesh = joint.errors, joint.prior.mesh
    assert errors is not None
    if source.part == FIELD:
        z = np.zeros(joint.size)
        z[joint.declared :][span] = values
        change = joint.field("log_E").change(z)
        where = point(mesh.cell_centers[np.abs(change).argmax()], units.length)
        ratio = float(np.exp(change[np.abs(change).argmax()]))
        return Size(abs(ratio - 1), "", f"the stiffness near {where} is {_changed(ratio)} than its `field` allows")
    row = np.zeros((1, len(errors)))
    row[0, span] = values
    shift, turn = np.split((row @ errors.motions)[0], [mesh.dimension])
    if source.kind == "support" and source.part == SPREAD:
        moved = np.abs(np.tensordot(values, errors.displacement[span], axes=1))
        size = float(moved[~joint.prior.free].max(initial=0) or moved.max())
        return Size(
            size, units.length, f"{named('support', source.at)} yielded unevenly, by {rounded(size, units.length)}"
        )
    if source.part == RESTRAINT:
        return _restraint(source, shift, turn, mesh.diameter, units)
    if source.kind == "support":
        return _support(source, shift, turn, mesh.diameter, units)
    if source.part == SPREAD:
        size = float(np.linalg.norm(errors.load(row[0]), axis=1).sum()) / 2
        text = (
            f"{named('load', source.at)} is spread otherwise, with about {rounded(size, units.force)} of it elsewhere"
        )
        return Size(size, units.force, text)
    if source.kind == "load":
        return _load(source, shift, turn, mesh.diameter, units)
    if source.kind == "stray_load":
        total = float(np.linalg.norm(errors.load(row[0]), axis=1).sum())
        return Size(
            total, units.force, f"a load that the case lacks acts, of about {rounded(total, units.force)} in all"
        )
    if source.part == DECLARED:
        ratio = 1 / max(1 + float(values[np.abs(values).argmax()]), 0.1)
        return Size(abs(ratio - 1), "", f"`{source.at or 'E'}` is {_changed(ratio)} than declared")
    points, states = errors.linearisation.points, joint.states.at(center[: joint.declared])
    sizes = np.linalg.norm(errors.stress_of(states), axis=1)
    if source.kind == "stiffness":
        softening = errors.softening(row, states)[:, 0]
        cell = int(np.argmax(np.abs(softening) * points.average(sizes)))
        ratio, where = 1 / max(1 + softening[cell], 0.1), point(mesh.cell_centers[cell], units.length)
        return Size(abs(ratio - 1), "", f"the stiffness near {where} is roughly {_changed(ratio)} than modelled")
    stress = float(np.sqrt(np.average(np.sum(errors.eigenstress(row)[..., 0] ** 2, axis=1), weights=points.volumes)))
    if source.kind == "temperature":
        stress /= np.sqrt(mesh.dimension)
        text = (
            f"the temperature changed by as much as would cause {rounded(stress, units.stress)} if it were restrained"
        )
        return Size(stress, units.stress, text)
    share = stress / (np.sqrt(np.average(sizes**2, weights=points.volumes)) or 1)
    return Size(share, "", f"the material law is off by {share:.0%}, as from anisotropy, yielding or Poisson's ratio")


def _changed(ratio: float, words: tuple[str, str] = ("lower", "higher")) -> str:
    return f"{abs(ratio - 1):.0%} {words[int(ratio > 1)]}"


def _about(turn: Array) -> str:
    return f" about {direction(turn, signed=False)}" if len(turn) == 3 else ""


def _support(source: ErrorSource, shift: Array, turn: Array, diameter: float, units: Units) -> Size:
    length, angle = float(np.linalg.norm(shift)), float(np.linalg.norm(turn))
    moved = Size(length, units.length, f"moved by {rounded(length, units.length)} along {direction(shift)}")
    turned = Size(angle, "rad", f"turned by {rounded(1000 * angle, 'mrad')}{_about(turn)}")
    return _larger(named("support", source.at), (length, moved), (angle * diameter / 4, turned))


def _restraint(source: ErrorSource, force: Array, moment: Array, diameter: float, units: Units) -> Size:
    pull, turning, unit = float(np.linalg.norm(force)), float(np.linalg.norm(moment)), units.of_component("mx")
    sliding = Size(
        pull, units.force, f"resists sliding along {direction(force, signed=False)} with {rounded(pull, units.force)}"
    )
    clamping = Size(turning, unit, f"resists turning{_about(moment)} with {rounded(turning, unit)}")
    return _larger(named("support", source.at), (pull, sliding), (8 * turning / diameter, clamping))


def _load(source: ErrorSource, force: Array, moment: Array, diameter: float, units: Units) -> Size:
    nominal, subject = np.array(source.nominal), named("load", source.at)
    whole, more, turning = (float(np.linalg.norm(each)) for each in (nominal, force, moment))
    if whole and abs(along := float(force @ nominal) / whole) > 0.7 * more and source.part == DECLARED:
        change = _changed(1 + along / whole, ("smaller", "larger"))
        return Size(abs(along / whole), "", f"{subject} is {change} than declared")
    further = Size(more, units.force, f"has a further {rounded(more, units.force)} along {direction(force)}")
    if whole:
        moved = Size(
            turning / whole, units.length, f"acts about {rounded(turning / whole, units.length)} from its place"
        )
    else:
        unit = units.of_component("mx")
        moved = Size(turning, unit, f"has a moment of {rounded(turning, unit)}{_about(moment)}")
    return _larger(subject, (more, further), (2 * turning / diameter, moved))


def _larger(subject: str, *options: tuple[float, Size]) -> Size:
    (most, first), (least, second) = sorted(options, key=lambda each: -each[0])
    also = f" and {second.description}" if least > _WORTH_A_WORD * most else ""
    return first._replace(description=f"{subject} {first.description}{also}")
