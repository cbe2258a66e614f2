"""What the Snakefile does before any job: read the cases and check them, without a traceback if they are wrong."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from statfem.errors import StatfemError
from statfem.study.inspection import inspect_case
from statfem.study.plan import Plan


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except StatfemError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would wrap any exception, even SystemExit, in a traceback


def check_inputs(plans: Mapping[str, Plan]) -> None:
    for name, plan in plans.items():
        inspection = inspect_case(plan.case)
        notes = [
            *inspection.notes,
            *(f"{each}: {note}" for each, data in inspection.readings.items() for note in data.notes),
        ]
        for note in notes:
            print(f"note: {name}: {note}", file=sys.stderr)
