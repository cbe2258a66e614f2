"""The stage that runs one study."""

import logging
from pathlib import Path

from statfem.case.case import Case
from statfem.files.tables import columns_of, write_csv
from statfem.reproduction.validation import measured_studies, practical_studies, synthetic_studies
from statfem.reproduction.validation.catalogue import STUDIES

log = logging.getLogger(__name__)


def run_study(case: Case, study: str, output: Path) -> None:
    run = (vars(synthetic_studies) | vars(practical_studies) | vars(measured_studies))[study]
    rows = []
    for row in run(case, range(1, STUDIES[study].seeds + 1)):
        rows.append(row)
        if len(rows) % 60 == 0:
            log.warning("%s: %d results, now at seed %d of %d", study, len(rows), row["seed"], STUDIES[study].seeds)
    write_csv(output, columns_of(rows))
