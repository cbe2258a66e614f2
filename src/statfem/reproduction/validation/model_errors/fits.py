"""The fits of a study of wrong models, with a row for every seed and variant."""

from collections.abc import Iterable, Iterator
from functools import cache

from statfem.api.functions import infer, make_readings
from statfem.reproduction.validation.bench import Row, first_problem
from statfem.reproduction.validation.model_errors.scores import score
from statfem.reproduction.validation.model_errors.specimen import Specimen


def fitted(specimens: Iterable[Specimen]) -> Iterator[Row]:
    """A model that is right is fitted again with full trust, which shows what the doubt costs."""
    prior_of = cache(lambda case: first_problem(case).compute_prior())
    for each in specimens:
        prior, readings = prior_of(each.case), make_readings(each.case.mesh, each.columns)
        row = {"seed": each.seed, "variant": each.variant} | score(infer(prior, readings, seed=each.seed), each.truth)
        if each.variant == "as modelled":
            trusting = infer(prior, readings, seed=each.seed, fixed={"sigma_delta": 0})
            row["trusting_width"] = score(trusting, each.truth)["stress_width"]
        yield row
