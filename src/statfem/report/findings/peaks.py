"""The peaks, and the verdict on each limit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from statfem.files.record import Record
from statfem.posterior.peaks import CELL_AVERAGES, SINGULARITY
from statfem.posterior.wording import named
from statfem.report.scene import Scene
from statfem.report.wording import QUANTITIES, interval, percent, place, with_unit

EXCEEDED, NO_VERDICT, IN_DOUBT, ASSUMING, HOLDS = WORDS = (
    "Exceeded",
    "No verdict",
    "In doubt",
    "Holds, on assumptions",
    "Holds",
)
_TAIL = 0.025  # so that a limit is in doubt just when it lies within the peak's interval
_OWNERS = {
    "stiffness": "local changes of stiffness",
    "material": "the material law",
    "stray_load": "loads that the case lacks",
    "field": "the modulus's field",
}
Row = Mapping[str, Any]


@dataclass(frozen=True)
class Verdict:
    """`word` is one of `WORDS`. `caveats` qualify the `chance` of exceeding the `limit`."""

    word: str
    limit: str
    chance: str
    peak: str
    caveats: list[str]


def verdicts_of(record: Record, rivals: Sequence[Record], changed: bool) -> Iterator[Verdict]:
    """`rivals` are the other plausible models. If the structure has `changed` since, no limit is known to hold."""
    for index, row in enumerate(record.rows("peak")):
        if np.isnan(row["limit"]):
            continue
        word, caveats = _word(row), list[str]()
        for rival in rivals:
            if len(rows := rival.rows("peak")) >= (back := len(record["peak_limit"]) - index):  # the limits come last
                other = rows[-back]
                view = "no verdict" if np.isnan(other["probability"]) else percent(other["probability"])
                caveats.append(f"The model {rival.attributes['model']} is plausible too, and gives {view}.")
                agrees = _word(other) == word or {_word(other), word} == {HOLDS, ASSUMING}
                word = word if agrees or word == NO_VERDICT else IN_DOUBT
        if changed and word in (HOLDS, ASSUMING):
            word = IN_DOUBT
            caveats.append("That is for the structure before its readings changed.")
        if row.get("unchecked"):
            caveats.append(f"That rests on what the sensors cannot check. {row['unchecked']}")
        name = _subject(row)
        limit = f"{name[0].upper()}{name[1:]} at most {_limit(record, row)}"
        yield Verdict(word, limit, _chance(record, row), "" if np.isnan(row["value"]) else _peak(record, row), caveats)


def peak_statements(record: Record) -> Iterator[tuple[str, str]]:
    """Of the overall peaks that no verdict gives."""
    rows = record.rows("peak")
    judged = {(row["quantity"], row["region"]) for row in rows if np.isfinite(row["limit"])}
    for row in rows:
        if (row["quantity"], row["region"]) not in judged and np.isfinite(row["value"]):
            yield "Stress" if row["quantity"] == "von_mises" else "Displacement", _peak(record, row)


def _word(row: Row) -> str:
    if np.isnan(probability := row["probability"]):
        return NO_VERDICT
    if probability > _TAIL:
        return EXCEEDED if probability >= 1 - _TAIL else IN_DOUBT
    return ASSUMING if row.get("unchecked") else HOLDS


def _subject(row: Row) -> str:
    return QUANTITIES.get(row["quantity"], f"|{row['quantity']}|") + (f" in {row['region']}" if row["region"] else "")


def _unit(record: Record, row: Row) -> str:
    return record.units.stress if row["quantity"] == "von_mises" else record.units.length


def _limit(record: Record, row: Row) -> str:
    return with_unit(f"{row['limit']:,.10g}", _unit(record, row))


def _chance(record: Record, row: Row) -> str:
    if np.isnan(row["value"]):
        return f"The limit on {_subject(row)} cannot be checked, because {row['source']}."
    if np.isfinite(row["probability"]):
        return f"The probability that {_subject(row)} exceeds {_limit(record, row)} is {percent(row['probability'])}."
    reason = row["status"].removeprefix("withheld: ")
    reason = "See the serious warning." if reason in record.texts("warnings") else reason
    return f"Whether {_subject(row)} exceeds {_limit(record, row)} cannot be said. {reason}"


def _peak(record: Record, row: Row) -> str:
    if row["quantity"] == "von_mises" and not row.get("reading") and "von_mises" not in Scene.of(record).names:
        return f"The {_subject(row)} is zero, up to round-off."
    text = f"The peak {_subject(row)} is {interval(row, _unit(record, row))}, at {place(row, record.units.length)}"
    return text + (f", in reading {row['reading']}." if row.get("reading") else ".") + _remarks(record, row)


def _remarks(record: Record, row: Row) -> str:
    """On a peak."""
    remarks, key = [""], (row["quantity"], row["region"])
    shares = [each for each in record.rows("share") if (each["quantity"], each["region"]) == key]
    if row["source"] == CELL_AVERAGES:
        remarks.append("That is an average over a cell, so a steep peak is higher.")
    if row["source"] == SINGULARITY:
        remarks.append(f"That depends on the mesh, since the stress is unbounded at {row['singularities']}.")
    elif row.get("singularities"):
        remarks.append(f"It leaves out singularities, where the model's stress is unbounded: {row['singularities']}.")
    if row["quantity"] == "von_mises" and not record.attributes.get("model_error", "").startswith("sources"):
        remarks.append("The interval takes the case's supports, loads, material law and mesh as exact.")
    if shares:
        owed = [
            f"{_owner(each)} ({percent(each['after'])})"
            for each in shares[:2]
            if each["after"] > 0.1 or each is shares[0]
        ]
        remarks.append(f"Its variance is owed most to {' and '.join(owed)}.")
    return " ".join(remarks)


def _owner(share: dict[str, Any]) -> str:
    if share["source"] in ("support", "load"):
        return named(share["source"], share["at"])
    return f"`{share['at']}`" if share["at"] else _OWNERS.get(share["source"], f"the {share['source']}")
