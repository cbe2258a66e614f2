"""Compare models on the same readings by their evidence."""

from collections.abc import Mapping

import numpy as np


def model_probabilities(log_evidence: Mapping[str, float]) -> dict[str, float]:
    """The posterior probability of each model, when all are equally likely beforehand."""
    relative = np.exp(np.array(list(log_evidence.values())) - max(log_evidence.values()))
    return dict(zip(log_evidence, (relative / relative.sum()).tolist(), strict=True))


def strength(log_bayes_factor: float) -> str:
    """A word for the evidence in favour of a model: odds of 3, 20 and 150 to one part the grades."""
    grade = int(np.searchsorted(np.log([3, 20, 150]), log_bayes_factor))
    return ("inconclusive", "positive", "strong", "decisive")[grade]
