"""The costs behind the estimate for a cluster, beside what a job would ask for. The plate has a random field."""

from collections.abc import Iterator
from itertools import cycle, islice

from common import FIELD, Result, isolated, plate, timed

from statfem.case.models.problem import Problem
from statfem.prior.weights import combined
from statfem.workflow.cost import Cost, Costs

MILLION, SMALL = (814, 612), (182, 136)


def _problem(divisions: tuple[int, int], samples: int = 10_000) -> Problem:
    return plate("linear_elastic", FIELD, divisions, prior={"method": "monte_carlo", "samples": samples})


def _batch(divisions: tuple[int, int]) -> tuple[float, float, int, Cost]:
    problem = _problem(divisions)
    space, recipe = problem.space, problem.recipe()
    first, stop = recipe.batches()[0]
    seconds, batch = timed(lambda: recipe.solve(problem.solver(), space, first, stop))
    size = sum(field.factor.nbytes for field in batch.fields.values())
    return seconds, size / 1e9, stop, Costs(recipe).solving(stop)


def _gather(samples: int) -> list[Result]:
    """Past the samples that fix the modes, a batch costs the same whatever it holds, so the batches repeat."""
    problem = _problem(SMALL, samples)
    space, recipe, model = problem.space, problem.recipe(), problem.solver()
    solved = [recipe.solve(model, space, first, first + 32) for first in range(0, 512, 32)]
    batches, costs = list(islice(cycle(solved), samples // 32)), Costs(recipe)
    weighing, moments = timed(lambda: recipe.weigh(space, batches))
    summing = timed(lambda: combined(moments.weights, batches, 0, recipe.parts))[0]
    return [
        Result(f"Weighing {samples:,} samples at 50,000 DOFs, beside its estimate", weighing, costs.weighing().seconds),
        Result(f"Summing one of {recipe.parts} parts, beside its estimate", summing, costs.combining().seconds),
    ]


def cluster_costs() -> Iterator[Result]:
    (seconds, size, count, cost), peak = isolated(_batch, MILLION)
    yield Result(f"A batch of {count} at a million DOFs, beside its estimate", seconds, cost.seconds)
    yield Result("Its memory", peak, cost.megabytes / 1000, "GB")
    yield Result("Its file", size, unit="GB")
    yield from isolated(_gather, 2048)[0]
    costs = Costs(_problem(MILLION).recipe())
    jobs = {"weighing": costs.weighing(), f"each of {costs.recipe.parts} parts": costs.combining()}
    jobs |= {"joining": costs.gathering(), "the error sources": costs.errors(1), "a fit": costs.fitting(100, 100)}
    for name, cost in jobs.items():
        yield Result(f"Expected at a million DOFs: {name}, in {cost.megabytes / 1000:.1f} GB", cost.seconds)
    yield Result("The prior's file", costs.prior_megabytes / 1000, unit="GB")
