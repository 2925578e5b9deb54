import pickle

import modegrid as mg
import numpy as np
import pyamg
import pytest
import scipy.sparse
from pyamg.relaxation import relaxation

LAPLACIAN = [[0, -1, 0], [-1, 4, -1], [0, -1, 0]]


def test_every_form_of_an_operator_gives_the_same_factor():
    forms = [
        "poisson",
        "-u_xx - u_yy",
        "[0 -1 0; -1 4 -1; 0 -1 0]",
        np.asfortranarray(LAPLACIAN, dtype=np.int8),
        np.multiply(LAPLACIAN, 1 + 2j),
        mg.diffusion("1", dim=2),
        mg.element([[2, -1, -1, 0], [-1, 2, 0, -1], [-1, 0, 2, -1], [0, -1, -1, 2]]),
    ]
    factors = [mg.smoothing(a, smoother="gs", shift=0.5).rho for a in forms]
    assert factors == pytest.approx([factors[0]] * len(forms))


def test_a_stencil_runs_from_north_to_south():
    assert mg.symbol([[0, 1, 0], [0, 0, 0], [0, 0, 0]], 0.2, 0.7) == pytest.approx(np.exp(0.7j))


def test_symbols_rebuild_the_prediction():
    theta = 2 * np.pi * (np.arange(8) + 0.5) / 16
    for a, smoother in [("poisson", "ilu7"), ("stokes-mac", "vanka")]:
        blocks = mg.cycle_symbol(a, theta[:, None], theta, smoother=smoother, n=16)
        expected = mg.predict(a, smoother=smoother, n=16, shift=0.5).rho
        assert abs(np.linalg.eigvals(blocks)).max() == pytest.approx(expected)


def test_a_two_grid_cycle_of_pyamgs_own_smoothers_converges_as_predicted():
    n = 64
    a = pyamg.gallery.poisson((n - 1, n - 1), format="csr")
    line = scipy.sparse.diags([0.5, 1, 0.5], [-1, 0, 1], shape=(n - 1, n - 1)).tocsr()[:, 1::2]
    p = scipy.sparse.kron(line, line).tocsr()
    coarse = scipy.sparse.linalg.splu((p.T @ a @ p).tocsc())
    for smoother, sweep, tolerance in [
        ("jacobi(omega=0.8)", lambda x, b: relaxation.jacobi(a, x, b, omega=0.8), 0.02),
        ("gs", lambda x, b: relaxation.gauss_seidel(a, x, b), 0.1),
    ]:
        error, zero = np.random.default_rng(1).normal(size=a.shape[0]), np.zeros(a.shape[0])
        for _ in range(40):
            error /= np.linalg.norm(error)
            sweep(error, zero)
            error -= p @ coarse.solve(p.T @ (a @ error))
            sweep(error, zero)
        predicted = mg.predict(LAPLACIAN, smoother=smoother, coarse="galerkin", n=n).rho
        assert np.linalg.norm(error) == pytest.approx(predicted, rel=tolerance)


def test_results_print_convert_and_draw(tmp_path):
    a = mg.operator("anisotropic", eps=0.5, n=16, boundary="west=neumann")
    results = [
        mg.smoothing(a, smoother=["gs", "zebra"], sweep={"eps": [1, 0.1]}),
        mg.predict(a, smoother="gs", levels=3, cycle="W"),
        mg.check(a, smoother="gs"),
        mg.optimize(a, smoother="jacobi(omega=w)", vary={"w": (0, 1)}),
        mg.tune(a),
        mg.solve(a),
        mg.solve("stokes-mac", n=8, boundary="north=dirichlet(1, 0)"),
        mg.Solver(a).solve(),
        mg.optimize(a, smoother=lambda w: f"jacobi(omega={w})", vary={"w": (0, 1)}),
    ]
    for result in results:
        key = next(iter(result.to_dict()))
        assert key in repr(result) and key in result._repr_html_()
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
        result.plot().savefig(tmp_path / "figure.png", dpi=20)
    assert [row.eps for row in results[0]] == [1, 0.1, 1, 0.1]
    assert results[6].fields["u"].shape == (8, 7)
    assert mg.Solver(a, method=results[4].method).solve().converged


def test_text_stays_text_in_a_table():
    assert "x&lt;1" in mg.smoothing("poisson", smoother="gs(omega=(x<1))", x=0)._repr_html_()


def test_what_a_method_function_raises_comes_back():
    with pytest.raises(ZeroDivisionError):
        mg.optimize("poisson", method=lambda w: w / 0, vary={"w": (0, 1)})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mg.operator("poison"), "poisson"),
        (lambda: mg.predict("poisson", smother=3), "smother"),
        (lambda: mg.predict("poisson", smother="gs"), "smother"),
        (lambda: mg.smoothing(np.ones((4, 4))), r"\(4, 4\)"),
        (lambda: mg.smoothing([1, np.nan, 1]), "finite"),
        (lambda: mg.diffusion(np.zeros((0, 3))), "shape"),
        (lambda: mg.diffusion(-np.ones((3, 3))), "negative"),
        (lambda: mg.element(np.eye(4), nodes=np.zeros((3, 2))), r"\(3, 2\).*\(4, 4\)"),
        (lambda: mg.symbol("poisson", 0.1), "2D"),
        (lambda: mg.solve("poisson", nodes={"x": []}), "node"),
        (lambda: mg.predict("poisson", n=10**30), "limit"),
        (lambda: mg.set_thread_count(0), "threads"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
