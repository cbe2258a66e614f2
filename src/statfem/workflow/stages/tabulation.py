"""Write the tables of a case."""

from pathlib import Path

from statfem.files.tables import columns_of, write_table
from statfem.posterior.tables import comparison_rows, hyperparameter_table, read_summaries, sensor_table, stacked


def write_case_tables(posteriors: list[Path], output: Path) -> None:
    """Writes all tables into the folder of `output`."""
    records = read_summaries(posteriors)
    write_table(output.with_name("hyperparameters.csv"), hyperparameter_table(records))
    write_table(output.with_name("comparison.csv"), columns_of(comparison_rows(records)))
    write_table(output.with_name("sensors.csv"), sensor_table(records))
    write_table(output.with_name("checks.csv"), stacked(records, "check"))
    write_table(output.with_name("peaks.csv"), stacked(records, "peak"))


def write_series(posteriors: list[Path], output: Path) -> None:
    write_table(output, stacked(read_summaries(posteriors), "stage"))
