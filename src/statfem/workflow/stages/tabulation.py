"""Write the tables of a case."""

from functools import partial
from pathlib import Path

from statfem.files.tables import columns_of, write_table
from statfem.posterior.history.tables import ENDS, STRESSES, InTime
from statfem.posterior.resultants import VALUES, motion_table, reaction_table, section_table, stored_resultant
from statfem.posterior.tables import (
    comparison_rows,
    hyperparameter_table,
    joined,
    read_summaries,
    sensor_table,
    stacked,
)

CAUSE_COLUMNS = ("source", "at", "probability", "size", "unit", "description")
SHARE_COLUMNS = ("quantity", "region", "source", "at", "before", "after")
INFLUENCE_COLUMNS = ("vehicle", "position", "of", "component", *ENDS)
CHANGE_COLUMNS = ("reading", "growth", "stiffness_lost", "x", "description")
_IN_TIME = {
    "loads": ("load_table", ("reading", "load_case", *ENDS)),
    "stress_history": ("stress_table", ("reading", "point", *STRESSES)),
    "rainflow": ("rainflow_table", ("point", "range", "mean", "count")),
}
_RESULTANTS = {
    "reactions": (("support",), lambda each: reaction_table(partial(stored_resultant, each), each.units)),
    "point_motions": (("point",), lambda each: motion_table(partial(stored_resultant, each), each.units)),
    "section_forces": (
        ("kind", "cell"),
        lambda each: section_table(partial(stored_resultant, each), each.mesh(), each.units),
    ),
}


def write_case_tables(posteriors: list[Path], output: Path) -> None:
    """Writes all tables into the folder of `output`."""
    records = read_summaries(posteriors)
    write_table(output.with_name("hyperparameters.csv"), hyperparameter_table(records))
    write_table(output.with_name("comparison.csv"), columns_of(comparison_rows(records)))
    write_table(output.with_name("sensors.csv"), sensor_table(records))
    write_table(output.with_name("checks.csv"), stacked(records, "check"))
    write_table(output.with_name("peaks.csv"), stacked(records, "peak"))
    write_table(output.with_name("model_errors.csv"), stacked(records, "cause") or _empty(CAUSE_COLUMNS))
    write_table(output.with_name("variance_shares.csv"), stacked(records, "share") or _empty(SHARE_COLUMNS))
    for name, (leading, columns) in _RESULTANTS.items():
        parts = [(each, table) for each in records if (table := columns(each))]
        write_table(output.with_name(f"{name}.csv"), joined(parts) or _empty((*leading, *VALUES)))
    write_table(output.with_name("influence_lines.csv"), stacked(records, "influence") or _empty(INFLUENCE_COLUMNS))
    write_table(output.with_name("changes.csv"), stacked(records, "change") or _empty(CHANGE_COLUMNS))
    histories = [(each, own) for each in records if (own := InTime.from_record(each))]
    for name, (kind, names) in _IN_TIME.items():
        parts = [(each, getattr(own, kind)) for each, own in histories]
        write_table(output.with_name(f"{name}.csv"), joined(parts) or _empty(names))


def _empty(columns: tuple[str, ...]) -> dict[str, list[str]]:
    return {name: [] for name in ("dataset", "model", *columns)}


def write_series(posteriors: list[Path], output: Path) -> None:
    write_table(output, joined([(each, each.columns("stage")) for each in read_summaries(posteriors)]))
