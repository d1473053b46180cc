"""slepcmjd.eigsh and eigs, against SciPy's and against dense solves."""

import pickle
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

from support.builds import Build
from support.interpreter import enter_interpreter
from support.verdicts import run_cases

build = Build(sys.argv[1])
enter_interpreter(build)

import numpy as np  # noqa: E402
import scipy.sparse as sp  # noqa: E402
import scipy.sparse.linalg as arpack  # noqa: E402
from slepcmjd import NoConvergence, eigs, eigsh  # noqa: E402

COMPLEX = "complex" in build.config["VARIANT"]
n, rng = 200, np.random.default_rng(1)


def band(*diagonals):
    return sp.diags([np.broadcast_to(d, n - abs(j)) for j, d in enumerate(diagonals, -1)], [-1, 0, 1], format="csr")


SYMMETRIC = band(-1.0, rng.uniform(-4, 4, n), -1.0)
GENERAL = band(rng.uniform(-1, 1, n - 1), rng.uniform(-4, 4, n), 1.0)
MASS = band(1 / 6, rng.uniform(0.6, 1, n), 1 / 6)
FACTORLESS = {"st_pc_type": "none"}


def assert_pairs(A, M, values, vectors, expected, accuracy=1e-12):
    assert values.shape == expected.shape and vectors.shape == (A.shape[0], len(values)), (values, expected)
    distances = abs(values[:, None] - expected)
    assert max(distances.min(0).max(), distances.min(1).max()) < 1e3 * accuracy, f"{values}, expected {expected}"
    residual = abs(A @ vectors - (vectors if M is None else M @ vectors) * values).max()
    assert residual < accuracy, f"residual {residual}"


def compare_eigsh(A, k, M=None, form=lambda matrix: matrix, **keywords):
    expected, theirs = arpack.eigsh(A, k, M, v0=np.ones(n), **keywords)
    values, vectors = eigsh(form(A), k, None if M is None else form(M), **keywords)
    assert (values.dtype, vectors.dtype) == (expected.dtype, theirs.dtype), (values.dtype, vectors.dtype)
    assert_pairs(A, M, values, vectors, expected)
    assert (np.diff(values) >= 0).all()
    assert np.allclose(vectors.conj().T @ (vectors if M is None else M @ vectors), np.eye(k), atol=1e-10)


def compare_eigs(A, k, M=None, form=lambda matrix: matrix, **keywords):
    expected = arpack.eigs(A, k, M, v0=np.ones(n), ncv=80, return_eigenvectors=False, **keywords)
    values, vectors = eigs(form(A), k, M, **keywords)
    assert values.dtype == vectors.dtype == complex and np.allclose(np.linalg.norm(vectors, axis=0), 1)
    if not np.iscomplexobj(A):  # k may cut a conjugate pair, and either half is right
        expected = np.where(abs(expected[:, None] - values).min(1) < 1e-8, expected, expected.conj())
    assert_pairs(A, M, values, vectors, expected)


def raised(kind, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        return error
    raise AssertionError(f"{function.__name__} raised no {kind.__name__} for {keywords}")


def only_multiplying(matrix):
    def multiply(x):
        assert np.iscomplexobj(matrix) or np.isrealobj(x), "a real operator got a complex vector"
        return matrix @ x

    return arpack.LinearOperator(matrix.shape, multiply, dtype=matrix.dtype)


def eigsh_agrees_with_scipy():
    for M in None, MASS:
        for which in "LM", "LA", "SA":
            compare_eigsh(SYMMETRIC, 4, M, which=which)
        compare_eigsh(SYMMETRIC, 5, M, sigma=0.3)
    compare_eigsh(SYMMETRIC, 3, which="SM", ncv=100)


def eigs_agrees_with_scipy():
    for which in "LM", "LR", "SR", *([] if COMPLEX else ["LI"]):
        compare_eigs(GENERAL, 4, which=which)
    for k in 3, 4:
        compare_eigs(GENERAL, k, sigma=0.3)
    compare_eigs(GENERAL, 4, MASS, sigma=-1.0)


def complex_problems_need_a_complex_petsc():
    hermitian, general = SYMMETRIC + band(0.5j, 0, -0.5j), GENERAL + band(0, 1j * np.cos(np.arange(n) ** 2), 0)
    if not COMPLEX:
        assert "real scalars" in str(raised(TypeError, eigsh, hermitian))
        assert "real scalars" in str(raised(TypeError, eigs, GENERAL, sigma=1j))
        return
    for form in sp.csc_matrix, arpack.aslinearoperator:
        compare_eigsh(hermitian, 4, form=form, sigma=0.3)
        compare_eigs(general, 3, form=form, sigma=0.3 + 0.2j)
    compare_eigs(general, 2, which="SI")
    raised(NotImplementedError, eigs, GENERAL, which="LI")


def every_form_of_matrix_is_taken():
    for form in sp.coo_matrix, sp.csc_array, lambda A: A.toarray(), arpack.aslinearoperator, only_multiplying:
        compare_eigsh(SYMMETRIC, 3, form=form, sigma=0.3)
        compare_eigs(GENERAL, 2, form=form, which="LR")
    compare_eigsh(SYMMETRIC, 3, MASS, form=only_multiplying, which="SA")
    compare_eigs(GENERAL, 3, form=arpack.aslinearoperator, sigma=0.3)
    assert np.allclose(eigsh([[2, 1], [1, 2]], 2, return_eigenvectors=False), [1, 3])
    assert np.allclose(eigsh(SYMMETRIC.astype(np.float32), 2)[0], eigsh(SYMMETRIC, 2)[0], atol=1e-5)


def the_matrix_is_left_as_it_was():
    A = sp.csr_matrix(([1.0, 1, 1, 1, 3], [1, 0, 0, 0, 1], [0, 3, 5]))  # unsorted, with a duplicate
    assert np.allclose(eigsh(A, 1, sigma=1)[0], (5 - 5**0.5) / 2)
    assert A.data.tolist() == [1, 1, 1, 1, 3] and A.indices.tolist() == [1, 0, 0, 0, 1]


def multiple_eigenvalues_get_real_orthonormal_vectors():
    A = sp.block_diag([SYMMETRIC[:60, :60]] * 3)
    values, vectors = eigsh(A, 5, which="SA")
    expected = np.linalg.eigvalsh(A.toarray())[:5]
    assert np.isrealobj(vectors) and np.allclose(values, expected) and np.allclose(vectors.T @ vectors, np.eye(5))
    assert_pairs(A, None, values, vectors, expected)


def matmat_gets_blocks():
    def multiply(x):
        widths.add(x.shape[1])
        return A @ x

    A, widths = sp.kronsum(SYMMETRIC[:30, :30], SYMMETRIC[30:70, 30:70], "csr"), set()
    pairs = eigsh(arpack.LinearOperator(A.shape, A.dot, matmat=multiply, dtype=float), 4, sigma=0.3)
    assert_pairs(A, None, *pairs, arpack.eigsh(A, 4, sigma=0.3)[0])
    assert max(widths, default=0) > 1, widths


def opinv_and_v0_save_products():
    def count(**keywords):
        calls = []

        def multiply(x):
            calls.append(1)
            return SYMMETRIC @ x

        A = arpack.LinearOperator((n, n), multiply, dtype=float)
        assert_pairs(SYMMETRIC, None, *eigsh(A, 4, sigma=0.3, **keywords), expected)
        return len(calls)

    expected, vectors = arpack.eigsh(SYMMETRIC, 4, sigma=0.3)
    nearby = arpack.splu((SYMMETRIC - 0.301 * sp.identity(n)).tocsc())
    plain, helped = count(), count(OPinv=arpack.LinearOperator((n, n), nearby.solve, dtype=float))
    assert helped < plain / 2, f"{helped} products with OPinv, {plain} without"
    assert count(v0=vectors) < plain


def tol_bounds_the_relative_residual():
    values, vectors = eigsh(SYMMETRIC, 3, which="LA", tol=1e-4, options=FACTORLESS)
    residuals = np.linalg.norm(SYMMETRIC @ vectors - vectors * values, axis=0) / abs(values)
    assert 1e-12 < residuals.max() < 1e-4, residuals


def a_failure_carries_the_diagnosis_and_the_converged_pairs():
    A = sp.diags(np.r_[np.linspace(0, 1, 2998), 50, 100])
    v0 = np.eye(3000, 2, -2998)
    error = raised(arpack.ArpackNoConvergence, eigsh, A, 6, which="LA", v0=v0, maxiter=3, options=FACTORLESS)
    error = pickle.loads(pickle.dumps(error))
    assert isinstance(error, NoConvergence) and "iteration limit" in error.diagnosis and error.diagnosis in str(error)
    assert_pairs(A, None, error.eigenvalues, error.eigenvectors, np.array([50.0, 100]), 1e-11)


def an_interval_gives_all_that_it_holds():
    spectrum = np.linalg.eigvalsh(SYMMETRIC.toarray())
    values, vectors = eigsh(SYMMETRIC, interval=(0, 0.5))
    assert_pairs(SYMMETRIC, None, values, vectors, spectrum[(spectrum > 0) & (spectrum < 0.5)])


def what_differs_or_is_wrong_is_refused():
    for keywords in {"sigma": 1, "which": "LA"}, {"which": "BE"}, {"sigma": 1, "mode": "cayley"}:
        raised(NotImplementedError, eigsh, SYMMETRIC, **keywords)
    raised(NotImplementedError, eigs, GENERAL, sigma=1, OPpart="r")
    for keywords, message in [
        ({"A": GENERAL}, "not Hermitian"),
        ({"A": np.ones((2, 3))}, "square"),
        ({"A": SYMMETRIC * np.nan}, "NaN"),
        ({"M": MASS[:5, :5]}, "M has shape"),
        ({"k": 0}, "k must"),
        ({"k": n + 1}, "k must"),
        ({"which": "LR"}, "which must"),
        ({"sigma": 1j}, "sigma must"),
        ({"v0": np.ones(3)}, "v0 must"),
        ({"tol": -1}, "tol must"),
        ({"maxiter": 0}, "maxiter must"),
        ({"OPinv": MASS}, "needs sigma"),
        ({"interval": (1, 0)}, "interval must"),
        ({"interval": (0, 1), "sigma": 1}, "no room"),
    ]:
        assert message in str(raised(ValueError, eigsh, **{"A": SYMMETRIC} | keywords)), keywords


def options_last_for_one_call():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raised(NoConvergence, eigsh, SYMMETRIC, options={"eps_max_it": 1, "-eps_mjd_misspelt": 1})
    assert [str(warning.message) for warning in caught] == ["the option -eps_mjd_misspelt was not used"], caught
    compare_eigsh(SYMMETRIC, 2)


def an_exception_in_an_operator_reaches_the_caller():
    def multiply(x):
        return SYMMETRIC @ x * supply.pop()

    for products in 12, 60, 200:
        supply = [1] * products
        raised(IndexError, eigsh, arpack.LinearOperator((n, n), multiply, dtype=float), sigma=0.3)
    compare_eigsh(SYMMETRIC, 2)


def threads_take_turns():
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda k: compare_eigsh(SYMMETRIC, k, form=only_multiplying), [2, 3]))


ENDLESS = """
import signal, numpy, scipy.sparse, slepcmjd
signal.signal(signal.SIGINT, signal.default_int_handler)
A = scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], (100000, 100000))
try:
    slepcmjd.eigsh(A, 50, which="SA", options={"st_pc_type": "none", "eps_monitor": None})
except KeyboardInterrupt:
    print("interrupted", slepcmjd.eigsh(numpy.diag([1, 2, 3]), 1)[0].round(6), flush=True)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


def ctrl_c_ends_a_solve_and_the_next_one_works():
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert "EPS" in child.stdout.readline() + child.stdout.readline(), "the solve did not start"
            child.send_signal(signal.SIGINT)
            output = child.communicate(timeout=100)[0]
        finally:
            child.kill()
    assert child.returncode == 0 and "interrupted [3.]" in output, output


run_cases(
    eigsh_agrees_with_scipy,
    eigs_agrees_with_scipy,
    complex_problems_need_a_complex_petsc,
    every_form_of_matrix_is_taken,
    the_matrix_is_left_as_it_was,
    multiple_eigenvalues_get_real_orthonormal_vectors,
    matmat_gets_blocks,
    opinv_and_v0_save_products,
    tol_bounds_the_relative_residual,
    a_failure_carries_the_diagnosis_and_the_converged_pairs,
    an_interval_gives_all_that_it_holds,
    what_differs_or_is_wrong_is_refused,
    options_last_for_one_call,
    an_exception_in_an_operator_reaches_the_caller,
    threads_take_turns,
    ctrl_c_ends_a_solve_and_the_next_one_works,
)
