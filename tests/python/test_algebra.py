import inspect
import os
import pickle
import signal
import time

import modegrid as mg
import numpy as np
import pytest
from modegrid import _core
from modegrid.algebra import I, block, inv, kron, part, prolong, select, smoother, stencil

A = stencil("[0 -1 0; -1 4 -1; 0 -1 0]")
P = prolong(A, "linear")


def two_grid(w):
    S = I - w * inv(part(A, "diagonal")) * A
    return S * (I - P * inv(P.H * A * P) * P.H * A) * S


def at(x):
    return mg.symbol(x, 0.4, -1.1)


def test_leaves_come_from_text_arrays_and_operators_with_h_one_unless_bound():
    five = [[0, -1, 0], [-1, 4, -1], [0, -1, 0]]
    for leaf in (five, "poisson", "-u_xx - u_yy", mg.operator("poisson"), mg.stencil(five)):
        assert at(stencil(leaf)) == pytest.approx(at(A))
    assert at(stencil("poisson", h=0.5)) == pytest.approx(4 * at(A))
    assert at(stencil(mg.operator("poisson", n=8))) == pytest.approx(64 * at(A))
    assert at(np.float64(2) * mg.operator("poisson") - A) == pytest.approx(at(A))
    assert at(stencil("c*[0 -1 0; -1 4 -1; 0 -1 0]", c=2j)) == 2j * at(A)
    layers = stencil(mg.diffusion(np.array([[1.0, 3.0], [1.0, 3.0]])))
    assert mg.symbol(layers, 0, 0)[0] == pytest.approx([5, -3, -2, 0])
    with pytest.raises(mg.Error, match="nothing uses"):
        stencil("[-1 2 -1]", eps=1)


def test_selections_and_copies_are_ordered_as_documented():
    pair = block([[A, 0], [0, 2 * A]])
    V = select(pair, [(0, 0), (1, 0)], every=(2, 1), fields=[1])
    assert mg.symbol(V, 0.3, 0.2) == pytest.approx(np.eye(4)[[1, 3]])
    assert at(select(A, (1, 0))) == pytest.approx(np.exp(0.4j))
    T = np.array([[1, 2j], [3, 4]])
    assert at(kron(T, pair)) == pytest.approx(np.kron(T, at(pair)))


def test_the_verbs_take_formulas_and_functions():
    E = two_grid(0.8)
    named = mg.predict("poisson", smoother="jacobi(omega=0.8)", coarse="galerkin", n=32, shift=0.5)
    assert mg.predict(E, 32).rho == pytest.approx(named.rho)
    assert mg.predict(E, 32, inner=A).norm == pytest.approx(named.rho)
    assert abs(mg.spectrum(E, 32)).max() == pytest.approx(named.rho)
    assert mg.check(E, 32).rho == pytest.approx(named.rho, rel=1e-4)
    assert mg.smoothing(smoother(A, "gs")).rho == pytest.approx(0.5, abs=1e-3)
    table = mg.predict(two_grid, sweep={"w": [0.5, 0.8], "n": [16, 32]})
    assert table[3].rho == pytest.approx(named.rho)
    best = mg.optimize(two_grid, vary={"w": (0, 1)}, n=32, objective="norm", inner=A)
    assert best.w == pytest.approx(0.8, abs=0.01)
    assert best.norm_fine == pytest.approx(best.norm, rel=0.02)
    for result in (table, best, mg.predict(E), mg.check(E), mg.smoothing(smoother(A, "gs"))):
        assert result.plot().axes


def test_mistakes_are_named():
    with pytest.raises(mg.Error, match="1 field on step 2x2"):
        P * A
    with pytest.raises(mg.Breakdown, match="theta"):
        mg.predict(inv(A), shift=0)
    with pytest.raises(mg.Error, match="smoother"):
        mg.predict(A, smoother="gs")
    with pytest.raises(TypeError, match="no parameter 'w'"):
        mg.predict(A, w=1)
    with pytest.raises(TypeError, match="kron"):
        np.eye(2) * A
    with pytest.raises(ZeroDivisionError):
        mg.optimize(lambda w: 1 / 0, vary={"w": (0, 1)})


def test_a_formula_prints_and_is_pickled():
    E = two_grid(0.8)
    assert "inv(P1.H*A1*P1)" in repr(E)
    assert r"\begin{bmatrix}" in E._repr_latex_()
    assert at(pickle.loads(pickle.dumps(E))) == pytest.approx(at(E))


@pytest.mark.parametrize("by_key", [False, True])
def test_a_search_that_ends_early_gives_its_best(by_key):
    calls = []

    def slow(w, v):
        calls.append(w)
        time.sleep(0.01)
        if by_key and len(calls) == 20:
            os.kill(os.getpid(), signal.SIGINT)
        return two_grid(w) * v

    vary = {"w": (0, 1), "v": (1, 2)}
    if by_key:
        with pytest.raises(KeyboardInterrupt) as stop:
            mg.optimize(slow, vary=vary)
        best = stop.value.best
    else:
        with pytest.warns(mg.ModegridWarning, match="ended early"):
            best = mg.optimize(slow, vary=vary, time_limit=0.1)
    assert best.finished is False
    assert best.rho == pytest.approx(mg.predict(two_grid(best.w) * best.v).rho)


def test_a_method_is_a_value():
    method = mg.Method(["gs", "jacobi(omega=0.8)"], pre=2, prolong=np.outer([1, 2, 1], [1, 2, 1]))
    assert mg.Method.parse(str(method)) == method == eval(repr(method), {"Method": mg.Method})
    assert mg.predict("poisson", method=method).rho == mg.predict("poisson", **method.to_dict()).rho
    assert mg.smoothing("poisson", method=mg.Method("red-black", pre=2)).rho == pytest.approx(0.25)
    assert "cg" in mg.solve("poisson", method=mg.Method("symmetric-gs", krylov="cg")).method
    best = mg.optimize(
        "poisson", method=lambda w: mg.Method(f"jacobi(omega={w})"), vary={"w": (0, 1)}
    )
    assert best.w == pytest.approx(0.8, abs=1e-3)


@pytest.mark.parametrize(
    "command", ["smoothing", "predict", "check", "measure", "optimize", "tune", "solve"]
)
def test_each_option_is_a_typed_keyword(command):
    keywords = inspect.signature(getattr(mg, command)).parameters
    given_otherwise = "operator stencil pde diffusion element matrix grid formula engine"
    given_otherwise += " elasticity stokes phases dtype"
    missing = {name.replace("-", "_") for name in _core.option_names(command)} - keywords.keys()
    assert missing <= {*given_otherwise.split(), "plot", "plot_history"}
