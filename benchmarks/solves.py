"""Forward solves beside FElupe and CalculiX. Both sides compute displacements only, to a residual of 1e-10."""

import shutil
from collections.abc import Iterator

import numpy as np
from common import FIELD, SCALAR, Result, agreement, peak_gigabytes, plate, timed
from peers import Felupe, calculix

import statfem
from statfem.arrays import Array
from statfem.case.models.problem import Problem
from statfem.mechanics.solve.solver import StructureSolver
from statfem.prior.design import monte_carlo_germs
from statfem.prior.sampling import solved_chunks

PEER_SAMPLES = 100  # the peer's time for each does not depend on how many there are


def ours(problem: Problem, count: int) -> tuple[float, Array, Array]:
    """Seconds per sample from a new model, and the first samples' moduli and displacements."""
    space = problem.space
    germs, first = monte_carlo_germs(space.size, 0, count, seed=0), []

    def work() -> None:
        first.clear()
        model = StructureSolver(problem.structure, space.means(), displacement_only=True)
        for part, fields in solved_chunks(model, space, germs):
            first.extend(fields["displacement"][: max(PEER_SAMPLES - part.start, 0)])

    plate("st_venant_kirchhoff", 200, (4, 3)).solver().solve({"E": np.full(2, 200.0), "nu": np.full(2, 0.25)}, 2)
    seconds = timed(work, 3 if len(problem.case.mesh.points) < 5000 else 1)[0]
    return seconds / count, space.values(germs[:PEER_SAMPLES])["E"], np.array(first)


def felupe_scalar(problem: Problem, count: int = 10_000) -> float:
    """Seconds per sample when the samples are sorted, so that each starts from its nearest neighbour."""
    peer, space = Felupe(problem.structure), problem.space
    moduli = np.sort(space.values(monte_carlo_germs(1, 0, count, seed=0))["E"])
    seconds = 0.0
    for start in np.linspace(0.05 * count, 0.95 * count, PEER_SAMPLES // 10).astype(int):
        u = peer.solve(moduli[start], peer.solve(200.0, 0.0))
        for modulus in moduli[start + 1 : start + 11]:
            taken, u = timed(lambda modulus=modulus, u=u: peer.solve(modulus, u))
            seconds += taken
    return seconds / PEER_SAMPLES


def plate_solves() -> Iterator[Result]:
    problem = plate("st_venant_kirchhoff", SCALAR)
    peer, means = Felupe(problem.structure), problem.scalars.means()
    model = StructureSolver(problem.structure, means, displacement_only=True)
    (mine, u), (theirs, nominal) = timed(lambda: model.solve(means, 1), 20), timed(lambda: peer.solve(200.0, 0.0), 20)
    yield Result(
        "One cold solve", mine * 1e3, theirs * 1e3, "ms", "6 times", agreement(u["displacement"][0], nominal, 1e-8)
    )

    mine, moduli, samples = ours(problem, 10_000)
    difference = agreement(samples[:20], np.array([peer.solve(each, nominal) for each in moduli[:20]]), 1e-8)
    yield Result("Per sample, scalar E", mine * 1e3, felupe_scalar(problem) * 1e3, "ms", "150 times", difference)

    mine, moduli, samples = ours(plate("st_venant_kirchhoff", FIELD), 1000)
    theirs, solved = timed(lambda: np.array([peer.solve(each, nominal) for each in moduli]))
    yield Result(
        "Per sample, random-field E",
        mine * 1e3,
        theirs / len(moduli) * 1e3,
        "ms",
        "25 times",
        agreement(samples, solved, 1e-8),
    )


def solid() -> Iterator[Result]:
    mesh = statfem.generate_mesh("box", size=[4, 2, 2], divisions=[58, 28, 28])
    supports, loads = [{"at": "left", "ux": 0, "uy": 0, "uz": 0}], [{"at": "right", "traction": [1, 0, 0.2]}]
    model = statfem.build_model(mesh, analysis="solid", supports=supports, loads=loads)
    problem = model.problem(parameters={"E": FIELD, "nu": 0.25})
    mine, moduli, _ = ours(problem, 200)
    yield Result(f"Peak memory at {mesh.points.size:,} DOFs", peak_gigabytes(), unit="GB", target="under 6")
    if not shutil.which("ccx"):
        raise SystemExit("CalculiX is missing: apt-get install calculix-ccx")
    # CalculiX reads a material for each cell very slowly, so it gets the field in 200 levels.
    levels = np.linspace(moduli[0].min(), moduli[0].max(), 200)
    level = np.abs(moduli[0][:, None] - levels).argmin(axis=1)
    u = problem.solver().solve({"E": levels[level][None], "nu": np.array([0.25])}, 1)["displacement"][0]
    # Its direct solver is far slower at this size, and ITERATIVE CHOLESKY stops while it is still 0.7% off.
    theirs, solved = calculix(problem.structure, levels, level, "ITERATIVE SCALING")
    yield Result("Per sample in 3D", mine, theirs, "s", "10 times", agreement(u, solved, 1e-5))
