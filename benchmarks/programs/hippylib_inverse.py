"""A stiffness field from displacements with hIPPYlib: hippylib_inverse.py PROBLEM.npz ANSWER.npz

It runs in the peers' environment. The best fit comes from inexact Gauss-Newton, and its covariance from a low-rank
Hessian. Draws of that give the intervals of the stiffness, and through one incremental solve each those of the stress.
All solves with one stiffness share one Cholesky factorisation.
"""

import resource
import sys
import time

import dolfin as dl
import hippylib as hp
import numpy as np
from hippylib.modeling import prior as priors
from petsc4py import PETSc
from scipy import sparse

DRAWS, GRADIENT_FALLS_TO = 100, 1e-4
dl.set_log_level(dl.LogLevel.ERROR)
dl.parameters["form_compiler"]["quadrature_degree"] = 2
dl.parameters["form_compiler"]["cpp_optimize_flags"] = "-O3 -march=native"


def stress(u, modulus):
    """For nu = 0.25."""
    strain = dl.sym(dl.grad(u))
    return 0.4 * modulus * (dl.tr(strain) * dl.Identity(len(u)) + 2 * strain)


class Elasticity(hp.PDEVariationalProblem):
    """The operator is symmetric, so the forward, adjoint and incremental problems share their solver."""

    def __init__(self, spaces, supports, load):
        super().__init__(spaces, lambda u, m, p: dl.inner(stress(u, dl.exp(m)), dl.grad(p)) * dl.dx, supports, supports)
        self.load, self.u, self.m = load, dl.Function(spaces[0]), dl.Function(spaces[1])
        self.form = self.varf_handler(dl.TrialFunction(spaces[0]), self.m, dl.TestFunction(spaces[0]))
        self.coupling = dl.derivative(self.varf_handler(self.u, self.m, dl.TestFunction(spaces[0])), self.m)
        self.held = np.array([dof for each in supports for dof in each.get_boundary_values()], dtype=np.int32)
        self.matrix, self.factor, self.C = dl.PETScMatrix(), PETSc.KSP().create(), dl.PETScMatrix()
        self.factor.setType("preonly")
        self.factor.getPC().setType("cholesky")
        self.factor.getPC().setFactorSolverType("mumps")

    def solveFwd(self, state, x):
        self.m.vector()[:] = x[hp.PARAMETER]
        dl.assemble(self.form, tensor=self.matrix)
        self.matrix.mat().setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self.matrix.mat().zeroRowsColumns(self.held)
        self.matrix.mat().setOption(PETSc.Mat.Option.SPD, True)
        self.factor.setOperators(self.matrix.mat())
        self.solveIncremental(state, self.load, False)

    def solveAdj(self, adj, x, adj_rhs):
        self.solveIncremental(adj, adj_rhs, True)

    def solveIncremental(self, out, rhs, is_adj):
        free = dl.as_backend_type(rhs).vec().copy()
        free.array[self.held] = 0
        self.factor.solve(free, dl.as_backend_type(out).vec())

    def evalGradientParameter(self, x, out):
        self.u.vector()[:] = x[hp.STATE]
        dl.assemble(self.coupling, tensor=self.C)
        self.C.transpmult(x[hp.ADJOINT], out)

    def setLinearizationPoint(self, x, gauss_newton_approx):
        """The gradient has assembled all that Gauss-Newton needs."""


class Matern(priors._Prior):  # noqa: SLF001
    """hIPPYlib's bi-Laplacian prior builds only on simplices. This is the same with a lumped mass, and so faster."""

    def __init__(self, space, gamma, delta, mean):
        u, v = dl.TrialFunction(space), dl.TestFunction(space)
        gamma, delta, robin = map(dl.Constant, (gamma, delta, np.sqrt(gamma * delta) / 1.42))
        self.A = dl.assemble((gamma * dl.inner(dl.grad(u), dl.grad(v)) + delta * u * v) * dl.dx + robin * u * v * dl.ds)
        self.mean, self.masses = mean, dl.assemble(v * dl.dx).get_local()
        mass = sparse.diags(self.masses, format="csr")
        self.M = dl.PETScMatrix(PETSc.Mat().createAIJ(mass.shape, csr=(mass.indptr, mass.indices, mass.data)))
        self.Msolver = dl.PETScKrylovSolver("cg", "jacobi")
        self.Asolver = dl.PETScLUSolver(space.mesh().mpi_comm(), dl.as_backend_type(self.A), "mumps")
        self.Msolver.set_operator(self.M)
        self.R = priors._BilaplacianR(self.A, self.Msolver)  # noqa: SLF001
        self.Rsolver = priors._BilaplacianRsolver(self.Asolver, self.M)  # noqa: SLF001

    def init_vector(self, x, dim):
        self.A.init_vector(x, 0)

    def sample(self, noise, s, add_mean=True):
        scaled = noise.copy()
        scaled[:] = noise.get_local() * np.sqrt(self.masses)
        self.Asolver.solve(s, scaled)
        s.axpy(float(add_mean), self.mean)


def invert(given):
    points, divisions = given["points"], given["divisions"].tolist()
    size = len(divisions)
    kind, cell = (dl.UnitSquareMesh, "quadrilateral") if size == 2 else (dl.UnitCubeMesh, "hexahedron")
    mesh = kind.create(*divisions, getattr(dl.CellType.Type, cell))
    lattice = np.rint(mesh.coordinates() * divisions).astype(int)
    node = np.ravel_multi_index(lattice.T, np.add(divisions, 1))
    mesh.coordinates()[:] = points[node]
    motions, scalars = dl.VectorFunctionSpace(mesh, "CG", 1), dl.FunctionSpace(mesh, "CG", 1)
    vertex, axis = np.divmod(dl.dof_to_vertex_map(motions).astype(int), size)
    theirs = node[vertex] * size + axis  # of each of our degrees of freedom
    supports = [dl.DirichletBC(motions.sub(each), 0, f"x[{each}] < 1e-9") for each in range(size)]
    load = dl.Function(motions).vector()
    load[:] = given["load"][theirs]
    pde = Elasticity([motions, scalars, motions], supports, load)

    reads = sparse.csr_matrix((given["data"], given["indices"], given["indptr"]), (len(given["values"]), len(theirs)))
    reads = reads[:, theirs].sorted_indices()
    operator = dl.PETScMatrix(PETSc.Mat().createAIJ(reads.shape, csr=(reads.indptr, reads.indices, reads.data)))
    misfit = hp.DiscreteStateObservation(operator, noise_variance=float(given["noise"]) ** 2)
    misfit.d[:] = given["values"]
    mean = dl.interpolate(dl.Constant(float(given["log_mean"])), scalars).vector()
    coefficients = hp.BiLaplacianComputeCoefficients(float(given["log_variance"]), float(given["range"]), size)
    prior = Matern(scalars, *coefficients, mean)
    model = hp.Model(pde, prior, misfit)

    options = hp.ReducedSpaceNewtonCG_ParameterList()
    for key, value in {"rel_tolerance": GRADIENT_FALLS_TO, "GN_iter": 50, "max_iter": 50, "print_level": -1}.items():
        options[key] = value
    solver = hp.ReducedSpaceNewtonCG(model, options)
    best = solver.solve([None, mean.copy(), None])
    if not solver.converged:
        raise SystemExit("hIPPYlib did not converge.")
    model.setPointForHessianEvaluations(best, gauss_newton_approx=True)
    rank = len(given["values"])
    probes = hp.MultiVector(best[hp.PARAMETER], rank)
    hp.parRandom.normal(1.0, probes)
    hessian = hp.ReducedHessian(model, misfit_only=True)
    posterior = hp.GaussianLRPosterior(prior, *hp.singlePassG(hessian, prior.R, prior.Rsolver, probes, rank))
    fitted = time.process_time()

    cells = dl.FunctionSpace(mesh, "DG", 0)
    test, u, m = dl.TestFunction(cells), dl.Function(motions, best[hp.STATE]), dl.Function(scalars, best[hp.PARAMETER])
    volumes = dl.assemble(test * dl.dx).get_local()
    pairs = [(i, j) for i in range(size) for j in range(i, size)]
    forms = [m * test * dl.dx, *(stress(u, dl.exp(m))[each] * test * dl.dx for each in pairs)]
    by_m = [dl.assemble(dl.derivative(each, m)) for each in forms]
    by_u = [None, *(dl.assemble(dl.derivative(each, u)) for each in forms[1:])]
    noise, before, draw, moved, squares = dl.Vector(), mean.copy(), mean.copy(), load.copy(), 0
    posterior.init_vector(noise, "noise")
    for _ in range(DRAWS):
        hp.parRandom.normal(1.0, noise)
        posterior.sample(noise, before, draw, add_mean=False)
        pde.solveIncremental(moved, pde.C * draw, False)
        changes = [a * draw if b is None else a * draw - b * moved for a, b in zip(by_m, by_u, strict=True)]
        squares += np.array([each.get_local() for each in changes]) ** 2
    centers = mesh.coordinates()[mesh.cells()].mean(axis=1)
    order = [cells.dofmap().cell_dofs(each)[0] for each in range(len(centers))]
    means = np.array([dl.assemble(each).get_local() for each in forms])
    answer = {"mean": (means / volumes)[:, order], "std": (np.sqrt(squares / DRAWS) / volumes)[:, order]}
    return answer | {"centers": centers, "pairs": pairs, "steps": solver.it}, fitted


if __name__ == "__main__":
    start = time.process_time()
    answer, fitted = invert(np.load(sys.argv[1]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    np.savez(sys.argv[2], **answer, seconds=time.process_time() - start, seconds_to_fit=fitted - start, gigabytes=peak)
