"""Write the tables of a case."""

from pathlib import Path

from statfem.files.tables import columns_of, write_table
from statfem.posterior.tables import comparison_rows, hyperparameter_table, read_summaries, sensor_table, stacked

CAUSE_COLUMNS = ("source", "at", "probability", "size", "unit", "description")
SHARE_COLUMNS = ("quantity", "region", "source", "at", "before", "after")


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


def _empty(columns: tuple[str, ...]) -> dict[str, list[str]]:
    return {name: [] for name in ("dataset", "model", *columns)}


def write_series(posteriors: list[Path], output: Path) -> None:
    write_table(output, stacked(read_summaries(posteriors), "stage"))
