"""The package leaves its host's processes, threads, signals and locale alone."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import modegrid as mg
import numpy as np
import pytest
from scipy.sparse.linalg import bicg, cg, gmres


def output_of(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", "import modegrid as mg\n" + script],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_forked_child_solves_with_threads():
    script = """
import os, signal
mg.set_thread_count(2)
mg.solve("poisson", n=700)
if os.fork() == 0:
    signal.alarm(60)
    os._exit(0 if mg.solve("poisson", n=700) else 1)
print(os.wait()[1], bool(mg.solve("poisson", n=700)))
"""
    assert output_of(script) == "0 True"


def test_python_exits_beside_a_daemon_that_solves():
    script = """
import threading, time
def work():
    while True:
        mg.solve("poisson", n=100)
threading.Thread(target=work, daemon=True).start()
time.sleep(0.3)
print("done")
"""
    assert output_of(script) == "done"


def test_writing_leaves_the_signals_and_the_gil_to_python(tmp_path):
    script = f"""
import glob, os, signal, threading
def interrupt():
    while not glob.glob({str(tmp_path / "*")!r}) + glob.glob({str(tmp_path / ".*")!r}):
        pass
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt, daemon=True).start()
try:
    mg.solve("poisson", n=1000, output={str(tmp_path / "u.csv")!r})
except KeyboardInterrupt:
    print("caught")
"""
    assert output_of(script) == "caught"


def test_no_number_depends_on_the_locale(tmp_path):
    source = tmp_path / "comma.def"
    source.write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    )
    (tmp_path / "ascii.map").write_text(
        "CHARMAP\n<U0000>..<U007F> /x00\nEND CHARMAP\n".replace("/", "\\")
    )
    command = ["localedef", "-c", "-i", source, "-f", tmp_path / "ascii.map", tmp_path / "comma"]
    subprocess.run(command, capture_output=True, check=False)
    script = """
import locale
locale.setlocale(locale.LC_NUMERIC, "comma")
table = mg.smoothing("poisson", smoother="jacobi(omega=w)", sweep={"w": "0.5:0.7:0.1"})
print(locale.str(0.5), table.column("w"))
"""
    assert output_of(script, LOCPATH=str(tmp_path)) == "0,5 [0.5, 0.6, 0.7]"


def test_the_thread_count_holds_for_the_process():
    before = mg.thread_count()
    mg.set_thread_count(7)
    with ThreadPoolExecutor(1) as pool:
        seen = pool.submit(mg.thread_count).result()
    mg.set_thread_count(before)
    assert seen == 7


K = np.exp(np.random.default_rng(0).normal(size=(6, 7)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: mg.diffusion(K, 2 * K, boundary="x=neumann"),
        lambda: mg.diffusion(np.int64(2), n=5),
        lambda: mg.matrix(mg.diffusion(K).matrix() * (1 + 1j)),
        lambda: mg.matrix(mg.diffusion(K).matrix(), active=K > 0),
        lambda: mg.element([[1, -1], [-1, 1]], nodes=[0, 1], n=4).replace(n=5),
    ],
)
def test_an_operator_survives_pickling(make):
    a = make()
    copy = pickle.loads(pickle.dumps(a))
    assert (repr(copy), copy.shape) == (repr(a), a.shape)
    assert abs(copy.matrix() - a.matrix()).max() == 0


def test_a_path_names_coefficients(tmp_path):
    np.save(tmp_path / "k.npy", K)
    assert mg.diffusion(tmp_path / "k.npy").shape == K.shape


def test_a_sweep_of_one_value_is_still_a_table():
    assert mg.smoothing("anisotropic", smoother="gs", sweep={"eps": [1]}).to_dict()["eps"] == [1]


def test_a_batch_of_vectors():
    solver = mg.Solver(mg.diffusion(K))
    batch = np.random.default_rng(1).normal(size=(2, 3, K.size))
    assert np.array_equal(solver._matvec(batch)[1, 2], solver @ batch[1, 2])


@pytest.mark.parametrize(
    ("a", "options", "krylov"),
    [
        (mg.operator("poisson", n=40), {"smoother": "gs", "krylov": "cg"}, cg),
        (mg.operator("rotated9", n=70), {}, bicg),
        (mg.pde("-u_xx - u_yy - 200*u", scheme="q2", n=16), {}, gmres),
    ],
)
def test_scipy_takes_the_cycle(a, options, krylov):
    matrix, m = a.matrix(), mg.Solver(a, **options).aspreconditioner()
    x, info = krylov(matrix, np.ones(matrix.shape[0]), M=m, rtol=1e-8, maxiter=60)
    assert (info, x.dtype, m.dtype) == (0, np.float64, np.float64)
