"""Matrices in any numbering, and with no grid at all."""

import modegrid as mg
import numpy as np
import pytest
import scipy.sparse
import skfem
from scipy.sparse.linalg import cg, spsolve
from skfem.models.poisson import laplace, mass

RANDOM = np.random.default_rng(0)


def check_solves(a, **options):
    b = np.cos(np.arange(a.shape[0]))
    solver = mg.Solver(a, **options)
    exact = spsolve(scipy.sparse.csc_array(a), b)
    assert abs(solver.solve(b, rtol=1e-10).x - exact).max() < 1e-6 * abs(exact).max()
    return solver


def storage(solver):
    return solver.levels[0]["storage"]


def disc():
    basis = skfem.Basis(skfem.MeshTri.init_circle(5), skfem.ElementTriP1())
    return laplace.assemble(basis), mass.assemble(basis), basis.mesh.p.T


def test_an_unstructured_mesh_real_or_complex():
    stiffness, weights, points = disc()
    solver = check_solves(stiffness + weights, points=points)
    assert storage(solver) == "aggregates" and len(solver.levels) > 2
    assert "aggregates" in str(solver)
    assert cg(stiffness + weights, np.ones(len(points)), M=solver, rtol=1e-8, maxiter=50)[1] == 0
    check_solves(stiffness + 30j * weights)
    check_solves(stiffness + weights, method=solver.method)
    with pytest.raises(ValueError, match="points of a grid"):
        mg.Solver(stiffness + weights, smoother="ilu")


def test_a_matrix_that_no_multigrid_suits_is_solved_directly():
    a = scipy.sparse.random_array((600, 600), density=0.02, random_state=1, format="csr")
    with pytest.warns(mg.ModegridWarning, match="more robust"):
        check_solves(a + scipy.sparse.eye_array(600, k=1) + scipy.sparse.eye_array(600, k=-599))


def test_active_cells_and_points_give_the_grid_back():
    active = RANDOM.random((30, 40)) > 0.1
    rows = np.flatnonzero(active)
    a = mg.diffusion(np.ones(active.shape)).matrix()[rows][:, rows]
    assert storage(check_solves(a)) == "aggregates"
    solver = check_solves(a, active=active, smoother="ilu", krylov="cg")
    solver.update(2 * a)
    assert solver.solve(np.ones(len(rows))).x.shape == rows.shape

    order = RANDOM.permutation(len(rows))
    points = np.argwhere(active)[order] ** 1.5
    assert storage(check_solves(a[order][:, order], points=points)) != "aggregates"
    with pytest.raises(ValueError, match="1200 active cells"):
        mg.Solver(a, active=np.ones_like(active))


def test_wells_do_not_hide_the_grid():
    a = mg.diffusion(np.ones((20, 30, 30))).matrix().tolil()
    well = np.arange(5 * 30 + 5, 18000, 900)
    a[np.ix_(well, well)] += 400 * (20 * np.eye(20) - 1)
    solver = mg.Solver(a.tocsr())
    assert solver.grid_shape == (20, 30, 30)
    assert solver.solve(np.ones((20, 30, 30))).iterations < 25


def test_identity_rows_and_periodic_couplings_do_not_hide_it():
    rim = np.pad(np.zeros((38, 38, 38)), 1, constant_values=1).ravel()
    a = scipy.sparse.diags_array(1 - rim) @ mg.diffusion(np.ones((40, 40, 40))).matrix()
    assert mg.matrix(a + scipy.sparse.diags_array(rim)).shape == (40, 40, 40)
    ring = mg.operator("poisson", n=(24, 20), boundary="periodic").matrix()
    one = scipy.sparse.eye_array(480)
    assert mg.matrix(scipy.sparse.block_array([[one, ring], [one - ring, one]])).shape == (
        2,
        20,
        24,
    )


def test_check_sets_the_bound_beside_the_measured_condition_number():
    k = 10 ** RANDOM.uniform(-3, 3, (40, 50))
    for found in (
        mg.check(mg.diffusion(k), coarse="aggregates"),
        mg.check(mg.operator("poisson", n=32), method="auto"),
        mg.check(sum(disc()[:2]), method="auto"),
    ):
        assert 1.5 < found.measured_condition <= (found.condition_bound or 20)
    panels = mg.check(mg.diffusion(k), coarse="aggregates").plot().axes
    assert "bound" in panels[0].get_title()


def test_sparse_arrays_of_any_dimension_and_complex_members(tmp_path):
    b = RANDOM.normal(size=(3, 4, 5))
    a = mg.matrix(mg.diffusion(np.ones(b.shape)).matrix(), b.shape)
    scipy.sparse.save_npz(tmp_path / "flat.npz", scipy.sparse.coo_array(b.ravel()))
    scipy.sparse.save_npz(tmp_path / "cube.npz", scipy.sparse.coo_array(b))
    np.savez(tmp_path / "several.npz", rhs=1j * b, other=b)
    x = mg.solve(a, rhs=b).x
    for name, factor in ("flat", 1), ("cube", 1), ("several", 1j):
        assert np.allclose(mg.solve(a, rhs=tmp_path / f"{name}.npz").x, factor * x, atol=1e-9)


@pytest.mark.parametrize("shape", [(10, 100, 100), (8, 125, 100), (100, 100, 5)])
def test_a_thin_grid_of_a_round_size_is_no_system(shape):
    a = mg.diffusion(np.random.default_rng(1).uniform(1, 2, shape)).matrix()
    assert mg.Solver(a).solve(np.ones(a.shape[0])).iterations < 25
    assert mg.solve(a).settings["grid"] == "x".join(map(str, shape[::-1]))
