"""How a posterior compares with the truth. Errors and half-widths are 2-norms, relative to the truth's."""

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Z95
from statfem.posterior.posterior import Posterior
from statfem.reproduction.validation.model_errors.specimen import Truth


def score(posterior: Posterior, truth: Truth) -> dict[str, float]:
    stress, cells, moving = posterior.stress, truth.scored, truth.displacement != 0
    displacement = posterior.displacement
    return {
        **_field("stress_", stress.mean[cells, 0], stress.std[cells, 0], truth.stress[cells]),
        **_field("", displacement.mean[moving], displacement.std[moving], truth.displacement[moving]),
        **_peak(posterior, truth),
        **_diagnosis(posterior, truth),
    }


def _field(prefix: str, mean: Array, std: Array, truth: Array) -> dict[str, float]:
    size = np.linalg.norm(truth)
    return {
        f"{prefix}error": float(np.linalg.norm(mean - truth) / size),
        f"{prefix}coverage": float(np.mean(np.abs(mean - truth) <= Z95 * std)),
        f"{prefix}width": float(Z95 * np.linalg.norm(std) / size),
    }


def _peak(posterior: Posterior, truth: Truth) -> dict[str, float]:
    if np.isnan(truth.peak):
        return {}
    _, lower, upper = posterior.peak("von_mises", at=truth.peak_at)
    return {"peak_inside": int(lower <= truth.peak <= upper), "peak_width": (upper - lower) / (2 * truth.peak)}


def _diagnosis(posterior: Posterior, truth: Truth) -> dict[str, float]:
    """A source is named if it is likelier than not. The true one must also be at the right support or load."""
    causes = posterior.model_errors
    named, flagged = any(each["probability"] > 0.5 for each in causes), any(posterior.checks.flags != "")
    scores = {"named": named, "flagged": flagged, "blamed": named or flagged, "warned": bool(posterior.warnings)}
    if truth.source:
        scores["first"] = any(each["source"] == truth.source and truth.at in ("", each["at"]) for each in causes[:1])
    return {name: int(value) for name, value in scores.items()}
