"""The table of studies. It imports none of them, so that the workflow can read it quickly."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StudyEntry:
    case: str  # relative to the checkout
    seeds: int
    megabytes: int = 1000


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
}
