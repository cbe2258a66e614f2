"""Whether the probability of exceeding a limit can be given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from statfem.posterior.checks.doubt import Doubt
from statfem.posterior.peaks import CELL_AVERAGES, GIVEN, NO_STRESS, SINGULARITY, Peak, PeakDraws
from statfem.posterior.places import Singular
from statfem.posterior.wording import named, point, rounded
from statfem.units import Units

PASSES = 0.5  # a limit holds if it is exceeded with a lower probability than this
_UNDERSTATED = 2.0  # how far a cell's average may lie below the peak: that is two cells through a beam
_MOST_NAMED = 4


def described(peak: Peak, found: PeakDraws, units: Units) -> Peak:
    names = [f"{_name(each, units)} ({rounded(each.stress, units.stress, 3)} on this mesh)" for each in found.singular]
    more = f"; and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return replace(peak, singularities="; ".join(names[:_MOST_NAMED]) + more)


def judged(peak: Peak, found: PeakDraws, doubts: Sequence[Doubt], units: Units) -> Peak:
    """A doubt withholds any verdict. A stress that is understated withholds only a pass."""
    reason = _reason(peak, found, doubts, units)
    return replace(peak, probability=np.nan, status=f"withheld: {reason}") if reason else replace(peak, status=GIVEN)


def _name(singular: Singular, units: Units) -> str:
    return (
        named(singular.kind, singular.at)
        if singular.at
        else f"the {singular.kind} at {point(singular.position, units.length)}"
    )


def _reason(peak: Peak, found: PeakDraws, doubts: Sequence[Doubt], units: Units) -> str:
    if peak.source == NO_STRESS:
        return "The model gives no stress. Have it write its stresses too."
    for doubt in doubts:
        if doubt.withholds == "all" or (doubt.withholds == "stress" and peak.quantity == "von_mises"):
            return doubt.text
    if peak.source == SINGULARITY:
        return (
            f"The region lies at {_name(found.singular[0], units)}, where the model's stress is unbounded. Model what "
            "is really there, or move the limit's `at` away from it."
        )
    if peak.probability >= PASSES:
        return ""
    # A load or a support is idealised, and its real stress bounded. A corner is really there.
    for corner in (each for each in found.singular if not each.at and each.stress > peak.limit):
        return (
            f"The stress at {_name(corner, units)} is unbounded, and over the limit on this mesh. Model its radius, "
            "or leave it out of the limit's `at`."
        )
    if peak.source == CELL_AVERAGES and _UNDERSTATED * peak.upper > peak.limit:
        return (
            "Only averages over cells are known, and they can be half of the peak. Have the solver give stresses at "
            "nodes or integration points. A built-in model's prior gets them when it is computed anew."
        )
    return ""
