"""What the figures of a prior's quality mean for a user."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from statfem.prior.states import in_each_state

POOR_FIT = 0.1  # leave-one-out error, as a share of the variance
CURVED_STRESS = 0.05  # the share of its variance beyond the sensitivities, at which its spread is a tenth off
SKEWED = 1.0
FEW_SAMPLES = 100


def quality_warnings(quality: Mapping[str, float], gaussian: bool = True) -> list[str]:
    """`gaussian` says whether a fit takes the prior as that."""
    found = []
    if (error := quality.get("leave_one_out_error", 0)) > POOR_FIT:
        found.append(
            f"The chaos expansion misses {error:.0%} of the displacement's variance on samples left out. "
            "Raise `prior.samples` or `prior.degree`, or narrow the parameters."
        )
    if (error := quality.get("stress_error", 0)) > CURVED_STRESS:
        found.append(
            f"The sensitivities miss {error:.0%} of the stress's variance, and that part rests on few solves. So the "
            "width of its intervals may be over a tenth off. Lower the field's `relative_std`, or compare with "
            "`prior.method: monte_carlo`."
        )
    if gaussian and abs(skewness := quality.get("skewness", 0)) > SKEWED:
        found.append(
            f"The prior is far from Gaussian: its amplitude has a skewness of {skewness:.1f}, so intervals may "
            "not hold. Narrow the parameters around the values that the readings indicate, and run again."
        )
    if (lost := quality.get("lost_variance_displacement", 0)) > 0.01:
        found.append(f"The stored modes lose {lost:.0%} of the displacement's variance. Raise `prior.modes`.")
    if "leave_one_out_error" not in quality and 1 < quality.get("samples", np.inf) < FEW_SAMPLES:
        found.append(f"Fewer than {FEW_SAMPLES} samples give a rough covariance. Raise `prior.samples`.")
    if (held := quality.get("field_variance_held", 1)) < 0.8:
        found.append(
            f"The random field's terms hold only {held:.0%} of its variance, so small features are missed. "
            "Raise its `terms` or its `length`."
        )
    return found


def worst_of(fields: Collection[str], output: str, judge: Callable[[str], dict[str, float]]) -> dict[str, float]:
    """The largest of each figure of an output. Each state of load counts on its own, or the largest would hide the
    others."""
    figures = [judge(name) for name in in_each_state(fields, output) or [output]]
    return {key: max((each[key] for each in figures), key=abs) for key in figures[0]}
