"""Elasticity, flow and effective properties, against closed forms and published values."""

import pickle

import modegrid as mg
import numpy as np
import pytest
import scipy.sparse
import skfem
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import spsolve
from skfem.models.elasticity import lame_parameters, linear_elasticity

CANTILEVER = "neumann, west=dirichlet, east=neumann(0, -1)"


def blobs(shape, share, seed=0, width=2.0):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=shape), width, mode="wrap")
    return field < np.quantile(field, share)


def outside_cylinder(n, share):
    y, x = (np.indices((n, n)) + 0.5) / n - 0.5
    return np.pi * (x**2 + y**2) > share


def residual(a, b, x):
    return np.linalg.norm(b - a @ x.ravel()) / np.linalg.norm(b)


@pytest.mark.parametrize("shape", [(6, 10), (3, 4, 5)])
def test_a_bar_on_rollers_stretches_as_hooke_says(shape):
    sides = "neumann, west=slip, south=slip, east=neumann(3, 0)" + ", bottom=slip" * (
        len(shape) - 2
    )
    u = mg.solve(mg.elasticity(np.full(shape, 2e11), nu=0.25, h=0.1, boundary=sides), tol=1e-12).x
    assert u[0][..., -1] == pytest.approx(3 / 2e11 * 0.1 * shape[-1], rel=1e-8, abs=0)
    assert u[1][..., -1, :] == pytest.approx(-0.25 * 3 / 2e11 * 0.1 * shape[-2], rel=1e-8, abs=0)


@pytest.mark.parametrize("soft", [0, 1e-9, 1e-4])
@pytest.mark.parametrize("shape", [(40, 60), (12, 14, 16)])
def test_elasticity_with_voids_takes_few_iterations_from_the_image_and_the_matrix(shape, soft):
    sides = "neumann, west=dirichlet, east=dirichlet(0.01, 0)"
    a = mg.elasticity(np.where(blobs(shape, 0.6), 1, soft), boundary=sides)
    matrix, b = a.matrix(), a.rhs().ravel()
    assert abs(matrix - matrix.T).max() < 1e-12 * abs(matrix).max()
    for solution in mg.solve(a), mg.solve(matrix, b):
        assert solution and solution.iterations < 90 and residual(matrix, b, solution.x) <= 1e-8


def test_stiff_inclusions_and_hinged_voxels_are_no_obstacle():
    stiff = mg.elasticity(
        np.where(blobs((16, 16, 16), 0.2, width=1.2), 1e6, 1), boundary=CANTILEVER
    )
    assert mg.solve(stiff, tol=1e-5).iterations < 100
    noise = np.random.default_rng(0).random((12, 12, 12)) < 0.4
    assert mg.solve(mg.elasticity(noise, boundary="neumann, x=dirichlet(x, 0, 0)"))


def test_a_free_body_takes_balanced_loads_and_names_others():
    body = np.ones((8, 12))
    u = mg.solve(mg.elasticity(body, boundary="neumann, east=neumann(1, 0), west=neumann(-1, 0)")).x
    assert u[0, :, -1] == pytest.approx(0.5) and abs(u.mean(axis=(1, 2))).max() < 1e-12
    with pytest.raises(ValueError, match="floating piece, whose forces and moments must balance"):
        mg.solve(mg.elasticity(body, boundary="neumann, east=neumann(0, 1), west=neumann(0, -1)"))


def test_the_matrix_says_which_unknown_goes_with_which_axis():
    a = mg.elasticity(
        np.where(blobs((40, 80), 0.7), 1, 1e-6), domain=[[0, 3], [0, 1]], boundary=CANTILEVER
    )
    matrix, b = a.matrix(), a.rhs().ravel()
    swapped = np.roll(np.arange(len(b)), len(b) // 2)
    plain = mg.solve(a, tol=1e-4)
    assert (
        mg.solve(matrix[swapped][:, swapped], b[swapped], tol=1e-4).iterations
        < plain.iterations + 8
    )


def test_points_give_a_mesh_its_rigid_body_modes():
    mesh = skfem.MeshTri.init_circle(5)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1()))
    stiffness = linear_elasticity(*lame_parameters(1, 0.3)).assemble(basis)
    held = basis.get_dofs(lambda x: x[0] < -0.99).all()
    a, b = skfem.enforce(stiffness, np.ones(basis.N), D=held)
    exact = spsolve(scipy.sparse.csc_array(a), b)
    counts = []
    for points in mesh.p.T, basis.doflocs.T, None:
        solution = mg.solve(a, b, points=points)
        assert abs(solution.x - exact).max() < 1e-6 * abs(exact).max()
        counts.append(solution.iterations)
    assert counts[0] == counts[1] < min(40, counts[2])
    assert "rotations" in solution.chosen_because


def test_layers_of_fluid_are_sheared_by_one_stress():
    viscosity = np.repeat([[1], [1e4], [0.1], [1]], 5, axis=0).repeat(6, axis=1)
    u = mg.solve(mg.stokes(viscosity, boundary="x=periodic, north=dirichlet(1, 0)")).fields["u"]
    fluidity = 1 / viscosity[:, 0]
    assert u[:, 2] == pytest.approx((fluidity.cumsum() - fluidity / 2) / fluidity.sum(), abs=1e-6)


def test_a_traction_on_open_sides_stretches_a_flow_between_sides_that_slip():
    sides = "west=slip, south=slip, east=neumann(8, 0), north=neumann"
    flow = mg.solve(mg.stokes(np.full((6, 10), 2.0), boundary=sides), tol=1e-12).fields
    assert flow["u"] == pytest.approx(np.tile(np.linspace(0, 1, 11), (7 - 1, 1)), abs=1e-8)
    assert flow["p"] == pytest.approx(-4)


@pytest.mark.parametrize("shape", [(48, 48), (12, 12, 12)])
def test_a_pressure_is_recognised_from_the_matrix_in_any_sign_and_unit(shape):
    viscosity = np.where(blobs(shape, 0.15), 1e4, 1)
    a = mg.stokes(viscosity, solid=blobs(shape, 0.1, seed=1), rhs="v=sin(5*x)")
    matrix, b = a.matrix(), a.rhs().ravel()
    sign = np.where(matrix.diagonal() == 0, -1e3, 1)
    for rows in np.ones(len(b)), sign, -np.ones(len(b)):
        solver = mg.Solver(scipy.sparse.diags_array(rows) @ matrix)
        solution = solver.solve(rows * b, rtol=1e-7)
        assert solution and solution.iterations < 400 and residual(matrix, b, solution.x) < 1e-6
        assert solver.levels[0]["storage"] == "saddle"


def test_a_closed_box_names_an_inflow_that_cannot_leave():
    with pytest.raises(ValueError, match="enclosed pressure"):
        mg.solve(mg.stokes(np.ones((16, 16)), boundary="west=dirichlet(1, 0)"))


def test_layers_conduct_by_their_harmonic_and_arithmetic_means():
    k = np.array([1, 1e-9, 5, 2])
    found = mg.effective(np.tile(k.repeat(7), (3, 6, 1)))
    expected = [1 / np.mean(1 / k), k.mean(), k.mean()]
    assert found.column("conductivity") == pytest.approx(expected, rel=1e-7, abs=0)
    assert found[0].tortuosity is None and found[0].porosity == 1


@pytest.mark.parametrize("width", [1, 2, 10])
def test_a_slit_has_its_closed_forms(width):
    slit = np.ones((width + 3, 4, 5))
    slit[1:4] = 0
    porosity = width / (width + 3)
    with pytest.warns(mg.ModegridWarning, match="no path leads across along z"):
        flow = mg.effective(slit, property="permeability").column("permeability")
    assert flow == pytest.approx([porosity * (width**2 + 2) / 12] * 2 + [0], rel=1e-7)
    found = mg.effective(255 * slit, axis="y", phases={0: 0, (1, 255): 1})
    assert (found.conductivity, found.tortuosity) == pytest.approx((porosity, 1))


def test_an_array_of_cylinders_has_its_published_values():
    """Rayleigh, Phil. Mag. 34 (1892); Sangani and Acrivos, Int. J. Multiphase Flow 8 (1982)."""
    image = outside_cylinder(256, 0.3)
    rayleigh = 1 - 2 * 0.3 / (1 + 0.3 - 0.3058 * 0.3**4)
    assert mg.effective(image, axis="x").conductivity == pytest.approx(rayleigh, rel=0.01)
    flow = mg.effective(image, axis="y", property="permeability")
    assert flow.permeability / 256**2 == pytest.approx(1 / 102.90, rel=0.015)


@pytest.mark.parametrize("share", [0.35, 0.8])
def test_the_conductivity_is_the_flux_through_every_plane(share):
    image = blobs((14, 16, 18), share)
    solution = mg.solve(
        mg.diffusion(image, h=1, boundary="neumann, y=dirichlet(1 - y/16)"), tol=1e-11
    )
    through_planes = solution.flux[1].mean(axis=(0, 2))
    assert 16 * through_planes == pytest.approx(
        mg.effective(image, axis="y").conductivity, rel=1e-7
    )


def test_fluxes_balance_the_source_in_each_cell_and_survive_a_pickle():
    k = np.exp(np.random.default_rng(0).normal(size=(5, 6)))
    sides = "neumann(1), west=dirichlet(y), east=robin(2, 1)"
    solution = mg.solve(mg.diffusion(k, boundary=sides, nodes={"y": "y^2"}), rhs=3, tol=1e-12)
    along_x, along_y = pickle.loads(pickle.dumps(solution)).flux
    heights = np.diff(np.linspace(0, 1, 6) ** 2)[:, None]
    assert 6 * np.diff(along_x, axis=1) + np.diff(along_y, axis=0) / heights == pytest.approx(3)
    on_vertices = mg.solve(mg.diffusion(2), n=(4, 6), exact="x - 3*y", tol=1e-12).flux
    assert on_vertices[0] == pytest.approx(-2) and on_vertices[1] == pytest.approx(6)
    assert mg.solve("biharmonic", n=8).flux is None


def test_operators_on_images_survive_a_pickle_and_name_bad_input():
    for a in mg.elasticity(blobs((5, 6), 0.8), nu=0.2), mg.stokes(2, solid=blobs((5, 6), 0.2)):
        assert (pickle.loads(pickle.dumps(a)).matrix() != a.matrix()).nnz == 0
    for call, message in [
        (lambda: mg.solve(mg.elasticity(np.ones((2, 2, 2)), nu=0.5)), "Poisson's ratio"),
        (lambda: mg.elasticity(-np.ones((2, 2))), "negative"),
        (lambda: mg.effective(np.ones((4, 4)), property="permeability"), "no solid"),
        (lambda: mg.effective(np.ones((4, 4)), axis="z"), "no axis z"),
        (lambda: mg.effective(np.eye(4), phases={0: 1}), r"label\(s\) 1"),
        (lambda: mg.solve("poisson", boundary="slip"), "slip"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert mg.solve("-stokes*u_xx - u_yy", stokes=2, n=8)
