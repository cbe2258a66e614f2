"""The stage that runs one study."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path

from statfem.case.case import Case
from statfem.files.tables import columns_of, write_csv
from statfem.reproduction.validation import measured_studies, practical_studies, synthetic_studies
from statfem.reproduction.validation.bench import Row
from statfem.reproduction.validation.catalogue import STUDIES
from statfem.reproduction.validation.load_cases import girder, three_forces
from statfem.reproduction.validation.nonlinear import wide_priors

log = logging.getLogger(__name__)


def run_study(case: Case, study: str, output: Path) -> None:
    rows = []
    for row in _function(study)(case, range(1, STUDIES[study].seeds + 1)):
        rows.append(row)
        if len(rows) % 60 == 0:
            log.warning("%s: %d results, now at seed %d of %d", study, len(rows), row["seed"], STUDIES[study].seeds)
    write_csv(output, columns_of(rows))


def _function(study: str) -> Callable[[Case, range], Iterator[Row]]:
    """The studies that need scikit-fem are imported only when asked for, so that the others run without it."""
    for module in (synthetic_studies, practical_studies, measured_studies, wide_priors, girder, three_forces):
        if study in vars(module):
            return getattr(module, study)

    from statfem.reproduction.validation.model_errors import beam, block, holed_plate, rubber_plate
    from statfem.reproduction.validation.nonlinear import severe_damage

    modules = (beam, block, holed_plate, rubber_plate, severe_damage)
    return next(getattr(module, study) for module in modules if study in vars(module))
