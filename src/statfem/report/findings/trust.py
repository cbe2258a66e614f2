"""How far a posterior can be trusted, and why."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from statfem.files.record import Record
from statfem.posterior.checks.doubt import CAUTION, MINOR, SERIOUS, Doubt
from statfem.posterior.tables import held_out_scores
from statfem.report.wording import counted, measured, percent

SOUND = "sound"
_FEW = 4  # sensors: fewer can hardly check each other
_SUPPORTED = "The checks support these results. A gross error that no sensor sees would escape them."
_ALLOWED = {
    "sources and mesh": "The intervals allow for errors of the supports, loads, stiffness, material law and mesh.",
    "sources": "The intervals allow for errors of the supports, loads, stiffness and material law, but not the mesh's.",
    "discrepancy": "Only the displacement's intervals allow for an error of the model. The stress's take it as exact.",
    "none": "The intervals take the model as exact.",
}


class Trust(NamedTuple):
    """`grade` is `sound`, or that of a warning."""

    grade: str
    summary: str
    reasons: list[str]


def trust_in(record: Record, doubts: Sequence[Doubt]) -> Trust:
    """`doubts` are those of its dataset, with every plausible model."""
    grades = {each.grade for each in doubts} - {MINOR}
    sensors = len(set(record["channel_sensor"][record["channel_role"] == "used"]))
    allowed = record.attributes.get("model_error", "")
    reasons = [*_checks(record), *filter(None, [_ALLOWED.get(allowed)])]
    if SERIOUS in grades:
        what = (
            "the stress"
            if {each.withholds for each in doubts if each.grade == SERIOUS} == {"stress"}
            else "these results"
        )
        return Trust(SERIOUS, f"Do not rely on {what}. The serious warning says why.", reasons)
    cares = ["a warning applies"] * bool(grades)
    cares += [f"{counted(sensors, 'sensor')} can hardly check the model"] * (sensors < _FEW)
    cares += ["the stress takes the model as exact"] * (
        "von_mises_mean" in record and not allowed.startswith("sources")
    )
    if cares:
        return Trust(CAUTION, f"Use these results with care, since {', and '.join(cares)}.", reasons)
    return Trust(SOUND, _SUPPORTED, reasons)


def _checks(record: Record) -> Iterator[str]:
    for row in record.rows("check"):
        error, before = (measured(record.units, row["quantity"], row[key]) for key in ("error", "prior_error"))
        inferred = "history_loads" in record and np.ptp(record["history_loads"], axis=0).any()  # so the prior had help
        against = "" if inferred else f"against {before} for the prior alone, "
        yield (
            f"Each {row['quantity']} sensor, left out of the fit, is predicted to {error}, "
            f"{against}and {row['coverage']:.0%} of the readings "
            f"lie in their 95% interval. Mechanics explains {percent(row['mechanics_share'])} of the signal, "
            f"the model's error {percent(row['discrepancy_share'])}"
            + (f", frame motion {percent(row['frame_share'])}" if row["frame_share"] > 0 else "")
            + ", and the rest is noise."
        )
    scores = held_out_scores(record)
    if np.isfinite(scores["held_out_error"]):
        quantity = record["channel_quantity"][record["channel_role"] == "held out"][0]
        error, before = (
            measured(record.units, quantity, scores[f"held_out_{key}"]) for key in ("error", "prior_error")
        )
        yield (
            f"The held-out sensors are predicted to {error}, against {before} for the prior without any fit, and "
            f"{scores['held_out_coverage']:.0%} lie in their 95% interval."
        )
