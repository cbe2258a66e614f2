"""The table of studies. It imports none of them, so that the workflow can read it quickly."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Study:
    case: str  # relative to the checkout
    seeds: int


_PLATE, _STRIP = "config/cases/damaged_plate.yaml", "examples/steel_strip/case.yaml"

STUDIES = {
    "curved_bar": Study("config/cases/bar.yaml", 100),
    "damaged_plate": Study(_PLATE, 20),
    "calibration": Study(_PLATE, 300),
    "wrong_model": Study(_PLATE, 20),
    "materials": Study(_PLATE, 50),
    "units": Study(_PLATE, 3),
    "strip": Study(_STRIP, 20),
    "strip_outliers": Study(_STRIP, 10),
    "bad_gauge": Study(_PLATE, 100),
    "placement": Study(_PLATE, 100),
    "monitoring": Study(_PLATE, 60),
}
