"""The costs behind the estimate for a cluster, beside what a job would ask for. The plate has a random field."""

from collections.abc import Iterator
from itertools import cycle, islice

from common import FIELD, Result, isolated, plate, timed

from statfem.case.models.problem import Problem
from statfem.workflow.cost import Cost, Costs

MILLION, SMALL = (814, 612), (126, 98)


def _problem(divisions: tuple[int, int], samples: int = 10_000) -> Problem:
    return plate("linear_elastic", FIELD, divisions, prior={"method": "monte_carlo", "samples": samples})


def _batch(divisions: tuple[int, int]) -> tuple[float, float, int, Cost]:
    problem = _problem(divisions)
    space, recipe = problem.space, problem.recipe()
    first, stop = recipe.batches()[0]
    seconds, batch = timed(lambda: recipe.solve(problem.solver(), space, first, stop))
    size = sum(field.factor.nbytes for field in batch.fields.values())
    return seconds, size / 1e9, stop, Costs(recipe).solving(stop)


def _gather(samples: int) -> tuple[float, Cost]:
    """Past the samples that fix the modes, a batch costs the same whatever it holds, so the batches repeat."""
    problem = _problem(SMALL, samples)
    space, recipe, model = problem.space, problem.recipe(), problem.solver()
    solved = [recipe.solve(model, space, first, first + 32) for first in range(0, 512, 32)]
    return timed(lambda: recipe.gather(space, islice(cycle(solved), samples // 32)))[0], Costs(recipe).gathering()


def cluster_costs() -> Iterator[Result]:
    (seconds, size, count, cost), peak = isolated(_batch, MILLION)
    yield Result(f"A batch of {count} at a million DOFs, beside its estimate", seconds, cost.seconds)
    yield Result("Its memory", peak, cost.megabytes / 1000, "GB")
    yield Result("Its file", size, unit="GB")
    for samples in (1024, 4096):
        (seconds, cost), peak = isolated(_gather, samples)
        yield Result(f"Gathering {samples:,} samples at 25,000 DOFs, beside its estimate", seconds, cost.seconds)
    yield Result("Its memory", peak, cost.megabytes / 1000, "GB")
