"""Write the tables of a case."""

from pathlib import Path

from statfem.study import store
from statfem.study.summary import comparison_rows, hyperparameter_table, sensor_table
from statfem.study.table_files import columns_of, write_table


def write_case_tables(posteriors: list[Path], output: Path) -> None:
    """Writes all tables into the folder of `output`."""
    records = [store.read(path, "posterior", skip=("covariance", "point_stress_mean")) for path in posteriors]
    write_table(output.with_name("hyperparameters.csv"), hyperparameter_table(records))
    write_table(output.with_name("comparison.csv"), columns_of(comparison_rows(records)))
    write_table(output.with_name("sensors.csv"), sensor_table(records))
