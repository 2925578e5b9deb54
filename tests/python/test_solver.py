import os
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import fipy
import modegrid as mg
import numpy as np
import pyamg
import pytest
import scipy.sparse
import skfem
from scipy.sparse.linalg import bicg, cg, gmres
from skfem.models.poisson import laplace


def gap(a, x, b):
    return np.linalg.norm(b.ravel() - a @ x.ravel()) / np.linalg.norm(b)


def random(*shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)


def from_scikit_fem():
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 1, 30) ** 1.3, np.linspace(0, 2, 41))
    basis = skfem.Basis(mesh, skfem.ElementQuad1())
    return skfem.enforce(laplace.assemble(basis), D=basis.get_dofs())


def from_fipy():
    mesh = fipy.Grid2D(nx=40, ny=25)
    u = fipy.CellVariable(mesh=mesh)
    u.constrain(1, mesh.facesLeft)
    term = fipy.DiffusionTerm(coeff=1 + mesh.faceCenters[0])
    term.cacheMatrix()
    term.solve(u)
    return term.matrix.matrix


MATRICES = {
    "poisson": lambda: pyamg.gallery.poisson((70, 45)),
    "cube": lambda: pyamg.gallery.poisson((12, 17, 9), type="FE"),
    "rotated": lambda: pyamg.gallery.stencil_grid(
        pyamg.gallery.diffusion_stencil_2d(0.01, 0.5), (40, 50)
    ),
    "elasticity": lambda: pyamg.gallery.linear_elasticity((24, 24))[0],
    "complex": lambda: (
        pyamg.gallery.poisson((30, 41), format="csr") + 0.3j * scipy.sparse.eye(1230, format="csr")
    ),
    "scikit-fem": from_scikit_fem,
    "fipy": from_fipy,
}


@pytest.mark.parametrize("name", MATRICES)
def test_matrices_of_other_packages_solve_and_precondition(name):
    a = MATRICES[name]()
    b = random(a.shape[0])
    solver = mg.Solver(a)
    assert gap(a, solver.solve(b).x, b) < 1e-7
    x, info = gmres(a, b, M=solver, rtol=1e-8, restart=30, maxiter=2)
    assert info == 0 and gap(a, x, b) < 1e-7


@pytest.mark.parametrize(
    "operator",
    [
        mg.operator("poisson", n=40),
        mg.operator("poisson", n=50, centering="cell"),
        mg.operator("rotated9", n=40),
        mg.operator("checkerboard", n=40, jump=100),
        mg.operator("elasticity", n=20),
        mg.operator("poisson", scheme="q3", n=10),
    ],
    ids=repr,
)
def test_the_preconditioner_suits_cg(operator):
    a, m = operator.matrix(), mg.Solver(operator).aspreconditioner()
    u, v = random(2, a.shape[0])
    assert u @ (m @ v) == pytest.approx(v @ (m @ u), rel=1e-4)
    assert cg(a, u, M=m, rtol=1e-8, maxiter=20)[1] == 0


def test_vectors_of_any_type_and_order_come_back_in_their_shape():
    a = pyamg.gallery.poisson((20, 30), format="coo")
    solver = mg.Solver(a, shape=(20, 30))
    b = np.round(10 * random(20, 30))
    frozen = b.copy()
    frozen.flags.writeable = False
    for given in [b.ravel(), b.reshape(-1, 1), np.asfortranarray(b), b.astype(">i2"), b.tolist(),
                  frozen, b[::-1], b * (1 - 2j)]:  # fmt: skip
        x = solver.solve(given).x
        assert x.shape == np.shape(given) and gap(a, x, np.asarray(given)) < 1e-7
    start = solver.solve(b).x
    kept = start.copy()
    assert solver.solve(b, x0=start, rtol=1e-12).iterations > 0 and (start == kept).all()
    assert solver.solve(b, atol=1e9).iterations == 0
    with pytest.raises(ValueError, match=r"\(30, 20\).*\(20, 30\)"):
        solver.solve(b.T)


def test_b_is_not_copied():
    solver, b = mg.Solver("poisson", n=301), random(300, 300)
    tracemalloc.start()
    solver.solve(b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert b.nbytes < peak < 1.5 * b.nbytes


def test_new_coefficients_and_arrays_as_data():
    k = np.exp(random(2, 30, 40) / 4)
    solver, b = mg.Solver(mg.diffusion(k[0])), random(30, 40)
    for new in (mg.diffusion(k[1]), 2 * mg.diffusion(k[1]).matrix()):
        solver.update(new)
        a = new if scipy.sparse.issparse(new) else new.matrix()
        assert gap(a, solver.solve(b).x, b) < 1e-7
    with pytest.raises(ValueError, match=r"\(40, 30\).*\(30, 40\)"):
        solver.update(mg.diffusion(k[1].T))
    assert gap(a, solver.solve(b).x, b) < 1e-7
    held = mg.diffusion(k[0], boundary="dirichlet(3)", mask=k[1] > 1.7)
    assert mg.solve(held, rhs=np.zeros((30, 40))).x == pytest.approx(3)


def test_not_converging_is_never_silent():
    with pytest.warns(mg.ConvergenceWarning):
        assert mg.Solver("poisson").solve(maxiter=1).info == 1
    with pytest.warns(mg.ConvergenceWarning):
        assert not mg.solve("poisson", maxiter=1).converged
    with pytest.raises(mg.Error, match="incompatible"):
        mg.solve("poisson", np.ones((9, 9)), n=8, boundary="neumann")


def test_a_damaged_matrix_is_an_error():
    for seed in range(30):
        a = pyamg.gallery.poisson((6, 7), format="csr")
        draw = np.random.default_rng(seed)
        array = (a.indptr, a.indices)[seed % 2]
        array[draw.integers(1, array.size)] = draw.choice([-1, -(2**31), 2**31 - 1, 999])
        with pytest.raises(ValueError, match="damaged"):
            mg.Solver(a)


def test_solvers_run_in_threads():
    solvers = [mg.Solver("poisson", n=200), mg.Solver("rotated9", n=200)]
    b = random(199, 199)
    alone = [solver.solve(b).x for solver in solvers]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda solver: solver.solve(b).x, solvers * 4))
    assert all((x == alone[k % 2]).all() for k, x in enumerate(together))


def test_ctrl_c_stops_a_long_solve():
    solver = mg.Solver("poisson", n=1500, smoother="jacobi", levels=1)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(np.ones((1499, 1499)), maxiter=10**6)


def test_a_solution_stands_for_its_array_and_is_true_if_it_converged():
    solver = mg.Solver("poisson", n=20)
    solution = solver.solve()
    assert solution and np.asarray(solution) is solution.x
    with pytest.warns(mg.ConvergenceWarning):
        assert not solver.solve(maxiter=1)


@pytest.mark.parametrize("grid", [(3,), (2, 2), (5, 5), (7, 7)])
def test_a_dense_matrix_is_not_taken_for_a_stencil(grid):
    a = pyamg.gallery.poisson(grid).toarray()
    b = random(len(a))
    assert gap(a, mg.solve(a, b).x, b) < 1e-7
    solver = mg.Solver(a, shape=grid if len(a) == 3 else None)
    solver.update(2 * a)
    assert gap(2 * a, solver.solve(b).x, b) < 1e-7


def test_a_tuple_of_arrays_gives_each_axis_its_own():
    kx, ky = np.exp(random(2, 8, 9))
    assert (mg.diffusion((kx, ky)).matrix() != mg.diffusion(kx, ky).matrix()).nnz == 0
    with pytest.raises(ValueError, match="two layers"):
        mg.diffusion([kx, ky])


def test_a_symmetric_cycle_is_its_own_transpose():
    a, b = pyamg.gallery.poisson((30, 40), format="csr"), random(1200)
    assert bicg(a, b, M=mg.Solver(a), maxiter=20)[1] == 0
    with pytest.raises(NotImplementedError, match="not symmetric"):
        mg.Solver(a, smoother="gs").rmatvec(b)
