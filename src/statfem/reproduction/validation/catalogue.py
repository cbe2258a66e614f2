"""The table of studies. It imports none of them, so that the workflow can read it quickly."""

import shutil
from dataclasses import dataclass


@dataclass(frozen=True)
class StudyEntry:
    case: str  # relative to the checkout
    seeds: int
    megabytes: int = 1000
    program: str = ""  # that it needs

    @property
    def can_run(self) -> bool:
        return not self.program or shutil.which(self.program) is not None


_PLATE, _STRIP = "config/cases/damaged_plate.yaml", "examples/steel_strip/case.yaml"

STUDIES = {
    "curved_bar": StudyEntry("config/cases/bar.yaml", 100),
    "damaged_plate": StudyEntry(_PLATE, 20),
    "calibration": StudyEntry(_PLATE, 300),
    "wrong_model": StudyEntry(_PLATE, 20),
    "materials": StudyEntry(_PLATE, 50),
    "units": StudyEntry(_PLATE, 3),
    "strip": StudyEntry(_STRIP, 20),
    "strip_outliers": StudyEntry(_STRIP, 10),
    "bad_gauge": StudyEntry(_PLATE, 100),
    "placement": StudyEntry(_PLATE, 100),
    "monitoring": StudyEntry(_PLATE, 60),
    "beam": StudyEntry("config/cases/beam.yaml", 20),
    "holed_plate": StudyEntry("config/cases/holed_plate.yaml", 20),
    "block": StudyEntry("config/cases/block.yaml", 20, megabytes=2000),
    "rubber_plate": StudyEntry("config/cases/rubber_plate.yaml", 20),
    "wide_priors": StudyEntry("config/cases/tie.yaml", 20),
    "severe_damage": StudyEntry(_PLATE, 20),
    "three_forces": StudyEntry("config/cases/three_forces.yaml", 20, megabytes=2000, program="ccx"),
    "truck": StudyEntry("config/cases/truck.yaml", 20),
    "year": StudyEntry("config/cases/year.yaml", 20),
}
