"""Forward solves beside FElupe and PETSc. Both sides compute displacements only, to a residual of 1e-10."""

from collections.abc import Iterator

import numpy as np
from common import FIELD, SCALAR, Result, agreement, plate, timed
from peers import Felupe, load_of, program

import statfem
from statfem.arrays import Array
from statfem.case.models.problem import Problem
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mesh.geometry import integration_points
from statfem.mesh.mesh import Mesh
from statfem.prior.design import monte_carlo_germs
from statfem.prior.sampling import solved_chunks

PEER_SAMPLES = 100  # the peer's time for each does not depend on how many there are


def ours(problem: Problem, count: int) -> tuple[float, Array, Array]:
    """Seconds per sample from a new model, and the first samples' moduli and displacements."""
    space = problem.space
    germs, first = monte_carlo_germs(space.size, 0, count, seed=0), []

    def work() -> None:
        first.clear()
        model = StructureSolver(problem.structure, space.means(), gives="motions")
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
    model = StructureSolver(problem.structure, means)
    mine, u = timed(lambda: model.about(means, "motions").solve(means, 1), 20)
    theirs, nominal = timed(lambda: peer.solve(200.0, 0.0), 20)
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


def _cell_matrices(mesh: Mesh) -> Array:
    """For E = 1 and nu = 0.25: (cell, node, axis, node, axis)."""
    gradients, weights = integration_points(mesh.points, mesh.blocks[0])
    products = np.einsum("cq,cqai,cqbj->caibj", 0.4 * weights, gradients, gradients, optimize=True)
    return products + products.swapaxes(2, 4) + np.einsum("cakbk,ij->caibj", products, np.eye(3))


def solids() -> Iterator[Result]:
    """The time of the first factorisation or multigrid set-up counts for us, and not for the peer."""
    supports, loads = [{"at": "left", "ux": 0, "uy": 0, "uz": 0}], [{"at": "right", "traction": [1, 0, 0.2]}]
    for name, size, halves in (("stocky", [4, 2, 2], [20, 10, 10]), ("slender", [10, 1, 1], [48, 6, 6])):
        seconds = {}
        for cell, divisions in (("hexahedron", 2 * np.array(halves)), ("tetra10", np.array(halves))):
            mesh = statfem.generate_mesh("box", size=size, divisions=divisions.tolist(), cell=cell)
            model = statfem.build_model(mesh, analysis="solid", supports=supports, loads=loads)
            problem = model.problem(parameters={"E": FIELD, "nu": 0.25})
            seconds[cell], moduli, samples = ours(problem, 200)
            theirs = program(
                "petsc_samples",
                points=mesh.points,
                nodes=mesh.blocks[0].nodes,
                matrices=_cell_matrices(mesh),
                free=problem.structure.constraints.independent,
                load=load_of(problem.structure).ravel(),
                mean=FIELD["value"],
                moduli=moduli[:6],
            )
            difference = agreement(samples[:6].reshape(6, -1), theirs["solutions"], 1e-7)
            work = f"Per sample, {name}, {mesh.points.size:,} DOFs of {cell}"
            yield Result(work, seconds[cell], float(theirs["seconds"]), "s", "2 times", difference)
        yield Result(f"Tetrahedra beside bricks, {name}", *reversed(seconds.values()), "s", "at most 3 times more")
